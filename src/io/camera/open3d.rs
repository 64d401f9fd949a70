//! Open3D's `PinholeCameraIntrinsic`, `PinholeCameraParameters` and `PinholeCameraTrajectory`.
//!
//! They have OpenCV's conventions and world-to-camera poses, and store matrices by columns.

use glam::{DMat3, DMat4};

use super::Views;
use super::calibration::NO_POSE;
use super::json::{Node, Object};
use crate::Camera;
use crate::io::text::quote;
use crate::io::{Error, Result};

pub(super) fn is_open3d(top: &Object) -> bool {
    let has = |key| top.get(key).is_some();
    has("class_name")
        || has("intrinsic") && has("extrinsic")
        || top.get("parameters").is_some_and(Node::is_list)
        || top.get("intrinsic_matrix").is_some_and(|matrix| matrix.length() == Some(9))
}

pub(super) fn read(top: &Object) -> Result<Views> {
    let mut views = Views::default();
    let class = top.get("class_name").map(Node::string).transpose()?;
    if let Some(class) = class.filter(|class| !class.trim().starts_with("PinholeCamera")) {
        return Err(Error::unsupported(format!(
            "Open3D's {} holds no calibrated camera: save its PinholeCameraParameters",
            quote(class)
        )));
    }
    if let Some(list) = top.get("parameters") {
        for node in list.views()? {
            add(&node.object()?, &mut views)?;
        }
    } else if top.get("intrinsic_matrix").is_some() {
        views.push(camera(top)?, Some(DMat4::IDENTITY))?;
        views.warn_once(NO_POSE);
    } else {
        add(top, &mut views)?;
    }
    Ok(views)
}

fn add(parameters: &Object, views: &mut Views) -> Result<()> {
    let camera = camera(&parameters.require("intrinsic")?.object()?)?;
    let extrinsic = parameters.require("extrinsic")?;
    let pose = DMat4::from_cols_array(&flat(extrinsic, 16)?.array()?);
    views.push(camera, Some(pose)).map_err(|error| extrinsic.locate(error))
}

fn camera(intrinsic: &Object) -> Result<Camera> {
    let size = [intrinsic.require("width")?.side()?, intrinsic.require("height")?.side()?];
    let matrix = flat(intrinsic.require("intrinsic_matrix")?, 9)?;
    Camera::pinhole(DMat3::from_cols_array(&matrix.finite_array()?), DMat4::IDENTITY, size)
        .map_err(|error| matrix.locate(error))
}

/// Lists of lists are not Open3D's own, and would be rows.
fn flat(matrix: Node, count: u64) -> Result<Node> {
    match matrix.length() == Some(count) {
        true => Ok(matrix),
        false => Err(matrix.expected(&format!("one list of {count} numbers, column by column"))),
    }
}
