//! The per-pixel buffers that a frame needs, and so the largest tile that fits the device.

use crate::error::{Result, check_limit};
use crate::gpu::device::bindings::Slot;
use crate::gpu::device::data_texture::Texel;
use crate::gpu::device::recorder::Recorder;
use crate::gpu::output::targets::Target;
use crate::pipeline::FrameRequest;

/// The sizes of `StoredWeights` and `Backdrop` in WGSL.
pub(crate) const WEIGHTS_BYTES: u64 = 24;
pub(crate) const BACKDROP_BYTES: u64 = 32;
/// Bounds a tile's buffers together, when a frame has very many attributes.
const MAX_TILE_BYTES: u64 = 768 << 20;

/// True if the pixel centres and all MSAA samples are drawn together, each into a sample buffer.
pub(crate) fn has_sample_buffers(request: &FrameRequest<'_>) -> bool {
    request.options.shades_once() || request.plan.shares_setup_on_gpu
}

/// The number of sample buffers, including the one for the pixel centres.
pub(crate) fn sample_buffers(request: &FrameRequest<'_>) -> u32 {
    if has_sample_buffers(request) { 1 + request.options.samples } else { 1 }
}

/// The bytes per pixel of each working buffer, which are 0 where the frame does not need it.
pub(crate) fn working_set(request: &FrameRequest<'_>, has_translucent: bool) -> [(Slot, u64); 12] {
    let (is_colored, samples) = (request.options.outputs.color, request.options.samples);
    let is_layered = is_colored && has_translucent;
    let (shares, sample_buffers) =
        (u64::from(has_sample_buffers(request)), u64::from(sample_buffers(request)));
    let has_weights = is_colored || request.options.resolves();
    [
        (Slot::Peeled, 8 * u64::from(is_layered || request.options.layer > 0)),
        (Slot::PixelWeights, WEIGHTS_BYTES * sample_buffers * u64::from(has_weights)),
        (Slot::Sums, 16 * u64::from(is_colored)),
        (Slot::Backdrops, BACKDROP_BYTES * u64::from(is_layered)),
        (Slot::SampleBuffers, 8 * sample_buffers * shares),
        (Slot::Shaded, 16 * sample_buffers * shares),
        (Slot::Sources, 4 * shares),
        // A word for each colour sample, and room for the list's length.
        (Slot::Unshaded, 4 * sample_buffers * shares),
        (Slot::Saved, 8 * u64::from(is_colored && samples > 1 && (is_layered || shares == 0))),
        (Slot::Underlay, 16 * u64::from(request.has_underlay())),
        (Slot::Srgb8, 0),
        (Slot::Overdraw, 0),
    ]
}

/// The most pixels of a tile that the device can bind and dispatch.
pub(crate) fn max_pixels(
    recorder: &Recorder<'_>,
    request: &FrameRequest<'_>,
    working: &[(Slot, u64)],
) -> Result<u32> {
    let targets = Target::all_of(&request.metadata).into_iter().map(Target::pixel_bytes);
    let sizes: Vec<u64> = targets.chain(working.iter().map(|&(_, bytes)| bytes)).collect();
    let (largest, width) =
        (sizes.iter().copied().fold(8, u64::max), u64::from(request.options.width));
    check_limit(
        "the size in bytes of one row's buffer on this device",
        largest * width,
        recorder.binding_bytes(),
    )?;
    // Blocks may hang over a tile's sides, and share a dispatch and a data texture with other
    // triangles' blocks. A lens's table has 8 bytes for each pixel, and two rows more than a tile.
    let pixel_bytes = if request.view.lens.is_some() { 24 } else { 8 };
    let dispatchable =
        (recorder.max_invocations() / 16).min(Texel::FourWords.capacity(recorder) / pixel_bytes);
    check_limit(
        "the frame's width, for this device's dispatch and texture sizes,",
        width,
        dispatchable,
    )?;
    let max = (recorder.binding_bytes() / largest)
        .min(dispatchable)
        .min(MAX_TILE_BYTES / sizes.iter().sum::<u64>());
    Ok(max.min(request.tuning.tile_pixels.into()) as u32)
}
