//! Writes model files, and looks at what was loaded.

use std::fs;
use std::path::{Path, PathBuf};

use adjugate::glam::{DVec3, Vec3};
use adjugate::io::{Model, load_model};
use adjugate::{Instance, Material};
use serde_json::Value;

/// Three vertices for an OBJ file.
pub const CORNERS: &str = "v 0 0 0\nv 1 0 0\nv 0 1 0\n";

pub fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/samples").join(name)
}

pub fn sample_bytes(name: &str) -> Vec<u8> {
    fs::read(sample(name)).unwrap()
}

/// A 2×2 image: red and green above blue and transparent white.
pub fn png() -> Vec<u8> {
    sample_bytes("obj/house/texture.png")
}

pub fn gltf_sample(name: &str) -> Value {
    serde_json::from_slice(&sample_bytes(&format!("gltf/{name}/model.gltf"))).unwrap()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A copy of a sample's folder.
    pub fn of_sample(name: &str) -> Self {
        let folder = Self::new();
        for entry in sample(name).read_dir().unwrap().map(Result::unwrap) {
            fs::copy(entry.path(), folder.path(entry.file_name())).unwrap();
        }
        folder
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }

    #[track_caller]
    pub fn load(&self, name: &str, contents: impl AsRef<[u8]>) -> Model {
        load_model(self.write(name, contents)).unwrap()
    }
}

#[track_caller]
pub fn load(name: &str, contents: impl AsRef<[u8]>) -> Model {
    Folder::new().load(name, contents)
}

#[track_caller]
pub fn load_sample(name: &str) -> Model {
    let model = load_model(sample(name)).unwrap();
    assert_eq!(model.warnings, [""; 0]);
    model
}

/// A glTF sample after `change`.
pub fn changed(sample: &str, change: impl FnOnce(&mut Value)) -> Model {
    let mut document = gltf_sample(sample);
    change(&mut document);
    Folder::of_sample(&format!("gltf/{sample}")).load("model.gltf", document.to_string())
}

fn instance_of(model: &Model, triangle: u32) -> (&Instance, usize) {
    let (instance, index) = model.scene.locate(triangle).unwrap();
    (model.scene.instance(instance).unwrap(), index as usize)
}

/// The corners of each triangle in world space, by ID.
pub fn triangles(model: &Model) -> Vec<[[f64; 3]; 3]> {
    let corners = |id| {
        let (instance, index) = instance_of(model, id);
        let mesh = model.scene.mesh(instance.mesh).unwrap();
        mesh.triangles()[index].map(|vertex| {
            let position = Vec3::from(mesh.positions()[vertex as usize]).as_dvec3();
            instance.world_from_model.transform_point3(position).to_array()
        })
    };
    (0..model.scene.triangle_count()).map(corners).collect()
}

/// The object of each triangle, by ID.
pub fn objects(model: &Model) -> Vec<u32> {
    (0..model.scene.triangle_count()).map(|id| instance_of(model, id).0.object.unwrap()).collect()
}

pub fn material(model: &Model, triangle: u32) -> Material {
    let material = instance_of(model, triangle).0.material;
    material.map(|id| model.scene.material(id).unwrap().clone()).unwrap_or_default()
}

/// Along the triangle's normal, and as long as its area.
pub fn area(triangle: &[[f64; 3]; 3]) -> DVec3 {
    let [a, b, c] = triangle.map(DVec3::from);
    0.5 * (b - a).cross(c - a)
}
