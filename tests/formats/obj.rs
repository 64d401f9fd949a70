//! OBJ and MTL.

use std::fmt::Write;

use adjugate::glam::Vec2;
use adjugate::io::{Location, load_model};
use adjugate::{AlphaMode, Material, Wrap};

use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        the_sample_has_its_objects_and_materials,
        objects_are_numbered_by_their_first_face,
        indices_hold_across_a_file_of_many_chunks,
        indices_that_exporters_make_up_are_ignored,
        each_kind_of_loss_is_one_warning_with_a_count,
        map_coordinates_keep_their_millimetres,
        mtl_values_follow_the_exporters,
        names_may_hold_spaces_and_hashes,
        a_name_in_shift_jis_does_not_continue_its_line,
        every_image_format_gives_its_texels,
        a_material_on_every_face_is_still_one_instance,
    ]
}

fn the_sample_has_its_objects_and_materials() {
    let model = load_sample("obj/house/model.obj");
    assert_eq!(objects(&model), [0, 0, 0, 1, 2]);
    assert_eq!(triangles(&model)[3], [[0.0, 1.5, 0.25], [2.5, 1.5, 0.25], [1.25, 2.75, -0.5]]);
    let files = ["model.obj", "model.mtl", "texture.png"];
    assert_eq!(model.files, files.map(|name| sample("obj/house").join(name)));

    let plaster = material(&model, 4);
    assert_eq!(
        (plaster.base_color, plaster.alpha_mode),
        ([0.75, 0.5, 0.25, 0.5], AlphaMode::Blend)
    );
    assert!(plaster.double_sided);
    let map = material(&model, 3).base_color_map.unwrap();
    assert_eq!(map.wrap, [Wrap::Clamp; 2]);
    // The file's (1, 0) goes to (2.25, 0.5), and the library counts v from the top.
    assert_eq!(map.transform.transform_point2(Vec2::new(1.0, 1.0)), Vec2::new(2.25, 0.5));
    assert_eq!(map.transform.transform_point2(Vec2::ZERO), Vec2::new(0.25, -3.5));
}

fn objects_are_numbered_by_their_first_face() {
    let text =
        "F\ng empty\ng a\nF\ng b\nF\ng a\nF\no x\nF\no x\nF\ng a\nF\n".replace('F', "f 1 2 3");
    assert_eq!(objects(&load("a.obj", format!("{CORNERS}{text}"))), [0, 1, 2, 1, 3, 4, 5]);
}

fn indices_hold_across_a_file_of_many_chunks() {
    let (mut text, count) = (String::from("f 4 5 6\n"), 60_000);
    for at in 0..count {
        let face = if at % 20_000 < 100 {
            "f -3 \\\n-2 -1".into()
        } else {
            format!("f {} 2 3", 3 * at + 1)
        };
        writeln!(text, "v {at} 0 0\nv {at} 1 0\nv {at} 0 1\n{face}").unwrap();
    }
    assert!(text.len() > 2 << 20);
    let found = triangles(&load("a.obj", &text));
    let firsts = found.iter().map(|triangle| triangle[0][0] as u32);
    assert!(firsts.eq([1].into_iter().chain(0..count)));
    assert_eq!(found[40_001], [[4e4, 0.0, 0.0], [4e4, 1.0, 0.0], [4e4, 0.0, 1.0]]);

    let error =
        load_model(Folder::new().write("a.obj", text.clone() + "f 1 2 180001")).unwrap_err();
    assert_eq!(error.location(), Some(Location::Line(text.lines().count() as u64 + 1)));
}

fn indices_that_exporters_make_up_are_ignored() {
    let model = load("a.obj", format!("{CORNERS}f 1/1/1 2/2/2 3/3/3\nf 1/0/0 2// 3/\n"));
    assert_eq!(triangles(&model), [[[0.0; 3], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]; 2]);
}

fn each_kind_of_loss_is_one_warning_with_a_count() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl a\nmap_Kd gone.png\nnewmtl b\nmap_Kd a.mtl\n");
    let faces = "f 1 2 4\nusemtl a\nf 1 2 3\nusemtl b\nf 5 2 3\nusemtl c\nf 3 2 1\n";
    let rest = "v nan 0 0\nv 1e39 0 0\np 1 2\nl 1 2 3\nf 1 2\ncurv 0 1\nsurf\n";
    let model = folder.load("a.obj", format!("mtllib a.mtl\n{CORNERS}{faces}{rest}"));
    let expected = [
        "skipped 2 points and 3 lines: only triangles are drawn",
        "found no definition of 1 material: \"c\"",
        "could not read 2 textures: \"gone.png\" was not found, ...",
        "skipped 2 triangles with a non-finite vertex",
        "ignored 2 unsupported statements: \"curv\" on line 17, ...",
    ];
    assert_eq!(model.warnings, expected);
    assert_eq!(triangles(&model)[3][0], [0.0, 1.0, 0.0]);

    let model = load("a.obj", format!("mtllib a b.mtl\n{CORNERS}usemtl a\nf 1 2 3\n"));
    assert_eq!(model.warnings, ["could not read 1 MTL file: \"a b.mtl\" was not found"]);
}

fn map_coordinates_keep_their_millimetres() {
    let point =
        |at: u32| [4_500_000.001 + f64::from(at), 5_300_000.002 + f64::from(at % 2), 12.003];
    // The stray vertex at zero must not pull the origin away.
    let mut text = String::from("v 0 0 0\n");
    (0..20).map(point).for_each(|[x, y, z]| writeln!(text, "v {x} {y} {z}").unwrap());
    let found = triangles(&load("a.obj", text + "f 2 3 21\n"))[0];
    for (found, exact) in found.as_flattened().iter().zip([0, 1, 19].map(point).as_flattened()) {
        assert!((found - exact).abs() < 1e-5, "{found} is not {exact}");
    }
}

fn material_of(definition: &str) -> Material {
    let folder = Folder::new();
    folder.write("a.mtl", format!("newmtl a\n{definition}\n"));
    folder.write("2 b.png", png());
    let model = folder.load("a.obj", format!("mtllib a.mtl\n{CORNERS}usemtl a\nf 1 2 3\n"));
    assert_eq!(model.warnings, [""; 0]);
    material(&model, 0)
}

fn mtl_values_follow_the_exporters() {
    assert_eq!(material_of("Kd 0,5\nTr 0.25").base_color, [0.5, 0.5, 0.5, 0.75]);
    let finish = |definition| [material_of(definition).roughness, material_of(definition).metallic];
    assert_eq!(["Ns 62.5", "Pr 0.25\nNs 62.5\nPm 1"].map(finish), [[0.75, 0.0], [0.25, 1.0]]);
    assert_eq!(material_of("d 1\nTr 1").alpha_mode, AlphaMode::Opaque);
    assert_eq!(material_of("d -halo 0.5").base_color[3], 0.5);
    assert_eq!(material_of("Kd 0 0 0\nmap_Kd 2 b.png").base_color, [1.0; 4]);
    for map in ["-bm 1 -mm 0 1 -blendu off 2 b.png", "\"2 b.png\" #wood", "-s 1 1 1 2 b.png # wood"]
    {
        let material = material_of(&format!("map_Kd {map}"));
        assert_eq!(material.base_color_map.unwrap().texture.width(), 2);
        assert_eq!(material.alpha_mode, AlphaMode::Opaque);
    }
    let leaf = material_of("map_d 2 b.png");
    assert_eq!(leaf.alpha_mode, AlphaMode::Cutoff(0.5));
    assert_eq!(
        leaf.base_color_map.unwrap().texture.rgba()[8..],
        [255, 255, 255, 255, 255, 255, 255, 0]
    );
}

fn names_may_hold_spaces_and_hashes() {
    let folder = Folder::new();
    folder.write("one.mtl", "newmtl Material #1\nKd 0.25\nnewmtl Material #2\nKd 0.5\n");
    folder.write("two.mtl", "newmtl c #the third\nKd 0.75\n");
    folder.write("my own.mtl", "newmtl d\nKd 1\n");
    let faces = ["Material #2", "Material #1 # first", "c", "d #last"]
        .map(|name| format!("usemtl {name}\nf 1 2 3\n"));
    let text = format!("mtllib one.mtl two.mtl\nmtllib my own.mtl\n{CORNERS}{}", faces.concat());
    let model = folder.load("a.obj", text);
    assert_eq!([0, 1, 2, 3].map(|id| material(&model, id).base_color[0]), [0.5, 0.25, 0.75, 1.0]);
}

fn a_name_in_shift_jis_does_not_continue_its_line() {
    let model = load("a.obj", [CORNERS.as_bytes(), b"f 1 2 3\ng \x95\x5c\nf 1 2 3\n"].concat());
    assert_eq!(objects(&model), [0, 1]);
}

fn every_image_format_gives_its_texels() {
    let texture = |format: &str| {
        let model = load_model(sample(&format!("obj/{format}/model.obj"))).unwrap();
        material(&model, 0).base_color_map.unwrap().texture
    };
    let texels =
        |alpha| [[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 255, alpha]];
    assert_eq!(texture("bmp").rgba(), texels(255).as_flattened());
    assert_eq!(texture("tga").rgba(), texels(0).as_flattened());
    assert!(texture("jpeg").rgba()[12..].iter().all(|&white| white > 200));

    let folder = Folder::of_sample("obj/house");
    let grey = image::ImageBuffer::from_pixel(1, 1, image::LumaA([0x8080_u16, 0x4040]));
    grey.save(folder.path("texture.png")).unwrap();
    let map = material(&load_model(folder.path("model.obj")).unwrap(), 3).base_color_map;
    assert_eq!(map.unwrap().texture.rgba(), [128, 128, 128, 64]);
}

fn a_material_on_every_face_is_still_one_instance() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl a\nKd 1 0 0\nnewmtl b\nKd 0 1 0\n");
    let faces = "usemtl a\nf 1 2 3\nusemtl b\nf 3 2 1\n".repeat(20_000);
    let model = folder.load("a.obj", format!("mtllib a.mtl\n{CORNERS}{faces}"));
    assert_eq!((model.scene.instances().len(), model.scene.triangle_count()), (1, 40_000));
}
