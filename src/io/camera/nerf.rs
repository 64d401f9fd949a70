//! `transforms.json`, as NeRF, Instant NGP and nerfstudio write it.
//!
//! Poses are camera-to-world with x right, y up and z backward. The principal point is measured from
//! the image's corner. Intrinsics stand at the top, in a frame, or both; the frame's win.

use std::f64::consts::PI;
use std::io::BufReader;
use std::path::{Path, PathBuf};

use glam::{DMat3, DMat4, DVec2, DVec3};

use super::json::{Node, Object};
use super::{CameraOptions, Views, lens};
use crate::Camera;
use crate::io::references::References;
use crate::io::text::quote;
use crate::io::{Error, Result, file};

const DISTORTION_KEYS: [&str; 10] =
    ["k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2", "distortion_params", "is_fisheye"];
/// Instant NGP's switches for projections that have no image plane.
const PANORAMA_KEYS: [&str; 3] = ["latlong", "equirectangular", "ftheta_p0"];
const PIXEL_KEYS: [&str; 4] = ["fl_x", "fl_y", "cx", "cy"];

pub(super) fn read(
    path: &Path,
    top: &Object,
    frames: Node,
    options: &CameraOptions,
) -> Result<Views> {
    let references = References::new(options.confine.as_deref())?;
    let mut images = Images { path, references, files: Vec::new() };
    let mut cameras = Vec::new();
    for node in frames.views()? {
        let frame = Frame { top, own: node.object()? };
        cameras.push(frame.camera(&mut images, options).map_err(|error| node.locate(error))?);
    }
    drop_shared_folder(&mut cameras);
    let mut warnings = Vec::new();
    let applied = top.get("applied_transform").and_then(|node| node.pose().ok());
    if applied.is_some_and(|transform| transform != DMat4::IDENTITY) {
        warnings.push(
            "the poses are used as they are, after applied_transform: a mesh in the original \
             coordinates, such as COLMAP's, needs the original cameras"
                .into(),
        );
    }
    Ok(Views { cameras, warnings, files: images.files })
}

struct Frame<'a> {
    top: &'a Object<'a>,
    own: Object<'a>,
}

impl Frame<'_> {
    fn get(&self, key: &'static str) -> Option<Node<'_>> {
        self.own.get(key).or_else(|| self.top.get(key))
    }

    fn number(&self, key: &'static str) -> Result<Option<f64>> {
        self.get(key).map(Node::number).transpose()
    }

    fn camera(&self, images: &mut Images, options: &CameraOptions) -> Result<Camera> {
        self.check_lens(options)?;
        let name = self.own.get("file_path").map(Node::string).transpose()?;
        let world_from_camera = self.own.require("transform_matrix")?.pose()?;
        let size = self.size(name.as_deref(), images, options)?;
        let [width, height] = size.map(f64::from);
        let focal = [
            self.focal("fl_x", "camera_angle_x", width)?,
            self.focal("fl_y", "camera_angle_y", height)?,
        ];
        let (Some(x), Some(y)) = (focal[0].or(focal[1]), focal[1].or(focal[0])) else {
            return Err(Error::invalid("the frame has neither fl_x nor camera_angle_x"));
        };
        let principal = DVec2::new(
            self.number("cx")?.unwrap_or(width / 2.0),
            self.number("cy")?.unwrap_or(height / 2.0),
        );
        let intrinsics = lens::intrinsics_from_corner(DVec2::new(x, y), principal)?;
        // What makes a pose invalid is the same for it and its inverse, and only now can be named.
        let camera = Camera::pinhole(intrinsics, world_from_camera, size)?;
        let flip = DMat3::from_diagonal(DVec3::new(1.0, -1.0, -1.0));
        let axes = flip * DMat3::from_mat4(world_from_camera).inverse();
        let origin = -(axes * world_from_camera.w_axis.truncate());
        let camera_from_world = DMat4::from_translation(origin) * DMat4::from_mat3(axes);
        let camera = Camera { name, camera_from_world, ..camera };
        camera.validate()?;
        Ok(camera)
    }

    fn check_lens(&self, options: &CameraOptions) -> Result<()> {
        let nonzero = |keys: &[&'static str]| {
            keys.iter().filter_map(|key| self.get(key)).find(|node| node.is_nonzero())
        };
        let unsupported = |node: Node| {
            let cause =
                format!("{} is not a pinhole camera, and is not supported", node.describe());
            Err(node.locate(Error::unsupported(cause)))
        };
        if let Some(node) = nonzero(&PANORAMA_KEYS) {
            return unsupported(node);
        }
        let mut distortion = nonzero(&DISTORTION_KEYS);
        if let Some(node) = self.get("camera_model") {
            match node.string()?.trim().to_uppercase().as_str() {
                "SIMPLE_PINHOLE" | "PINHOLE" | "SIMPLE_RADIAL" | "RADIAL" => {}
                "OPENCV" | "FULL_OPENCV" | "PERSPECTIVE" => {}
                model if model.contains("FISHEYE") => distortion = Some(node),
                _ => return unsupported(node),
            }
        }
        distortion.map_or(Ok(()), |node| {
            lens::check_distortion(Some(node.describe()), options)
                .map_err(|error| node.locate(error))
        })
    }

    fn size(
        &self,
        name: Option<&str>,
        images: &mut Images,
        options: &CameraOptions,
    ) -> Result<[u32; 2]> {
        let side = |short, long| {
            let Some(node) = self.get(short).or_else(|| self.get(long)) else { return Ok(None) };
            lens::side(short, node.number()?).map(Some).map_err(|error| node.locate(error))
        };
        let in_pixels = PIXEL_KEYS.iter().any(|key| self.get(key).is_some());
        match (side("w", "width")?, side("h", "height")?, options.size) {
            (Some(width), Some(height), _) => Ok([width, height]),
            (Some(_), None, _) => Err(Error::invalid("the frame has w but no h")),
            (None, Some(_), _) => Err(Error::invalid("the frame has h but no w")),
            (None, None, Some(size)) if !in_pixels => Ok(size),
            (None, None, _) => images.size(name.unwrap_or_default())?.ok_or_else(|| {
                let image = name.map_or(String::new(), |name| format!(" {}", quote(name)));
                let remedy = if in_pixels { "" } else { ", or pass --size" };
                Error::invalid(format!(
                    "the frame has no w and h, and no image{image} to take them from: add them{remedy}"
                ))
            }),
        }
    }

    /// A focal length in pixels, from the frame's own keys or else from those at the top.
    fn focal(&self, length: &'static str, angle: &'static str, pixels: f64) -> Result<Option<f64>> {
        for object in [&self.own, self.top] {
            if let Some(node) = object.get(length) {
                return node.number().map(Some);
            }
            let Some(node) = object.get(angle) else { continue };
            let radians = node.number()?;
            if radians <= 0.0 || radians >= PI {
                let cause = format!("{angle} is {radians}, not between 0 and pi radians");
                return Err(node.locate(Error::invalid(cause)));
            }
            return Ok(Some(0.5 * pixels / libm::tan(0.5 * radians)));
        }
        Ok(None)
    }
}

/// The photographs, whose headers give the size that the file leaves out.
struct Images<'a> {
    path: &'a Path,
    references: References,
    files: Vec<PathBuf>,
}

impl Images<'_> {
    fn size(&mut self, name: &str) -> Result<Option<[u32; 2]>> {
        // NeRF's own scenes leave the extension out.
        for extension in ["", ".png", ".jpg", ".jpeg"] {
            let found = self.references.find(self.path, &format!("{name}{extension}"))?;
            let Some(path) = found.filter(|path| !path.is_dir()) else { continue };
            let reader = image::ImageReader::new(BufReader::new(file::open(&path)?.0));
            let size = reader.with_guessed_format()?.into_dimensions().map_err(|error| {
                Error::invalid(format!("cannot read the image's size: {error}")).in_file(&path)
            })?;
            self.files.push(path);
            return Ok(Some(size.into()));
        }
        Ok(None)
    }
}

/// Turns `./images/a.png` into `a.png`, as COLMAP would name it. Folders that tell frames apart stay.
fn drop_shared_folder(cameras: &mut [Camera]) {
    let mut names: Vec<_> = cameras.iter_mut().filter_map(|camera| camera.name.as_mut()).collect();
    names.iter_mut().for_each(|name| **name = name.replace('\\', "/"));
    let Some(first) = names.first().map(|name| name.as_bytes()) else { return };
    let common = |name: &String| name.bytes().zip(first).take_while(|(a, b)| a == *b).count();
    let shared = names.iter().map(|name| common(name)).min().unwrap_or(0);
    let folder =
        first[..shared].iter().rposition(|&byte| byte == b'/').map_or(0, |slash| slash + 1);
    names.iter_mut().for_each(|name| name.replace_range(..folder, ""));
}
