//! What pictures look like, through the command and on each backend.

use std::io::Cursor;

use base64::prelude::*;
use image::{ImageFormat, Rgb, Rgb32FImage, RgbImage};
use serde_json::{Value, json};

use crate::drawing::{Drawing, Test, on_each_backend};
use crate::fixtures::with;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    let tests: [Test; 10] = [
        ("stripes_stay_sharp_with_four_samples", stripes_stay_sharp_with_four_samples),
        ("stripes_stay_sharp_on_a_floor", stripes_stay_sharp_on_a_floor),
        ("a_normal_map_follows_its_transform", a_normal_map_follows_its_transform),
        ("a_coat_shows_in_either_order", a_coat_shows_in_either_order),
        ("red_shows_through_glass", red_shows_through_glass),
        ("black_velvet_has_its_sheen", black_velvet_has_its_sheen),
        ("a_models_own_lights", a_models_own_lights),
        ("an_environment_from_a_file", an_environment_from_a_file),
        ("bad_environments_and_sizes_are_refused", bad_environments_and_sizes_are_refused),
        ("points_and_lines_are_drawn_when_wanted", points_and_lines_are_drawn_when_wanted),
    ];
    on_each_backend("pictures", &tests)
}

const FRONT: &str = "--eye 0,0,1 --target 0,0,0 --fov 90 --size 64x64";

fn data(bytes: &[u8]) -> String {
    format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(bytes))
}

/// A square from −1 to 1 in each of the materials, each a unit behind the last, with one texture.
fn squares(materials: Value, texture: &RgbImage) -> Value {
    let positions = [[-1.0_f32, -1.0, 0.0], [1.0, -1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, 1.0, 0.0]];
    let uvs = [[0.0_f32, 1.0], [1.0, 1.0], [0.0, 0.0], [1.0, 0.0]];
    let bytes = [bytemuck::bytes_of(&positions), bytemuck::bytes_of(&uvs)].concat();
    let (mut png, each) = (Cursor::new(Vec::new()), 0..materials.as_array().unwrap().len() as i32);
    texture.write_to(&mut png, ImageFormat::Png).unwrap();
    let primitive =
        |at| json!({"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "mode": 5, "material": at});
    json!({
        "asset": {"version": "2.0"},
        "nodes": Vec::from_iter(each.clone().map(|at| json!({"mesh": at, "translation": [0, 0, -at]}))),
        "meshes": Vec::from_iter(each.map(|at| json!({"primitives": [primitive(at)]}))),
        "materials": materials,
        "textures": [{"source": 0}],
        "images": [{"uri": data(png.get_ref())}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 4},
            {"bufferView": 0, "byteOffset": 48, "componentType": 5126, "type": "VEC2", "count": 4},
        ],
        "bufferViews": [{"buffer": 0, "byteLength": 80}],
        "buffers": [{"byteLength": 80, "uri": data(&bytes)}],
    })
}

fn plain(materials: Value) -> Value {
    squares(materials, &RgbImage::new(1, 1))
}

fn picture(drawing: &Drawing, model: &Value, options: &str) -> image::RgbaImage {
    drawing.files.write("model.gltf", model.to_string());
    let run = drawing.render(&format!("model.gltf -q -o a.png {options}"));
    assert_eq!(run.stderr, "");
    drawing.files.picture("a.png")
}

#[track_caller]
fn assert_near(found: &image::Rgba<u8>, expected: [u8; 3]) {
    assert!((0..3).all(|at| found[at].abs_diff(expected[at]) <= 1), "{found:?}, not {expected:?}");
}

/// The standard deviation of a row's light.
fn contrast(picture: &image::RgbaImage, row: u32) -> f64 {
    let light =
        (16..48).map(|x| adjugate::linear_from_srgb(f64::from(picture[(x, row)][0]) / 255.0));
    let mean = light.clone().sum::<f64>() / 32.0;
    (light.map(|value| (value - mean).powi(2)).sum::<f64>() / 32.0).sqrt()
}

fn striped(width: u32, height: u32) -> Value {
    let stripes = RgbImage::from_fn(width, height, |x, _| Rgb([255 * (x % 2) as u8; 3]));
    squares(json!([{"pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}]), &stripes)
}

fn stripes_stay_sharp_with_four_samples(drawing: &Drawing) {
    let found =
        contrast(&picture(drawing, &striped(64, 64), &format!("{FRONT} --shading unlit")), 20);
    assert!((found - 0.5).abs() < 0.005, "{found}");
}

/// Each pixel spans one stripe, and eight texels along it.
fn stripes_stay_sharp_on_a_floor(drawing: &Drawing) {
    let [sharp, blurred] = ["", "--anisotropy 1"].map(|option| {
        contrast(
            &picture(drawing, &striped(64, 512), &format!("{FRONT} --shading unlit {option}")),
            20,
        )
    });
    assert!((sharp - 0.5).abs() < 0.005 && blurred < 0.005, "{sharp}, {blurred}");
}

/// The map tilts every normal by 45° towards its own right.
fn a_normal_map_follows_its_transform(drawing: &Drawing) {
    for (transform, expected) in [
        (json!({}), [218, 128, 218]),
        (json!({"scale": [-1, 1]}), [37, 128, 218]),
        (json!({"scale": [1, -1]}), [218, 128, 218]),
        (json!({"rotation": std::f64::consts::FRAC_PI_2}), [127, 37, 218]),
    ] {
        let map = json!({"index": 0, "extensions": {"KHR_texture_transform": transform}});
        let model = squares(
            json!([{"normalTexture": map}]),
            &RgbImage::from_pixel(1, 1, Rgb([218, 128, 218])),
        );
        assert_near(
            &picture(drawing, &model, &format!("{FRONT} --shading normals"))[(32, 32)],
            expected,
        );
    }
}

fn a_coat_shows_in_either_order(drawing: &Drawing) {
    drawing.files.write("m.mtl", "newmtl red\nKd 1 0 0\nnewmtl coat\nKd 0 0 1\nd 0.5\n");
    let red = "usemtl red\nf 1 2 3\n";
    for coat in ["usemtl coat\nf 1 2 3\n", "usemtl coat\nf 3 1 2\n", "usemtl coat\nf 3 2 1\n"] {
        for faces in [[red, coat], [coat, red]] {
            let model = format!("mtllib m.mtl\nv -9 -9 -2\nv 9 -9 -1\nv 0 9 0\n{}", faces.concat());
            drawing.files.write("m.obj", model);
            drawing.render(&format!("m.obj {FRONT} --shading unlit --msaa 1 -o a.png"));
            drawing
                .files
                .picture("a.png")
                .rows()
                .nth(32)
                .unwrap()
                .for_each(|it| assert_near(it, [188, 0, 188]));
        }
    }
}

fn red_shows_through_glass(drawing: &Drawing) {
    let model = plain(json!([
        {
            "pbrMetallicRoughness": {"metallicFactor": 0, "roughnessFactor": 0},
            "extensions": {"KHR_materials_transmission": {"transmissionFactor": 1}},
        },
        {"pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 1], "metallicFactor": 0}},
    ]));
    let found = picture(drawing, &model, "--eye 0,0,5 --size 64x64 --ids ids.npy")[(32, 32)];
    assert!(found[0] > 180 && found[1].max(found[2]) < 70 && found[3] == 255, "{found:?}");
    assert!(drawing.files.array::<i32>("ids.npy")[32 * 64 + 32] < 2);
}

fn black_velvet_has_its_sheen(drawing: &Drawing) {
    let model = plain(json!([{
        "pbrMetallicRoughness": {"baseColorFactor": [0.01, 0.01, 0.01, 1], "metallicFactor": 0, "roughnessFactor": 0.7},
        "extensions": {"KHR_materials_sheen": {"sheenColorFactor": [0.1, 0.3, 1], "sheenRoughnessFactor": 0.6}},
    }]));
    let [front, edge_on] = ["0,0,5", "5,0,1.5"]
        .map(|eye| picture(drawing, &model, &format!("--eye {eye} --size 64x64"))[(32, 32)]);
    assert!(front[2] > front[0] + 20 && edge_on[2] > front[2] + 30, "{front:?}, {edge_on:?}");
}

fn write_panorama(drawing: &Drawing, name: &str, light: [f32; 3]) {
    Rgb32FImage::from_pixel(16, 8, Rgb(light)).save(drawing.files.path(name)).unwrap();
}

fn chalk() -> Value {
    let no_mirror = json!({"KHR_materials_specular": {"specularFactor": 0}});
    plain(json!([{"pbrMetallicRoughness": {"metallicFactor": 0}, "extensions": no_mirror}]))
}

fn a_models_own_lights(drawing: &Drawing) {
    write_panorama(drawing, "dark.hdr", [0.0; 3]);
    let pi = std::f64::consts::PI;
    let lights = json!([
        {"type": "directional", "color": [1, 0, 0], "intensity": pi / 2.0},
        {"type": "spot", "color": [0, 1, 0], "intensity": pi, "spot": {"innerConeAngle": 0.1, "outerConeAngle": 0.2}},
    ]);
    let mut model =
        with(chalk(), json!({"extensions": {"KHR_lights_punctual": {"lights": lights}}}));
    let node = |light| json!({"translation": [0, 0, 2], "extensions": {"KHR_lights_punctual": {"light": light}}});
    model["nodes"].as_array_mut().unwrap().extend([node(0), node(1)]);
    let found = picture(drawing, &model, &format!("{FRONT} --environment dark.hdr --lights model"));
    assert_near(&found[(32, 32)], [188, 137, 0]);
    assert_near(&found[(5, 32)], [188, 0, 0]);
    let run = drawing.render("boxes.obj --lights model --size 8x8");
    assert!(run.stderr.contains("no lights of its own"), "{run:?}");
}

fn an_environment_from_a_file(drawing: &Drawing) {
    for name in ["even.hdr", "even.exr"] {
        write_panorama(drawing, name, [2.0, 1.0, 0.0]);
        let found =
            picture(drawing, &chalk(), &format!("{FRONT} --environment {name} --exposure -2"));
        assert_near(&found[(9, 9)], [188, 137, 0]);
    }
    let signed = [b"#?RGBE", &drawing.files.read("even.hdr")["#?RADIANCE".len()..]].concat();
    drawing.files.write("other.hdr", signed);
    let found = picture(
        drawing,
        &chalk(),
        &format!("{FRONT} --environment other.hdr --lights studio --exposure -2"),
    );
    assert!(found[(9, 9)][2] > 30);
}

fn bad_environments_and_sizes_are_refused(drawing: &Drawing) {
    write_panorama(drawing, "nan.exr", [f32::NAN; 3]);
    write_panorama(drawing, "good.hdr", [1.0; 3]);
    drawing.files.write("cut.exr", &drawing.files.read("nan.exr")[..200]);
    drawing.files.write("cut.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 8 +X 16\n\x02\x02");
    drawing.files.write("bomb.hdr", "#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n\n-Y 16000 +X 16000\n");
    for (options, status, cause) in [
        ("--environment missing.hdr", 1, "missing.hdr"),
        ("--environment walls.obj", 1, "must be a Radiance .hdr or an OpenEXR file"),
        ("--environment nan.exr", 1, "nan.exr: the environment map holds NaN"),
        ("--environment cut.exr", 1, "cut.exr: the EXR image"),
        ("--environment cut.hdr", 1, "cut.hdr: the HDR image is broken"),
        ("--environment bomb.hdr", 1, "cannot hold a 16000×16000 image"),
        ("--environment studo", 2, "studio, gradient, or a .hdr or .exr file"),
        ("--point-size 65", 1, "the point size is 65"),
        ("--line-width 0", 2, "--line-width"),
        ("--exposure 100", 1, "the exposure is 100"),
        ("--anisotropy 0", 1, "the anisotropy is 0"),
    ] {
        drawing.run(&format!("boxes.obj -o a.png {options}")).fails(status, cause);
    }
}

fn points_and_lines_are_drawn_when_wanted(drawing: &Drawing) {
    let loose = "v -0.5 0.51 0\nv -0.49 -0.49 0\nv 0.51 -0.49 0\nv 0.5 0.5 0\nv 0.9 0.5 0\nv 0.5 0.9 0\np 1\nl 2 3\n";
    drawing.files.write("loose.obj", loose);
    drawing.files.write("mixed.obj", format!("{loose}f 4 5 6\n"));
    let counts = |arguments: &str| {
        drawing.render(&format!("{arguments} {FRONT} --ids ids.npy"));
        let ids = drawing.files.array::<i32>("ids.npy");
        [0, 1, 2].map(|wanted| ids.iter().filter(|&&id| id == wanted).count())
    };
    assert_eq!(counts("loose.obj"), [1, 33, 0]);
    assert_eq!(counts("loose.obj --point-size 3 --line-width 2"), [9, 68, 0]);
    let [triangle, others @ ..] = counts("mixed.obj");
    assert!(triangle > 50 && others == [0; 2]);
    assert_eq!(counts("mixed.obj --primitives all"), [triangle, 1, 33]);
    drawing.run("loose.obj --primitives triangles").fails(1, "skipped 1 point and 1 line");
}
