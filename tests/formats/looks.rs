//! What loaded colours, texture coordinates and normals look like once they are rendered.

use adjugate::glam::{DVec3, Vec3};
use adjugate::io::{Model, load_model};
use adjugate::{Backend, Camera, Config, Frame, Framing, Options, Renderer, Shading};
use serde_json::json;

use crate::files::*;
use crate::support::{model, trials};

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        vertex_colours_are_srgb_in_any_range,
        textures_are_the_right_way_up,
        corners_keep_their_texture_coordinates_in_a_concave_polygon,
        ply_faces_have_their_own_colours_and_textures,
        quantized_attributes_and_second_uv_sets_are_read,
        computed_normals_have_no_seam_and_keep_sharp_edges,
        merged_materials_keep_their_colours,
        the_two_bunnies_have_one_mask: Models,
    ]
}

fn render(model: &Model, camera: &Camera) -> Frame {
    let mut config = Config::default();
    config.backend = Backend::Cpu;
    let mut options = Options::new(camera.width, camera.height);
    (options.outputs.color, options.outputs.normals) = (true, true);
    options.shading = Shading::Unlit;
    Renderer::new(&config).unwrap().render(&model.scene, camera, &options).unwrap()
}

/// One pixel, seen from +z.
fn probe(model: &Model, [x, y]: [f64; 2]) -> Frame {
    let target = DVec3::new(x, y, 0.0);
    render(
        model,
        &Camera::orthographic(target + 10.0 * DVec3::Z, target, DVec3::Y, 1e-3, [1, 1]).unwrap(),
    )
}

fn color(model: &Model, at: [f64; 2]) -> [u8; 4] {
    probe(model, at).color().unwrap()[0]
}

fn normal(model: &Model, at: [f64; 2]) -> Vec3 {
    probe(model, at).normals().unwrap()[0].into()
}

const RED: [u8; 4] = [255, 0, 0, 255];
const GREEN: [u8; 4] = [0, 255, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];

/// An ASCII PLY triangle whose vertices all have `values` for their `properties`.
fn ply(comment: &str, scalar: &str, properties: &[&str], values: &str) -> String {
    let axes = "property float x\nproperty float y\nproperty float z\n";
    let more: String =
        properties.iter().map(|name| format!("property {scalar} {name}\n")).collect();
    let faces = "element face 1\nproperty list uchar int vertex_indices\nend_header";
    let rows = CORNERS.replace("v ", "").replace('\n', &format!(" {values}\n"));
    format!(
        "ply\nformat ascii 1.0\ncomment {comment}\nelement vertex 3\n{axes}{more}{faces}\n{rows}3 0 1 2\n"
    )
}

fn vertex_colours_are_srgb_in_any_range() {
    let obj =
        |values: &str| load("a.obj", CORNERS.replace('\n', &format!(" {values}\n")) + "f 1 2 3");
    let ply = |scalar, values| load("a.ply", ply("", scalar, &["red", "green", "blue"], values));
    let models = [
        obj("1 0.4 0.2"),
        obj("255 102 51"),
        ply("uchar", "255 102 51"),
        ply("ushort", "65535 26214 13107"),
        ply("float", "1 0.4 0.2"),
    ];
    assert_eq!(models.map(|model| color(&model, [0.25; 2])), [[255, 102, 51, 255]; 5]);
}

/// An OBJ file of `text` in a material with the 2×2 texture.
fn textured(text: &str) -> Model {
    let folder = Folder::new();
    folder.write("a.png", png());
    folder.write("a.mtl", "newmtl a\nmap_Kd a.png\n");
    folder.load("a.obj", format!("mtllib a.mtl\nusemtl a\n{text}"))
}

fn textures_are_the_right_way_up() {
    let obj = textured(&format!("{CORNERS}vt 0.75 0.75\nf 1/1 2/1 3/1"));
    let folder = Folder::new();
    folder.write("a b.png", png());
    let ply = folder.load("a.ply", ply("TextureFile a b.png", "float", &["s", "t"], "0.75 0.75"));
    assert_eq!([obj, ply].map(|model| color(&model, [0.25; 2])), [GREEN; 2]);
}

fn corners_keep_their_texture_coordinates_in_a_concave_polygon() {
    let points = [[0.0, 0.0], [0.5, 0.5], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let vertices = points.map(|[x, y]| format!("v {x} {y} 0\n")).concat();
    let uvs: String = points.iter().rev().map(|[u, v]| format!("vt {u} {v}\n")).collect();
    let model = textured(&format!("{vertices}{uvs}f 1/5 2/4 3/3 4/2 5/1"));
    let found = [[0.25, 0.75], [0.75, 0.75], [0.5, 0.25]].map(|at| color(&model, at));
    assert_eq!(found, [RED, GREEN, [0; 4]]);
}

fn ply_faces_have_their_own_colours_and_textures() {
    let folder = Folder::of_sample("ply/textured");
    let text = String::from_utf8(sample_bytes("ply/textured/model.ply")).unwrap();
    let model = folder.load("a.ply", &text);
    assert_eq!(model.warnings, ["skipped 1 line: only triangles are drawn"]);
    assert_eq!(color(&model, [0.25, 1.0 / 3.0]), BLUE);
    let second_alone = folder.load("a.ply", text.replace("3 0 1 2 6", "3 0 0 0 6"));
    assert_eq!(color(&second_alone, [0.25; 2]), RED);
}

fn quantized_attributes_and_second_uv_sets_are_read() {
    let mut document = gltf_sample("separate");
    document["materials"][0] =
        json!({"pbrMetallicRoughness": {"baseColorTexture": {"index": 0, "texCoord": 1}}});
    document["meshes"][0]["primitives"][0]["attributes"]
        .as_object_mut()
        .unwrap()
        .remove("TEXCOORD_0");
    let model = Folder::of_sample("gltf/separate").load("a.gltf", document.to_string());
    // The vertex colour is a linear (1, 0, 0.2). The second probe is on the mirrored node.
    assert_eq!([[3.5, 1.5], [-0.5, 0.5]].map(|at| color(&model, at)), [RED, [0, 0, 124, 255]]);
    assert_eq!(normal(&model, [-0.5, 0.5]), Vec3::Z);
}

fn computed_normals_have_no_seam_and_keep_sharp_edges() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl a\nKd 1 0 0\n");
    for (drop, is_smooth) in [(0.25, true), (1.0, false)] {
        // A roof, whose ridge is written twice.
        let ridge = "v 0 -1 0\nv 0 1 0\n";
        let roof = format!("mtllib a.mtl\nv -1 0 -{drop}\n{ridge}{ridge}v 1 0 -{drop}\nf 1 2 3\n");
        let slope = Vec3::new(drop, 0.0, 1.0).normalize();
        for rest in ["f 2 6 3", "usemtl a\nf 2 6 3", "usemtl a\nf 4 6 5", "g right\nf 2 6 3"] {
            let model = folder.load("a.obj", format!("{roof}{rest}"));
            let expected = if is_smooth { Vec3::Z } else { slope };
            assert!(normal(&model, [1e-3, 0.0]).abs_diff_eq(expected, 1e-3), "{rest}");
            assert!(normal(&model, [0.999, 0.0]).abs_diff_eq(slope, 1e-3), "{rest}");
        }
    }
}

fn merged_materials_keep_their_colours() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl 0\nKd 1 0 0\nnewmtl 1\nKd 0 0.5 0\n");
    let face = |at: u32| {
        format!("v {at} 0 0\nv {} 0 0\nv {at} 1 0\nusemtl {}\nf -3 -2 -1\n", at + 1, at % 2)
    };
    let model = folder
        .load("a.obj", "mtllib a.mtl\n".to_owned() + &(0..2000).map(face).collect::<String>());
    assert_eq!(model.scene.instances().len(), 1);
    assert_eq!([10.25, 11.25].map(|x| color(&model, [x, 0.25])), [RED, [0, 188, 0, 255]]);
    assert_eq!(probe(&model, [11.25, 0.25]).ids(), [11]);
}

fn the_two_bunnies_have_one_mask() {
    let [obj, ply] = ["bunny.obj", "bunny.ply"].map(|name| load_model(model(name)).unwrap());
    let camera = Framing::default().camera(&obj.scene, [1024, 768]).unwrap();
    let [first, second] = [obj, ply].map(|model| render(&model, &camera).mask());
    let count = |test: fn(bool, bool) -> bool| {
        first.iter().zip(&second).filter(|(a, b)| test(**a, **b)).count()
    };
    let (both, either) = (count(|a, b| a && b), count(|a, b| a || b));
    println!("{both} of {either} drawn pixels agree");
    assert!(either > 100_000 && 1000 * both >= 999 * either);
}
