//! glTF files that are broken, or that expand past the limits.

use serde_json::{Value, json};

use crate::bad_files::{BadFile, bad, cut, made, patched};
use crate::files::*;

pub fn all() -> Vec<BadFile> {
    [broken_gltf(), gltf_bombs()].into_iter().flatten().collect()
}

/// The sample that uses every feature, after `change`.
fn gltf(
    name: &'static str,
    cause: &'static str,
    change: impl FnOnce(&mut Value) + Send + 'static,
) -> BadFile {
    changed_sample(["separate", name], cause, change)
}

pub fn changed_sample(
    [sample, name]: [&'static str; 2],
    cause: &'static str,
    change: impl FnOnce(&mut Value) + Send + 'static,
) -> BadFile {
    made(name, cause, move |folder| {
        let mut document = gltf_sample(sample);
        change(&mut document);
        folder.write(name, document.to_string());
        folder.write("model.bin", sample_bytes(&format!("gltf/{sample}/model.bin")));
    })
}

fn set(
    name: &'static str,
    cause: &'static str,
    pointer: &'static str,
    value: impl Into<Value>,
) -> BadFile {
    let value = value.into();
    gltf(name, cause, move |document| *document.pointer_mut(pointer).unwrap() = value)
}

fn broken_gltf() -> Vec<BadFile> {
    let glb = "gltf/binary/model.glb";
    let position = "/meshes/0/primitives/0/attributes/POSITION";
    vec![
        bad("cut_short.glb", "offset 8: the header counts", cut(glb, 1)),
        bad(
            "tiny_length.glb",
            "offset 12: the GLB file has no JSON chunk",
            patched(glb, 8, &[0; 4]),
        ),
        bad(
            "huge_chunk.glb",
            "offset 12: a chunk of 4294967295 bytes",
            patched(glb, 12, &[255; 4]),
        ),
        bad("old.glb", "offset 4: the file is GLB version 1", patched(glb, 4, &[1])),
        bad("syntax.gltf", "line 2: expected value", "{\n\"asset\": ,"),
        bad("nesting.gltf", "EOF while parsing", format!("{{\"extras\":{}", "[".repeat(1 << 20))),
        bad(
            "old.gltf",
            "the file is glTF \"1.0\"",
            r#"{"asset": {"version": "1.0"}, "nodes": {}}"#,
        ),
        set(
            "extension.gltf",
            "line 1: the file has the unsupported extension \"ACME_novelty\"",
            "/extensionsRequired/0",
            "ACME_novelty",
        ),
        set(
            "missing_buffer.gltf",
            "buffers[0]: \"gone.bin\" was not found",
            "/buffers/0/uri",
            "gone.bin",
        ),
        set(
            "base64.gltf",
            "buffers[0]: the data URI is not base64",
            "/buffers/0/uri",
            "data:;base64,?",
        ),
        set(
            "short_buffer.gltf",
            "byteLength is 1099511627776",
            "/buffers/0/byteLength",
            1_u64 << 40,
        ),
        set("view.gltf", "bufferViews[0] takes 32 bytes", "/bufferViews/0/byteOffset", u64::MAX),
        set("stride.gltf", "byteStride of 2 is less", "/bufferViews/0/byteStride", 2),
        set("count.gltf", "accessors[0]: 3000000 elements", "/accessors/0/count", 3_000_000),
        set("component.gltf", "accessors[0]: componentType", "/accessors/0/componentType", 1),
        set("no_accessor.gltf", "there is no accessors[99]", position, 99),
        set("width.gltf", "POSITION needs 3 components", position, 3),
        set("short_normals.gltf", "NORMAL has 3 values for 4 positions", "/accessors/1/count", 3),
        set(
            "index.gltf",
            "a triangle uses vertex 3, but there are only 3",
            "/accessors/0/count",
            3,
        ),
        set("corners.gltf", "5 corners, which is no multiple of 3", "/accessors/5/count", 5),
        set("sparse.gltf", "sparse indices must increase", "/accessors/9/count", 3),
        set("joint.gltf", "a vertex uses joint 1", "/skins/0/joints", json!([4])),
        set("no_material.gltf", "there is no materials[1]", "/materials", json!([{}])),
        set("no_texture.gltf", "materials[0]: there is no textures[0]", "/textures", json!([])),
        set("no_child.gltf", "nodes[0].children: there is no nodes[99]", "/nodes/0/children/0", 99),
        set("cycle.gltf", "the node hierarchy has a cycle", "/nodes/0/children/0", 0),
        set(
            "projective.gltf",
            "nodes[2]: an instance's transform must be affine",
            "/nodes/2/matrix/3",
            1,
        ),
        set("empty_scene.gltf", "no triangles", "/scenes/0", json!({})),
    ]
}

fn gltf_bombs() -> Vec<BadFile> {
    /// A leaf under `levels` nodes, each of which has the next for a child `width` times.
    fn tree(
        name: &'static str,
        cause: &'static str,
        [levels, width]: [usize; 2],
        leaf: Value,
    ) -> BadFile {
        gltf(name, cause, move |document| {
            let parents = (1..=levels).map(|next| json!({"children": vec![next; width]}));
            document["nodes"] = parents.chain([leaf]).collect();
            document["scenes"][0]["nodes"] = json!([0]);
        })
    }
    let zeros = |count: u64| json!({"componentType": 5126, "type": "VEC3", "count": count});
    vec![
        tree("instances.gltf", "the number of instances is", [100, 2], json!({"mesh": 0})),
        tree("cameras.gltf", "the number of cameras is", [20, 2], json!({"camera": 0})),
        tree("no_leaves.gltf", "no triangles", [100, 2], json!({})),
        tree(
            "depth.gltf",
            "the depth of the node hierarchy is 1025",
            [1024, 1],
            json!({"mesh": 0}),
        ),
        gltf("long_chains.gltf", "nodes after expanding the hierarchy", |document| {
            let parents = (1..1000)
                .map(|next| json!({"children": vec![next; if next < 20 { 2 } else { 1 }]}));
            document["nodes"] = parents.chain([json!({"mesh": 0})]).collect();
            document["scenes"][0]["nodes"] = json!([0]);
        }),
        set("triangles.gltf", "the number of triangles is", "/accessors/5/count", 3_u64 << 40),
        set(
            "zeros.gltf",
            "counts 900000000 elements, but has no bufferView",
            "/accessors/0",
            zeros(900_000_000),
        ),
        gltf("repeated_accessors.gltf", "values that the accessors expand to", move |document| {
            let primitives = (0..2000).map(|at| json!({"attributes": {"POSITION": at}}));
            document["meshes"][0]["primitives"] = primitives.collect();
            document["accessors"] = vec![zeros(60_000); 2000].into();
        }),
    ]
}
