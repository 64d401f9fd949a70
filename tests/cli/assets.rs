//! The project's own models.

use std::collections::HashMap;
use std::path::Path;

use adjugate::io::load_model;

use crate::sandbox::{Run, Sandbox};
use crate::support::trials;

pub fn tests() -> Vec<libtest_mimic::Trial> {
    trials![each_renders_without_a_warning, the_gear_is_closed]
}

fn asset(name: &str) -> std::path::PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("assets").join(name)
}

fn each_renders_without_a_warning() {
    let sandbox = Sandbox::new();
    for name in ["knot.obj", "fern.glb", "icosahedron.glb", "gear.stl", "still_life.glb"] {
        let mut command = sandbox.command("render -q --backend cpu --size 200x200 -o a.png");
        assert_eq!(Run::of(command.arg(asset(name))).succeeds().stderr, "");
        assert!(
            sandbox.picture("a.png").pixels().filter(|pixel| pixel[3] > 0).count() > 5000,
            "{name}"
        );
    }
}

fn the_gear_is_closed() {
    let scene = load_model(asset("gear.stl")).unwrap().scene;
    let mesh = scene.mesh(scene.instances().next().unwrap().1.mesh).unwrap();
    let mut edges = HashMap::<_, u32>::new();
    for triangle in mesh.triangles() {
        let [a, b, c] = triangle.map(|index| mesh.positions()[index as usize].map(f32::to_bits));
        [(a, b), (b, c), (c, a)].into_iter().for_each(|edge| *edges.entry(edge).or_default() += 1);
    }
    assert!(
        edges.len() > 1000
            && edges.iter().all(|(&(a, b), &n)| n == 1 && edges.contains_key(&(b, a)))
    );
}
