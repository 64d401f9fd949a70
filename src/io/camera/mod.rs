//! Calibrated cameras: the camera file, NeRF's `transforms.json`, and COLMAP models.

mod colmap;
mod colmap_binary;
mod colmap_text;
mod json;
mod lens;
mod native;
mod nerf;

use std::path::{Path, PathBuf};

use glam::DMat3;

pub use native::save_cameras;

use super::{Error, Result, file, text};
use crate::Camera;
use crate::error::check_limit;
use crate::limits::MAX_VIEWS;

/// What a camera file holds.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Views {
    /// At least one camera, in OpenCV's conventions whatever the file's were. They come in the file's
    /// order, or by image ID for COLMAP.
    pub cameras: Vec<Camera>,
    /// One line for each thing that was ignored or looks wrong. They are safe to print.
    pub warnings: Vec<String>,
    /// The files that were read.
    pub files: Vec<PathBuf>,
}

/// How [`load_cameras_with`] reads cameras.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CameraOptions {
    /// Reads a camera with lens distortion as the pinhole camera without it, and does not refuse it.
    pub ignore_distortion: bool,
    /// Rescales every camera to this `[width, height]`. It is also the size of a `transforms.json`
    /// that gives only a field of view.
    pub size: Option<[u32; 2]>,
    /// Refuses a `transforms.json` that takes its size from an image outside this folder.
    pub confine: Option<PathBuf>,
}

/// Reads a camera file, a NeRF or nerfstudio `transforms.json`, or a COLMAP model's folder.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path();
/// std::fs::write(folder.join("cameras.txt"), "1 PINHOLE 640 480 525 525 320 240\n")?;
/// std::fs::write(folder.join("images.txt"), "1 1 0 0 0 0 0 3 1 front.jpg\n\n")?;
///
/// let camera = &adjugate::io::load_cameras(folder)?.cameras[0];
/// assert_eq!(camera.name.as_deref(), Some("front.jpg"));
/// assert_eq!(camera.intrinsics.z_axis.x, 319.5); // COLMAP counts from the pixel's corner
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_cameras(path: impl AsRef<Path>) -> Result<Views> {
    load_cameras_with(path, &CameraOptions::default())
}

/// Like [`load_cameras`], with options.
pub fn load_cameras_with(path: impl AsRef<Path>, options: &CameraOptions) -> Result<Views> {
    read(path.as_ref(), options).map_err(|error| error.in_file(path))
}

fn read(path: &Path, options: &CameraOptions) -> Result<Views> {
    if options.size.is_some_and(|size| size.contains(&0)) {
        return Err(crate::Error::ZeroSize { what: "frame" }.into());
    }
    let mut views = match colmap::find(path)? {
        Some(model) => colmap::read(&model, options)?,
        None if !path.is_dir() => read_json(path, options)?,
        None if path.join("transforms.json").exists() => {
            read_json(&path.join("transforms.json"), options)?
        }
        None => {
            return Err(Error::invalid(
                "the folder holds neither a COLMAP model (cameras and images, as .bin or .txt) \
                 nor a transforms.json",
            ));
        }
    };
    if views.cameras.is_empty() {
        return Err(Error::invalid("there are no cameras in it"));
    }
    let scaled = views.cameras.iter().filter(|camera| !is_rigid(camera)).count();
    if scaled > 0 {
        views.warnings.push(format!(
            "{scaled} of {} poses scale or shear, so their depth is not in model units",
            views.cameras.len()
        ));
    }
    if let Some(size) = options.size {
        views.cameras.iter_mut().for_each(|camera| *camera = camera.resized(size));
    }
    let file = path.to_string_lossy();
    for warning in &mut views.warnings {
        *warning = text::escape(&format!("{file}: {warning}")).into();
    }
    Ok(views)
}

fn read_json(path: &Path, options: &CameraOptions) -> Result<Views> {
    let read = || {
        let bytes = file::read(path)?;
        let text = text::decode(&bytes);
        let root = json::Node::root(&text)?;
        let frames = if root.is_list() { None } else { root.object()?.get("frames") };
        let mut views = match frames {
            Some(frames) => nerf::read(path, &root.object()?, frames, options)?,
            None => native::read(root, options)?,
        };
        views.files.push(path.into());
        views.warnings.extend(encoding_warning(&bytes));
        Ok(views)
    };
    read().map_err(|error: Error| error.in_file(path))
}

/// Names become file names, so a guess at their code page is not made in silence.
fn encoding_warning(bytes: &[u8]) -> Option<String> {
    // UTF-16 and UTF-32 spell digits and punctuation with zero bytes.
    (str::from_utf8(bytes).is_err() && !bytes.contains(&0)).then(|| {
        "the text is not Unicode, so names are read as Windows-1252; save it as UTF-8".into()
    })
}

fn check_view_count(count: u64) -> Result<()> {
    Ok(check_limit("the number of views", count, MAX_VIEWS.into())?)
}

/// Allows for a rotation that was printed with three decimals.
fn is_rigid(camera: &Camera) -> bool {
    let axes = DMat3::from_mat4(camera.camera_from_world);
    (axes * axes.transpose()).abs_diff_eq(DMat3::IDENTITY, 3e-3)
}
