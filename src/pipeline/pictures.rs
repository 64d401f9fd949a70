//! The pictures that make a frame. Each is a request of its own, for the same passes.
//!
//! [`FrameRequest::derived`] makes the request of any picture that is drawn before the frame.
//! [`for_each_picture`] gives a backend those that it draws and keeps in its own memory.

use super::prepared::PreparedScene;
use super::request::{FrameRequest, Product};
use super::transmission::{Transmission, options_behind_glass};
use crate::error::Result;
use crate::options::{FastPath, Options, Outputs, ToneMap, Tuning};
use crate::scene::Camera;

impl FrameRequest<'_> {
    /// Has `draw` make a picture that this one needs. The fast paths that it takes count as this one's.
    pub(crate) fn derived<T>(
        &self,
        (scene, camera): (&PreparedScene<'_>, Option<&Camera>),
        (options, tuning): (&Options, Tuning),
        draw: impl FnOnce(&mut FrameRequest<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut request = FrameRequest::new(scene, camera, options, tuning, self.lenses)?;
        request.shadows.clone_from(&self.shadows);
        let drawn = draw(&mut request);
        self.plan.note(request.plan.report());
        drawn
    }
}

/// Calls `draw` for each picture in turn. The frame itself is the last.
pub(crate) fn for_each_picture(
    request: &mut FrameRequest<'_>,
    draw: &mut dyn FnMut(&FrameRequest<'_>) -> Result<()>,
) -> Result<()> {
    if request.options.outputs.linear_color {
        let options = Options {
            outputs: Outputs { color: true, ..Outputs::default() },
            layer: 0,
            tone_map: ToneMap::None,
            ..request.options.clone()
        };
        // Sums of unclamped colours are rounded, and these paths add them in another order.
        let keeps_order = |path: &FastPath| {
            !matches!(path, FastPath::SharedMsaaSetup | FastPath::TranslucentWindow)
        };
        let paths = request.tuning.paths.iter().filter(keeps_order).collect();
        let tuning = Tuning { paths, ..request.tuning };
        request.derived((request.scene, request.camera), (&options, tuning), |linear| {
            (linear.product, linear.is_linear) = (Product::LinearColor, true);
            after_glass(linear, draw)
        })?;
    }
    after_glass(request, draw)
}

/// Draws a picture, and before it what its glass shows.
fn after_glass(
    request: &mut FrameRequest<'_>,
    draw: &mut dyn FnMut(&FrameRequest<'_>) -> Result<()>,
) -> Result<()> {
    if let Some(camera) = request.camera.filter(|_| request.has_glass()) {
        let (options, viewport) = options_behind_glass(request.options);
        let transmission = Transmission::new(&options, camera, viewport);
        request.derived((request.scene, request.camera), (&options, request.tuning), |behind| {
            (behind.product, behind.is_linear) = (Product::BehindGlass, request.is_linear);
            behind.transmission = Some(Box::new(transmission));
            draw(behind)
        })?;
        request.transmission = Some(Box::new(transmission));
    }
    draw(request)
}
