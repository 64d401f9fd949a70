//! Draws loaded models on both backends.

use std::sync::{Mutex, PoisonError};

use adjugate::glam::DVec3;
use adjugate::io::Model;
use adjugate::{Backend, Camera, Config, Frame, Options, Renderer, Shading};
use base64::Engine;
use libtest_mimic::Trial;
use serde_json::{Value, json};

use crate::support::{Need, trial};

/// Lists tests that take a renderer, as `name::cpu` and `name::gpu`.
macro_rules! on_both {
    ($($test:ident $(: $need:ident)?),* $(,)?) => {
        [$($crate::drawing::both(
            concat!(module_path!(), "::", stringify!($test)).split_once("::").unwrap().1,
            &[$($crate::support::Need::$need)?],
            $test,
        )),*]
        .into_iter()
        .flatten()
    };
}
pub(crate) use on_both;

pub fn both(name: &str, needs: &[Need], test: fn(&mut Renderer)) -> [Trial; 2] {
    /// Compiling shaders takes longer than the tests do, so they share one renderer.
    static GPU: Mutex<Option<Renderer>> = Mutex::new(None);
    let build = |backend| {
        let mut config = Config::default();
        config.backend = backend;
        Renderer::new(&config).unwrap()
    };
    let on_gpu = move || {
        let mut shared = GPU.lock().unwrap_or_else(PoisonError::into_inner);
        test(shared.get_or_insert_with(|| build(Backend::Gpu)));
    };
    [
        trial(&format!("{name}::cpu"), needs, move || test(&mut build(Backend::Cpu))),
        trial(&format!("{name}::gpu"), &[needs, &[Need::Gpu]].concat(), on_gpu),
    ]
}

/// Unlit colour and normals, beside IDs and depth.
pub fn draw_from(renderer: &mut Renderer, model: &Model, camera: &Camera) -> Frame {
    let mut options = Options::new(camera.width, camera.height);
    (options.outputs.color, options.outputs.normals) = (true, true);
    options.shading = Shading::Unlit;
    renderer.render(&model.scene, camera, &options).unwrap()
}

/// 32×32 pixels from z = 2, which the square from −1 to 1 fills.
pub fn draw(renderer: &mut Renderer, model: &Model) -> Frame {
    let fov = 2.0 * 0.5_f64.atan().to_degrees();
    let camera = Camera::look_at(2.0 * DVec3::Z, DVec3::ZERO, DVec3::Y, fov, [32, 32]).unwrap();
    draw_from(renderer, model, &camera)
}

pub fn color_at(frame: &Frame, [x, y]: [usize; 2]) -> [u8; 4] {
    frame.color().unwrap()[32 * y + x]
}

#[track_caller]
pub fn assert_square_fills(frame: &Frame) {
    assert!(frame.depth().iter().all(|depth| (depth - 2.0).abs() < 1e-5), "{:?}", frame.depth());
}

/// That square as OBJ vertices with UVs, and its face.
pub const SQUARE: [&str; 2] = [
    "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nvt 0 0\nvt 1 0\nvt 1 1\nvt 0 1\n",
    "f 1/1 2/2 3/3 4/4\n",
];

/// That square in glTF, with UVs and an empty material.
pub fn gltf_square() -> Value {
    let mut document = json!({
        "asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [
            {"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "mode": 5, "material": 0},
        ]}],
        "materials": [{}], "accessors": [], "bufferViews": [], "buffers": [],
    });
    let corners = [[-1.0, -1.0], [1.0, -1.0], [-1.0, 1.0], [1.0, 1.0]];
    add_floats(&mut document, &corners.map(|[x, y]| [x, y, 0.0]));
    add_floats(&mut document, &corners.map(|[x, y]| [0.5 + 0.5 * x, 0.5 - 0.5 * y]));
    document
}

pub fn data_uri(bytes: &[u8]) -> String {
    format!("data:;base64,{}", base64::engine::general_purpose::STANDARD.encode(bytes))
}

/// Appends to one of a document's lists, and gives the index.
pub fn push(document: &mut Value, list: &str, item: Value) -> usize {
    let list = document.as_object_mut().unwrap().entry(list).or_insert(json!([]));
    list.as_array_mut().unwrap().push(item);
    list.as_array().unwrap().len() - 1
}

/// Adds an accessor with a view and a buffer of its own, and gives its index.
pub fn add_floats<const N: usize>(document: &mut Value, values: &[[f32; N]]) -> usize {
    let bytes: Vec<u8> = values.as_flattened().iter().flat_map(|v| v.to_le_bytes()).collect();
    let buffer = json!({"byteLength": bytes.len(), "uri": data_uri(&bytes)});
    let buffer = push(document, "buffers", buffer);
    let view = push(document, "bufferViews", json!({"buffer": buffer, "byteLength": bytes.len()}));
    let kind = format!("VEC{N}");
    let accessor =
        json!({"bufferView": view, "componentType": 5126, "type": kind, "count": values.len()});
    push(document, "accessors", accessor)
}

/// Adds a texture with an image of its own, and gives a material's reference to it.
pub fn add_texture(document: &mut Value, bytes: &[u8], extension: Option<&str>) -> Value {
    let source = json!({"source": push(document, "images", json!({"uri": data_uri(bytes)}))});
    let texture = extension.map_or(source.clone(), |name| json!({"extensions": {name: source}}));
    json!({"index": push(document, "textures", texture)})
}

pub fn require(document: &mut Value, extension: &str) {
    for list in ["extensionsUsed", "extensionsRequired"] {
        push(document, list, extension.into());
    }
}

/// A PNG of one row.
pub fn png_of(texels: &[[u8; 4]]) -> Vec<u8> {
    let mut bytes = std::io::Cursor::new(Vec::new());
    let image = image::RgbaImage::from_raw(texels.len() as u32, 1, texels.concat()).unwrap();
    image.write_to(&mut bytes, image::ImageFormat::Png).unwrap();
    bytes.into_inner()
}

pub const BRICK: [u8; 4] = [200, 40, 40, 255];
