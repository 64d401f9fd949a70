//! PLY.

use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        text_and_both_byte_orders_agree,
        strips_alternate_restart_and_drop_their_joints,
        data_may_start_with_a_byte_that_ends_lines,
        elements_come_in_any_order_and_unknown_ones_are_skipped,
        doubles_keep_map_coordinates,
    ]
}

const POINTS: [[f64; 3]; 4] = [[0.0; 3], [1.5, 0.0, 0.0], [1.5, 1.5, 0.0], [0.0, 1.5, 0.25]];

fn at<const N: usize>(triangles: [[usize; 3]; N]) -> [[[f64; 3]; 3]; N] {
    triangles.map(|corners| corners.map(|corner| POINTS[corner]))
}

fn text_and_both_byte_orders_agree() {
    for form in ["ascii", "little_endian", "big_endian"] {
        let model = load_sample(&format!("ply/{form}/model.ply"));
        assert_eq!(triangles(&model), at([[0, 1, 2], [0, 2, 3]]), "{form}");
    }
}

fn strips_alternate_restart_and_drop_their_joints() {
    assert_eq!(
        triangles(&load_sample("ply/strips/model.ply")),
        at([[1, 2, 0], [0, 2, 3], [0, 1, 3]])
    );
}

fn header(format: &str, scalar: &str) -> String {
    let axes = ["x", "y", "z"].map(|axis| format!("property {scalar} {axis}\n")).concat();
    let faces = "element face 1\nproperty list uchar uchar vertex_indices";
    format!(
        "ply\nformat {format} 1.0\ncomment end_header\nelement vertex 3\n{axes}{faces}\nend_header\n"
    )
}

fn data_may_start_with_a_byte_that_ends_lines() {
    for (end, first) in [("\n", b'\r'), ("\n", b'\n'), ("\r\n", b'\n'), ("\r", b'\n'), ("\r", b' ')]
    {
        let header = header("binary_big_endian", "char").replace('\n', end);
        let data = [first, 0, 0, 0, 255, 0, 0, 0, 1, 3, 0, 1, 2];
        let found = triangles(&load("a.ply", [header.as_bytes(), &data].concat()));
        assert_eq!(found, [[[first.into(), 0.0, 0.0], [0.0, -1.0, 0.0], [0.0, 0.0, 1.0]]]);
    }
}

fn elements_come_in_any_order_and_unknown_ones_are_skipped() {
    let header = "ply\nformat ascii 1.0\nelement nothing 18446744073709551615\nelement face 2\n\
        property int flags\nproperty list int int vertex_index\nelement camera 1\nproperty list int float view\n\
        element vertex 3\nproperty float z\nproperty list int int faces\nproperty float y\nproperty float x\n";
    let rows = "7 3 0 1 2\n7 2 0 1\n2 0.5 0.5\n0 0 0 0\n0 1 9 0 1.5\n0 2 9 9 1.5 1.5\n";
    let model = load("a.ply", format!("{header}end_header\n{rows}1 2\n"));
    assert_eq!(triangles(&model), at([[0, 1, 2]]));
    let warnings =
        ["skipped 1 line: only triangles are drawn", "ignored 4 bytes past what the header counts"];
    assert_eq!(model.warnings, warnings);
}

fn doubles_keep_map_coordinates() {
    let points = at([[0, 1, 2]])[0].map(|point| point.map(|value| value + 6_000_000.062_5));
    let mut bytes = header("binary_little_endian", "double").into_bytes();
    bytes.extend(
        points.as_flattened().iter().flat_map(|value| value.to_le_bytes()).chain([3, 0, 1, 2]),
    );
    assert_eq!(triangles(&load("a.ply", bytes)), [points]);
}
