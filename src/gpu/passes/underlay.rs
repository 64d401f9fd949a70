//! Lays what shows behind the scene under a drawn tile.

use bytemuck::cast_slice;
use glam::Vec4;

use super::dispatcher::Dispatcher;
use crate::cpu::underlay;
use crate::error::{Result, try_resize};
use crate::gpu::device::bindings::Slot;
use crate::gpu::programs::wgsl::Program;
use crate::region::Region;

/// Adds the underlay to the tile's sums, and encodes them again.
pub(crate) fn add(dispatcher: &mut Dispatcher<'_, '_>, tile: Region) -> Result<()> {
    let pixels = &mut dispatcher.workspace.underlay;
    try_resize(pixels, dispatcher.dispatch.pixel_count as usize, Vec4::ZERO)?;
    for (view, own) in dispatcher.views.iter().zip(pixels.chunks_mut(tile.pixels())) {
        underlay::fill(view.request, tile, own);
    }
    dispatcher
        .recorder
        .write_buffer(dispatcher.bindings.buffer(Slot::Underlay), cast_slice(pixels))?;
    dispatcher.run_pixels(Program::Underlay, 0)?;
    dispatcher.run_pixels(Program::Encode, 0)
}
