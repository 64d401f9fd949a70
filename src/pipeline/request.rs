//! A checked request for a frame: one view of a prepared scene.

use super::prepared::{PreparedScene, Source};
use crate::error::{Error, Result};
use crate::frame::{Metadata, Stats};
use crate::options::{Options, Tuning};
use crate::scene::Camera;
use crate::setup::view::View;

pub(crate) struct FrameRequest<'a> {
    pub scene: &'a PreparedScene<'a>,
    pub options: &'a Options,
    pub tuning: Tuning,
    pub view: View<'a>,
    pub metadata: Metadata,
    /// The counts that are known before any pass.
    pub stats: Stats,
}

impl<'a> FrameRequest<'a> {
    /// `options` are valid, and have the outputs that `scene` was prepared for. Only clip-space
    /// triangles have no camera.
    pub(crate) fn new(
        scene: &'a PreparedScene<'a>,
        camera: Option<&Camera>,
        options: &'a Options,
        tuning: Tuning,
    ) -> Result<Self> {
        debug_assert_eq!(scene.outputs, options.outputs);
        let view = match scene.source {
            Source::Scene(source) => {
                View::of_scene(source, camera.expect("a scene is drawn with a camera"), options)?
            }
            Source::Triangles(triangles) => View::of_triangles(triangles, options),
        };
        // Positions are under 2^128, so this keeps every screen position finite.
        let mut rows = scene.draws.iter().flat_map(|draw| view.transform(draw).rows);
        if !rows.all(|row| row.abs().element_sum() < 1e250) {
            let cause = "the camera and an instance's transform overflow together";
            return Err(Error::InvalidValue(cause.into()));
        }
        let metadata = Metadata {
            width: options.width,
            height: options.height,
            outputs: options.outputs,
            attribute_count: scene.attribute_count,
            depth_scale: view.depth_scale,
            objects: scene.objects.clone(),
        };
        Ok(Self { scene, options, tuning, view, metadata, stats: scene.stats })
    }
}
