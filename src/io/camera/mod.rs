//! Calibrated cameras, from the files of datasets and calibration tools.

mod bop;
mod calibration;
mod colmap;
mod colmap_binary;
mod colmap_text;
mod document;
mod intrinsics;
mod json;
mod lens;
mod native;
mod nerf;
mod nerf_lens;
mod open3d;
mod photographs;
mod pose;
mod pose_folder;
mod pose_text;
mod rows;
mod save;
mod views;
mod xml;
mod yaml;

use std::path::{Path, PathBuf};

pub use intrinsics::Intrinsics;
pub use save::save_cameras;
pub use views::{LostView, Views};

use super::{Error, Result, file, text};
use crate::error::check_limit;
use crate::limits::MAX_VIEWS;
use document::Role;

/// The documents that stand for the folder that holds them.
const DOCUMENTS: [&str; 2] = ["transforms.json", "scene_camera.json"];

/// How [`load_cameras_with`] reads cameras.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CameraOptions {
    /// Reads a distorted or fisheye camera as the pinhole camera with its focal lengths and centre.
    /// A panorama has no such camera, and stays as it is.
    pub ignore_distortion: bool,
    /// Rescales every camera to this `[width, height]`. It is also the size of cameras whose files
    /// give none.
    pub size: Option<[u32; 2]>,
    /// Refuses a file that takes its size from an image outside this folder.
    pub confine: Option<PathBuf>,
    /// The intrinsics for a file or a folder of poses alone. Other files refuse them.
    pub intrinsics: Option<Intrinsics>,
}

/// Reads a camera file, or the cameras of COLMAP, NeRF, nerfstudio, Instant NGP, BOP, Open3D, OpenCV
/// or ROS. The contents tell the format. Poses alone need [`CameraOptions::intrinsics`].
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
    load(path.as_ref(), options).map_err(|error| error.in_file(path))
}

fn load(path: &Path, options: &CameraOptions) -> Result<Views> {
    if options.size.is_some_and(|size| size.contains(&0)) {
        return Err(crate::Error::ZeroSize { what: "frame" }.into());
    }
    let mut views = read(path, Role::Cameras, options)?;
    views.review()?;
    if let Some(size) = options.size {
        for camera in &mut views.cameras {
            *camera = camera.resized(size);
            camera.validate()?;
        }
    }
    let file = path.to_string_lossy();
    for warning in &mut views.warnings {
        *warning = text::escape(&format!("{file}: {warning}")).into();
    }
    Ok(views)
}

fn read(path: &Path, role: Role, options: &CameraOptions) -> Result<Views> {
    if let Some(model) = colmap::find(path)? {
        intrinsics::refuse_if_given(options)?;
        return colmap::read(&model, options);
    }
    if !path.is_dir() {
        return read_file(path, role, options);
    }
    if let Some(document) = DOCUMENTS.iter().map(|name| path.join(name)).find(|at| at.exists()) {
        return read_file(&document, role, options);
    }
    pose_folder::read(path, options)?.ok_or_else(|| {
        Error::invalid(
            "the folder holds neither a COLMAP model (cameras and images, as .bin or .txt), a \
             transforms.json, a scene_camera.json nor numbered .txt files of poses",
        )
    })
}

fn read_file(path: &Path, role: Role, options: &CameraOptions) -> Result<Views> {
    let read = || {
        let bytes = file::read(path)?;
        let text = text::decode(&bytes);
        let mut views = match rows::is_table(&text) {
            true => pose_text::read(&text, options)?,
            false => {
                let views = document::read(path, &text, role, options)?;
                intrinsics::refuse_if_given(options).map(|()| views)?
            }
        };
        views.files.push(path.into());
        if views.cameras.iter().any(|camera| camera.name.as_ref().is_some_and(|n| !n.is_ascii())) {
            views.warnings.extend(encoding_warning(&bytes));
        }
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
