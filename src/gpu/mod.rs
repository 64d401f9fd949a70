//! The GPU backend: the only place that drives wgpu.

mod adapter;
mod blocks;
mod coarse_depth;
mod custom_shader;
mod data_texture;
mod device;
mod frame;
mod geometry;
mod kernels;
mod layers;
mod lens_blocks;
mod lens_tables;
mod proof;
mod raster;
mod readback;
mod receipt;
mod recorder;
mod scratch;
mod staging;
mod tables;
mod targets;
#[cfg(test)]
mod tests;
mod texels;
mod tile;
mod upload;
mod user_names;
mod wgsl;
mod workspace;

pub(crate) use self::adapter::named;
pub use self::adapter::{Adapter, adapters};
pub(crate) use self::device::{Blame, Device, Failure};
pub use self::frame::GpuFrame;
use self::geometry::Frames;
use self::kernels::{Dispatch, Kernels, Slot};
use self::lens_tables::LensTables;
use self::proof::{Drawing, PROOF_BYTES};
use self::receipt::Receipt;
use self::recorder::Recorder;
use self::staging::Staging;
use self::tables::Resident;
use self::tile::Tile;
use self::wgsl::Emit;
use self::workspace::{Workspace, most_pixels, working_set};
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::options::{Backend, DepthAtomics};
use crate::pipeline::{self, FrameRequest, Selections};
use crate::region::Region;

/// Where a frame's results go.
pub(crate) enum Destination<'a> {
    Host(&'a mut Frame),
    /// With the caller's encoder, if there is one.
    Device(&'a mut GpuFrame, Option<&'a mut wgpu::CommandEncoder>),
}

pub(crate) struct GpuBackend {
    pub device: Device,
    /// `Bits32` or `Bits64`.
    pub depth_atomics: DepthAtomics,
    state: State,
}

/// All that the backend has made on the device.
#[derive(Default)]
struct State {
    kernels: Kernels,
    staging: Staging,
    workspace: Workspace,
    resident: Resident,
    lens_tables: LensTables,
    frames: u64,
    /// Frames in callers' encoders that may still run, oldest first.
    recordings: Vec<Recording>,
}

struct Recording {
    frame: u64,
    passes: u64,
    receipt: Receipt,
}

impl GpuBackend {
    pub(crate) fn new(device: Device, wanted: DepthAtomics) -> Result<Self> {
        let has_64 = device.wgpu.features().contains(adapter::ATOMICS_64);
        if wanted == DepthAtomics::Bits64 && !has_64 {
            let name = device.wgpu.adapter_info().name;
            return Err(Error::Unsupported(format!(
                "the device on {name} has no 64-bit atomics; use the 32-bit depth path"
            )));
        }
        let depth_atomics = if has_64 && wanted != DepthAtomics::Bits32 {
            DepthAtomics::Bits64
        } else {
            DepthAtomics::Bits32
        };
        Ok(Self { device, depth_atomics, state: State::default() })
    }

    pub(crate) fn render(
        &mut self,
        request: &FrameRequest<'_>,
        destination: &mut Destination<'_>,
    ) -> Result<Stats, Failure> {
        let options = request.options;
        if options.outputs.color
            && options.shader.as_ref().is_some_and(|it| !it.runs_on(Backend::Gpu))
        {
            let cause = "the custom shader is a closure alone, and the GPU backend needs WGSL";
            return Err(Error::Unsupported(cause.into()).into());
        }
        if let Destination::Device(frame, _) = destination {
            frame.claim(&self.device)?;
        }
        let depth_passes: &[Emit] = match self.depth_atomics {
            DepthAtomics::Bits64 => &[Emit::Depth64],
            _ => &[Emit::Depth32, Emit::Ids32],
        };
        let Self { device, state, .. } = self;
        let result = device.guard(|| state.render(device, request, depth_passes, destination));
        if let Err(failure) = &result {
            if failure.blame == Blame::Request {
                // Uploads may have stopped half way.
                (state.resident, state.lens_tables) = Default::default();
            } else {
                // Anything may be invalid, and memory may be what is short.
                let recordings = std::mem::take(&mut state.recordings);
                *state = State { frames: state.frames, recordings, ..State::default() };
            }
            if let Destination::Device(frame, _) = destination {
                frame.clear();
            }
        }
        result
    }
}

impl State {
    fn render(
        &mut self,
        device: &Device,
        request: &FrameRequest<'_>,
        depth_passes: &'static [Emit],
        destination: &mut Destination<'_>,
    ) -> Result<Stats> {
        let (mut host, mut on_device, encoder) = match destination {
            Destination::Host(frame) => (Some(&mut **frame), None, None),
            Destination::Device(frame, encoder) => {
                (None, Some(&mut **frame), encoder.as_deref_mut())
            }
        };
        let receipt = encoder.as_deref().map_or_else(Receipt::submitted, Receipt::of);
        let mut recorder = Recorder::new(device, &mut self.staging, encoder, request.stats);
        self.frames += 1;
        self.recordings.retain(|recording| recording.receipt.is_pending());
        let earlier_passes = self.recordings.iter().map(|recording| recording.passes).sum();
        recorder.unsubmitted_passes = earlier_passes;
        let oldest_pending = self.recordings.first().map_or(self.frames, |oldest| oldest.frame);

        let draws = Selections::new(request);
        let working = working_set(request, draws.has_translucent());
        let tiles: Vec<Region> =
            pipeline::tiles(request.options, most_pixels(&recorder, request, &working)?).collect();
        let pixels = tiles[0].pixels() as u64;
        host.as_mut().map(|frame| frame.reshape(request.metadata.clone())).transpose()?;
        let proof = match &mut on_device {
            Some(frame) => frame.reshape(&mut recorder, &request.metadata)?,
            None => self.workspace.storage(&mut recorder, Slot::Proof, PROOF_BYTES),
        };
        // A frame of one tile is drawn where it stays.
        let targets = match &on_device {
            Some(frame) if tiles.len() == 1 => frame.targets.clone(),
            _ => self.workspace.targets(&mut recorder, request, pixels),
        };
        let frames = Frames { current: self.frames, oldest_pending };
        let groups = self.resident.prepare(&mut recorder, request, frames)?;
        let mut bindings =
            self.workspace.bindings(&mut recorder, request, &working, &targets, pixels)?;
        recorder.encoder().clear_buffer(&proof, 0, None);
        bindings.set(Slot::Proof, proof);
        let mut tile = Tile {
            request,
            bindings,
            recorder: &mut recorder,
            kernels: &mut self.kernels,
            workspace: &mut self.workspace,
            resident: &self.resident,
            lens_tables: &mut self.lens_tables,
            groups: &groups,
            targets: &targets,
            depth_passes,
            dispatch: Dispatch {
                row_length: request.options.width,
                range_limits: request.view.range_limits.unwrap_or_default(),
                ..Dispatch::default()
            },
            bound_group: None,
            layers: 0,
            proof: 0,
        };
        let drawn = tiles.iter().try_for_each(|&rows| {
            (tile.dispatch.first_row, tile.dispatch.pixel_count) =
                (rows.y0 as u32, rows.pixels() as u32);
            tile.recorder.stats.tiles += 1;
            tile.recorder.stats.pixels_without_ray +=
                pipeline::draw_tile(request, &draws, rows, &mut tile)?;
            on_device.as_ref().map(|frame| tile.export(frame)).transpose()?;
            host.as_mut().map_or(Ok(()), |frame| tile.read_back(frame))
        });
        let proof = tile.proof;
        let passes = recorder.unsubmitted_passes - earlier_passes;
        self.recordings.push(Recording { frame: self.frames, passes, receipt: receipt.clone() });
        drawn?;

        if let Some(frame) = host {
            // After the last tile, no pass is left to hold up.
            frame.stats = Stats { waits: recorder.stats.waits - 1, ..recorder.stats };
            return Ok(frame.stats);
        }
        let (stats, metadata) = (recorder.finish()?, request.metadata.clone());
        if let Some(frame) = on_device {
            frame.drawings.push(Drawing { proof, receipt, metadata, stats });
        }
        Ok(stats)
    }
}
