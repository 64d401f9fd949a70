//! Models that others made, read in place.

use adjugate::io::{Cause, load_model};

use crate::files::*;
use crate::support::{model, trials};

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        each_has_its_triangles_and_no_warning: Models,
        strips_close_the_scan: Models,
        points_and_lines_are_counted: Models,
        draco_is_refused_by_name: Models,
    ]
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

fn draco_is_refused_by_name() {
    let error = load_model(model("gltf/BoxDraco/Box.gltf")).unwrap_err();
    assert!(
        matches!(error.cause(), Cause::Unsupported(cause) if cause.contains("KHR_draco_mesh_compression"))
    );
    assert!(error.path().unwrap().ends_with("Box.gltf") && error.location().is_some());
}
