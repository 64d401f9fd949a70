//! The picture behind glass: drawn as a frame of its own, blurred, and read by shading.

use bytemuck::bytes_of;
use glam::Vec4Swizzles;

use super::dispatcher::Dispatcher;
use crate::error::{Result, check_limit};
use crate::gpu::device::bindings::Slot;
use crate::gpu::device::recorder::Size;
use crate::gpu::programs::kernels::Dispatch;
use crate::gpu::programs::wgsl::Program;
use crate::pipeline::transmission::Transmission;

/// Binds the picture behind the glass.
pub(crate) fn bind_transmission(
    dispatcher: &mut Dispatcher<'_, '_>,
    transmission: &Transmission,
) -> Result<()> {
    let bytes = 16 * transmission.texels() as u64;
    let what = "the size in bytes of the picture behind glass on this device";
    check_limit(what, bytes, dispatcher.recorder.binding_bytes())?;
    let texels = dispatcher.workspace.storage(dispatcher.recorder, Slot::Transmitted, bytes);
    let uniform = dispatcher.workspace.uniform(
        dispatcher.recorder,
        Slot::Transmission,
        size_of::<Transmission>(),
    );
    dispatcher.recorder.write_buffer(&uniform, bytes_of(transmission))?;
    dispatcher.bindings.set(Slot::Transmitted, texels);
    dispatcher.bindings.set(Slot::Transmission, uniform);
    Ok(())
}

/// Copies the tile into the picture behind the glass, and after its last tile blurs that.
pub(crate) fn keep_behind_glass(
    dispatcher: &mut Dispatcher<'_, '_>,
    transmission: &Transmission,
) -> Result<()> {
    let [from, to] = [Slot::Sums, Slot::Transmitted].map(|slot| dispatcher.bindings.buffer(slot));
    let (first, pixels) = (dispatcher.first_pixel(), u64::from(dispatcher.dispatch.pixel_count));
    dispatcher.recorder.encoder().copy_buffer_to_buffer(from, 0, to, 16 * first, 16 * pixels);
    let size = |level: u32| u64::from(transmission.levels[level as usize].xy().element_product());
    for stage in (1..=transmission.last_level).filter(|_| first + pixels == size(0)) {
        let kernel = dispatcher.kernels.get(dispatcher.recorder, Program::Blur, None)?;
        dispatcher.run(
            &Dispatch { stage, ..dispatcher.dispatch },
            &[(kernel, Size::Fixed(size(stage)))],
        )?;
    }
    Ok(())
}
