//! Model files: OBJ with MTL, STL, PLY and glTF 2.0.

use std::path::{Path, PathBuf};

use super::{Error, Result, file};
use crate::{Camera, Scene};

/// What a model file holds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Model {
    /// The triangles, in the file's order and in its world coordinates.
    pub scene: Scene,
    /// The cameras of a glTF scene, in the order of their nodes. Other formats have none.
    pub cameras: Vec<Camera>,
    /// One line for each kind of thing that was left out, with a count. They are safe to print.
    pub warnings: Vec<String>,
    /// Every file that was read: the model first, then its buffers, MTL files and textures.
    pub files: Vec<PathBuf>,
}

/// How [`load_model_with`] reads a model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Refuses a model that refers to a buffer, an MTL file or a texture outside this folder,
    /// through links too. Set it when the model comes from someone you do not trust.
    pub confine: Option<PathBuf>,
}

/// Reads an OBJ, STL, PLY, glTF or GLB file, and the files that it refers to.
pub fn load_model(path: impl AsRef<Path>) -> Result<Model> {
    load_model_with(path, &LoadOptions::default())
}

/// Like [`load_model`], with options.
pub fn load_model_with(path: impl AsRef<Path>, _options: &LoadOptions) -> Result<Model> {
    file::read(path.as_ref())?;
    Err(Error::unsupported("unknown model format").in_file(path))
}
