//! The JSON of a glTF file, and the GLB container around it.

use std::fmt::Display;

use gltf::json;
use gltf::json::validation::Checked;
use serde::Deserialize;

use crate::io::error::json_error;
use crate::io::model::warnings::{Omission, Warnings};
use crate::io::text::quote;
use crate::io::{Cause, Error, Result};

const SUPPORTED_EXTENSIONS: [&str; 4] = [
    "KHR_materials_emissive_strength",
    "KHR_materials_unlit",
    "KHR_mesh_quantization",
    "KHR_texture_transform",
];

/// The parts of a file that are drawn. Animations are not even parsed.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase", expecting = "a glTF object")]
pub(super) struct Document {
    pub accessors: Vec<json::Accessor>,
    pub buffers: Vec<json::Buffer>,
    pub buffer_views: Vec<json::buffer::View>,
    pub cameras: Vec<json::Camera>,
    pub images: Vec<json::Image>,
    pub materials: Vec<json::Material>,
    pub meshes: Vec<json::Mesh>,
    pub nodes: Vec<Node>,
    pub samplers: Vec<json::texture::Sampler>,
    pub scene: Option<usize>,
    pub scenes: Vec<Scene>,
    pub skins: Vec<json::Skin>,
    pub textures: Vec<json::Texture>,
}

/// In place of the crate's node, whose `f32` transform would round map coordinates.
#[derive(Default, Deserialize)]
#[serde(default, expecting = "a node")]
pub(super) struct Node {
    pub name: Option<String>,
    pub children: Vec<usize>,
    pub camera: Option<usize>,
    pub mesh: Option<usize>,
    pub skin: Option<usize>,
    pub weights: Option<Vec<f32>>,
    pub matrix: Option<[f64; 16]>,
    pub translation: Option<[f64; 3]>,
    pub rotation: Option<[f64; 4]>,
    pub scale: Option<[f64; 3]>,
}

#[derive(Default, Deserialize)]
#[serde(default, expecting = "a scene")]
pub(super) struct Scene {
    pub nodes: Vec<usize>,
}

/// What says whether the rest can be read. Another version or an extension may change its schema.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase", expecting = "a glTF object")]
struct Preamble {
    asset: json::Asset,
    #[serde(default)]
    extensions_used: Vec<String>,
    #[serde(default)]
    extensions_required: Vec<String>,
}

impl Document {
    pub(super) fn parse(text: &str, warnings: &mut Warnings) -> Result<Self> {
        let preamble: Preamble = serde_json::from_str(text).map_err(|error| json_error(&error))?;
        let asset = &preamble.asset;
        let version = asset.min_version.as_ref().filter(|least| *least != "2.0");
        if let Some(version) =
            version.or((asset.version.split('.').next() != Some("2")).then_some(&asset.version))
        {
            return Err(Error::unsupported(format!(
                "the file is glTF {}, and only 2.0 is supported",
                quote(version)
            )));
        }
        let is_unknown = |name: &&String| !SUPPORTED_EXTENSIONS.contains(&name.as_str());
        if let Some(name) = preamble.extensions_required.iter().find(is_unknown) {
            let name = quote(name);
            let error =
                Error::unsupported(format!("the file requires the unsupported extension {name}"));
            let mention = text
                .find("\"extensionsRequired\"")
                .and_then(|at| Some(at + text[at..].find(&name)?));
            return Err(match mention {
                Some(at) => error.at_line(crate::io::text::lines(&text[..=at]).count()),
                None => error,
            });
        }
        for name in preamble.extensions_used.iter().filter(is_unknown) {
            warnings.add(Omission::Extension, 1, || quote(name));
        }
        let again = |_| serde_json::from_str(&with_plain_integers(text));
        serde_json::from_str(text).or_else(again).map_err(|error| json_error(&error))
    }
}

/// glTF lets an integer be written as `3.0` or `3e0`, which serde refuses. Lines keep their numbers.
fn with_plain_integers(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some(start) = text.find(|letter| matches!(letter, '"' | '-' | '0'..='9')) {
        let (before, rest) = text.split_at(start);
        let mut is_escaped = false;
        let ends_string = |letter| {
            let ends = letter == '"' && !is_escaped;
            is_escaped = letter == '\\' && !is_escaped;
            ends
        };
        let length = match rest.strip_prefix('"') {
            Some(string) => string.find(ends_string).map(|end| end + 2),
            None => rest.find(|letter| !matches!(letter, '0'..='9' | '+' | '-' | '.' | 'e' | 'E')),
        };
        let token;
        (token, text) = rest.split_at(length.unwrap_or(rest.len()));
        plain += before;
        match token.parse::<f64>() {
            Ok(number) if f64::from(number as u32) == number => {
                plain += &(number as u32).to_string()
            }
            _ => plain += token,
        }
    }
    plain + text
}

/// The JSON and the binary chunk of a GLB file. Any other file is all JSON.
pub(super) fn split_container(bytes: &[u8]) -> Result<(&[u8], Option<&[u8]>)> {
    if !bytes.starts_with(b"glTF") {
        return Ok((bytes, None));
    }
    let word = |at: usize| match bytes.get(at..).and_then(<[u8]>::first_chunk) {
        Some(word) => Ok(u32::from_le_bytes(*word) as usize),
        None => Err(Error::invalid("the file ends inside a GLB header").at_offset(bytes.len())),
    };
    let (version, length, held) = (word(4)?, word(8)?, bytes.len());
    if version != 2 {
        let cause = format!("the file is GLB version {version}, and only 2 is supported");
        return Err(Error::unsupported(cause).at_offset(4));
    }
    if length > held {
        let cause = format!("the header counts {length} bytes, but the file ends after {held}");
        return Err(Error::invalid(cause).at_offset(8));
    }
    let (mut json, mut binary, mut at) = (None, None, 12);
    while at + 8 <= length {
        let size = word(at)?;
        let Some(chunk) = bytes[at + 8..].get(..size) else {
            let cause = format!("a chunk of {size} bytes runs past the end of the file");
            return Err(Error::invalid(cause).at_offset(at));
        };
        match &bytes[at + 4..at + 8] {
            b"JSON" => json = json.or(Some(chunk)),
            b"BIN\0" => binary = binary.or(Some(chunk)),
            _ => {}
        }
        at += 8 + size;
    }
    let lacking = || Error::invalid("the GLB file has no JSON chunk").at_offset(12);
    Ok((json.ok_or_else(lacking)?, binary))
}

/// The item that an index in the file points at. `name` is the list's name in the JSON.
pub(super) fn item<'a, T>(list: &'a [T], name: &str, index: usize) -> Result<&'a T> {
    let count = list.len();
    list.get(index)
        .ok_or_else(|| Error::invalid(format!("there is no {name}[{index}]: the file has {count}")))
}

/// The value of a property that takes one of a few constants.
pub(super) fn constant<T: Copy>(value: Checked<T>, name: &str) -> Result<T> {
    match value {
        Checked::Valid(value) => Ok(value),
        Checked::Invalid => {
            Err(Error::invalid(format!("{name} has a value that glTF does not define")))
        }
    }
}

/// Says where in the JSON a broken value is, which serves better than a line: most files are one line.
pub(super) fn within(place: impl Display, error: Error) -> Error {
    match error.cause() {
        _ if error.path().is_some() => error,
        Cause::Library(crate::Error::LimitExceeded { .. } | crate::Error::OutOfMemory(_)) => error,
        Cause::Invalid(_) | Cause::Library(_) => {
            Error::invalid(format!("{place}: {}", error.cause()))
        }
        Cause::Unsupported(cause) => Error::unsupported(format!("{place}: {cause}")),
        Cause::Refused(cause) => Error::refused(format!("{place}: {cause}")),
        Cause::Io(cause) => std::io::Error::new(cause.kind(), format!("{place}: {cause}")).into(),
    }
}
