//! Full disks, closed pipes and links: no partial file, and no earlier file damaged.

use crate::sandbox::{LIMITS, Run, Sandbox};
use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        a_write_that_fails_halfway_leaves_the_earlier_file: Tool(LIMITS),
        a_full_standard_output_is_an_error: Tool("test -c /dev/full"),
        a_frame_that_does_not_fit_in_memory_is_an_error: Tool(LIMITS),
        a_closed_pipe_is_no_crash: Tool(LIMITS),
        outputs_get_normal_permissions: Tool("stat -c %a ."),
        a_link_is_written_through: Tool(LIMITS),
        an_output_never_replaces_an_input: Tool(LIMITS),
    ]
}

const RENDER: &str = "adjugate render boxes.obj --backend cpu";
const FORMATS: [(&str, &str); 4] =
    [("-o", "a.png"), ("-o", "a.jpg"), ("--depth", "a.exr"), ("--ids", "a.npy")];

fn a_write_that_fails_halfway_leaves_the_earlier_file() {
    let sandbox = Sandbox::new();
    for (option, name) in FORMATS {
        sandbox.write(&format!("out/{name}"), "earlier");
        let before = sandbox.tree("out");
        let script = format!("trap '' XFSZ; ulimit -f 4; {RENDER} {option} out/{name}");
        sandbox.shell(&script).fails(1, name).fails(1, "too large");
        assert_eq!(sandbox.tree("out"), before);
    }
}

fn a_full_standard_output_is_an_error() {
    Sandbox::new().shell(&format!("{RENDER} --hash >/dev/full")).fails(1, "standard output");
}

fn a_frame_that_does_not_fit_in_memory_is_an_error() {
    let script = format!("ulimit -v 2097152; timeout 5 {RENDER} --threads 2 --size 16384x16384");
    Sandbox::new().shell(&script).fails(1, "out of memory");
}

fn a_closed_pipe_is_no_crash() {
    let sandbox = Sandbox::new();
    let closed = || std::io::pipe().unwrap().1;
    let mut render = sandbox.command("render boxes.obj --backend cpu --size 8x8");
    assert!(
        render.stderr(closed()).status().unwrap().success() && sandbox.path("boxes.png").is_file()
    );
    for arguments in ["completions bash", "bench boxes.obj --backend cpu --size 8x8"] {
        Run::of(sandbox.command(arguments).stdout(closed())).fails(1, "standard output");
    }
    let script =
        format!("mkfifo p.npy; timeout 20 head -c 1 p.npy >/dev/null & {RENDER} --ids p.npy");
    sandbox.shell(&script).fails(1, "p.npy: Broken pipe");
}

fn outputs_get_normal_permissions() {
    let script = format!(
        "umask 027; {RENDER} -o new.png; touch old.png; chmod 604 old.png; {RENDER} -o old.png
        stat -c %a new.png old.png"
    );
    assert_eq!(Sandbox::new().shell(&script).succeeds().stdout, "640\n604\n");
}

fn a_link_is_written_through() {
    let sandbox = Sandbox::new();
    sandbox
        .shell(&format!("ln -s store/real.png link.png; {RENDER} -o link.png; test -L link.png"))
        .succeeds();
    assert_eq!(sandbox.names("store"), ["real.png"]);
}

fn an_output_never_replaces_an_input() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "skin.obj",
        "mtllib skin.mtl\nusemtl a\nv 0 0 0\nv 1 0 0\nv 0 1 0\nvt 0 0\nf 1/1 2/1 3/1\n",
    );
    sandbox.write("skin.mtl", "newmtl a\nmap_Kd skin.png\n");
    adjugate::io::save_png(sandbox.path("skin.png"), 1, 1, &[[9; 4]]).unwrap();
    sandbox.shell("ln -s skin.obj link.png; ln -s . here").succeeds();
    let before = sandbox.tree(".");
    for options in [
        "",
        "-o link.png",
        "-o here/new/../skin.png",
        "--mask skin.png --skip-existing",
        "--camera front.json --save-cameras ./front.json",
    ] {
        sandbox
            .run(&format!("render skin.obj --backend cpu {options}"))
            .fails(1, "overwrite an input");
    }
    assert!(sandbox.tree(".") == before);
}
