//! The GPU backend's side of [`Stages`]: the steps that draw one tile.

use super::dispatcher::Dispatcher;
use super::multisample;
use super::raster::Rasterizer;
use super::working_set::{BACKDROP_BYTES, has_sample_buffers};
use crate::error::Result;
use crate::gpu::binning::layers::deepest;
use crate::gpu::device::bindings::Slot;
use crate::gpu::output::targets::Target;
use crate::gpu::programs::wgsl::{Emit, Program};
use crate::pipeline::{Pass, Sample, Stage, Stages, check_layers};
use crate::setup::context::Context;

/// After this many translucent layers, and each time that many more, the renderer asks the GPU
/// whether any light still gets through. Asking stalls it, and few scenes have as many.
const QUERY_LAYERS: u32 = 32;

pub(crate) struct Tile<'a, 'r> {
    pub dispatcher: Dispatcher<'a, 'r>,
    rasterizer: &'a mut Rasterizer,
    /// The translucent layers of the current sample so far.
    layers: u32,
}

impl<'a, 'r> Tile<'a, 'r> {
    pub(crate) fn new(dispatcher: Dispatcher<'a, 'r>, rasterizer: &'a mut Rasterizer) -> Self {
        Self { dispatcher, rasterizer, layers: 0 }
    }

    fn run_pass(&mut self, pass: &Pass<'_>, emits: &[Emit]) -> Result<()> {
        self.rasterizer.begin_pass(&mut self.dispatcher, &pass.context);
        self.rasterizer.run_blocks(&mut self.dispatcher, pass, emits)
    }

    /// Whether a further translucent layer could show. It waits for the GPU.
    fn query_transmittance(&mut self) -> Result<bool> {
        let dispatcher = &mut self.dispatcher;
        let flag = dispatcher.workspace.storage(dispatcher.recorder, Slot::IsOpen, 4);
        dispatcher.recorder.encoder().clear_buffer(&flag, 0, None);
        dispatcher.bindings.set(Slot::IsOpen, flag.clone());
        dispatcher.run_pixels(Program::Transmittance, 0)?;
        let download = dispatcher.download(&[(&flag, 8)])?.remove(0);
        download.read(dispatcher.recorder.device, |bytes| bytes[..4] != [0; 4])
    }
}

impl Stages for Tile<'_, '_> {
    fn joins_samples(&self) -> bool {
        has_sample_buffers(self.dispatcher.request)
    }

    fn raster(&mut self, pass: &Pass<'_>) -> Result<()> {
        if pass.peel {
            self.dispatcher.copy_visibility(Slot::Visibility, Slot::Peeled);
        }
        self.dispatcher.clear_visibility(Slot::Visibility, 1)?;
        self.run_pass(pass, self.dispatcher.depth_passes)
    }

    fn count(&mut self, pass: &Pass<'_>) -> Result<()> {
        self.dispatcher.clear(Slot::Overdraw, 4);
        self.run_pass(pass, &[Emit::Overdraw])
    }

    fn max_layers(&mut self, pass: &Pass<'_>) -> Result<u32> {
        // The host counts the layers, since nothing can be read back inside a caller's encoder.
        self.layers = 0;
        let layers = deepest(pass.draws, &pass.context)?;
        if !self.dispatcher.recorder.can_submit() {
            check_layers(layers)?;
        }
        Ok(layers)
    }

    fn shade(&mut self, sample: Sample<'_>, stage: Stage) -> Result<bool> {
        let encodes = self.dispatcher.dispatch.encodes != 0;
        if sample.is_first && stage != Stage::Layer && !encodes {
            self.dispatcher.clear(Slot::Sums, 16);
        }
        if stage == Stage::Backdrop {
            self.dispatcher.clear(Slot::Backdrops, BACKDROP_BYTES);
        }
        if self.dispatcher.effects.adds_up {
            self.dispatcher.run_shading(stage as u32)?;
        } else {
            self.dispatcher
                .with_bound(Slot::Sums, Slot::Shaded, |it| it.run_shading(stage as u32))?;
        }
        if stage == Stage::Only && sample.is_last && !encodes {
            self.dispatcher.run_pixels(Program::Encode, 0)?;
        }
        self.layers += u32::from(stage == Stage::Layer);
        let must_query = stage == Stage::Layer
            && self.layers.is_multiple_of(QUERY_LAYERS)
            && self.dispatcher.recorder.can_submit();
        if must_query { self.query_transmittance() } else { Ok(true) }
    }

    fn draw_opaque(&mut self, pass: &Pass<'_>, sample: Sample<'_>, stage: Stage) -> Result<()> {
        if !self.joins_samples() {
            self.raster(pass)?;
            return self.shade(sample, stage).map(drop);
        }
        invariant!(stage == Stage::Backdrop, "without layers, the colour is complete");
        if sample.is_first {
            self.dispatcher.clear(Slot::Sums, 16);
        }
        multisample::gather_backdrop(&mut self.dispatcher, sample.number)
    }

    fn draw_centres(&mut self, pass: &Pass<'_>, has_layers: bool) -> Result<bool> {
        multisample::draw(&mut self.dispatcher, self.rasterizer, pass, has_layers)?;
        Ok(!has_layers)
    }

    fn composite(&mut self, sample: Sample<'_>) -> Result<()> {
        self.dispatcher.run_pixels(Program::Composite, 0)?;
        if sample.is_last { self.dispatcher.run_pixels(Program::Encode, 0) } else { Ok(()) }
    }

    fn keeping_visibility(&mut self, passes: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        self.dispatcher.copy_visibility(Slot::Visibility, Slot::Saved);
        passes(self)?;
        self.dispatcher.copy_visibility(Slot::Saved, Slot::Visibility);
        Ok(())
    }

    fn resolve(&mut self, _: &Context<'_>) -> Result<()> {
        for (target, buffer) in self.dispatcher.targets {
            let stage = match *target {
                Target::Barycentrics => None,
                Target::Normals => Some(0),
                Target::Attributes(group) => Some(group as u32 + 1),
                _ => continue,
            };
            self.dispatcher.bindings.set(Slot::Resolved, buffer.clone());
            self.dispatcher.clear(Slot::Resolved, 16);
            match stage {
                Some(stage) => {
                    let program = Program::Attributes { batch: self.dispatcher.effects.batch };
                    self.dispatcher.run_groups(program, stage)?
                }
                None => self.dispatcher.run_pixels(Program::Barycentrics, 0)?,
            }
        }
        Ok(())
    }
}
