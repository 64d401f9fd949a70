//! Camera files, `transforms.json` and COLMAP models mean what their own projects say.

use adjugate::glam::{DMat3, DMat4, DQuat, DVec2, DVec3};
use adjugate::io::{CameraOptions, load_cameras, load_cameras_with, save_png};
use serde_json::{Value, json};

use crate::fixtures::{self, LARGE, SMALL, front, with};
use crate::sandbox::Sandbox;
use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![
        all_conventions_give_the_same_ids,
        a_point_lands_where_the_pinhole_formula_says,
        orthographic_depth_is_metric,
        size_rescales_the_intrinsics,
        nerf_takes_its_size_from_an_image_or_the_option,
        a_frames_own_intrinsics_win,
        colmap_text_reads_as_people_save_it,
        json_reads_as_people_save_it,
        what_is_ignored_gives_a_warning,
        a_guessed_code_page_gives_a_warning,
        saved_cameras_give_the_same_frames,
        a_gltf_file_has_cameras_of_its_own,
    ]
}

fn rows(matrix: DMat4) -> Value {
    json!(matrix.transpose().to_cols_array_2d())
}

/// Writes one off-centre camera in every form, and gives the paths and its pose.
fn write_every_form(sandbox: &Sandbox) -> ([&'static str; 4], DMat4) {
    let rotation = DQuat::from_xyzw(0.93, 0.07, -0.29, 0.18).normalize();
    let pose = DMat4::from_rotation_translation(rotation, DVec3::new(0.3, -0.1, 4.0));
    let k = json!([[210, 0, 70.25], [0, 190, 66.75], [0, 0, 1]]);
    let own = json!({"width": 160, "height": 120, "K": k, "camera_from_world": rows(pose)});
    sandbox.write("own.json", own.to_string());

    let opengl = pose.inverse() * DMat4::from_scale(DVec3::new(1.0, -1.0, -1.0));
    let nerf = json!({
        "w": 160, "h": 120, "fl_x": 210, "fl_y": 190, "cx": 70.75, "cy": 67.25,
        "frames": [{"file_path": "./images/a.png", "transform_matrix": rows(opengl)}],
    });
    sandbox.write("nerf/transforms.json", nerf.to_string());

    let [x, y, z, w] = rotation.to_array();
    sandbox.write("text/cameras.txt", "# One camera\n7 PINHOLE 160 120 210 190 70.75 67.25\n");
    sandbox.write("text/images.txt", format!("3 {w} {x} {y} {z} 0.3 -0.1 4 7 a.png\n1.5 2.5 -1\n"));
    let lens = [210.0, 190.0, 70.75, 67.25, 0.0, 0.0, 0.0, 0.0];
    sandbox.write("project/sparse/0/cameras.bin", fixtures::cameras_bin(4, [160, 120], &lens));
    let images = fixtures::images_bin(&[(3, [w, x, y, z, 0.3, -0.1, 4.0], "a.png")]);
    sandbox.write("project/sparse/0/images.bin", images);
    (["own.json", "nerf/transforms.json", "text", "project/sparse/0"], pose)
}

fn all_conventions_give_the_same_ids() {
    let sandbox = Sandbox::new();
    let (forms, _) = write_every_form(&sandbox);
    let ids = |camera: &str| {
        sandbox.render(&format!("boxes.obj --camera {camera} --ids ids.npy"));
        sandbox.array::<i32>("ids.npy")
    };
    let expected = ids(forms[0]);
    assert!(expected.iter().filter(|&&id| id >= 0).count() > 3000);
    for form in forms.into_iter().chain(["nerf", "text/images.txt", "project"]) {
        assert!(ids(form) == expected, "{form}");
    }
}

fn a_point_lands_where_the_pinhole_formula_says() {
    let sandbox = Sandbox::new();
    let (forms, pose) = write_every_form(&sandbox);
    let skewed = json!({"K": [[210, 25, 70.25], [0, 190, 66.75], [0, 0, 1]]});
    let own = serde_json::from_slice(&sandbox.read("own.json")).unwrap();
    sandbox.write("skewed.json", with(own, skewed).to_string());
    for (form, skew) in forms.map(|form| (form, 0.0)).into_iter().chain([("skewed.json", 25.0)]) {
        // A speck a tenth of a pixel across is drawn only if the half pixel is right.
        let speck = [(-0.05, -0.05), (0.05, -0.05), (0.0, 0.05)].map(|(du, dv)| {
            let y = (20.0 + dv - 66.75) / 190.0;
            let x = (131.0 + du - 70.25 - skew * y) / 210.0;
            let point = pose.inverse().transform_point3(2.5 * DVec3::new(x, y, 1.0));
            format!("v {} {} {}\n", point.x, point.y, point.z)
        });
        sandbox.write("speck.obj", speck.concat() + "f 1 2 3\n");
        sandbox.render(&format!("speck.obj --camera {form} --depth depth.npy"));
        let depths = sandbox.array::<f32>("depth.npy");
        assert_eq!(depths.iter().filter(|&&depth| depth != 0.0).count(), 1, "{form}");
        assert!((depths[20 * 160 + 131] - 2.5).abs() < 1e-5, "{form}");
    }
}

fn orthographic_depth_is_metric() {
    let sandbox = Sandbox::new();
    let k = json!([[20, 0, 31.5], [0, 20, 23.5], [0, 0, 1]]);
    sandbox.write(
        "ortho.json",
        with(front(), json!({"projection": "orthographic", "K": k})).to_string(),
    );
    for camera in ["--camera ortho.json", "--ortho --eye 0,0,3 --target 0,0,0 --size 64x48"] {
        sandbox.render(&format!("walls.obj {camera} --depth depth.npy"));
        let depths = sandbox.array::<f32>("depth.npy");
        assert!((depths[SMALL] - 2.0).abs() < 1e-6 && (depths[LARGE] - 3.0).abs() < 1e-6);
    }
}

fn size_rescales_the_intrinsics() {
    let sandbox = Sandbox::new();
    sandbox.render("walls.obj --camera front.json --size 128x144 --mask mask.npy");
    let mask = sandbox.array::<u8>("mask.npy");
    let inside =
        |pixel: usize| (24..104).contains(&(pixel % 128)) && (12..132).contains(&(pixel / 128));
    assert!(mask == (0..128 * 144).map(|pixel| u8::from(inside(pixel))).collect::<Vec<_>>());
}

fn nerf_takes_its_size_from_an_image_or_the_option() {
    let sandbox = Sandbox::new();
    let frames = [json!({"file_path": "./train/r_0", "transform_matrix": rows(DMat4::IDENTITY)})];
    let angle = std::f64::consts::FRAC_PI_2;
    sandbox.write("t.json", json!({"camera_angle_x": angle, "frames": frames}).to_string());
    let mut options = CameraOptions::default();
    let intrinsics = |options: &CameraOptions, focal: f64, centre: [f64; 2]| {
        let camera = &load_cameras_with(sandbox.path("t.json"), options).unwrap().cameras[0];
        let expected = DMat3::from_scale_angle_translation(DVec2::splat(focal), 0.0, centre.into());
        assert!(camera.intrinsics.abs_diff_eq(expected, 1e-9), "{camera:?}");
        assert_eq!(camera.name.as_deref(), Some("r_0"));
    };
    assert!(load_cameras(sandbox.path("t.json")).unwrap_err().to_string().contains("--size"));
    save_png(sandbox.path("train/r_0.png"), 8, 6, &[[0; 4]; 48]).unwrap();
    intrinsics(&options, 4.0, [3.5, 2.5]);
    options.size = Some([100, 100]);
    intrinsics(&options, 50.0, [49.5, 49.5]);
}

fn a_frames_own_intrinsics_win() {
    let sandbox = Sandbox::new();
    let frame = |path: &str, own| {
        with(json!({"file_path": path, "transform_matrix": rows(DMat4::IDENTITY)}), own)
    };
    let frames = [
        frame("../i/left/0.png", json!({})),
        frame("..\\i\\right\\0.png", json!({"fl_x": 70, "w": 80.0})),
    ];
    sandbox.write("t.json", json!({"frames": frames, "fl_x": "50", "w": 40, "h": 30}).to_string());
    let cameras = load_cameras(sandbox.path("t.json")).unwrap().cameras;
    let found =
        cameras.iter().map(|c| (c.name.as_deref().unwrap(), c.width, c.intrinsics.y_axis.y));
    assert_eq!(Vec::from_iter(found), [("left/0.png", 40, 50.0), ("right/0.png", 80, 70.0)]);
}

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn colmap_text_reads_as_people_save_it() {
    let sandbox = Sandbox::new();
    let read = |cameras: &[u8], images: &[u8]| {
        sandbox.write("m/cameras.txt", cameras);
        sandbox.write("m/images.txt", images);
        load_cameras(sandbox.path("m")).unwrap().cameras
    };
    let cameras = "# Cameras\n7 SIMPLE_PINHOLE 64 48 60.5 32 24\n";
    let (second, first) = ("9 0 1 0 0 0 0 3.5 7 café #2.jpg", "2 1 0 0 0 1 2 3 7 12");
    let points = "1.5 2.5 -1 3.5 4.5 8 5.5 6.5 -1 7.5 8.5 9";
    let images = format!("# Images\n{second}\n\n{first}\n{points}\n");
    let expected = read(cameras.as_bytes(), images.as_bytes());
    let names: Vec<_> = expected.iter().map(|camera| camera.name.as_deref().unwrap()).collect();
    assert_eq!(names, ["12", "café #2.jpg"]);

    let changes: [fn(&str) -> Vec<u8>; 7] = [
        utf16,
        |text| text.chars().map(|letter| letter as u8).collect(),
        |text| text.replace('\n', " \r\n").into(),
        |text| text.replace("\n\n", "\n").trim_end().into(),
        |text| text.replace('\n', "\n\n").into(),
        |text| text.replace(".5", ",5").replace(" 7 ", "\t7.0\t").into(),
        |text| {
            text.replace("SIMPLE_PINHOLE", "simple_pinhole").replace("24\n", "24 # note\n").into()
        },
    ];
    for change in changes {
        assert_eq!(read(&change(cameras), &change(&images)), expected);
    }
}

fn json_reads_as_people_save_it() {
    let sandbox = Sandbox::new();
    let expected = load_cameras(sandbox.path("front.json")).unwrap().cameras;
    let three_rows = json!([[1, 0, 0, 0], [0, -1, 0, 0], [0, 0, -1, 3]]);
    let loose = with(
        front(),
        json!({"width": 64.0, "height": "48", "near": null, "camera_from_world": three_rows}),
    );
    for bytes in [utf16(&format!("{:#}", front())), format!("\u{feff} [{loose}]\r\n").into()] {
        sandbox.write("CAMERA.JSON", bytes);
        assert_eq!(load_cameras(sandbox.path("CAMERA.JSON")).unwrap().cameras, expected);
    }
}

fn what_is_ignored_gives_a_warning() {
    let sandbox = Sandbox::new();
    let doubled = rows(DMat4::from_scale(DVec3::splat(2.0)));
    sandbox.write(
        "odd.json",
        with(front(), json!({"naer": 1, "camera_from_world": doubled})).to_string(),
    );
    let stderr = sandbox.render("walls.obj --camera odd.json --far 0.1").stderr;
    for warning in ["unknown keys: \"naer\"", "1 of 1 poses scale", "no triangle is visible"] {
        assert!(stderr.contains(warning), "{stderr}");
    }
}

fn a_guessed_code_page_gives_a_warning() {
    let sandbox = Sandbox::new();
    let json = with(front(), json!({"name": "é"})).to_string();
    sandbox.write("m/cameras.txt", "1 PINHOLE 64 48 60 60 32 24");
    for (name, text) in [("c.json", &*json), ("m/images.txt", "1 1 0 0 0 0 0 3 1 é")] {
        let legacy = text.chars().map(|letter| letter as u8).collect();
        for (bytes, warnings) in [(text.into(), 0), (utf16(text), 0), (legacy, 1)] {
            sandbox.write(name, bytes);
            let views = load_cameras(sandbox.path(name)).unwrap();
            assert_eq!(
                (views.cameras[0].name.as_deref(), views.warnings.len()),
                (Some("é"), warnings)
            );
        }
    }
}

fn saved_cameras_give_the_same_frames() {
    let sandbox = Sandbox::new();
    for options in ["", "--ortho --far 9"] {
        let arguments =
            format!("boxes.obj --size 96x64 --turntable 3 {options} --save-cameras c.json --hash");
        let hashes = sandbox.render(&arguments).stdout;
        assert_eq!(hashes.lines().count(), 3);
        assert_eq!(sandbox.render("boxes.obj --camera c.json --hash").stdout, hashes);
    }
}

fn a_gltf_file_has_cameras_of_its_own() {
    let sandbox = Sandbox::new();
    sandbox
        .write("t.bin", bytemuck::cast_slice(&[-1_f32, -1.0, 0.0, 1.0, -1.0, 0.0, 0.0, 1.0, 0.0]));
    let lens =
        json!({"yfov": std::f64::consts::FRAC_PI_2, "aspectRatio": 1, "znear": 0.1, "zfar": 9});
    let camera = |name: &str| json!({"name": name, "type": "perspective", "perspective": lens});
    let node = |index: u32, name: &str| json!({"name": name, "camera": index, "translation": [0, 0, 2 + index]});
    let gltf = json!({
        "asset": {"version": "2.0"}, "scene": 0, "scenes": [{"nodes": [0, 1, 2]}],
        "nodes": [{"mesh": 0}, node(0, "close"), node(1, "distant")],
        "cameras": [camera("close"), camera("distant")],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}}]}],
        "accessors": [{"bufferView": 0, "componentType": 5126, "count": 3, "type": "VEC3", "min": [-1, -1, 0], "max": [1, 1, 0]}],
        "bufferViews": [{"buffer": 0, "byteLength": 36}], "buffers": [{"uri": "t.bin", "byteLength": 36}],
    });
    sandbox.write("t.gltf", gltf.to_string());
    sandbox.render("t.gltf --size 64x48 --eye 0,0,3 --target 0,0,0 --fov 90 --mask hand.npy");
    sandbox.render("t.gltf --size 64x48 --model-camera all --mask all/{name}.npy");
    assert_eq!(sandbox.names("all"), ["close.npy", "distant.npy"]);
    for which in ["1", "distant"] {
        sandbox.render(&format!("t.gltf --size 64x48 --model-camera {which} --mask one.npy"));
        assert!(sandbox.read("one.npy") == sandbox.read("hand.npy"));
    }
    sandbox.run("render t.gltf --model-camera 2").fails(1, "0 \"close\", 1 \"distant\"");
}
