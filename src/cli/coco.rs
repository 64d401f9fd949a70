//! `--coco`: the masks and boxes of all views, in one file.

use std::path::Path;

use super::args::Render;
use super::input::Loaded;
use super::terminal::Result;
use crate::io::{CocoImage, Plan, save_coco};
use crate::{Options, Renderer};

/// Every shard writes all views. `has_picture` says that each view's first file is its picture.
pub fn save(
    (path, plan, has_picture): (&Path, &Plan<'_>, bool),
    (renderer, options): (&mut Renderer, &Options),
    arguments: &Render,
    loaded: &mut Loaded,
) -> Result<()> {
    let mut views = Vec::new();
    for (view, camera) in loaded.views.cameras.iter().enumerate() {
        if let Some((clip, &seconds)) =
            arguments.input.animation.as_ref().zip(loaded.times.get(view))
        {
            loaded.scene.animate(clip, seconds)?;
        }
        // Readers look for a picture from the folder of the file.
        let picture = plan.paths(view).next().filter(|_| has_picture).map(|picture| {
            let within = path.parent().and_then(|folder| picture.strip_prefix(folder).ok());
            within.unwrap_or(&picture).to_string_lossy().into_owned()
        });
        let numbered = || format!("{:04}.png", camera.index.unwrap_or(view));
        let name = picture.or_else(|| camera.name.clone()).unwrap_or_else(numbered);
        views.push((name, renderer.annotate(&loaded.scene, camera, options)?));
    }
    let images =
        Vec::from_iter(views.iter().map(|(name, annotations)| CocoImage::new(name, annotations)));
    Ok(save_coco(path, &images)?)
}
