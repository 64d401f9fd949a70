//! `adjugate hash` and `adjugate compare`: golden-image tests from a shell.

use std::path::{Path, PathBuf};

use super::render::check_extension;
use super::terminal::{Failure, Result, print, show};
use crate::Comparison;
use crate::io::{check_destination, load_visibility, save_png};

pub fn hash(files: &[PathBuf]) -> Result<()> {
    let line =
        |path: &PathBuf| print(format!("{:016x}  {}", load_visibility(path)?.hash(), show(path)));
    files.iter().try_for_each(line)
}

pub fn compare(first: &Path, second: &Path, picture: Option<&Path>) -> Result<()> {
    if let Some(path) = picture {
        check_extension(path, "png")?;
        check_destination(path, &[first, second])?;
    }
    let comparison = load_visibility(first)?.compare(&load_visibility(second)?)?;
    if let Some(path) = picture {
        save_png(path, comparison.width, comparison.height, &comparison.picture)?;
    }
    print(describe(&comparison))?;
    match comparison.differing() {
        0 => Ok(()),
        _ => Err(Failure::Failed(format!("{} and {} differ", show(first), show(second)))),
    }
}

pub fn describe(comparison: &Comparison) -> String {
    let Comparison { coverage, ids, depths, .. } = comparison;
    format!(
        "{} of {} pixels differ: {coverage} in coverage, {ids} in triangle, {depths} in depth",
        comparison.differing(),
        comparison.picture.len()
    )
}
