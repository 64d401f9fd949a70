//! Model, camera and image files.

use std::path::PathBuf;

use adjugate::io::{
    self, CameraOptions, Intrinsics, LoadOptions, PoseAxes, PoseDirection, Primitives, SaveOptions,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::arrays::{Array, sides, to_vec};
use crate::calls::in_pool;
use crate::camera::Camera;
use crate::errors::{Result, Words};
use crate::outputs::output_named;
use crate::scene::Scene;

const PRIMITIVES: Words<Primitives> = Words(&[
    ("auto", Primitives::Auto),
    ("triangles", Primitives::Triangles),
    ("all", Primitives::All),
]);

const POSE_DIRECTIONS: Words<PoseDirection> = Words(&[
    ("camera-to-world", PoseDirection::CameraToWorld),
    ("world-to-camera", PoseDirection::WorldToCamera),
]);
const POSE_AXES: Words<PoseAxes> = Words(&[
    ("opencv", PoseAxes::OpenCv),
    ("opengl", PoseAxes::OpenGl),
    ("ros-body", PoseAxes::RosBody),
]);

#[derive(FromPyObject)]
pub enum Source {
    Bytes(PyBackedBytes),
    File(PathBuf),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct ModelReading {
    format: Option<String>,
    confine: Option<PathBuf>,
    skip_color_textures: bool,
    primitives: String,
    threads: Option<usize>,
}

/// The scene and the warnings.
#[pyfunction]
pub fn load_model(
    py: Python<'_>,
    source: Source,
    reading: ModelReading,
) -> Result<(Scene, Vec<String>)> {
    let mut options = LoadOptions::default();
    options.primitives = PRIMITIVES.value("primitives", &reading.primitives)?;
    (options.format, options.confine) = (reading.format, reading.confine);
    options.skip_color_textures = reading.skip_color_textures;
    in_pool(py, reading.threads, move || {
        let format = options.format.as_deref().unwrap_or_default();
        let model = match source {
            Source::Bytes(bytes) => io::load_model_from_bytes(&bytes[..], format, &options)?,
            Source::File(path) => io::load_model_with(path, &options)?,
        };
        Ok((model.scene.into(), model.warnings))
    })
}

#[derive(FromPyObject)]
enum GivenIntrinsics {
    File(PathBuf),
    Numbers(Vec<f64>),
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Reading {
    size: Option<[u32; 2]>,
    intrinsics: Option<GivenIntrinsics>,
    pose_direction: Option<String>,
    pose_axes: Option<String>,
    ignore_distortion: bool,
    confine: Option<PathBuf>,
}

/// The cameras and the warnings.
#[pyfunction]
pub fn load_cameras(
    py: Python<'_>,
    path: PathBuf,
    reading: Reading,
) -> Result<(Vec<Camera>, Vec<String>)> {
    let mut options = CameraOptions::default();
    (options.size, options.confine) = (reading.size, reading.confine);
    options.ignore_distortion = reading.ignore_distortion;
    options.pose_direction = reading
        .pose_direction
        .map(|word| POSE_DIRECTIONS.value("pose_direction", &word))
        .transpose()?;
    options.pose_axes =
        reading.pose_axes.map(|word| POSE_AXES.value("pose_axes", &word)).transpose()?;
    options.intrinsics = reading.intrinsics.map(|given| match given {
        GivenIntrinsics::File(path) => Intrinsics::File(path),
        GivenIntrinsics::Numbers(numbers) => Intrinsics::Numbers(numbers),
    });
    let views = in_pool(py, None, move || Ok(io::load_cameras_with(path, &options)?))?;
    Ok((views.cameras.into_iter().map(Camera).collect(), views.warnings))
}

#[pyfunction]
pub fn save_cameras(py: Python<'_>, path: PathBuf, cameras: Vec<Bound<'_, Camera>>) -> Result<()> {
    let cameras = Vec::from_iter(cameras.iter().map(|camera| camera.get().0.clone()));
    in_pool(py, None, move || Ok(io::save_cameras(path, &cameras)?))
}

/// Saves an output from its bytes, as `(H, W, bytes)`. Returns how many depths a PNG could
/// not hold.
#[pyfunction]
pub fn save_output(
    path: PathBuf,
    name: &str,
    bytes: Array<'_, u8>,
    depth_scale: f64,
) -> Result<u64> {
    let output = if name == "labels" { io::Output::Labels } else { output_named("output", name)? };
    let mut options = SaveOptions::default();
    options.depth_scale = depth_scale;
    let (py, [height, width], bytes) = (bytes.py(), sides(&bytes), to_vec(&bytes)?);
    in_pool(py, None, move || {
        let saved = io::save_values(path, output, [width, height], &bytes, &options)?;
        Ok(saved.depths_out_of_range + saved.ranges_out_of_range)
    })
}

/// Saves the bytes of an array as `.npy`. `code` is NumPy's, such as `f4`.
#[pyfunction]
pub fn save_array(
    path: PathBuf,
    code: String,
    shape: Vec<u32>,
    bytes: Array<'_, u8>,
) -> Result<()> {
    let (py, bytes) = (bytes.py(), to_vec(&bytes)?);
    in_pool(py, None, move || Ok(io::save_array(path, &code, &shape, &bytes)?))
}
