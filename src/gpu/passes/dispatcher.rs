//! Binds a tile's resources and records compute passes over it. Every pass is built on this.

use bytemuck::{bytes_of, cast_slice};

use super::batch::TileView;
use super::workspace::Workspace;
use crate::error::Result;
use crate::frame::Stats;
use crate::gpu::device::bindings::{Bindings, Kernel, Slot};
use crate::gpu::device::data_texture::Texel;
use crate::gpu::device::recorder::{Recorder, Size};
use crate::gpu::output::checksum::{CHECKSUM_BYTES, next_serial};
use crate::gpu::output::in_flight::InFlight;
use crate::gpu::output::targets::{Download, Targets};
use crate::gpu::programs::effects::Effects;
use crate::gpu::programs::kernels::{Dispatch, Kernels};
use crate::gpu::programs::wgsl::{Emit, LISTED, Program};
use crate::gpu::resident::lens_tables::LensTables;
use crate::gpu::resident::tables::{Group, Resident};
use crate::pipeline::FrameRequest;

pub(crate) struct Dispatcher<'a, 'r> {
    /// The first view's request, which decides the passes of all.
    pub request: &'a FrameRequest<'a>,
    pub views: &'a [TileView<'a>],
    pub later_stats: &'a mut [Stats],
    pub recorder: &'a mut Recorder<'r>,
    pub kernels: &'a mut Kernels,
    pub workspace: &'a mut Workspace,
    pub resident: &'a Resident,
    pub lens_tables: &'a mut LensTables,
    pub groups: &'a [Group],
    pub targets: &'a Targets,
    pub effects: Effects,
    pub depth_passes: &'static [Emit],
    pub bindings: Bindings,
    pub dispatch: Dispatch,
    /// The index of the group of draws whose tables are bound.
    pub bound_group: Option<usize>,
    /// The value that the device's checksum must have after the passes so far.
    pub checksum: u32,
}

impl Dispatcher<'_, '_> {
    /// The counts of one view. All that the views share is counted for the first.
    pub(crate) fn stats_of(&mut self, view: usize) -> &mut Stats {
        match view.checked_sub(1) {
            Some(later) => &mut self.later_stats[later],
            None => &mut self.recorder.stats,
        }
    }

    /// Records one compute pass, which ends by adding its serial number to the checksum.
    pub(crate) fn run(&mut self, dispatch: &Dispatch, runs: &[(Kernel, Size)]) -> Result<()> {
        let dispatch = Dispatch { serial: next_serial(), ..*dispatch };
        self.checksum = self.checksum.wrapping_add(dispatch.serial);
        let sum = (self.kernels.get(self.recorder, Program::Checksum, None)?, Size::Fixed(1));
        self.recorder.write_buffer(self.bindings.buffer(Slot::Dispatch), bytes_of(&dispatch))?;
        self.recorder.dispatch(&[runs, &[sum]].concat(), &self.bindings)
    }

    /// An empty pass, so that the checksum also covers the copies before it.
    pub(crate) fn seal(&mut self) -> Result<()> {
        self.run(&self.dispatch.clone(), &[])
    }

    /// Fetches the first bytes of each buffer, and checks that the device has done all its work.
    pub(crate) fn download(&mut self, sources: &[(&wgpu::Buffer, u64)]) -> Result<Vec<Download>> {
        let in_flight = self.start_download(sources)?;
        self.recorder.stats.waits += 1;
        let downloads = in_flight.wait(self.recorder.device)?;
        self.recorder.rewind_staging();
        Ok(downloads)
    }

    /// As [`download`](Self::download), but it only submits the work.
    pub(crate) fn start_download(&mut self, sources: &[(&wgpu::Buffer, u64)]) -> Result<InFlight> {
        self.seal()?;
        let mut start = |index: usize, (source, bytes): (&wgpu::Buffer, u64)| {
            let readable = self.workspace.readable(self.recorder, index, bytes);
            Download::start(self.recorder.encoder(), source, readable, bytes)
        };
        let downloads = (1..).zip(sources).map(|(index, &source)| start(index, source)).collect();
        let checksum = start(0, (self.bindings.buffer(Slot::Checksum), CHECKSUM_BYTES));
        let submission = self.recorder.submit()?.expect("nothing is read from a caller's encoder");
        Ok(InFlight { submission, downloads, checksum, expected: self.checksum })
    }

    /// Runs a program with one invocation per pixel, or per listed sample.
    pub(crate) fn run_pixels(&mut self, program: Program, stage: u32) -> Result<()> {
        let custom = self.request.options.shader.as_ref().and_then(|shader| shader.wgsl.as_ref());
        let kernel =
            self.kernels.get(self.recorder, program, custom.map(|(_, source)| &**source))?;
        let pixels = self.dispatch.pixel_count.into();
        let size = match program {
            Program::Shade { .. } | Program::Gather { .. } if stage == LISTED => {
                Size::Counted(pixels * u64::from(self.request.options.samples))
            }
            _ => Size::Fixed(pixels),
        };
        self.run(&Dispatch { stage, ..self.dispatch }, &[(kernel, size)])
    }

    /// Runs a program over all pixels once for each group of draws.
    pub(crate) fn run_groups(&mut self, program: Program, stage: u32) -> Result<()> {
        for index in 0..self.groups.len() {
            self.bind_group(index)?;
            self.run_pixels(program, stage)?;
        }
        Ok(())
    }

    pub(crate) fn run_shading(&mut self, stage: u32) -> Result<()> {
        let shader = self.request.options.shader.as_ref();
        let custom = shader.and_then(|shader| Some(shader.wgsl.as_ref()?.0));
        self.run_groups(Program::Shade { effects: self.effects, custom }, stage)
    }

    /// Runs `passes` with the buffer of `slot` bound at `place`.
    pub(crate) fn with_bound(
        &mut self,
        slot: Slot,
        place: Slot,
        passes: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let [own, other] = [place, slot].map(|slot| self.bindings.buffer(slot).clone());
        self.bindings.set(place, other);
        let result = passes(self);
        self.bindings.set(place, own);
        result
    }

    pub(crate) fn bind_group(&mut self, index: usize) -> Result<()> {
        if self.bound_group.replace(index) == Some(index) {
            return Ok(());
        }
        let group = &self.groups[index];
        let tables = [cast_slice(&group.draws), &group.materials[..]];
        let view =
            self.workspace.tables.fill(self.recorder, Texel::FourWords, tables.into_iter())?;
        self.bindings.set_texture(Slot::Tables, view);
        self.bindings.set_texture(Slot::Geometry, self.resident.geometry.page(group.geometry_page));
        self.bindings.set_texture(Slot::Texels, self.resident.texels.view(group.texel_page));
        self.bindings.set_texture(Slot::Environment, self.resident.environments.view());
        self.dispatch.draw_count = group.draws.len() as u32;
        Ok(())
    }

    pub(crate) fn clear(&mut self, slot: Slot, pixel_bytes: u64) {
        let bytes = pixel_bytes * u64::from(self.dispatch.pixel_count);
        self.recorder.encoder().clear_buffer(self.bindings.buffer(slot), 0, Some(bytes));
    }

    /// Sets the first `sample_buffers` of a visibility buffer to empty.
    pub(crate) fn clear_visibility(&mut self, slot: Slot, sample_buffers: u32) -> Result<()> {
        let bytes = 8 * u64::from(self.dispatch.pixel_count * sample_buffers);
        self.workspace.fill_with_ones(self.recorder, self.bindings.buffer(slot), bytes)
    }

    pub(crate) fn copy_visibility(&mut self, from: Slot, to: Slot) {
        let [from, to] = [from, to].map(|slot| self.bindings.buffer(slot));
        let bytes = 8 * u64::from(self.dispatch.pixel_count);
        self.recorder.encoder().copy_buffer_to_buffer(from, 0, to, 0, bytes);
    }

    pub(crate) fn is_last_tile(&self) -> bool {
        let (options, end) =
            (self.request.options, self.first_pixel() + u64::from(self.dispatch.pixel_count));
        end >= u64::from(options.width) * u64::from(options.height)
    }

    pub(crate) fn first_pixel(&self) -> u64 {
        u64::from(self.dispatch.first_row) * u64::from(self.dispatch.row_length)
    }
}
