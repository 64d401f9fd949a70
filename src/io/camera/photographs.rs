//! The photographs, whose headers give the size that a camera file leaves out.

use std::io::BufReader;
use std::path::{Path, PathBuf};

use super::CameraOptions;
use crate::io::references::References;
use crate::io::{Error, Result, file};

pub(super) struct Photographs<'a> {
    /// The file that names them.
    path: &'a Path,
    references: References,
    /// Those that were read.
    pub files: Vec<PathBuf>,
}

impl<'a> Photographs<'a> {
    pub(super) fn new(path: &'a Path, options: &CameraOptions) -> Result<Self> {
        let references = References::new(options.confine.as_deref())?;
        Ok(Self { path, references, files: Vec::new() })
    }

    /// The size of the image `name`, which may lack its extension, if there is one.
    pub(super) fn size(&mut self, name: &str) -> Result<Option<[u32; 2]>> {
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
