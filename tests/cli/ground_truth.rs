//! Values that datasets rely on, through the command and on each backend.

use std::path::Path;

use serde_json::json;

use crate::drawing::{Drawing, Test, on_each_backend};

pub fn tests() -> Vec<libtest_mimic::Trial> {
    let tests: [Test; 5] = [
        ("a_ground_of_twenty_kilometres", a_ground_of_twenty_kilometres),
        ("a_ground_past_the_limit_is_a_warning", a_ground_past_the_limit_is_a_warning),
        ("mixed_winding_gives_one_normal", mixed_winding_gives_one_normal),
        ("verifying_changes_nothing", verifying_changes_nothing),
        ("what_a_release_stored_still_holds", what_a_release_stored_still_holds),
    ];
    on_each_backend("ground_truth", &tests)
}

fn ground(half: f64) -> String {
    let corners = [[-half, -half], [half, -half], [half, half], [-half, half]];
    corners.map(|[x, z]| format!("v {x} 0 {z}\n")).concat() + "f 1 3 2\nf 1 4 3\n"
}

/// The eye is 2 cm up, and the horizon lies between rows 234 and 235.
fn a_ground_of_twenty_kilometres(drawing: &Drawing) {
    let camera = json!({
        "width": 640, "height": 480, "K": [[500, 0, 319.5], [0, 500, 239.5], [0, 0, 1]],
        "camera_from_world": [
            [0.9595314132503688, 0, 0.28160161041043436, -0.34417974605719753],
            [-0.0029368575667516367, -0.9999456152276962, 0.01000707022745002, 0.008879099376812449],
            [0.28158629557097176, -0.010429122058184137, -0.9594792293529407, 0.10752424841987847],
            [0, 0, 0, 1],
        ],
    });
    drawing.files.write("robot.json", camera.to_string());
    drawing.files.write("ground.obj", ground(10_000.0));
    let run = drawing.render("ground.obj --camera robot.json --depth depth.npy --quiet");
    let depth = drawing.files.array::<f32>("depth.npy");
    assert!((depth[300 * 640 + 320] - 0.076_090).abs() < 2e-6, "{}", depth[300 * 640 + 320]);
    assert_eq!(depth.iter().filter(|&&depth| depth > 0.0).count(), 156_800);
    assert!(!run.stderr.contains("warning"), "{run:?}");
}

fn a_ground_past_the_limit_is_a_warning(drawing: &Drawing) {
    drawing.files.write("ground.obj", ground(5e8));
    let run = drawing.render("ground.obj --eye 0.3,1,0.2 --target 2,0,1.5 --size 84x84 --hash");
    assert!(run.stderr.contains("may be wrong for 2 triangles"), "{run:?}");
}

fn mixed_winding_gives_one_normal(drawing: &Drawing) {
    drawing.files.write("quad.obj", "v -9 -9 0\nv 9 -9 0\nv 9 9 0\nv -9 9 0\nf 1 2 3\nf 4 3 1\n");
    let signs = |options: &str| {
        drawing.render(&format!("quad.obj --camera front.json --normals normals.npy {options}"));
        let normals = drawing.files.array::<[f32; 3]>("normals.npy");
        [1.0, -1.0].map(|sign| normals.iter().filter(|it| (it[2] - sign).abs() < 1e-6).count())
    };
    assert!(signs("").iter().all(|&count| count > 1_400));
    assert_eq!(signs("--orient-normals"), [64 * 48, 0]);
    assert_eq!(signs("--orient-normals --normal-space camera"), [0, 64 * 48]);
}

fn verifying_changes_nothing(drawing: &Drawing) {
    let hashes = |options: &str| {
        drawing.render(&format!("boxes.obj --turntable 3 --size 64x48 --hash {options}")).stdout
    };
    assert_eq!(hashes("--verify"), hashes(""));
}

fn what_a_release_stored_still_holds(drawing: &Drawing) {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    for name in ["cameras.json", "frame.npy", "hashes.txt"] {
        drawing.files.write(name, std::fs::read(root.join("tests/cli/stored").join(name)).unwrap());
    }
    drawing.files.write("gear.stl", std::fs::read(root.join("assets/gear.stl")).unwrap());
    let outputs = "--hash --visibility {view}.npy --save-cameras again.json";
    let hashes = drawing.render(&format!("gear.stl --camera cameras.json {outputs}")).stdout;
    assert_eq!(hashes.as_bytes(), drawing.files.read("hashes.txt"));
    assert_eq!(drawing.files.read("again.json"), drawing.files.read("cameras.json"));
    assert_eq!(drawing.files.read("0000.npy"), drawing.files.read("frame.npy"));
    assert!(drawing.files.run("hash frame.npy").succeeds().stdout.starts_with(&hashes[..16]));
}
