//! Models that others made, read in place.

use adjugate::io::load_model;
use adjugate::{Framing, Renderer};

use crate::drawing::{draw_from, on_both};
use crate::files::*;
use crate::support::{model, trials};

pub fn trials() -> Vec<libtest_mimic::Trial> {
    let loaded = trials![
        each_has_its_triangles_and_no_warning: Models,
        strips_close_the_scan: Models,
        points_and_lines_are_counted: Models,
        every_extension_sample_has_all_its_textures: Models,
    ];
    on_both![draco_covers_what_its_plain_twin_does: Models].chain(loaded).collect()
}

fn each_has_its_triangles_and_no_warning() {
    let counts = [
        ("bunny.obj", 69_451),
        ("bunny.ply", 69_451),
        ("igea.ply", 268_686),
        ("suzanne.obj", 968),
        ("spot/spot.obj", 5_856),
        ("dungeon.obj", 10_133),
        ("angle_block.STL", 704),
        ("multibody.stl", 32),
        ("gltf/Box With Spaces/Box With Spaces.gltf", 12),
        ("gltf/SimpleSparseAccessor/SimpleSparseAccessor.gltf", 12),
        ("gltf/BoxDraco/Box.gltf", 12),
        ("extensions/CesiumManDraco/CesiumMan.gltf", 4_672),
        ("extensions/SimpleInstancing/SimpleInstancing.glb", 125 * 12),
    ];
    for (name, count) in counts {
        let loaded = load_model(model(name)).unwrap();
        assert_eq!((loaded.scene.triangle_count(), loaded.warnings), (count, vec![]), "{name}");
    }
}

/// The areas of a closed surface cancel only if every triangle of every strip faces the same side.
fn strips_close_the_scan() {
    let areas: Vec<_> =
        triangles(&load_model(model("igea.ply")).unwrap()).iter().map(area).collect();
    let total: f64 = areas.iter().map(|area| area.length()).sum();
    assert!(areas.iter().sum::<adjugate::glam::DVec3>().length() < 1e-12 * total);
}

fn points_and_lines_are_counted() {
    let loaded = load_model(model("gltf/MeshPrimitiveModes/MeshPrimitiveModes.gltf")).unwrap();
    assert_eq!(loaded.warnings, ["skipped 7 points and 19 lines: only triangles are drawn"]);
    assert!(triangles(&loaded).iter().all(|triangle| area(triangle).z > 0.0));
}

fn every_extension_sample_has_all_its_textures() {
    let entries = |path: std::path::PathBuf| path.read_dir().unwrap().map(|it| it.unwrap().path());
    let files = entries(model("extensions")).flat_map(entries);
    let files: Vec<_> = files
        .filter(|path| path.extension().is_some_and(|it| it == "gltf" || it == "glb"))
        .collect();
    assert!(files.len() >= 10);
    for path in files {
        let warnings = load_model(&path).unwrap().warnings;
        assert!(warnings.iter().all(|line| line.contains("optional extension")), "{warnings:?}");
    }
}

fn draco_covers_what_its_plain_twin_does(renderer: &mut Renderer) {
    let twins = ["CesiumMan/CesiumMan.glb", "CesiumManDraco/CesiumMan.gltf"];
    let twins = twins.map(|name| load_model(model("extensions").join(name)).unwrap());
    let camera = Framing::default().camera(&twins[0].scene, [256, 256]).unwrap();
    let [plain, draco] = twins.map(|twin| draw_from(renderer, &twin, &camera).mask());
    let covered = plain.iter().filter(|is_covered| **is_covered).count();
    let differing = plain.iter().zip(&draco).filter(|(a, b)| a != b).count();
    println!("{differing} of {covered} pixels differ");
    assert!(covered > 3000 && 50 * differing <= covered);
}
