//! Copies a finished tile into its frame, on the host or on the device.

use super::dispatcher::Dispatcher;
use crate::error::Result;
use crate::frame::Frame;
use crate::gpu::device::bindings::Slot;
use crate::gpu::output::frame::GpuFrame;
use crate::gpu::output::in_flight::TileInFlight;
use crate::gpu::output::targets::Target;
use crate::gpu::programs::wgsl::Program;

/// Starts the tile on its way to the host.
pub(crate) fn to_host(dispatcher: &mut Dispatcher<'_, '_>) -> Result<TileInFlight> {
    let (targets, pixels) = (dispatcher.targets, u64::from(dispatcher.dispatch.pixel_count));
    let sources = targets.iter().map(|(target, buffer)| (buffer, target.pixel_bytes() * pixels));
    Ok(TileInFlight {
        in_flight: dispatcher.start_download(&sources.collect::<Vec<_>>())?,
        targets: targets.iter().map(|(target, _)| *target).collect(),
        first_pixel: dispatcher.first_pixel() as usize,
    })
}

/// Turns the tile's sums into linear colour, and copies that into whichever frame there is.
pub(crate) fn linear_color(
    dispatcher: &mut Dispatcher<'_, '_>,
    host: Option<&mut [Frame]>,
    on_device: Option<&GpuFrame>,
) -> Result<()> {
    dispatcher.run_pixels(Program::Linear, 0)?;
    let (sums, first) = (dispatcher.bindings.buffer(Slot::Sums).clone(), dispatcher.first_pixel());
    let bytes = 16 * u64::from(dispatcher.dispatch.pixel_count);
    if let Some(buffer) = on_device.and_then(GpuFrame::linear_color_buffer) {
        dispatcher.recorder.encoder().copy_buffer_to_buffer(&sums, 0, buffer, 16 * first, bytes);
    }
    let Some(frames) = host else { return Ok(()) };
    let download = dispatcher.download(&[(&sums, bytes)])?.remove(0);
    download.unpack(dispatcher.recorder.device, Target::LinearColor, first as usize, frames)
}

/// Copies the tile into a frame's buffers, unless it was drawn there, and into its textures.
pub(crate) fn to_device(dispatcher: &mut Dispatcher<'_, '_>, frame: &GpuFrame) -> Result<()> {
    let (first, pixels) = (dispatcher.first_pixel(), u64::from(dispatcher.dispatch.pixel_count));
    for ((target, from), (_, to)) in dispatcher.targets.iter().zip(&frame.targets) {
        if from != to {
            let (encoder, size) = (dispatcher.recorder.encoder(), target.pixel_bytes());
            encoder.copy_buffer_to_buffer(from, 0, to, first * size, pixels * size);
        }
    }
    let Some(depth) = &frame.depth_texture else { return dispatcher.seal() };
    // Without colour, the program still declares the colour bindings.
    let color = frame
        .color_texture
        .clone()
        .unwrap_or_else(|| dispatcher.workspace.spare_texture(dispatcher.recorder));
    dispatcher.bindings.set_texture(Slot::ColorTexture, color.create_view(&Default::default()));
    dispatcher.bindings.set_texture(Slot::DepthTexture, depth.create_view(&Default::default()));
    dispatcher.run_pixels(Program::Export { color: frame.color_texture.is_some() }, 0)
}
