//! Just enough of a glTF 2.0 writer.

use adjugate::glam::{DMat4, DVec3, DVec4};
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{Rgba, RgbaImage};
use serde_json::{Map, Value, json};

use crate::Result;
use crate::shape::Shape;

const FLOAT: u32 = 5126;
const UNSIGNED_SHORT: u32 = 5123;
const VERTICES: u32 = 34962;
const INDICES: u32 = 34963;

#[derive(Default)]
pub struct Glb {
    lists: Map<String, Value>,
    binary: Vec<u8>,
}

impl Glb {
    /// Adds to one of glTF's top-level lists, and gives the index.
    pub fn add(&mut self, list: &str, item: Value) -> usize {
        let list = self.lists.entry(list).or_insert(json!([]));
        let list = list.as_array_mut().expect("every entry is a list");
        list.push(item);
        list.len() - 1
    }

    fn view(&mut self, bytes: &[u8], target: Option<u32>) -> usize {
        let mut view =
            json!({"buffer": 0, "byteOffset": self.binary.len(), "byteLength": bytes.len()});
        if let Some(target) = target {
            view["target"] = target.into();
        }
        self.binary.extend(bytes);
        self.binary.resize(self.binary.len().next_multiple_of(4), 0);
        self.add("bufferViews", view)
    }

    fn vectors<const N: usize>(&mut self, vectors: &[impl Copy + Into<[f64; N]>]) -> usize {
        let vectors: Vec<[f32; N]> = vectors.iter().map(|&v| v.into().map(|x| x as f32)).collect();
        let bytes: Vec<u8> = vectors.as_flattened().iter().flat_map(|x| x.to_le_bytes()).collect();
        let bound = |pick: fn(f32, f32) -> f32| -> Vec<_> {
            (0..N).map(|axis| vectors.iter().map(|vector| vector[axis]).reduce(pick)).collect()
        };
        let accessor = json!({
            "bufferView": self.view(&bytes, Some(VERTICES)), "componentType": FLOAT,
            "type": format!("VEC{N}"), "count": vectors.len(),
            "min": bound(f32::min), "max": bound(f32::max),
        });
        self.add("accessors", accessor)
    }

    pub fn mesh(&mut self, shape: &Shape, material: usize) -> usize {
        let mut attributes = json!({"POSITION": self.vectors(&shape.positions), "NORMAL": self.vectors(&shape.normals)});
        if !shape.uvs.is_empty() {
            attributes["TEXCOORD_0"] = self.vectors(&shape.uvs).into();
        }
        if !shape.colors.is_empty() {
            attributes["COLOR_0"] = self.vectors(&shape.colors).into();
        }
        let short = |index: u32| u16::try_from(index).expect("shapes are small").to_le_bytes();
        let bytes: Vec<u8> = shape.triangles().into_iter().flatten().flat_map(short).collect();
        let accessor = json!({
            "bufferView": self.view(&bytes, Some(INDICES)), "componentType": UNSIGNED_SHORT,
            "type": "SCALAR", "count": bytes.len() / 2,
        });
        let indices = self.add("accessors", accessor);
        let primitive = json!({"attributes": attributes, "indices": indices, "material": material});
        self.add("meshes", json!({"primitives": [primitive]}))
    }

    /// A texture of `texel(u, v)`, from 0 to 1, as a material refers to it.
    pub fn texture(&mut self, size: [u32; 2], texel: impl Fn(f64, f64) -> DVec4) -> Result<Value> {
        let centre = |index: u32, count: u32| (f64::from(index) + 0.5) / f64::from(count);
        let image = RgbaImage::from_fn(size[0], size[1], |x, y| {
            let texel = texel(centre(x, size[0]), centre(y, size[1]));
            Rgba(texel.to_array().map(|value| (255.0 * value).round() as u8))
        });
        let mut png = Vec::new();
        let encoder =
            PngEncoder::new_with_quality(&mut png, CompressionType::Best, FilterType::Adaptive);
        image.write_with_encoder(encoder)?;
        let image = json!({"bufferView": self.view(&png, None), "mimeType": "image/png"});
        let source = self.add("images", image);
        Ok(json!({"index": self.add("textures", json!({"source": source}))}))
    }

    pub fn metal(&mut self, name: &str, color: DVec3, roughness: f64) -> usize {
        let color = color.extend(1.0).to_array();
        let factors = json!({"baseColorFactor": color, "roughnessFactor": roughness});
        self.add("materials", json!({"name": name, "pbrMetallicRoughness": factors}))
    }

    pub fn node(&mut self, name: &str, mesh: usize, transform: DMat4) {
        let mut node = json!({"name": name, "mesh": mesh});
        if transform != DMat4::IDENTITY {
            node["matrix"] = json!(transform.to_cols_array());
        }
        self.add("nodes", node);
    }

    pub fn finish(mut self) -> Vec<u8> {
        let nodes = Vec::from_iter(0..self.lists["nodes"].as_array().map_or(0, Vec::len));
        self.add("scenes", json!({"nodes": nodes}));
        self.add("buffers", json!({"byteLength": self.binary.len()}));
        let mut root = Value::from(self.lists);
        root["asset"] = json!({"version": "2.0", "generator": "adjugate examples/make_models"});
        root["scene"] = 0.into();
        let mut text = root.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        let word = |value: usize| (value as u32).to_le_bytes();
        let total = 28 + text.len() + self.binary.len();
        let header = [*b"glTF", word(2), word(total), word(text.len()), *b"JSON"];
        [header.as_flattened(), &text, &word(self.binary.len()), b"BIN\0", &self.binary].concat()
    }
}
