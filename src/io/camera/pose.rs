//! Poses as files give them. `None` is a pose that holds NaN or infinity: a lost one.

use glam::{DMat3, DMat4, DQuat, DVec3, DVec4};

use crate::Camera;
use crate::io::{Error, Result};

/// From a quaternion in the order x y z w, and a translation.
pub(super) fn from_quaternion(rotation: DVec4, translation: DVec3) -> Result<Option<DMat4>> {
    if !(rotation.is_finite() && translation.is_finite()) {
        return Ok(None);
    }
    // Printing rounds a quaternion, but a length far from 1 means that the columns are mixed up.
    if (rotation.length() - 1.0).abs() > 0.05 {
        let cause = format!("the quaternion has a length of {:?}, not 1", rotation.length());
        return Err(Error::invalid(cause));
    }
    Ok(Some(DMat4::from_rotation_translation(DQuat::from_vec4(rotation.normalize()), translation)))
}

/// `camera_from_world` with OpenCV's axes, from a camera-to-world pose whose own axes are those times
/// `signs`.
pub(super) fn invert(world_from_camera: DMat4, signs: DVec3) -> Result<Option<DMat4>> {
    if !world_from_camera.is_finite() {
        return Ok(None);
    }
    // What makes a pose invalid is the same for it and its inverse, and only now can be named.
    let camera = Camera::pinhole(DMat3::IDENTITY, world_from_camera, [1, 1])?;
    let axes = DMat3::from_diagonal(signs) * DMat3::from_mat4(world_from_camera).inverse();
    let origin = -(axes * world_from_camera.w_axis.truncate());
    let camera_from_world = DMat4::from_translation(origin) * DMat4::from_mat3(axes);
    Camera { camera_from_world, ..camera }.validate()?;
    Ok(Some(camera_from_world))
}

/// From the first 12 or all 16 numbers of a matrix, row by row.
pub(super) fn from_rows(values: &[f64]) -> DMat4 {
    let mut all = DMat4::IDENTITY.to_cols_array();
    all[..values.len()].copy_from_slice(values);
    DMat4::from_cols_array(&all).transpose()
}
