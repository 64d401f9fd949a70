//! What the formats share: image sizes, the half pixel, and the refusal of lens distortion.

use glam::{DMat3, DVec2, DVec3};

use super::CameraOptions;
use crate::io::{Error, Result};

/// A width or a height. It may be past the largest frame, as the camera can still be resized.
pub(super) fn side(what: &str, pixels: f64) -> Result<u32> {
    if pixels >= 1.0 && pixels <= f64::from(u32::MAX) && pixels.fract() == 0.0 {
        return Ok(pixels as u32);
    }
    Err(Error::invalid(format!("{what} is {pixels:?}, not a whole number from 1 to {}", u32::MAX)))
}

/// K from a principal point that is measured from the image's corner, as COLMAP and NeRF do: they
/// put the centre of the top-left pixel at (0.5, 0.5), and OpenCV puts it at (0, 0).
pub(super) fn intrinsics_from_corner(focal: DVec2, principal: DVec2) -> Result<DMat3> {
    if let Some(length) = focal.to_array().iter().find(|length| !(0.0..).contains(*length)) {
        return Err(Error::invalid(format!("a focal length is {length}, and must be positive")));
    }
    Ok(DMat3::from_cols(focal.x * DVec3::X, focal.y * DVec3::Y, (principal - 0.5).extend(1.0)))
}

/// Refuses a camera whose distortion is `found`, unless the options say to ignore it.
pub(super) fn check_distortion(found: Option<String>, options: &CameraOptions) -> Result<()> {
    match found {
        Some(found) if !options.ignore_distortion => Err(Error::unsupported(format!(
            "the camera has lens distortion ({found}), which a rasterizer cannot draw: \
             undistort the images first, or pass --ignore-distortion"
        ))),
        _ => Ok(()),
    }
}
