//! Small views that are drawn together, stacked in one tile, so that they share their dispatches.
//!
//! Each view is set up as it would be alone. The host then writes the view's number into the top bits
//! of each block's corner, and the raster programs find the view's part of the tile from that. Shading
//! finds the view from the pixel, and reads that view's `Globals` and draws.

use std::mem::offset_of;

use super::working_set::{max_pixels, working_set};
use crate::error::Result;
use crate::gpu::device::recorder::Recorder;
use crate::gpu::programs::effects::Effects;
use crate::gpu::programs::wgsl::MAX_BATCH_LIGHTS;
use crate::pipeline::uniforms::{Globals, LightParams};
use crate::pipeline::{FrameRequest, Pass, Selections};
use crate::plan::Plan;
use crate::scene::AlphaMode;
use crate::setup::context::Context;

/// The lowest bit of the view's number in a block's corner, as `enter_block` in WGSL reads it.
const VIEW_SHIFT: u32 = 26;
const _: () = assert!(Plan::MAX_BATCH_VIEWS <= 1 << (32 - VIEW_SHIFT));
/// The rows that the bits below the view's number can count.
const MAX_ROWS: u32 = 1 << (VIEW_SHIFT - 16);
/// The most triangles of all views together. Their shared MSAA records then fit their limit.
const MAX_TRIANGLES: u64 = 1 << 23;

/// The bytes of one view's `Globals` in a batch, where they have room for fewer lamps.
const GLOBALS_BYTES: usize =
    offset_of!(Globals, lights) + MAX_BATCH_LIGHTS as usize * size_of::<LightParams>();

/// One of the views in a tile. Most tiles have just one.
pub(crate) struct TileView<'a> {
    pub request: &'a FrameRequest<'a>,
    pub draws: Selections<'a>,
}

/// What marks a block's corner as that of a view.
pub(crate) fn view_bits(view: usize) -> u32 {
    (view as u32) << VIEW_SHIFT
}

/// The pass of the first view, and the same pass of each other one. The views of a batch have no
/// translucent draws, so each of their passes is over all draws.
pub(crate) fn passes_of<'a>(views: &'a [TileView<'a>], first: &Pass<'a>) -> Vec<Pass<'a>> {
    let own = |TileView { request, draws }: &'a TileView<'a>| Pass {
        draws: draws.opaque(),
        context: Context { view: &request.view, plan: &request.plan, ..first.context },
        ..*first
    };
    [*first].into_iter().chain(views[1..].iter().map(own)).collect()
}

/// The number of views whose `Globals` fit the device's uniform buffer.
pub(crate) fn room(recorder: &Recorder<'_>) -> u32 {
    let bytes = recorder.limits.max_uniform_buffer_binding_size;
    (bytes / GLOBALS_BYTES as u64).min(Plan::MAX_BATCH_VIEWS as u64) as u32
}

/// The uniform array with each view's `Globals`.
pub(crate) fn globals(recorder: &Recorder<'_>, requests: &[&FrameRequest<'_>]) -> Vec<u8> {
    let mut bytes = vec![0; room(recorder) as usize * GLOBALS_BYTES];
    for (own, request) in bytes.chunks_mut(GLOBALS_BYTES).zip(requests) {
        own.copy_from_slice(&bytemuck::bytes_of(&Globals::new(request))[..GLOBALS_BYTES]);
    }
    bytes
}

/// How many of the first requests can be drawn together. It is at least 1.
pub(crate) fn length(recorder: &Recorder<'_>, requests: &[FrameRequest<'_>]) -> Result<usize> {
    let first = &requests[0];
    if requests.len() == 1 || !can_join(first) {
        return Ok(1);
    }
    let pixels = first.options.width * first.options.height;
    let fitting = max_pixels(recorder, first, &working_set(first, false))? / pixels;
    let by_triangles = MAX_TRIANGLES / first.scene.stats.triangles.max(1);
    let most = u64::from(fitting.min(room(recorder))).min(by_triangles) as usize;
    let others = requests.iter().take(most).skip(1);
    Ok(1 + others.take_while(|other| can_join(other) && are_alike(first, other)).count())
}

/// Whether a view is one picture of solid triangles, with no data of its own besides its uniforms.
fn can_join(request: &FrameRequest<'_>) -> bool {
    let (options, mut draws) = (request.options, request.scene.draws.iter());
    options.height <= MAX_ROWS
        && options.lighting.resolved().lights.len() <= MAX_BATCH_LIGHTS as usize
        && !options.outputs.linear_color
        && request.shadows.is_none()
        && !request.has_glass()
        && draws.all(|it| it.cutoff.is_none() && it.material.alpha_mode != AlphaMode::Blend)
}

/// Whether two views of one call run the same programs, with the same bindings.
fn are_alike(first: &FrameRequest<'_>, other: &FrameRequest<'_>) -> bool {
    let traits = |it: &FrameRequest<'_>| {
        let (view, scene) = (&it.view, it.scene);
        let shape = (it.options.width, it.options.height, view.region, view.range_limits);
        let programs = (Effects::of(it, false), scene.uv_precision(), it.plan.shares_setup_on_gpu);
        (shape, programs, scene.stats.triangles, it.radiance().map(std::ptr::from_ref))
    };
    traits(first) == traits(other) && first.view.lens == other.view.lens
}
