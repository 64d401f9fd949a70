//! OFF.

use adjugate::Renderer;
use adjugate::glam::Vec3;

use crate::drawing::*;
use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    let drawn = on_both![every_header_gives_the_square, vertices_and_faces_have_colours];
    drawn.chain(trials![polygons_keep_their_order, what_is_left_out_is_counted]).collect()
}

const VERTICES: &str = "-1 -1 0\n1 -1 0\n1 1 0\n-1 1 0\n";

fn every_header_gives_the_square(renderer: &mut Renderer) {
    let headers =
        ["OFF\n4 2 0", "OFF4 2 0", "OFF 4 2 5", "off\n# note\n\n4 2", "4 2 0", "# a\nCOFF4 2 0"];
    for header in headers {
        let model = load("a.OFF", format!("{header}\n{VERTICES}3 0 1 2\n3 0 2 3"));
        assert_eq!(model.warnings, [""; 0]);
        assert_square_fills(&draw(renderer, &model));
    }
}

fn vertices_and_faces_have_colours(renderer: &mut Renderer) {
    let mut colors = |keyword: &str, vertex: &str, faces: [&str; 2]| {
        let (vertices, [first, second]) = (VERTICES.replace('\n', &format!(" {vertex}\n")), faces);
        let text = format!("{keyword}\n4 2 0\n{vertices}3 0 1 2 {first}\n3 0 2 3 {second}\n");
        let frame = draw(renderer, &load("a.off", text));
        [[24, 24], [8, 8]].map(|at| color_at(&frame, at))
    };
    let orange = [255, 102, 51, 255];
    assert_eq!(colors("COFF", "200 40 40 255", ["", "0 0 255"]), [BRICK; 2]);
    assert_eq!(colors("COFF", "1 0.4 0.2", [""; 2]), [orange; 2]);
    assert_eq!(colors("OFF", "200 40 40", [""; 2]), [BRICK; 2]);
    assert_eq!(colors("OFF", "", ["200 40 40", "255 102 51 255"]), [BRICK, orange]);
    assert_eq!(colors("OFF", "", ["", "1 0.4 0.2"]), [[188, 188, 188, 255], orange]);

    let frame = draw(renderer, &load_sample("off/colored/model.off"));
    assert_eq!(color_at(&frame, [18, 12]), orange);
    let normal = Vec3::from(frame.normals().unwrap()[32 * 12 + 18]);
    assert!(normal.abs_diff_eq(Vec3::new(0.6, 0.0, 0.8), 1e-5));
}

fn polygons_keep_their_order() {
    let found = triangles(&load_sample("off/plain/model.off"));
    assert_eq!(found[1], [[0.0; 3], [2.5, 1.5, 0.0], [0.0, 1.5, 0.0]]);
    assert_eq!(found[2..], [[[0.0, 1.5, 0.0], [2.5, 1.5, 0.0], [1.25, 2.75, -0.5]]]);
    let dart = load("a.off", "OFF 4 1 0\n0 0 0\n2 1 0\n4 0 0\n2 3 0\n4 0 1 2 3");
    assert!(triangles(&dart).iter().all(|triangle| area(triangle).z > 0.0));
}

fn what_is_left_out_is_counted() {
    let vertices = VERTICES.replace('\n', " 0 0 -1\n");
    let model = load("a.off", format!("OFF 4 3 0\n{vertices}3 0 1 2 7\n2 0 1\n1 3\n3 0 2 3"));
    let expected = [
        "skipped 1 point and 1 line: only triangles are drawn",
        "ignored 2 unsupported statements: numbers after x y z that are no colours, ...",
        "ignored 7 bytes past what the header counts",
    ];
    assert_eq!(model.warnings, expected);
}
