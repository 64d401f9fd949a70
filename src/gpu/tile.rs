//! The passes of one tile, as dispatches.

use bytemuck::{bytes_of, cast_slice};

use super::frame::GpuFrame;
use super::kernels::{Bindings, Dispatch, Kernel, Kernels, Slot};
use super::layers::deepest;
use super::raster::Batches;
use super::recorder::Recorder;
use super::tables::{Group, Resident};
use super::targets::{Download, Target, Targets};
use super::wgsl::{Emit, Program};
use super::workspace::{BACKDROP_BYTES, Workspace};
use crate::error::Result;
use crate::pipeline::{FrameRequest, Pass, Sample, Stage, Stages, check_layers};

/// After this many translucent layers, and each time that many more, the renderer asks the GPU
/// whether any light still gets through.
const QUERY_LAYERS: u32 = 32;

pub(super) struct Tile<'a, 'b, 'c> {
    pub request: &'a FrameRequest<'a>,
    pub recorder: &'b mut Recorder<'c>,
    pub kernels: &'b mut Kernels,
    pub workspace: &'b mut Workspace,
    pub resident: &'b Resident,
    pub groups: &'b [Group],
    pub targets: &'b Targets,
    pub depth_passes: &'static [Emit],
    pub bindings: Bindings,
    pub dispatch: Dispatch,
    /// The group whose tables are on the GPU.
    pub bound_group: Option<usize>,
    /// The translucent layers of the current sample so far.
    pub layers: u32,
}

impl Tile<'_, '_, '_> {
    pub(super) fn run(&mut self, dispatch: &Dispatch, runs: &[(Kernel, u64)]) -> Result<()> {
        self.recorder.upload(self.bindings.buffer(Slot::Dispatch), 0, [bytes_of(dispatch)])?;
        self.recorder.dispatch(runs, &self.bindings)
    }

    /// Runs a program with one invocation per pixel.
    fn run_pixels(&mut self, program: Program, stage: u32) -> Result<()> {
        let custom = self.request.options.shader.as_ref().and_then(|shader| shader.wgsl.as_ref());
        let kernel =
            self.kernels.get(self.recorder, program, custom.map(|(_, source)| &**source))?;
        self.run(
            &Dispatch { stage, ..self.dispatch },
            &[(kernel, self.dispatch.pixel_count.into())],
        )
    }

    /// Runs a program over all pixels once for each group of draws.
    fn run_groups(&mut self, program: Program, stage: u32) -> Result<()> {
        for index in 0..self.groups.len() {
            self.bind_group(index)?;
            self.run_pixels(program, stage)?;
        }
        Ok(())
    }

    pub(super) fn bind_group(&mut self, index: usize) -> Result<()> {
        if self.bound_group.replace(index) == Some(index) {
            return Ok(());
        }
        let group = &self.groups[index];
        let tables = [cast_slice(&group.draws), cast_slice(&group.materials)];
        self.workspace.tables.write(self.recorder, 0, tables.into_iter())?;
        self.bindings.set_texture(Slot::Tables, self.workspace.tables.view());
        self.bindings.set_texture(Slot::Geometry, self.resident.geometry.page(group.geometry_page));
        self.bindings.set_texture(Slot::Texels, self.resident.texels.view(group.texel_page));
        self.dispatch.draw_count = group.draws.len() as u32;
        Ok(())
    }

    fn clear(&mut self, slot: Slot, pixel_bytes: u64) {
        let bytes = pixel_bytes * u64::from(self.dispatch.pixel_count);
        self.recorder.encoder().clear_buffer(self.bindings.buffer(slot), 0, Some(bytes));
    }

    fn with_batches(
        &mut self,
        run: impl FnOnce(&mut Self, &mut Batches) -> Result<()>,
    ) -> Result<()> {
        let mut batches = std::mem::take(&mut self.workspace.batches);
        let result = run(self, &mut batches);
        self.workspace.batches = batches;
        result
    }

    /// Whether a further translucent layer could show. It waits for the GPU.
    fn query_transmittance(&mut self) -> Result<bool> {
        let flag = self.workspace.storage(self.recorder, Slot::IsOpen, 4);
        self.recorder.encoder().clear_buffer(&flag, 0, None);
        self.bindings.set(Slot::IsOpen, flag.clone());
        self.run_pixels(Program::Transmittance, 0)?;
        let readable = self.workspace.readable(self.recorder, 0, 8);
        let download = Download::start(self.recorder.encoder(), &flag, readable, 8);
        self.recorder.submit_and_wait()?;
        download.read(self.recorder.device, |bytes| bytes[..4] != [0; 4])
    }

    /// Copies the tile into the frame's textures, if it has any.
    pub(super) fn export(&mut self, frame: &GpuFrame) -> Result<()> {
        let Some(depth) = &frame.depth_texture else { return Ok(()) };
        // Without colour, the program still declares the colour bindings.
        let color = frame
            .color_texture
            .clone()
            .unwrap_or_else(|| self.workspace.spare_texture(self.recorder));
        self.bindings.set_texture(Slot::ColorTexture, color.create_view(&Default::default()));
        self.bindings.set_texture(Slot::DepthTexture, depth.create_view(&Default::default()));
        self.run_pixels(Program::Export { color: frame.color_texture.is_some() }, 0)
    }
}

impl<'a> Stages<'a> for Tile<'a, '_, '_> {
    fn raster(&mut self, pass: &Pass<'a>) -> Result<()> {
        let (visibility, bytes) = (
            self.bindings.buffer(Slot::Visibility).clone(),
            8 * u64::from(self.dispatch.pixel_count),
        );
        if pass.peel {
            self.recorder.encoder().copy_buffer_to_buffer(
                &visibility,
                0,
                self.bindings.buffer(Slot::Peeled),
                0,
                bytes,
            );
        }
        self.workspace.fill_with_ones(self.recorder, &visibility, bytes)?;
        self.with_batches(|tile, batches| tile.run_blocks(pass, tile.depth_passes, batches))
    }

    fn count(&mut self, pass: &Pass<'a>) -> Result<()> {
        self.clear(Slot::Overdraw, 4);
        self.with_batches(|tile, batches| tile.run_blocks(pass, &[Emit::Overdraw], batches))
    }

    fn most_layers(&mut self, pass: &Pass<'a>) -> Result<u32> {
        // Setup counts them, since the caller's encoder cannot be read back from.
        self.layers = 0;
        let layers = deepest(pass.draws, &pass.context)?;
        if !self.recorder.can_submit() {
            check_layers(layers)?;
        }
        Ok(layers)
    }

    fn shade(&mut self, sample: Sample, stage: Stage) -> Result<bool> {
        if sample.is_first && stage != Stage::Layer {
            self.clear(Slot::Sums, 16);
        }
        if stage == Stage::Backdrop {
            self.clear(Slot::Backdrops, BACKDROP_BYTES);
        }
        let custom =
            self.request.options.shader.as_ref().and_then(|shader| Some(shader.wgsl.as_ref()?.0));
        self.run_groups(
            Program::Shade { maps: self.request.scene.map_kinds(), custom },
            stage as u32,
        )?;
        if stage == Stage::Only && sample.is_last {
            self.run_pixels(Program::Encode, 0)?;
        }
        self.layers += u32::from(stage == Stage::Layer);
        let must_query = stage == Stage::Layer
            && self.layers.is_multiple_of(QUERY_LAYERS)
            && self.recorder.can_submit();
        if must_query { self.query_transmittance() } else { Ok(true) }
    }

    fn composite(&mut self, sample: Sample) -> Result<()> {
        self.run_pixels(Program::Composite, 0)?;
        if sample.is_last { self.run_pixels(Program::Encode, 0) } else { Ok(()) }
    }

    fn resolve(&mut self) -> Result<()> {
        for (target, buffer) in self.targets {
            let stage = match *target {
                Target::Barycentrics => None,
                Target::Normals => Some(0),
                Target::Attributes(group) => Some(group as u32 + 1),
                _ => continue,
            };
            self.bindings.set(Slot::Resolved, buffer.clone());
            self.clear(Slot::Resolved, 16);
            match stage {
                Some(stage) => self.run_groups(Program::Attributes, stage)?,
                None => self.run_pixels(Program::Barycentrics, 0)?,
            }
        }
        Ok(())
    }
}
