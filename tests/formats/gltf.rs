//! glTF and GLB.

use adjugate::glam::{DVec2, DVec3, Vec2};
use adjugate::{AlphaMode, Filter, Projection, Wrap};
use serde_json::json;

use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        nodes_are_instances_in_depth_first_order,
        skins_and_morph_targets_take_their_default_pose,
        a_mirrored_skin_stays_in_place_and_mirrors_its_instance,
        fans_and_strips_keep_their_winding,
        materials_have_every_map_and_sampler,
        a_texture_rotates_counter_clockwise,
        cameras_look_down_their_nodes,
        integers_may_have_a_point_or_an_exponent,
        transforms_keep_map_coordinates,
        what_is_not_drawn_does_not_stand_in_the_way,
        primitives_hold_only_the_vertices_that_they_use,
    ]
}

fn nodes_are_instances_in_depth_first_order() {
    let (model, binary) =
        (load_sample("gltf/separate/model.gltf"), load_sample("gltf/binary/model.glb"));
    assert_eq!(triangles(&model), triangles(&binary));
    assert_eq!(objects(&model), [2, 2, 1, 1, 3, 3]);
    assert_eq!(triangles(&model)[0], [[3.0, 0.0, -1.5], [5.0, 0.0, -1.5], [3.0, 2.0, -1.5]]);
    assert_eq!(triangles(&model)[2], [[0.0, 0.0, -1.5], [-2.0, 0.0, -1.5], [0.0, 2.0, -1.5]]);
    let meshes: Vec<_> = model.scene.instances().map(|(_, instance)| instance.mesh).collect();
    assert_eq!(meshes[0], meshes[1]);
}

/// The first joint moves the lower vertices down by 4, and the second turns the upper ones by 180°.
/// A sparse target lifts the last by 4 at a weight of 0.25.
fn skins_and_morph_targets_take_their_default_pose() {
    let posed = |lift| [[2.0, -4.0, 0.0], [-2.0, -2.0, lift], [0.0, -2.0, 0.0]];
    assert_eq!(triangles(&changed("separate", |_| {}))[5], posed(1.0));
    let own_weights =
        changed("separate", |document| document["nodes"][3]["weights"] = json!([0.5]));
    assert_eq!(triangles(&own_weights)[5], posed(2.0));
}

fn a_mirrored_skin_stays_in_place_and_mirrors_its_instance() {
    let model = changed("separate", |document| document["nodes"][3]["scale"] = json!([1, -1, 1]));
    assert_eq!(triangles(&model), triangles(&changed("separate", |_| {})));
    assert!(model.scene.instances().last().unwrap().1.world_from_model.determinant() < 0.0);
}

fn fans_and_strips_keep_their_winding() {
    let points = [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [0.0, 2.0, 0.0], [2.0, 2.0, 0.0]];
    for (mode, expected) in [(5, [[0, 1, 2], [1, 3, 2]]), (6, [[1, 2, 0], [2, 3, 0]])] {
        let model = changed("separate", |document| {
            document["meshes"][1] =
                json!({"primitives": [{"attributes": {"POSITION": 0}, "mode": mode}]});
            document["nodes"][3] = json!({"mesh": 1});
        });
        assert_eq!(
            triangles(&model)[4..],
            expected.map(|corners| corners.map(|at: usize| points[at]))
        );
    }
}

fn materials_have_every_map_and_sampler() {
    let model = load_sample("gltf/binary/model.glb");
    let full = material(&model, 0);
    assert_eq!((full.base_color, full.emissive), ([1.0, 0.5, 0.25, 0.75], [0.5, 0.0, 0.0]));
    assert_eq!(
        [full.metallic, full.roughness, full.normal_scale, full.occlusion_strength],
        [0.25, 0.5, 2.0, 0.5]
    );
    assert_eq!(
        (full.alpha_mode, full.double_sided, full.unlit),
        (AlphaMode::Cutoff(0.25), true, false)
    );
    let maps = [
        full.base_color_map,
        full.normal_map,
        full.occlusion_map,
        full.emissive_map,
        full.metallic_roughness_map,
    ];
    let maps = maps.map(Option::unwrap);
    assert_eq!(maps.each_ref().map(|map| map.uv_set), [1, 1, 1, 0, 0]);
    let [base, normal, ..] = &maps;
    assert_eq!(
        [base, normal].map(|map| map.transform.transform_point2(Vec2::ONE)),
        [Vec2::new(2.5, 4.25); 2]
    );
    assert_eq!(
        (base.wrap, base.mag_filter, base.mipmaps),
        ([Wrap::Clamp, Wrap::Mirror], Filter::Nearest, false)
    );
    assert_eq!(
        (normal.wrap, normal.mag_filter, normal.mipmaps),
        ([Wrap::Repeat; 2], Filter::Linear, true)
    );
    assert_eq!(base.texture.rgba().as_ptr(), normal.texture.rgba().as_ptr());

    let plain = material(&model, 4);
    assert_eq!(
        (plain.alpha_mode, plain.double_sided, plain.unlit),
        (AlphaMode::Blend, false, true)
    );
    let default = material(&load_sample("gltf/triangle/model.gltf"), 0);
    assert_eq!(
        (default.base_color, default.metallic, default.double_sided),
        ([1.0; 4], 1.0, false)
    );
}

fn a_texture_rotates_counter_clockwise() {
    let model = changed("separate", |document| {
        let transform = json!({"KHR_texture_transform": {"rotation": std::f32::consts::FRAC_PI_2}});
        document["materials"][0]["emissiveTexture"]["extensions"] = transform;
    });
    let right = material(&model, 0).emissive_map.unwrap().transform.transform_point2(Vec2::X);
    assert!(right.abs_diff_eq(Vec2::NEG_Y, 1e-6));
}

fn cameras_look_down_their_nodes() {
    let model = changed("separate", |document| document["nodes"][6]["scale"] = json!([3, 3, 3]));
    let [front, flat] = &model.cameras[..] else { panic!("{:?}", model.cameras) };
    assert_eq!((front.name.as_deref(), front.width, front.height), (Some("front"), 1024, 512));
    assert_eq!((front.near, front.far), (Some(0.5), None));
    assert_eq!(front.camera_from_world.transform_point3(DVec3::ZERO).z, 10.0);
    let top_right = 10.0 * 0.375_f64.tan() * DVec3::new(2.0, 1.0, 0.0);
    assert!(front.project(top_right).unwrap().abs_diff_eq(DVec2::new(1023.5, -0.5), 1e-9));
    assert_eq!((flat.projection, flat.far), (Projection::Orthographic, Some(20.0)));
    assert_eq!(flat.project(DVec3::new(-4.0, -4.0, 0.0)), Some(DVec2::new(-0.5, 1023.5)));
}

fn integers_may_have_a_point_or_an_exponent() {
    let text = gltf_sample("separate").to_string().replace("5126", "5.126e3");
    let text = text.replace(r#""mesh":0"#, r#""mesh":0.0"#).replace("front", r#"\"1.0\\"#);
    let model = Folder::of_sample("gltf/separate").load("a.gltf", text);
    assert_eq!(triangles(&model), triangles(&load_sample("gltf/separate/model.gltf")));
    assert_eq!(model.cameras[0].name.as_deref(), Some(r#""1.0\"#));
}

fn transforms_keep_map_coordinates() {
    let far = [4_500_000.001, 5_300_000.002, 12.003];
    let model = changed("triangle", |document| document["nodes"][0]["translation"] = json!(far));
    assert_eq!(triangles(&model)[0][0], far);
}

fn what_is_not_drawn_does_not_stand_in_the_way() {
    let model = changed("triangle", |document| {
        document["scenes"] = json!([{}, {"nodes": [0]}]);
        document["scene"] = json!(1);
        document["animations"] = json!([{"channels": [{"target": {"path": "pointer"}}]}]);
        document["extensionsUsed"] = json!(["KHR_materials_iridescence"]);
        document["cameras"] =
            json!([{"type": "perspective", "perspective": {"yfov": 0, "znear": 1}}]);
        document["nodes"][0]["camera"] = json!(0);
        document["images"] = json!([{"uri": "gone.png"}, {"uri": "unused.png"}]);
        document["textures"] = json!([{"source": 0}]);
        document["materials"] =
            json!([{"emissiveTexture": {"index": 0}, "emissiveFactor": [1, 1, 1]}]);
        document["meshes"][0]["primitives"] = json!([
            {"attributes": {"POSITION": 0}, "mode": 0},
            {"attributes": {}},
            {"attributes": {"POSITION": 0, "_HEAT": 0}, "material": 0},
            {"attributes": {"POSITION": 0}, "mode": 3},
        ]);
    });
    let expected = [
        "skipped 3 points and 2 lines: only triangles are drawn",
        "could not read 1 texture: images[0]: \"gone.png\" was not found",
        "ignored 1 optional extension: \"KHR_materials_iridescence\"",
        "skipped 1 camera: nodes[0].camera: yfov is 0, not between 0 and π",
    ];
    assert_eq!(model.warnings, expected);
    assert_eq!((model.scene.triangle_count(), material(&model, 0).emissive), (1, [0.0; 3]));
}

fn primitives_hold_only_the_vertices_that_they_use() {
    let model = changed("separate", |document| {
        document["accessors"][5]["byteOffset"] = json!(3);
        document["accessors"][5]["count"] = json!(3);
    });
    assert_eq!(triangles(&model)[0], [[3.0, 2.0, -1.5], [5.0, 0.0, -1.5], [5.0, 2.0, -1.5]]);
    let first = model.scene.instances().next().unwrap().1;
    assert_eq!(model.scene.mesh(first.mesh).unwrap().positions().len(), 3);
}
