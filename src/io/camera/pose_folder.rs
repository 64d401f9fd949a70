//! A folder with one pose for each frame, in files such as ScanNet's `pose/12.txt` or
//! `frame-000012.pose.txt`.

use std::path::{Path, PathBuf};

use super::{CameraOptions, Views, check_view_count, intrinsics, pose_text};
use crate::Camera;
use crate::io::{Error, Result, file, text};

/// `None` if there are no such files in the folder, or in its `pose` or `poses`.
pub(super) fn read(folder: &Path, options: &CameraOptions) -> Result<Option<Views>> {
    let below = ["pose", "poses"].map(|name| folder.join(name));
    let frames = frames(below.iter().find(|below| below.is_dir()).map_or(folder, |below| below))?;
    if frames.is_empty() {
        return Ok(None);
    }
    let (camera, mut views) = intrinsics::read(options)?;
    for (name, path) in frames {
        let add = || match &pose_text::poses(&text::decode(&file::read(&path)?))?[..] {
            [pose] => {
                views.push(Camera { name: Some(name), ..camera.clone() }, pose.camera_from_world)
            }
            poses => Err(Error::invalid(format!(
                "a frame's file must hold one pose, not {}: pass a trajectory by its own name",
                poses.len()
            ))),
        };
        add().map_err(|error| error.in_file(&path))?;
        views.files.push(path);
    }
    Ok(Some(views))
}

/// The name and the file of each frame, in the order of their numbers.
fn frames(folder: &Path) -> Result<Vec<(String, PathBuf)>> {
    let mut frames = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let is_text = path.extension().is_some_and(|found| found.eq_ignore_ascii_case("txt"));
        // macOS leaves a hidden file beside each that it copies.
        if is_text && !stem.starts_with('.') && stem.contains(|at: char| at.is_ascii_digit()) {
            frames.push((stem.into_owned(), path));
            check_view_count(frames.len() as u64)?;
        }
    }
    if frames.iter().any(|(name, _)| name.ends_with(".pose")) {
        frames.retain(|(name, _)| name.ends_with(".pose"));
        frames.iter_mut().for_each(|(name, _)| name.truncate(name.len() - ".pose".len()));
    }
    frames.sort_by_cached_key(|(name, path)| (natural_order(name), path.clone()));
    Ok(frames)
}

/// A key that puts 2 before 10, and 1.25 before 1.5: whole numbers are padded to one length.
fn natural_order(name: &str) -> Vec<u8> {
    const DIGITS: usize = 32;
    let mut key = Vec::new();
    for run in name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let is_fraction = matches!(key[..], [.., b'0'..=b'9', b'.']);
        if run[0].is_ascii_digit() && !is_fraction {
            key.resize(key.len() + DIGITS.saturating_sub(run.len()), b'0');
        }
        key.extend(run);
    }
    key
}
