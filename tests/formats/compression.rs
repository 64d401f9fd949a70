//! Draco and meshopt. The samples are a grid over the square from −1 to 1, as glTF Transform and
//! gltfpack compress it with the formats' own encoders.

use adjugate::Renderer;
use adjugate::glam::Vec3;
use adjugate::io::Model;
use serde_json::json;

use crate::drawing::*;
use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    let loaded = trials![
        draco_has_its_own_counts,
        primitives_with_like_accessors_keep_their_own_draco_data,
        an_uncompressed_copy_is_read_where_there_is_one,
    ];
    on_both![draco_gives_the_grid, meshopt_gives_the_grid].chain(loaded).collect()
}

/// Each of the 32 triangles is there once, with its winding, its normals and its colour.
fn check_grid(renderer: &mut Renderer, name: &str) {
    let model = load_sample(&format!("gltf/{name}/model.gltf"));
    let point = |[x, y, z]: [f64; 3]| {
        let at = [x, y].map(|value| (2.0 * value + 2.0).round());
        let exact = [at[0] / 2.0 - 1.0, at[1] / 2.0 - 1.0, at[0] * at[1] % 3.0 / 8.0];
        assert!([x, y, z].iter().zip(exact).all(|(a, b)| (a - b).abs() < 2e-4), "{name}");
        (at[0] + 5.0 * at[1]) as u32
    };
    let mut found: Vec<_> = triangles(&model).iter().map(|corners| corners.map(point)).collect();
    for corners in &mut found {
        let least = (0..3).min_by_key(|&at| corners[at]).unwrap();
        corners.rotate_left(least);
    }
    found.sort_unstable();
    let cells = (0..19).filter(|at| at % 5 < 4);
    let expected: Vec<_> = cells.flat_map(|a| [[a, a + 1, a + 6], [a, a + 6, a + 5]]).collect();
    assert_eq!(found, expected, "{name}");

    let frame = draw(renderer, &model);
    let normal = Vec3::from(frame.normals().unwrap()[32 * 8 + 8]);
    assert!(normal.abs_diff_eq(Vec3::new(0.6, 0.0, 0.8), 0.01), "{name}: {normal}");
    // A linear (1, 0, 0.2). The colour filter may move a channel by one step of 1/255.
    let [red, green, blue, _] = color_at(&frame, [8, 8]);
    assert!(red >= 254 && green <= 13 && blue.abs_diff(124) <= 1, "{name}: {red} {green} {blue}");
}

fn draco_gives_the_grid(renderer: &mut Renderer) {
    ["draco", "draco_sequential"].into_iter().for_each(|name| check_grid(renderer, name));
    let fine = load_sample("gltf/draco_valence/model.gltf");
    assert_eq!(fine.scene.triangle_count(), 2 * 24 * 24);
    assert_square_fills(&draw(renderer, &fine));
}

fn meshopt_gives_the_grid(renderer: &mut Renderer) {
    ["meshopt", "meshopt_khr"].into_iter().for_each(|name| check_grid(renderer, name));
}

fn draco_has_its_own_counts() {
    for mode in 4..=6 {
        let model = changed("draco", |document| {
            (1..4).for_each(|at| document["accessors"][at]["count"] = json!(20));
            document["meshes"][0]["primitives"][0]["mode"] = json!(mode);
        });
        assert_eq!(triangles(&model), triangles(&changed("draco", |_| {})));
    }
}

fn primitives_with_like_accessors_keep_their_own_draco_data() {
    let model = changed("draco", |document| {
        let bytes = sample_bytes("gltf/draco_valence/model.bin");
        push(document, "buffers", json!({"byteLength": bytes.len(), "uri": data_uri(&bytes)}));
        push(document, "bufferViews", json!({"buffer": 1, "byteLength": bytes.len()}));
        let primitives = [0, 1, 0].map(|view| {
            let own = json!({"bufferView": view, "attributes": {"POSITION": 0}});
            let extensions = json!({"KHR_draco_mesh_compression": own});
            json!({"attributes": {"POSITION": 1}, "indices": 0, "extensions": extensions})
        });
        document["meshes"][0]["primitives"] = json!(primitives);
    });
    assert_eq!(model.scene.triangle_count(), 32 + 1152 + 32);
}

/// Each copy here differs from the compressed data, to show which was read.
fn an_uncompressed_copy_is_read_where_there_is_one() {
    let first = |model: Model| triangles(&model)[0][0];
    let draco = |required: &[&str]| {
        changed("draco", |document| {
            let copy = add_floats(document, &[[7.0; 3]; 3]);
            let primitive = &mut document["meshes"][0]["primitives"][0];
            (primitive["attributes"], primitive["indices"]) =
                (json!({"POSITION": copy}), json!(null));
            document["extensionsRequired"] = json!(required);
        })
    };
    assert_eq!(first(draco(&[])), [7.0; 3]);
    assert_eq!(draco(&["KHR_draco_mesh_compression"]).scene.triangle_count(), 32);

    let meshopt = |uri: &str| {
        changed("meshopt_khr", |document| {
            document["buffers"][1]["uri"] = json!(uri);
            document["extensionsRequired"] = json!([]);
        })
    };
    assert_eq!(first(meshopt(&data_uri(&[0; 692]))), [0.0; 3]);
    assert_eq!(triangles(&meshopt("gone.bin")), triangles(&changed("meshopt_khr", |_| {})));
}
