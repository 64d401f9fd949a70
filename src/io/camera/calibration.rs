//! One camera's calibration: what OpenCV's `FileStorage` and ROS's `camera_info` hold, or plain
//! `fx`, `fy`, `cx` and `cy`. All have OpenCV's conventions.
//!
//! OpenCV prescribes no keys, so the usual ones are matched without their case and underscores.

use glam::{DMat3, DMat4, DVec3};

use super::json::{Node, Object};
use super::{CameraOptions, Views, lens};
use crate::io::text::quote;
use crate::io::{Error, Result};
use crate::{Camera, Lens, LensModel};

pub(super) const NO_POSE: &str = "there is no pose in it, so the camera stands at the origin, and \
    looks along +z with +y down";

const MATRIX: [&str; 8] =
    ["camera_matrix", "intrinsic_matrix", "intrinsics", "cam_K", "cam_matrix", "mtx", "K", "M"];
const COEFFICIENTS: [&str; 9] = [
    "distortion_coefficients",
    "distortion_coeffs",
    "dist_coefficients",
    "dist_coeffs",
    "dist_coeff",
    "dist_coefs",
    "distortion",
    "dist",
    "D",
];
const MODEL: [&str; 4] = ["distortion_model", "camera_type", "camera_model", "model_type"];
const OPENCV_ORDER: [&str; 8] = ["k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"];
/// The other keys that are searched for distortion. Each can cost a pass over the file.
const MOST_SUSPECTS: usize = 32;

/// Whether JSON is a calibration, and not a camera file that lacks its pose.
pub(super) fn is_calibration(top: &Object) -> bool {
    let marks = [&MATRIX[..6], &["fx", "distortion_model", "image_width", "camera"]];
    marks.iter().any(|keys| top.find(keys).is_some())
}

pub(super) fn read(top: &Object, options: &CameraOptions) -> Result<Views> {
    // Replica keeps its numbers one level down.
    let inner = top.get("camera").and_then(|node| node.object().ok());
    let top = inner.as_ref().filter(|inner| inner.get("fx").is_some()).unwrap_or(top);
    let mut views = Views::default();
    let mut camera = lens::camera(matrix(top)?, size(top)?, options, &mut views)?;
    check_whole_sensor(top, &camera)?;
    if let Some(node) = top.get("lens").filter(|node| node.object().is_ok()) {
        let cause = "a lens belongs in a camera file, which needs a camera_from_world too";
        return Err(node.locate(Error::invalid(cause)));
    }
    if !options.ignore_distortion {
        camera.lens = distortion(top, options, &mut views)?;
    }
    let mut poses = poses(top)?;
    if poses.is_empty() {
        poses.push(DMat4::IDENTITY);
        views.warn_once(NO_POSE);
    }
    poses.into_iter().try_for_each(|pose| views.push(camera.clone(), Some(pose)))?;
    Ok(views)
}

/// A number that is named alone, or as ORB-SLAM's settings name it.
fn named<'a>(top: &Object<'a>, name: &'static str) -> Option<Node<'a>> {
    ["", "camera", "camera1"].iter().find_map(|prefix| top.find_after(prefix, &[name]))
}

fn matrix(top: &Object) -> Result<DMat3> {
    if let Some(node) = top.find(&MATRIX) {
        return Ok(match node.finite_array() {
            Ok(four) => lens::intrinsics(four),
            Err(_) => DMat3::from_cols_array(&node.finite_array()?).transpose(),
        });
    }
    let number = |name| match named(top, name) {
        Some(node) => node.number(),
        None => Err(Error::invalid(format!(
            "there is neither a camera_matrix nor {name} among its keys: {}",
            quote(Vec::from_iter(top.keys().take(20)).join(", "))
        ))),
    };
    Ok(lens::intrinsics([number("fx")?, number("fy")?, number("cx")?, number("cy")?]))
}

fn size(top: &Object) -> Result<Option<[u32; 2]>> {
    let side = |long, plain, short| top.find(&[long, short]).or_else(|| named(top, plain));
    let both = top.find(&["image_size", "img_size", "resolution", "camera_resolution"]);
    match (side("image_width", "width", "w"), side("image_height", "height", "h"), both) {
        (Some(width), Some(height), _) => Ok(Some([width.side()?, height.side()?])),
        (Some(_), None, _) => Err(Error::invalid("the image has a width but no height")),
        (None, Some(_), _) => Err(Error::invalid("the image has a height but no width")),
        (None, None, Some(node)) => {
            let [width, height] = node.finite_array()?;
            let side = |what, pixels| lens::side(what, pixels).map_err(|error| node.locate(error));
            Ok(Some([side("the width", width)?, side("the height", height)?]))
        }
        (None, None, None) => Ok(None),
    }
}

/// A ROS message's K is that of the whole sensor, also where its images are binned or cropped.
fn check_whole_sensor(top: &Object, camera: &Camera) -> Result<()> {
    let Some(region) = top.get("roi").and_then(|node| node.object().ok()) else { return Ok(()) };
    for (key, whole) in [("width", camera.width), ("height", camera.height)] {
        let Some(node) = region.get(key) else { continue };
        if ![0.0, whole.into()].contains(&node.number()?) {
            let cause = "the roi is only a part of the sensor, which is not supported";
            return Err(node.locate(Error::unsupported(cause)));
        }
    }
    Ok(())
}

fn distortion(top: &Object, options: &CameraOptions, views: &mut Views) -> Result<Option<Lens>> {
    let is_fisheye = is_fisheye(top)?;
    let list = top.find(&COEFFICIENTS);
    let coefficients = match list {
        Some(node) => node.floats()?,
        None => named_coefficients(top, is_fisheye == Some(true))?,
    };
    if is_fisheye.is_none() && list.is_some_and(Node::is_nonzero) && coefficients.len() == 4 {
        views.warn_once(
            "its four coefficients are read as k1 k2 p1 p2; if they are a fisheye's, set \
             distortion_model to equidistant (or to plumb_bob, if they are not)",
        );
    }
    let lens = match (is_fisheye, &coefficients[..]) {
        // ROS drivers pad a fisheye's four to five.
        (Some(true), [four @ .., 0.0]) if four.len() == 4 => {
            lens::of_model(LensModel::OpenCvFisheye, four, options)
        }
        (Some(true), all) => lens::of_model(LensModel::OpenCvFisheye, all, options),
        (_, all) => lens::of_opencv(all, options),
    };
    lens.map_err(|error| list.unwrap_or(top.node).locate(error))
}

/// `None` if the file does not say.
fn is_fisheye(top: &Object) -> Result<Option<bool>> {
    if let Some(node) = top.find(&["fisheye_model", "is_fisheye", "fisheye"]) {
        return Ok(Some(node.is_nonzero()));
    }
    let Some(node) = top.find(&MODEL) else { return Ok(None) };
    let model = node.string()?;
    match model.trim().to_lowercase().replace(['_', '-', ' '], "").as_str() {
        "" => Ok(None),
        "plumbbob" | "rationalpolynomial" | "radtan" | "radialtangential" | "opencv"
        | "pinhole" | "rectified" | "none" => Ok(Some(false)),
        "equidistant" | "fisheye" | "opencvfisheye" | "kannalabrandt" | "kannalabrandt8" => {
            Ok(Some(true))
        }
        _ => Err(node.locate(Error::unsupported(format!(
            "unknown distortion model {}: the models are plumb_bob, rational_polynomial and \
             equidistant",
            quote(model)
        )))),
    }
}

fn named_coefficients(top: &Object, is_fisheye: bool) -> Result<Vec<f64>> {
    let suspects = top.members().filter(|(key, node)| {
        let key = key.to_lowercase();
        (key.contains("dist") || key.contains("coef"))
            && !["model", "distance", "error"].iter().any(|word| key.contains(word))
            && node.is_nonzero()
    });
    let is_list = |(_, node): &(&str, Node)| node.floats().is_ok_and(|values| values.len() >= 4);
    if let Some((key, node)) = suspects.take(MOST_SUSPECTS).find(is_list) {
        return Err(node.locate(Error::unsupported(format!(
            "{} looks like distortion: name it distortion_coefficients, or pass --ignore-distortion",
            quote(key)
        ))));
    }
    let names = if is_fisheye { &["k1", "k2", "k3", "k4"][..] } else { &OPENCV_ORDER };
    names.iter().map(|name| named(top, name).map_or(Ok(0.0), Node::float)).collect()
}

/// The poses of the calibration pattern, whose space is then the world: a rotation vector and a
/// translation for each photograph.
fn poses(top: &Object) -> Result<Vec<DMat4>> {
    let vectors = |node: Node, each: usize| {
        let values = node.floats()?;
        match values.len() % each {
            0 => Ok(Vec::from_iter(values.chunks(3).map(DVec3::from_slice))),
            _ => Err(node.expected(&format!("rows of {each} numbers"))),
        }
    };
    let apart = [["rvecs", "rvec"], ["tvecs", "tvec"]].map(|keys| top.find(&keys));
    let pairs: Vec<_> = match (top.find(&["extrinsic_parameters"]), apart) {
        (Some(node), _) => vectors(node, 6)?.chunks(2).map(|pair| (pair[0], pair[1])).collect(),
        (None, [None, None]) => Vec::new(),
        (None, apart) => {
            let [turns, moves] = apart.map(|node| node.map_or(Ok(Vec::new()), |at| vectors(at, 3)));
            let (turns, moves) = (turns?, moves?);
            if turns.len() != moves.len() {
                let cause = format!("there are {} rvecs but {} tvecs", turns.len(), moves.len());
                return Err(Error::invalid(cause));
            }
            turns.into_iter().zip(moves).collect()
        }
    };
    let pose = |(turn, translation): (DVec3, DVec3)| DMat4 {
        w_axis: translation.extend(1.0),
        ..DMat4::from_axis_angle(turn.normalize_or(DVec3::X), turn.length())
    };
    Ok(pairs.into_iter().map(pose).collect())
}
