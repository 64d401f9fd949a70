//! OBJ, MTL, PLY and STL as exporters really write them.

use adjugate::Renderer;
use adjugate::io::{Model, load_model};

use crate::drawing::*;
use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    let drawn = on_both![
        tr_1_is_opaque,
        a_grey_kd_does_not_dim_a_texture,
        the_only_material_needs_no_usemtl,
        a_ply_header_may_have_a_bare_comment,
        windows_normals_are_as_nan,
    ];
    let loaded = trials![
        a_material_is_not_guessed,
        material_names_match_in_any_case,
        every_text_format_takes_windows_numbers,
        a_hash_after_a_number_still_starts_a_comment,
    ];
    drawn.chain(loaded).collect()
}

/// An OBJ file of `text`, beside a brick-red `a.png` and an MTL file that starts with `newmtl a`.
fn with_library(library: &str, text: &str) -> Model {
    let folder = Folder::new();
    folder.write("a.png", png_of(&[BRICK]));
    folder.write("a.mtl", format!("newmtl a\n{library}\n"));
    folder.load("a.obj", format!("mtllib a.mtl\n{text}"))
}

fn color_of(renderer: &mut Renderer, library: &str) -> [u8; 4] {
    let model = with_library(library, &format!("usemtl a\n{}", SQUARE.concat()));
    assert_eq!(model.warnings, [""; 0]);
    color_at(&draw(renderer, &model), [8, 8])
}

fn tr_1_is_opaque(renderer: &mut Renderer) {
    assert_eq!(color_of(renderer, "Kd 1 1 1\nTr 1.000000\nmap_Kd a.png"), BRICK);
    assert_eq!(color_of(renderer, "Tr 0\nmap_Kd a.png"), BRICK);
    assert_eq!(color_of(renderer, "Tr 0.8\nmap_Kd a.png")[3], 51);
    let clear = with_library("d 0\nTr 1", &format!("usemtl a\n{}", SQUARE.concat()));
    assert_eq!(clear.warnings, ["found 1 wholly transparent material: \"a\""]);
}

fn a_grey_kd_does_not_dim_a_texture(renderer: &mut Renderer) {
    for kd in ["0.4 0.4 0.4", "0.6 0.6 0.6", "0.8"] {
        assert_eq!(color_of(renderer, &format!("Kd {kd}\nmap_Kd a.png")), BRICK);
    }
    assert_eq!(color_of(renderer, "Kd 0.4 1 0\nmap_Kd a.png"), [132, 40, 0, 255]);
    assert_eq!(color_of(renderer, "Kd 0.5 0.5 0.5"), [188, 188, 188, 255]);
}

fn the_only_material_needs_no_usemtl(renderer: &mut Renderer) {
    let plain = SQUARE.concat();
    let colored = SQUARE[0].replacen(" 0\n", " 0 0 1 0\n", 4) + SQUARE[1];
    for (library, text, expected) in [
        ("map_Kd a.png", &plain, BRICK),
        ("Kd 0 0 1", &plain, [0, 0, 255, 255]),
        ("map_Kd a.png", &colored, BRICK),
        ("Kd 0.5", &colored, [0, 255, 0, 255]),
    ] {
        let model = with_library(library, text);
        assert_eq!(model.warnings, [""; 0]);
        assert_eq!(color_at(&draw(renderer, &model), [8, 8]), expected, "{library}");
    }
}

fn a_material_is_not_guessed() {
    let two = with_library("Kd 1 0 0\nnewmtl b", &SQUARE.concat());
    assert_eq!(two.warnings, ["ignored 2 materials, as there is no \"usemtl\": \"a\", ..."]);
    let later = with_library("Kd 1 0 0", &format!("{}usemtl a\nf 1 2 3", SQUARE.concat()));
    assert_eq!([two, later].map(|model| material(&model, 0).base_color), [[0.5, 0.5, 0.5, 1.0]; 2]);
}

fn material_names_match_in_any_case() {
    let faces = ["A", "B", "b"].map(|name| format!("usemtl {name}\nf 1 2 3\n")).concat();
    let model =
        with_library("Kd 0.25\nnewmtl b\nKd 1\nnewmtl B\nKd 0", &format!("{CORNERS}{faces}"));
    assert_eq!([0, 1, 2].map(|id| material(&model, id).base_color[0]), [0.25, 0.0, 1.0]);
}

fn a_ply_header_may_have_a_bare_comment(renderer: &mut Renderer) {
    for name in ["ply/ascii/model.ply", "ply/little_endian/model.ply"] {
        let (mut bytes, plain) = (sample_bytes(name), draw(renderer, &load_sample(name)));
        assert!(plain.mask().contains(&true));
        for (before, line) in [("element face", "comment\n-- x\n"), ("element", "Created by B\n")] {
            let at = memchr::memmem::find(&bytes, before.as_bytes()).unwrap();
            bytes.splice(at..at, line.bytes());
        }
        let model = load("a.ply", bytes);
        assert_eq!(
            model.warnings,
            ["ignored 2 unsupported statements: \"Created\" on line 3, ..."]
        );
        assert_eq!(draw(renderer, &model).hash(), plain.hash());
    }
}

fn windows_normals_are_as_nan(renderer: &mut Renderer) {
    let [nan, windows] = ["nan", "-1.#IND00"].map(|word| {
        let text = format!("{CORNERS}vn {word} {word} {word}\nf 1//1 2//1 3//1\n");
        draw(renderer, &load("a.obj", text))
    });
    assert_eq!((windows.hash(), windows.normals()), (nan.hash(), nan.normals()));
    assert_eq!(windows.normals().unwrap()[32 * 12 + 18], [0.0, 0.0, 1.0]);
}

/// At the end of a line, `1.#INF` also reads as a 1 and a comment.
fn every_text_format_takes_windows_numbers() {
    let rows = "0 0 0\n1 0 0\n0 1 0\n0 0 WORD\n3 0 1 2\n3 0 1 3\n";
    let axes = "property float x\nproperty float y\nproperty float z\n";
    let faces = "element face 2\nproperty list uchar int vertex_indices\nend_header";
    let facet = |z: &str| {
        format!(
            "facet normal WORD WORD WORD vertex 0 0 {z}\nvertex 1 0 0\nvertex 0 1 0\nendfacet\n"
        )
    };
    let files = [
        ("a.obj", format!("{CORNERS}v 0 0 WORD\nvt WORD WORD\nf 1 2 3\nf 1 2 4")),
        ("a.off", format!("OFF\n4 2 0\n{rows}")),
        ("a.ply", format!("ply\nformat ascii 1.0\nelement vertex 4\n{axes}{faces}\n{rows}")),
        ("a.stl", format!("solid\n{}{}endsolid", facet("0"), facet("WORD"))),
    ];
    let words = "-1.#IND00 1.#QNAN0 1.#SNAN 1.#INF -1.#INF00e+000 1,#INF00 1.#inf -1.#J 1.#IO \
                 1.#QNB 1.#R 1.$ -nan(ind) NaN -Infinity \u{221e}";
    for word in words.split(' ') {
        for (name, text) in &files {
            let warnings = load(name, text.replace("WORD", word)).warnings;
            assert_eq!(warnings, ["skipped 1 triangle with a non-finite vertex"], "{name} {word}");
        }
        let folder = Folder::new();
        folder.write("a.mtl", format!("newmtl a\nd {word}"));
        let error = load_model(folder.write("a.obj", format!("mtllib a.mtl\n{CORNERS}f 1 2 3")));
        assert!(error.unwrap_err().to_string().contains("expected a finite number"), "{word}");

        let mut document = gltf_square();
        document["accessors"][0]["min"] = serde_json::json!(["WORD", 0, 0]);
        let text = |document: &serde_json::Value| {
            document.to_string().replace("\"WORD\"", &word.replace(',', "."))
        };
        assert_eq!(load("a.gltf", text(&document)).scene.triangle_count(), 2);
        document["nodes"][0]["scale"] = serde_json::json!(["WORD", 1, 1]);
        let error = load_model(folder.write("a.gltf", text(&document))).unwrap_err().to_string();
        assert!(error.contains("NaN\"") || error.contains("inf\""), "{error}");
    }
}

fn a_hash_after_a_number_still_starts_a_comment() {
    let model = load("a.obj", "v 0 0 1.#info\nv 1 0 2#INF\nv 0 1 1.#\nf 1 2 3#IND");
    assert_eq!(triangles(&model), [[[0.0, 0.0, 1.0], [1.0, 0.0, 2.0], [0.0, 1.0, 1.0]]]);
}
