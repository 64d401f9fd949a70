//! STL.

use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    trials![
        solids_are_objects_and_both_forms_agree,
        a_binary_file_may_begin_with_solid_and_be_padded,
        loosely_written_facets_are_read,
    ]
}

fn solids_are_objects_and_both_forms_agree() {
    let (ascii, binary) = (load_sample("stl/ascii/model.stl"), load_sample("stl/binary/model.stl"));
    assert_eq!(triangles(&ascii)[1], [[0.0, 0.0, 0.25], [0.0, 1.5, 0.25], [1.5, 0.0, 0.25]]);
    assert_eq!(triangles(&ascii), triangles(&binary));
    assert_eq!([objects(&ascii), objects(&binary)], [[0, 1], [0, 0]]);
    assert!(material(&binary, 0).double_sided);
}

fn a_binary_file_may_begin_with_solid_and_be_padded() {
    let bytes = sample_bytes("stl/binary/model.stl");
    assert!(bytes.starts_with(b"solid "));
    let padded = load("a.stl", [&bytes[..], &[0; 512]].concat());
    assert_eq!((padded.scene.triangle_count(), padded.warnings.len()), (2, 0));
    let longer = load("a.stl", [&bytes[..], &bytes[84..]].concat());
    assert_eq!(longer.warnings, ["ignored 100 bytes past what the header counts"]);
}

fn loosely_written_facets_are_read() {
    let quad = "VERTEX 0 0 0 VERTEX 1 0 0 VERTEX 1 1 0 VERTEX 0 1 0";
    let text = format!(
        "SOLID C:\\parts\\\nFACET NORMAL -1.#IND00 0 0\nOUTER LOOP {quad}\nEND LOOP\nEND FACET\n"
    );
    let model = load("a.STL", text);
    assert_eq!(triangles(&model)[1], [[0.0; 3], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]]);
    assert_eq!(model.warnings, ["found 1 solid without \"endsolid\": the file may be cut short"]);
}
