//! Points and lines, in each format that has them.

use adjugate::io::{LoadOptions, Model, Primitives, load_model_with};
use adjugate::{Mesh, Topology};
use serde_json::json;

use crate::files::{CORNERS, Folder, changed, load, objects};
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        vertices_alone_are_a_cloud,
        obj_has_strips_objects_and_materials,
        ply_has_edges_with_colours,
        off_has_short_faces,
        gltf_has_every_mode,
        a_broken_line_matters_only_if_it_is_drawn,
    ]
}

fn meshes(model: &Model) -> Vec<&Mesh> {
    model.scene.instances().map(|(_, instance)| model.scene.mesh(instance.mesh).unwrap()).collect()
}

/// Each line and point in turn, with each of its vertices as x + 2y.
fn ends(model: &Model) -> Vec<Vec<u32>> {
    let of_mesh = |mesh: &Mesh| {
        let name = |at: &[f32; 3]| (at[0] + 2.0 * at[1]) as u32;
        match mesh.topology() {
            Topology::Points => {
                mesh.positions().iter().map(|at| vec![name(at)]).collect::<Vec<_>>()
            }
            _ => mesh
                .lines()
                .map(|line| line.map(|end| name(&mesh.positions()[end as usize])).into())
                .collect(),
        }
    };
    meshes(model).into_iter().flat_map(of_mesh).collect()
}

fn load_all(folder: &Folder, name: &str, text: &str) -> adjugate::io::Result<Model> {
    let mut options = LoadOptions::default();
    options.primitives = Primitives::All;
    load_model_with(folder.write(name, text), &options)
}

fn ply(more_header: &str, rows: &str) -> String {
    let vertices = "element vertex 3\nproperty float x\nproperty float y\nproperty float z\n";
    format!("ply\nformat ascii 1.0\n{vertices}{more_header}end_header\n{rows}")
}

fn vertices_alone_are_a_cloud() {
    let colors = "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    for (name, text) in [
        ("a.ply", ply(colors, "0 0 0 255 0 0\n1 0 0 0 255 0\n0 1 0 0 0 255\n")),
        ("a.obj", "v 0 0 0 1 0 0\nv 1 0 0 0 1 0\nv 0 1 0 0 0 1\n".into()),
        ("a.off", "COFF\n3 0 0\n0 0 0 255 0 0\n1 0 0 0 255 0\n0 1 0 0 0 255\n".into()),
    ] {
        let model = load(name, text);
        assert_eq!(
            (ends(&model), &model.warnings[..]),
            (vec![vec![0], vec![1], vec![2]], &[][..]),
            "{name}"
        );
        assert_eq!(meshes(&model)[0].colors().unwrap()[1], [0.0, 1.0, 0.0, 1.0], "{name}");
    }
    let model = load("a.obj", "vn 0 0 1\nv 0 0 0\nvn 0 1 0\nv nan 0 0\n");
    assert_eq!(meshes(&model)[0].normals().unwrap()[1], [0.0, 1.0, 0.0]);
    assert!(model.warnings[0].contains("non-finite vertex, among points and lines"));
}

fn obj_has_strips_objects_and_materials() {
    let folder = Folder::new();
    folder.write("a.mtl", "newmtl red\nKd 1 0 0\n");
    let text = format!(
        "mtllib a.mtl\n{CORNERS}o wire\nl 1/1 2/1 -1\nusemtl red\np 3 1\no face\nf 1 2 3\nf 2 1\n"
    );
    let model = load_all(&folder, "a.obj", &text).unwrap();
    assert_eq!(ends(&model), [vec![0, 1], vec![1, 2], vec![2], vec![0], vec![1, 0]]);
    let instance = |id| model.scene.instance(model.scene.locate(id).unwrap().0).unwrap();
    // The triangle's object is as it is without the others.
    assert_eq!([0, 1, 3, 5].map(|id| instance(id).object.unwrap()), [0, 1, 1, 0]);
    assert_eq!(objects(&folder.load("a.obj", &text)), [0]);
    let red = |id| model.scene.material(instance(id).material.unwrap()).unwrap().base_color[0];
    assert_eq!([red(1), red(3)], [0.5, 1.0]);
}

fn ply_has_edges_with_colours() {
    let header = "element edge 2\nproperty int vertex1\nproperty int vertex2\n\
                  property uchar red\nproperty uchar green\nproperty uchar blue\n";
    let model = load("a.ply", ply(header, "0 0 0\n1 0 0\n0 1 0\n0 1 255 0 0\n1 2 0 0 255\n"));
    assert_eq!(ends(&model), [[0, 1], [1, 2]]);
    assert_eq!(
        Vec::from_iter(meshes(&model)[0].colors().unwrap().iter().map(|it| it[0])),
        [1.0, 1.0, 0.0, 0.0]
    );
}

fn off_has_short_faces() {
    let model = load("a.off", "OFF\n3 2 0\n0 0 0\n1 0 0\n0 1 0\n1 2\n2 0 1 255 0 0\n");
    assert_eq!(ends(&model), [vec![2], vec![0, 1]]);
    assert_eq!(meshes(&model)[1].colors().unwrap()[0], [1.0, 0.0, 0.0, 1.0]);
}

fn gltf_has_every_mode() {
    let expected: [&[&[u32]]; 4] =
        [&[&[0], &[1], &[2]], &[&[0, 1]], &[&[0, 1], &[1, 2], &[2, 0]], &[&[0, 1], &[1, 2]]];
    for (mode, expected) in expected.into_iter().enumerate() {
        let model =
            changed("triangle", |root| root["meshes"][0]["primitives"][0]["mode"] = json!(mode));
        assert_eq!(ends(&model), expected, "mode {mode}");
        assert!(model.warnings.is_empty());
    }
}

fn a_broken_line_matters_only_if_it_is_drawn() {
    let edges = "element face 1\nproperty list uchar int vertex_indices\nelement edge 1\nproperty int vertex1\nproperty int vertex2\n";
    for (name, text, cause) in [
        ("a.obj", format!("{CORNERS}f 1 2 3\nl 1 9\n"), "uses vertex 9, but the file has only 3"),
        ("a.obj", format!("{CORNERS}f 1 2 3\nl 1 x\n"), "no number, on line 5"),
        ("a.ply", ply(edges, "0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n0 -1\n"), "uses vertex -1"),
    ] {
        assert_eq!(load(name, &text).warnings, ["skipped 1 line: only triangles are drawn"]);
        let error = load_all(&Folder::new(), name, &text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
