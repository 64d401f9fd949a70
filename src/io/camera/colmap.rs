//! COLMAP's sparse models: what the text and the binary form share.
//!
//! An image holds a world-to-camera pose with OpenCV's axes, as a Hamilton quaternion and a
//! translation. That is so with rigs too, whose own files are therefore not needed.

use std::collections::btree_map::{BTreeMap, Entry};
use std::path::{Path, PathBuf};

use glam::{DMat4, DQuat, DVec2, DVec3, DVec4};

use super::{CameraOptions, Views, check_view_count, colmap_binary, colmap_text, lens};
use crate::Camera;
use crate::error::{check_finite, check_limit};
use crate::io::{Error, Result};
use crate::limits::MAX_VIEWS;

/// The camera models by their number in a binary file, each with its parameters.
pub(super) const MODELS: [(&str, &str); 18] = [
    ("SIMPLE_PINHOLE", "f cx cy"),
    ("PINHOLE", "fx fy cx cy"),
    ("SIMPLE_RADIAL", "f cx cy k"),
    ("RADIAL", "f cx cy k1 k2"),
    ("OPENCV", "fx fy cx cy k1 k2 p1 p2"),
    ("OPENCV_FISHEYE", "fx fy cx cy k1 k2 k3 k4"),
    ("FULL_OPENCV", "fx fy cx cy k1 k2 p1 p2 k3 k4 k5 k6"),
    ("FOV", "fx fy cx cy omega"),
    ("SIMPLE_RADIAL_FISHEYE", "f cx cy k"),
    ("RADIAL_FISHEYE", "f cx cy k1 k2"),
    ("THIN_PRISM_FISHEYE", "fx fy cx cy k1 k2 p1 p2 k3 k4 sx1 sy1"),
    ("RAD_TAN_THIN_PRISM_FISHEYE", "fx fy cx cy k0 k1 k2 k3 k4 k5 p0 p1 s0 s1 s2 s3"),
    ("SIMPLE_DIVISION", "f cx cy k"),
    ("DIVISION", "fx fy cx cy k"),
    ("SIMPLE_FISHEYE", "f cx cy"),
    ("FISHEYE", "fx fy cx cy"),
    ("EUCM", "fx fy cx cy alpha beta"),
    ("EQUIRECTANGULAR", "w h"),
];

/// The two files of a model.
pub(super) struct Files {
    cameras: PathBuf,
    images: PathBuf,
    is_binary: bool,
}

/// The model that `path` means: its folder, one of its files, or the project folder above it.
pub(super) fn find(path: &Path) -> Result<Option<Files>> {
    let files = |folder: &Path, extension: &str| Files {
        cameras: folder.join("cameras").with_extension(extension),
        images: folder.join("images").with_extension(extension),
        is_binary: extension == "bin",
    };
    if !path.metadata()?.is_dir() {
        let folder = path.parent().unwrap_or(Path::new(""));
        let mut forms = ["bin", "txt"].into_iter().map(|extension| files(folder, extension));
        let name = path.file_name();
        return Ok(
            forms.find(|form| [&form.cameras, &form.images].iter().any(|f| f.file_name() == name))
        );
    }
    let folders = ["", "sparse", "sparse/0", "0"].map(|below| path.join(below));
    let forms = || folders.iter().flat_map(|folder| ["bin", "txt"].map(|form| files(folder, form)));
    let whole = forms().find(|form| form.cameras.exists() && form.images.exists());
    // With half a model, reading it names the file that is missing.
    Ok(whole.or_else(|| forms().find(|form| form.cameras.exists() || form.images.exists())))
}

pub(super) fn read(files: &Files, options: &CameraOptions) -> Result<Views> {
    let mut model =
        Model { options, lenses: BTreeMap::new(), images: BTreeMap::new(), warning: None };
    let readers = match files.is_binary {
        true => [colmap_binary::read_cameras, colmap_binary::read_images],
        false => [colmap_text::read_cameras, colmap_text::read_images],
    };
    let paths = [files.cameras.clone(), files.images.clone()];
    for (read, path) in readers.into_iter().zip(&paths) {
        read(path, &mut model).map_err(|error| error.in_file(path))?;
        if model.lenses.is_empty() {
            return Err(Error::invalid("there are no cameras in it").in_file(path));
        }
    }
    let cameras = model.images.into_values().collect();
    Ok(Views { cameras, warnings: Vec::from_iter(model.warning), files: paths.into() })
}

/// A model as far as it has been read.
pub(super) struct Model<'a> {
    options: &'a CameraOptions,
    /// A lens that cannot be drawn is an error only if an image uses it.
    lenses: BTreeMap<u32, Lens>,
    images: BTreeMap<u32, Camera>,
    pub warning: Option<String>,
}

enum Lens {
    Pinhole { camera: Box<Camera>, distortion: Option<String> },
    Panorama,
}

impl Model<'_> {
    /// Adds a camera of the model `MODELS[kind]`.
    pub(super) fn add_camera(
        &mut self,
        id: u32,
        kind: usize,
        size: [f64; 2],
        values: &[f64],
    ) -> Result<()> {
        check_limit("the number of cameras", self.lenses.len() as u64 + 1, MAX_VIEWS.into())?;
        let (model, names) = MODELS[kind];
        let count = names.split(' ').count();
        if values.len() != count {
            let found = values.len();
            return Err(Error::invalid(format!(
                "{model} has {count} parameters ({names}), not {found}"
            )));
        }
        check_finite("a camera's parameter", values)?;
        let size = [lens::side("the width", size[0])?, lens::side("the height", size[1])?];
        let lens = match names.split(' ').position(|name| name == "cx") {
            None => Lens::Panorama,
            Some(cx) => {
                let focal = DVec2::new(values[0], values[cx - 1]);
                let intrinsics =
                    lens::intrinsics_from_corner(focal, DVec2::from_slice(&values[cx..]))?;
                // EUCM's beta has no effect while its alpha is zero.
                let mut extras = names.split(' ').zip(values).skip(cx + 2);
                let distortion = match extras.find(|&(name, &value)| value != 0.0 && name != "beta")
                {
                    Some((name, value)) => {
                        Some(format!("camera {id} is {model} with {name} = {value}"))
                    }
                    None => model.contains("FISHEYE").then(|| format!("camera {id} is {model}")),
                };
                let camera = Camera::pinhole(intrinsics, DMat4::IDENTITY, size)?.into();
                Lens::Pinhole { camera, distortion }
            }
        };
        insert_new(&mut self.lenses, "camera", id, lens)
    }

    /// Adds an image whose pose is `qw qx qy qz tx ty tz`.
    pub(super) fn add_image(
        &mut self,
        id: u32,
        pose: [f64; 7],
        camera: u32,
        name: &str,
    ) -> Result<()> {
        check_view_count(self.images.len() as u64 + 1)?;
        check_finite("the pose", &pose)?;
        let [w, x, y, z, ..] = pose;
        let rotation = DVec4::new(x, y, z, w);
        // Printing rounds a quaternion, but a length far from 1 means that the columns are mixed up.
        if (rotation.length() - 1.0).abs() > 0.05 {
            let cause = format!("the quaternion has a length of {}, not 1", rotation.length());
            return Err(Error::invalid(cause));
        }
        let lens = match self.lenses.get(&camera) {
            Some(Lens::Pinhole { camera, distortion }) => {
                lens::check_distortion(distortion.clone(), self.options)?;
                Camera::clone(camera)
            }
            Some(Lens::Panorama) => {
                let cause = format!("camera {camera} is EQUIRECTANGULAR, which is not supported");
                return Err(Error::unsupported(cause));
            }
            None => {
                let cause =
                    format!("image {id} uses camera {camera}, which the model does not have");
                return Err(Error::invalid(cause));
            }
        };
        let rotation = DQuat::from_vec4(rotation.normalize());
        let camera_from_world =
            DMat4::from_rotation_translation(rotation, DVec3::from_slice(&pose[4..]));
        let camera = Camera { name: Some(name.into()), camera_from_world, ..lens };
        insert_new(&mut self.images, "image", id, camera)
    }
}

fn insert_new<T>(map: &mut BTreeMap<u32, T>, what: &str, id: u32, value: T) -> Result<()> {
    match map.entry(id) {
        Entry::Vacant(entry) => _ = entry.insert(value),
        Entry::Occupied(_) => return Err(Error::invalid(format!("{what} {id} appears twice"))),
    }
    Ok(())
}
