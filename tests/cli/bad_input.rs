//! Every kind of bad camera, option and output path, in 2 GiB and 5 s: the right status, a message that
//! names the cause, and no file written.

use serde_json::{Value, json};

use crate::fixtures::{cameras_bin, front, images_bin, with};
use crate::sandbox::{LIMITS, Sandbox};
use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        wrong_usage: Tool(LIMITS),
        impossible_options: Tool(LIMITS),
        bad_output_paths: Tool(LIMITS),
        bad_camera_files: Tool(LIMITS),
        bad_transforms: Tool(LIMITS),
        bad_colmap_text: Tool(LIMITS),
        bad_colmap_binary: Tool(LIMITS),
        bad_visibility_files: Tool(LIMITS),
    ]
}

pub const RENDER: &str = "render walls.obj --backend cpu";

#[track_caller]
pub fn refused(sandbox: &Sandbox, arguments: &str, status: i32, cause: &str) {
    let before = sandbox.names(".");
    // Each thread reserves address space, so the limit suits only a fixed number of them.
    let script = format!("ulimit -v 2097152; RAYON_NUM_THREADS=2 timeout 5 adjugate {arguments}");
    let run = sandbox.shell(&script).fails(status, cause);
    assert!(!run.stderr.contains(|letter: char| letter.is_control() && letter != '\n'), "{run:?}");
    assert!(run.stdout.is_empty() && run.stderr.len() < 2000, "{run:?}");
    assert_eq!(sandbox.names("."), before, "{arguments}");
}

#[track_caller]
pub fn camera_refused(sandbox: &Sandbox, contents: impl ToString, cause: &str) {
    sandbox.write("c.json", contents.to_string());
    refused(sandbox, &format!("{RENDER} --camera c.json -o out/{{name}}.png"), 1, cause);
}

fn wrong_usage() {
    let sandbox = Sandbox::new();
    refused(&sandbox, "", 2, "Usage");
    refused(&sandbox, "render", 2, "<MODEL>");
    refused(&sandbox, "bench walls.obj --frames 0", 2, "--frames");
    for (options, cause) in [
        ("--colour red", "--colour"),
        ("--size 640", "such as 640x480"),
        ("--size 0x4", "zero"),
        ("--size '\x1b[2J'", "--size"),
        ("--eye 1,2", "expected 3 numbers"),
        ("--eye 1,nan,2", "'nan' is not a finite number"),
        ("--fov 180", "between 0 and 180"),
        ("--clip-plane 1,2,3", "expected 4 numbers"),
        ("--msaa 2", "1, 4, 8"),
        ("--background red", "#rrggbb"),
        ("--background '#+12345'", "#rrggbb"),
        ("--shard 3/3", "count from 0"),
        ("--turntable 0", "--turntable"),
        ("--threads 0", "--threads"),
        ("--depth-scale -1", "positive"),
        ("--camera front.json --eye 1,2,3", "cannot be used with"),
        ("--panorama --fov 90", "cannot be used with"),
        ("--panorama --camera front.json", "cannot be used with"),
        ("--intrinsics 60,60,32,24", "--camera"),
        ("--camera front.json --intrinsics 60,32,24", "found 3"),
        ("--uniform 1", "--shader"),
        ("--shader s.wgsl --uniform 1,2,3,4,5", "at most 4"),
        ("--shader s.wgsl", "--backend cpu cannot run"),
        ("--adapter any", "--adapter"),
        ("--layer 1 --turntable 2 --flow {view}.flo", "take no --layer"),
        ("--layer 1 --turntable 2 --flow-visible {view}.png", "take no --layer"),
        ("--layer 1 --coco c.json", "take no --layer"),
    ] {
        refused(&sandbox, &format!("{RENDER} {options}"), 2, cause);
    }
}

fn impossible_options() {
    let sandbox = Sandbox::new();
    sandbox.shell("mkfifo pipe").succeeds();
    for (options, cause) in [
        ("--size 16385x1", "over the limit of 16384"),
        ("--turntable 4000000000", "over the limit of 1000000"),
        (&"--clip-plane 1,0,0,0 ".repeat(9), "clip planes"),
        ("--layer 5000", "layer"),
        ("--eye 1,1,1 --target 1,1,1", "the same point"),
        ("--up 0,0,0", "up direction is zero"),
        ("--eye 0,0,3 --target 0,0,0 --up 0,0,1", "line of sight"),
        ("--near 0", "must be positive"),
        ("--near 2 --far 1", "less than far"),
        ("--camera front.json --near 2 --far 1", "less than far"),
        ("--model-camera 0", "has no cameras"),
        ("--camera missing.json", "missing.json: No such file"),
        ("--camera pipe", "not a regular file"),
        ("--camera /dev/zero", "not a regular file"),
        ("--camera .", "neither a COLMAP model"),
        ("--camera walls.obj", "neither a JSON camera file"),
        ("--confine missing", "missing: No such file"),
    ] {
        refused(&sandbox, &format!("{RENDER} {options}"), 1, cause);
    }
    refused(&sandbox, "render 'no\x1b[2J.obj'", 1, "no\\u{1b}[2J.obj");
    refused(&sandbox, "render walls.obj --shader pipe", 1, "pipe: this is not a regular file");
    refused(&sandbox, "render walls.obj --shader walls.obj", 1, "walls.obj:1");
}

fn bad_output_paths() {
    let sandbox = Sandbox::new();
    sandbox
        .shell("mkdir folder.png; ln -s loop.png loop.png; touch locked.png; chmod a-w locked.png")
        .succeeds();
    for (options, cause) in [
        ("-o a.gif", ".png or .jpg"),
        ("--depth depth", ".npy or .exr or .png"),
        ("--visibility v.png", "extension .npy"),
        ("--save-cameras c.png", "extension .json"),
        ("-o folder.png", "this is a folder"),
        ("-o walls.obj/a.png", "Not a directory"),
        ("-o loop.png", "loop of links"),
        ("-o locked.png", "read-only"),
        (&format!("-o {}.png", "a".repeat(300)), "too long"),
        ("-o a.png --mask ./a.png", "two outputs"),
        ("--turntable 2 -o a.png", "{view} or {name}"),
        ("--turntable 2 -o {view}/../a.png", "views 0 and 1"),
    ] {
        refused(&sandbox, &format!("{RENDER} {options}"), 1, cause);
    }
    let named = |name: &str| with(front(), json!({"name": name}));
    for name in ["../up", "/tmp/absolute", "a/../../b.jpg", "..\\up"] {
        camera_refused(&sandbox, json!([named("fine"), named(name)]), "out of the output folder");
    }
    camera_refused(&sandbox, named("\x1b]0;title\x07"), "control character");
    camera_refused(&sandbox, json!([named("a.jpg"), named("a.png")]), "views 0 and 1");
}

fn bad_camera_files() {
    let sandbox = Sandbox::new();
    let pose = |last: Value| json!({"camera_from_world": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], last]});
    for (change, cause) in [
        (json!({"K": null}), "no \"K\""),
        (json!({"K": null, "k": 1}), "only \"k\""),
        (json!({"K": [60, 0, 32, 0, 60, 24, 0, 0, 1]}), "line 2: K must be 3 rows of 3 numbers"),
        (json!({"K": [[60, 0, 0], [0, 60, 0], [32, 24, 1]]}), "transposed"),
        (json!({"K": [[0, 0, 32], [0, 60, 24], [0, 0, 1]]}), "K is singular"),
        (json!({"K": [["NaN", 0, 32], [0, 60, 24], [0, 0, 1]]}), "finite number"),
        (pose(json!([1, 2, 3, 1])), "transposed"),
        (pose(json!([0, 0, 1])), "rows of 4 numbers"),
        (
            json!({"camera_from_world": [[1, 0, 0, 0], [1, 0, 0, 0], [0, 0, 1, 0]]}),
            "pose is singular",
        ),
        (json!({"width": 0}), "width is 0"),
        (json!({"width": 64.5}), "width is 64.5"),
        (json!({"height": 1e300}), "height is 1e300"),
        (json!({"height": 4_000_000_000_u32}), "over the limit of 16384"),
        (json!({"near": 5, "far": 1}), "less than far"),
        (json!({"projection": "\x1b[31m"}), "\\u{1b}[31m"),
        (json!({"name": ["a"]}), "name must be a string"),
    ] {
        camera_refused(&sandbox, format!("{:#}", with(front(), change)), cause);
    }
    for (text, cause) in [
        ("", "empty"),
        ("[]", "no cameras"),
        ("{\n\"near\": -Infinity}", "line 2: a number is NaN or infinite"),
        ("{\"near\": 1,\n}", "no comma before"),
        ("{ // mine", "no comments"),
        ("[3]", "must be an object"),
        ("{\n\"width\": 64,", "c.json: line 2"),
        ("{\"near\": 1, \"near\": 2}", "\"near\" appears twice"),
        (&"[".repeat(1_000_000), "EOF"),
        (&format!("[{}0]", "0,".repeat(1_000_000)), "1000001, over the limit"),
    ] {
        camera_refused(&sandbox, text, cause);
    }
}

fn bad_transforms() {
    let sandbox = Sandbox::new();
    let frame = json!({"file_path": "a", "transform_matrix": front()["camera_from_world"]});
    let good = json!({"w": 64, "h": 48, "fl_x": 60, "frames": [frame]});
    let sizeless = |path: &str| json!({"w": null, "h": null, "frames": [with(frame.clone(), json!({"file_path": path}))]});
    for (change, cause) in [
        (json!({"frames": []}), "no cameras"),
        (json!({"frames": {}}), "frames must be a list"),
        (json!({"frames": [{}]}), "no \"transform_matrix\""),
        (json!({"frames": [{"transform_matrix": vec![[0; 4]; 3]}]}), "singular"),
        (json!({"fl_x": null, "camera_angle_x": 1}), "fl_x must be a finite number, not \"null\""),
        (json!({"fl_y": null}), "fl_y must be a finite number"),
        (json!({"cx": null}), "cx must be a finite number"),
        (json!({"x_fov": 180}), "180 degrees"),
        (json!({"fl_x": -60}), "must be positive"),
        (json!({"camera_angle_y": 45}), "radians"),
        (json!({"h": null}), "w but no h"),
        (json!({"camera_model": "VR180_L"}), "VR180_L"),
        (json!({"orthographic": true}), "orthographic"),
        (json!({"k1": null}), "k1 must be a finite number"),
        (json!({"k2": 1e9}), "k2 of OPENCV is 1000000000.0, which is absurd"),
        (json!({"distortion_params": [0.1, 0, 0, 0]}), "must be 6 numbers"),
        (json!({"ftheta_p0": 0}), "no \"ftheta_p1\""),
        (json!({"camera_model": "FISHEYE624"}), "needs distortion_params"),
        (sizeless("missing"), "no image \"missing\""),
        (sizeless("walls.obj"), "cannot read the image's size"),
        (sizeless("/dev/zero"), "not a regular file"),
    ] {
        camera_refused(&sandbox, with(good.clone(), change), cause);
    }
    camera_refused(
        &sandbox,
        good.to_string().replace("fl_x", "f"),
        "neither fl_x nor camera_angle_x",
    );
    sandbox.write("upload/t.json", with(good, sizeless("../secret.png")).to_string());
    refused(&sandbox, &format!("{RENDER} --camera upload/t.json --confine upload"), 1, "confined");
}

#[track_caller]
fn colmap_refused(
    extension: &str,
    cameras: impl AsRef<[u8]>,
    images: impl AsRef<[u8]>,
    cause: &str,
) {
    let sandbox = Sandbox::new();
    sandbox.write(&format!("m/cameras.{extension}"), cameras);
    sandbox.write(&format!("m/images.{extension}"), images);
    refused(&sandbox, &format!("{RENDER} --camera m"), 1, cause);
}

fn bad_colmap_text() {
    let (camera, image) = ("1 PINHOLE 64 48 60 60 32 24\n", "1 1 0 0 0 0 0 3 1 a.jpg\n\n");
    for (cameras, cause) in [
        ("#\n1 LEICA 64 48 60", "cameras.txt: line 2: unknown camera model \"LEICA\""),
        ("1 PINHOLE 64 48 60 32 24", "4 parameters (fx fy cx cy), not 3"),
        ("1 PINHOLE 64 48 60 x 32 24", "\"x\", not a number"),
        ("1 PINHOLE 64 48 60 nan 32 24", "NaN"),
        ("1 PINHOLE -64 48 60 60 32 24", "width is -64"),
        ("1 RADIAL 64 48 60 32 24 0 inf", "line 1: the parameter k2 of RADIAL is inf"),
        ("1 SIMPLE_RADIAL 64 48 60 32 24 1e6", "cameras.txt: camera 1: the coefficient k of"),
        (&camera.repeat(2), "camera 1 appears twice"),
        ("2 PINHOLE 64 48 60 60 32 24", "uses camera 1"),
        ("", "cameras.txt: there are no cameras"),
    ] {
        colmap_refused("txt", cameras, image, cause);
    }
    for (images, cause) in [
        ("# none", "no cameras"),
        ("1 0 0 0 0 0 0 3 1 a.jpg", "quaternion"),
        ("1 1 0 0 0 inf 0 3 1 a.jpg", "infinity"),
        (&format!("{image}2 1 0 0 0 0 0 3 1"), "images.txt: line 3: the line ends before NAME"),
        (&format!("{image}2 1 0"), "ends before QY"),
        (&image.repeat(2), "image 1 appears twice"),
    ] {
        colmap_refused("txt", camera, images, cause);
    }
    let sandbox = Sandbox::new();
    sandbox.write("m/cameras.txt", camera);
    refused(&sandbox, &format!("{RENDER} --camera m"), 1, "images.txt: No such file");
}

fn bad_colmap_binary() {
    let lens = [60.0, 60.0, 32.0, 24.0];
    let cameras = cameras_bin(1, [64, 48], &lens);
    let images = images_bin(&[(1, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0], "a.jpg")]);
    let huge_at = |bytes: &[u8], at: usize| [&bytes[..at], &[0xff; 8], &bytes[at + 8..]].concat();
    for (cameras, cause) in [
        (Vec::new(), "cameras.bin: offset 0: the file ends"),
        (huge_at(&cameras, 0), "claims 18446744073709551615 cameras"),
        (cameras[..60].to_vec(), "offset 8: the file ends"),
        (cameras_bin(99, [64, 48], &lens), "model number 99"),
        (cameras_bin(1, [1 << 40, 48], &lens), "width"),
    ] {
        colmap_refused("bin", cameras, &images, cause);
    }
    for (images, cause) in [
        (huge_at(&images, 0), "claims 18446744073709551615 images"),
        (huge_at(&images, 78), "claims 18446744073709551615 2D points"),
        (huge_at(&images, 12), "NaN"),
        ([&images[..72], &[b'a'; 5000]].concat(), "over 4096 bytes"),
        ([&images[..], &images].concat(), "follow the last"),
    ] {
        colmap_refused("bin", &cameras, images, cause);
    }
}

fn bad_visibility_files() {
    let sandbox = Sandbox::new();
    sandbox.render("walls.obj --size 10x10 --visibility v.npy --ids ids.npy");
    sandbox.render("walls.obj --size 10x11 --visibility other.npy");
    let good = sandbox.read("v.npy");
    for (name, shape) in
        [("big", "(16384, 16384)}"), ("huge", "(99999, 99999)}"), ("flat", "(100,)}        ")]
    {
        let at = good.windows(8).position(|window| window == b"(10, 10)").unwrap();
        sandbox.write(
            &format!("{name}.npy"),
            [&good[..at], shape.as_bytes(), &good[at + 15..]].concat(),
        );
    }
    for (arguments, cause) in [
        ("hash walls.obj", "not a NumPy"),
        ("hash ids.npy", "visibility is uint64"),
        ("hash big.npy", "the file holds 800"),
        ("hash huge.npy", "over the limit"),
        ("hash flat.npy", "not (H, W)"),
        ("compare v.npy other.npy -o d.png", "cannot compare"),
        ("compare v.npy v.npy -o v.npy", "extension .png"),
    ] {
        refused(&sandbox, arguments, 1, cause);
    }
}
