//! The camera file: one JSON object or a list of them, in OpenCV's conventions.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use serde::Serialize;

use super::json::{Node, Object};
use super::{CameraOptions, Views, lens};
use crate::io::output::write_atomically;
use crate::io::text::quote;
use crate::io::{Error, Result};
use crate::{Camera, Projection};

const KEYS: [&str; 8] =
    ["name", "width", "height", "K", "camera_from_world", "projection", "near", "far"];
/// The names under which calibration tools save distortion.
const DISTORTION_KEYS: [&str; 13] = [
    "distortion",
    "distortion_coefficients",
    "distortion_params",
    "dist",
    "dist_coeffs",
    "distCoeffs",
    "D",
    "k1",
    "k2",
    "k3",
    "k4",
    "p1",
    "p2",
];
/// The unknown keys that a warning lists.
const MOST_LISTED: usize = 8;

pub(super) fn read(root: Node, options: &CameraOptions) -> Result<Views> {
    let mut views = Views::default();
    let mut unknown = BTreeSet::new();
    for node in if root.is_list() { root.views()? } else { vec![root] } {
        let object = node.object()?;
        views.cameras.push(camera(&object, options)?);
        for key in object.keys() {
            if !KEYS.contains(&key)
                && !DISTORTION_KEYS.contains(&key)
                && unknown.len() < MOST_LISTED
            {
                unknown.insert(quote(key));
            }
        }
    }
    if !unknown.is_empty() {
        views
            .warnings
            .push(format!("ignored unknown keys: {}", Vec::from_iter(unknown).join(", ")));
    }
    Ok(views)
}

fn camera(object: &Object, options: &CameraOptions) -> Result<Camera> {
    let side = |key| {
        let node = object.require(key)?;
        lens::side(key, node.number()?).map_err(|error| node.locate(error))
    };
    let projection = |node: Node| match node.string()?.trim().to_lowercase().as_str() {
        "perspective" => Ok(Projection::Perspective),
        "orthographic" => Ok(Projection::Orthographic),
        other => {
            let cause = format!("projection is {}, not perspective or orthographic", quote(other));
            Err(node.locate(Error::invalid(cause)))
        }
    };
    let camera = Camera {
        name: object.get("name").map(Node::string).transpose()?,
        index: None,
        width: side("width")?,
        height: side("height")?,
        intrinsics: object.require("K")?.matrix3()?,
        camera_from_world: object.require("camera_from_world")?.pose()?,
        projection: object.get("projection").map(projection).transpose()?.unwrap_or_default(),
        lens: None,
        near: object.get("near").map(Node::number).transpose()?,
        far: object.get("far").map(Node::number).transpose()?,
    };
    camera.validate().map_err(|error| object.node.locate(error))?;
    for node in DISTORTION_KEYS.iter().filter_map(|key| object.get(key)) {
        let found = node.is_nonzero().then(|| node.describe());
        lens::check_distortion(found, options).map_err(|error| node.locate(error))?;
    }
    Ok(camera)
}

#[derive(Serialize)]
struct Record<'a> {
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<&'a str>,
    width: u32,
    height: u32,
    #[serde(rename = "K")]
    intrinsics: [[f64; 3]; 3],
    camera_from_world: [[f64; 4]; 4],
    projection: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    near: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    far: Option<f64>,
}

/// Saves cameras as a camera file: a list with one camera a line, which reads back exactly.
///
/// ```
/// use adjugate::{Camera, glam::DVec3, io::{load_cameras, save_cameras}};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("cameras.json");
/// let cameras = [Camera::look_at(DVec3::ONE, DVec3::ZERO, DVec3::Y, 45.0, [640, 480])?];
/// save_cameras(&path, &cameras)?;
/// assert_eq!(load_cameras(&path)?.cameras, cameras);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn save_cameras(path: impl AsRef<Path>, cameras: &[Camera]) -> Result<()> {
    write_atomically(path.as_ref(), |sink| {
        write!(sink, "[")?;
        for (index, camera) in cameras.iter().enumerate() {
            camera.validate()?;
            let record = Record {
                name: camera.name.as_deref(),
                width: camera.width,
                height: camera.height,
                intrinsics: camera.intrinsics.transpose().to_cols_array_2d(),
                camera_from_world: camera.camera_from_world.transpose().to_cols_array_2d(),
                projection: match camera.projection {
                    Projection::Perspective => "perspective",
                    Projection::Orthographic => "orthographic",
                },
                near: camera.near,
                far: camera.far,
            };
            write!(sink, "{}\n  ", if index == 0 { "" } else { "," })?;
            serde_json::to_writer(&mut *sink, &record).map_err(std::io::Error::from)?;
        }
        Ok(writeln!(sink, "\n]")?)
    })
}
