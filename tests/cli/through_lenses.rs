//! What the command draws through the cameras of other tools, on each backend.

use adjugate::glam::{DVec2, DVec3, Vec3};
use adjugate::io::load_cameras;
use serde_json::json;

use crate::drawing::{Drawing, Test, on_each_backend};
use crate::fixtures::{front, with};

pub fn tests() -> Vec<libtest_mimic::Trial> {
    let tests: [Test; 8] = [
        ("a_vertex_lands_on_colmaps_pixel", a_vertex_lands_on_colmaps_pixel),
        ("a_lost_pose_is_skipped", a_lost_pose_is_skipped),
        ("bop_open3d_and_ros_give_one_hash", bop_open3d_and_ros_give_one_hash),
        ("instant_ngps_keys_are_not_ignored", instant_ngps_keys_are_not_ignored),
        ("a_panorama_sees_every_wall", a_panorama_sees_every_wall),
        ("depth_behind_the_eye_points_to_range", depth_behind_the_eye_points_to_range),
        ("pixels_past_a_fold_are_counted", pixels_past_a_fold_are_counted),
        ("saved_lenses_give_the_same_frames", saved_lenses_give_the_same_frames),
    ];
    on_each_backend("through_lenses", &tests)
}

const SQUARE: &str = "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3 4\n";
/// Its walls are 1, 2 and 3 from the origin along x, y and z.
const ROOM: &str = "v -1 -2 -3\nv 1 -2 -3\nv -1 2 -3\nv 1 2 -3\nv -1 -2 3\nv 1 -2 3\nv -1 2 3\nv 1 2 3\n\
    f 1 3 4 2\nf 5 6 8 7\nf 1 2 6 5\nf 3 7 8 4\nf 1 5 7 3\nf 2 4 8 6\n";

fn a_vertex_lands_on_colmaps_pixel(drawing: &Drawing) {
    let files = &drawing.files;
    files.write("m/cameras.txt", "1 SIMPLE_RADIAL 320 240 300 160 120 0.1\n");
    files.write("m/images.txt", "1 1 0 0 0 0 0 0 1 a.jpg\n\n");
    files.write("corner.obj", "v .4 .3 1\nv .5 .3 1\nv .4 .4 1\nf 1 2 3\n");
    let camera = &load_cameras(files.path("m")).unwrap().cameras[0];
    let pixel = camera.project(DVec3::new(0.4, 0.3, 1.0)).unwrap() + 0.5;
    assert!(pixel.distance(DVec2::new(283.0, 212.25)) < 1e-9);
    for (option, first) in [("", (283, 212)), ("--ignore-distortion", (280, 210))] {
        drawing.render(&format!("corner.obj --camera m --mask m.npy {option}"));
        let index = files.array::<u8>("m.npy").iter().position(|&is_drawn| is_drawn == 1).unwrap();
        assert_eq!((index % 320, index / 320), first);
    }
}

fn a_lost_pose_is_skipped(drawing: &Drawing) {
    let files = &drawing.files;
    let good = "[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 2], [0, 0, 0, 1]]";
    let lost = format!("{:?}", [[f64::NEG_INFINITY; 4]; 4]).replace("inf", "Infinity");
    let frames = [(0, good), (1, &lost), (2, good)].map(|(name, pose)| {
        format!(r#"{{"file_path": "{name}.jpg", "transform_matrix": {pose}}}"#)
    });
    let frames = frames.join(",");
    files.write("t.json", format!(r#"{{"w": 32, "h": 32, "fl_x": 32, "frames": [{frames}]}}"#));
    files.write("square.obj", SQUARE);
    let run = drawing.render("square.obj --camera t.json --depth out/{view}-{name}.npy");
    assert!(run.stderr.contains("1 of 3 views for want of a finite pose: view 1 (\"1.jpg\")"));
    assert_eq!(files.names("out"), ["0000-0.npy", "0002-2.npy"]);
    for name in ["out/0000-0.npy", "out/0002-2.npy"] {
        assert!(files.array::<f32>(name).iter().all(|depth| (depth - 2.0).abs() < 1e-6));
    }
}

fn bop_open3d_and_ros_give_one_hash(drawing: &Drawing) {
    let files = &drawing.files;
    let (k, turn) = ([300, 0, 160, 0, 300, 120, 0, 0, 1], [1, 0, 0, 0, 1, 0, 0, 0, 1]);
    let own = json!({
        "width": 320, "height": 240, "K": Vec::from_iter(k.chunks(3)),
        "camera_from_world": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 3]],
    });
    let bop = json!({"0": {"cam_K": k, "cam_R_w2c": turn, "cam_t_w2c": [0, 0, 3]}});
    let open3d = json!({"class_name": "PinholeCameraTrajectory", "parameters": [{
        "extrinsic": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 3, 1],
        "intrinsic": {"width": 320, "height": 240, "intrinsic_matrix": [300, 0, 0, 0, 300, 0, 160, 120, 1]},
    }]});
    for (name, value) in [("own.json", own), ("bop.json", bop), ("open3d.json", open3d)] {
        files.write(name, value.to_string());
    }
    let matrix = format!("camera_matrix:\n  rows: 3\n  cols: 3\n  data: {k:?}\n");
    files.write("ros.yaml", format!("image_width: 320\nimage_height: 240\n{matrix}"));
    files.write("pose.txt", "0 0 0 -3 0 0 0 1");
    let hash = |camera| {
        let run = drawing.render(&format!("boxes.obj -q --size 320x240 --hash --camera {camera}"));
        assert!(!run.stderr.contains("warning"), "{run:?}");
        run.stdout
    };
    let expected = hash("own.json");
    for camera in ["bop.json", "open3d.json", "pose.txt --intrinsics ros.yaml"] {
        assert_eq!(hash(camera), expected, "{camera}");
    }
    files.write("ahead.obj", SQUARE.replace(" 0\n", " 1\n"));
    drawing.render("ahead.obj --camera ros.yaml --save-cameras c.json --depth d.npy");
    let [own, ros] = ["own.json", "c.json"].map(|name| load_cameras(files.path(name)).unwrap());
    assert_eq!(ros.cameras[0].intrinsics, own.cameras[0].intrinsics);
    assert!((files.array::<f32>("d.npy")[120 * 320 + 170] - 1.0).abs() < 1e-6);
}

fn instant_ngps_keys_are_not_ignored(drawing: &Drawing) {
    let files = &drawing.files;
    let frame = json!({"transform_matrix": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 4]]});
    let plain = json!({"w": 64, "h": 64, "fl_x": 64, "frames": [frame]});
    files.write("square.obj", SQUARE);
    let wider = json!({"frames": [with(frame, json!({"x_fov": 90}))]});
    for (change, pixels) in [(json!({}), 1024), (wider, 256)] {
        files.write("t.json", with(plain.clone(), change).to_string());
        drawing.render("square.obj --camera t.json --mask m.npy");
        assert_eq!(files.array::<u8>("m.npy").iter().filter(|&&at| at == 1).count(), pixels);
    }
    files.write("t.json", with(plain, json!({"orthographic": true})).to_string());
    drawing.run("square.obj --camera t.json --hash").fails(1, "orthographic");
}

fn a_panorama_sees_every_wall(drawing: &Drawing) {
    let files = &drawing.files;
    files.write("room.obj", ROOM);
    let outputs = "--range r.npy --depth d.npy --positions p.npy --range r.png";
    drawing
        .render(&format!("room.obj --panorama --eye 0,0,0 --target 1,0,0 --size 64x32 {outputs}"));
    let [ranges, depths] = ["r.npy", "d.npy"].map(|name| files.array::<f32>(name));
    let millimetres = image::open(files.path("r.png")).unwrap().into_luma16().into_raw();
    let positions = files.array::<Vec3>("p.npy");
    assert_eq!(positions.len(), 64 * 32);
    for (index, position) in positions.into_iter().enumerate() {
        let [right, down] = [(index % 64) as f32 - 31.5, (index / 64) as f32 - 15.5]
            .map(|pixels| pixels * std::f32::consts::PI / 32.0);
        let ray = Vec3::new(right.cos() * down.cos(), -down.sin(), right.sin() * down.cos());
        let range = (Vec3::new(1.0, 2.0, 3.0) / ray.abs()).min_element();
        assert!(position.distance(ray * range) < 2e-3 * range, "{index}: {position}");
        assert!((ranges[index] - range).abs() < 2e-3 * range, "{index}");
        assert!((depths[index] - position.x).abs() < 1e-5, "{index}");
        assert!((f32::from(millimetres[index]) - 1000.0 * ranges[index]).abs() < 0.501);
    }
}

fn depth_behind_the_eye_points_to_range(drawing: &Drawing) {
    drawing.files.write("room.obj", ROOM);
    let stderr = drawing.render("room.obj --panorama --size 64x32 --depth d.png").stderr;
    assert!(stderr.contains("1024 pixels") && stderr.contains("--range"), "{stderr}");
    assert!(!stderr.contains("--depth-scale"), "{stderr}");
}

fn pixels_past_a_fold_are_counted(drawing: &Drawing) {
    let files = &drawing.files;
    files.write("room.obj", ROOM);
    let lens = json!({"lens": {"model": "SIMPLE_RADIAL", "coefficients": [-0.5]}});
    let inside = json!({"camera_from_world": [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]});
    let pinhole = with(front(), inside);
    files.write("c.json", json!([pinhole, with(pinhole.clone(), lens)]).to_string());
    let stderr = drawing.render("room.obj --camera c.json --mask {view}.npy").stderr;
    // r − r³/2 is greatest at r² = 2/3.
    let fold = 60.0 * (2.0_f64 / 3.0).powf(1.5);
    let radius =
        |index: i32| DVec2::new(f64::from(index % 64) - 31.5, f64::from(index / 64) - 23.5);
    let expected = Vec::from_iter((0..64 * 48).map(|at| u8::from(radius(at).length() < fold)));
    assert!(files.array::<u8>("0001.npy") == expected);
    let empty = expected.iter().filter(|&&at| at == 0).count();
    assert!(stderr.contains(&format!("{empty} pixels of view 1 have no ray")), "{stderr}");
}

fn saved_lenses_give_the_same_frames(drawing: &Drawing) {
    let arguments = "--panorama --eye 0,1,2 --turntable 3 --size 96x48 --save-cameras c.json";
    let hashes = drawing.render(&format!("boxes.obj --hash {arguments}")).stdout;
    let lines = Vec::from_iter(hashes.lines().map(|line| &line[..16]));
    assert!(lines.len() == 3 && lines[0] != lines[1]);
    assert_eq!(drawing.files.render("boxes.obj --hash --camera c.json").stdout, hashes);
}
