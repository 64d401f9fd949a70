//! The files that a model refers to.

use std::io::ErrorKind;
use std::net::TcpListener;

use adjugate::io::{self, Cause, LoadOptions, Model, load_model, load_model_with};
use serde_json::json;

use crate::files::*;
use crate::support::trials;

pub fn trials() -> Vec<libtest_mimic::Trial> {
    let mut trials = trials![
        textures_are_found_as_exporters_name_them,
        names_in_windows_code_pages_are_found,
        uris_are_unescaped,
        the_network_is_never_reached,
        confinement_holds_whether_or_not_the_file_exists,
        text_from_a_file_is_escaped,
    ];
    #[cfg(unix)]
    trials.extend(trials![confinement_holds_through_links]);
    trials
}

/// Loads `upload/model/a.obj`, whose texture is `name`.
fn load_naming(folder: &Folder, name: &[u8], confine: Option<&str>) -> io::Result<Model> {
    folder.write("upload/model/a.mtl", [b"newmtl a\nmap_Kd ", name].concat());
    let path =
        folder.write("upload/model/a.obj", format!("mtllib A.MTL\n{CORNERS}usemtl a\nf 1 2 3"));
    let mut options = LoadOptions::default();
    options.confine = confine.map(|name| folder.path(name));
    load_model_with(path, &options)
}

#[track_caller]
fn assert_textured(model: io::Result<Model>) {
    let model = model.unwrap();
    assert!(material(&model, 0).base_color_map.is_some(), "{:?}", model.warnings);
}

#[track_caller]
fn assert_refused(model: io::Result<Model>) {
    let error = model.unwrap_err();
    assert!(
        matches!(error.cause(), Cause::Refused(cause) if cause.contains("is outside")),
        "{error}"
    );
}

fn textures_are_found_as_exporters_name_them() {
    let folder = Folder::new();
    let absolute = folder.write("upload/Textures/Old Oak.png", png());
    folder.write("upload/model/maps/pine.png", png());
    let names = [
        "../Textures/Old Oak.png",
        "..\\textures\\OLD OAK.PNG",
        absolute.to_str().unwrap(),
        ".\\maps\\\\pine.png",
        "C:\\Users\\me\\Maps\\Pine.png",
    ];
    for name in names {
        assert_textured(load_naming(&folder, name.as_bytes(), None));
    }
    assert_textured(load_naming(&folder, names[1].as_bytes(), Some("upload")));
}

fn names_in_windows_code_pages_are_found() {
    let names: [(&str, &[u8]); 4] = [
        ("chêne.png", b"CH\xcaNE.png"),
        ("дуб.png", b"\xe4\xf3\xe1.png"),
        ("木材.png", b"\xc4\xbe\xb2\xc4.png"),
        // Its second byte is a backslash.
        ("表.png", b"\x95\x5c.png"),
    ];
    for (name, written) in names {
        let folder = Folder::new();
        folder.write(format!("upload/model/{name}"), png());
        assert_textured(load_naming(&folder, written, None));
    }
}

fn with_buffer(folder: &Folder, uri: &str) -> io::Result<Model> {
    let mut document = gltf_sample("separate");
    document["buffers"][0]["uri"] = json!(uri);
    load_model(folder.write("a.gltf", document.to_string()))
}

fn uris_are_unescaped() {
    for (name, uri) in
        [("a é.bin", "a%20%C3%A9.bin"), ("50%.bin", "50%.bin"), ("a%20b.bin", "a%20b.bin")]
    {
        let folder = Folder::new();
        let path = folder.write(name, sample_bytes("gltf/separate/model.bin"));
        assert_eq!(with_buffer(&folder, uri).unwrap().files[1], path);
    }
}

fn the_network_is_never_reached() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let (folder, address) = (Folder::new(), server.local_addr().unwrap());
    for start in ["http://", "file://", "//", "\\\\"] {
        let name = format!("{start}{address}/a.png");
        let error = with_buffer(&folder, &name).unwrap_err();
        assert!(
            matches!(error.cause(), Cause::Refused(cause) if cause.contains("network")),
            "{error}"
        );
        let warnings = load_naming(&folder, name.as_bytes(), None).unwrap().warnings;
        assert!(warnings[0].contains("network"), "{warnings:?}");
        assert!(load_naming(&folder, name.as_bytes(), Some("upload")).is_err());
    }
    assert_eq!(server.accept().unwrap_err().kind(), ErrorKind::WouldBlock);
}

fn confinement_holds_whether_or_not_the_file_exists() {
    let folder = Folder::new();
    let secret = folder.write("upload-other/a.png", png());
    assert_textured(load_naming(&folder, b"../../upload-other/a.png", None));
    let names = [
        "../../upload-other/a.png",
        "..\\..\\UPLOAD-OTHER\\A.PNG",
        "../../gone.png",
        "x/../../../a.png",
    ];
    for name in names.into_iter().chain(secret.to_str()) {
        assert_refused(load_naming(&folder, name.as_bytes(), Some("upload")));
    }
    assert!(load_naming(&folder, b"a.png", Some("no such folder")).is_err());
}

#[cfg(unix)]
fn confinement_holds_through_links() {
    let folder = Folder::new();
    folder.write("private/a.png", png());
    folder.write("upload/model/own.png", png());
    let links = [
        ("upload/model/file.png", "../../private/a.png"),
        ("upload/model/dangling.png", "../../private/gone.png"),
        ("upload/model/folder", "../../private"),
        ("upload/model/inner.png", "own.png"),
        ("alias", "upload"),
    ];
    for (link, target) in links {
        std::os::unix::fs::symlink(target, folder.path(link)).unwrap();
    }
    for name in [
        "file.png",
        "FILE.png",
        "C:/maps/file.png",
        "dangling.png",
        "folder/a.png",
        "folder/../private/a.png",
    ] {
        assert_refused(load_naming(&folder, name.as_bytes(), Some("upload")));
    }
    assert_textured(load_naming(&folder, b"inner.png", Some("alias")));
}

fn text_from_a_file_is_escaped() {
    let folder = Folder::new();
    let warnings = load_naming(&folder, "\x1b[2J\u{202e}.png".as_bytes(), None).unwrap().warnings;
    assert_eq!(warnings, [r#"could not read 1 texture: "\u{1b}[2J\u{202e}.png" was not found"#]);
    let error = load_model(folder.write("a.obj", "v 0 \x1b[2J 0")).unwrap_err().to_string();
    assert!(error.ends_with(r#"line 1: expected a number, found "\u{1b}[2J""#), "{error}");
}
