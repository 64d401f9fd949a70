//! The GPU backend: the only place that drives wgpu.

mod binning;
mod device;
mod output;
mod passes;
mod programs;
mod resident;

use std::sync::Arc;

pub use self::device::adapter::Adapter;
use self::device::bindings::Slot;
pub use self::device::discovery::adapters;
pub(crate) use self::device::discovery::{hardware, named};
use self::device::readers::Readers;
use self::device::receipt::Receipt;
use self::device::recorder::Recorder;
use self::device::staging::Staging;
pub(crate) use self::device::{Blame, Device, Failure};
use self::device::{adapter, needs};
use self::output::checksum::{CHECKSUM_BYTES, Drawing};
pub use self::output::frame::GpuFrame;
use self::passes::tiling::{Resources, Run, Tiling};
use self::passes::{export, glass};
use self::programs::wgsl::Emit;
use self::resident::geometry::Frames;
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::options::{Backend, DepthAtomics};
use crate::pipeline::{FrameRequest, Product, for_each_picture};

/// Where a frame's results go.
pub(crate) enum Destination<'a> {
    Host(&'a mut Frame),
    /// A frame that stays on the GPU, recorded into the caller's encoder if there is one.
    Device(&'a mut GpuFrame, Option<&'a mut wgpu::CommandEncoder>),
}

pub(crate) struct GpuBackend {
    pub device: Device,
    /// `Bits32` or `Bits64`.
    pub depth_atomics: DepthAtomics,
    state: State,
    /// The readback threads. They are shared with frames and their futures, which may outlive the
    /// backend.
    readers: Arc<Readers>,
}

/// Waits for the device: a process that exits while the driver is working crashes inside it.
impl Drop for GpuBackend {
    fn drop(&mut self) {
        if !self.readers.is_forked() {
            self.device.wait_until_idle();
            self.readers.join();
        }
    }
}

/// All that the backend has made on the device.
#[derive(Default)]
struct State {
    resources: Resources,
    staging: Staging,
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
    pub(crate) fn new(device: Device, wanted: DepthAtomics) -> Result<Self, Failure> {
        let name = device.wgpu.adapter_info().name;
        needs::check_limits(&name, &device.wgpu.limits())?;
        let has_64 = device.wgpu.features().contains(adapter::ATOMICS_64);
        if wanted == DepthAtomics::Bits64 && !has_64 {
            let cause =
                format!("the device on {name} has no 64-bit atomics; use the 32-bit depth path");
            return Err(Error::Unsupported(cause).into());
        }
        let depth_atomics = if has_64 && wanted != DepthAtomics::Bits32 {
            DepthAtomics::Bits64
        } else {
            DepthAtomics::Bits32
        };
        Ok(Self { device, depth_atomics, state: State::default(), readers: Arc::default() })
    }

    pub(crate) fn render(
        &mut self,
        request: &mut FrameRequest<'_>,
        destination: &mut Destination<'_>,
    ) -> Result<Stats, Failure> {
        let options = request.options;
        if options.has_any_color()
            && options.shader.as_ref().is_some_and(|it| !it.runs_on(Backend::Gpu))
        {
            let cause = "the custom shader is a closure alone, and the GPU backend needs WGSL";
            return Err(Error::Unsupported(cause.into()).into());
        }
        if let Destination::Device(frame, _) = destination {
            frame.claim(&self.device, &self.readers)?;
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
                (state.resources.resident, state.resources.lens_tables) = Default::default();
            } else {
                // Any resource may be invalid, and the device may be out of memory, so drop them
                // all.
                let recordings = std::mem::take(&mut state.recordings);
                *state = State { frames: state.frames, recordings, ..State::default() };
            }
            match destination {
                Destination::Device(frame, _) => frame.clear(),
                // Part of the frame may have been submitted, and a blocking call leaves no work
                // running.
                Destination::Host(_) if failure.blame != Blame::Device => device.wait_until_idle(),
                Destination::Host(_) => {}
            }
        }
        result
    }
}

impl State {
    fn render(
        &mut self,
        device: &Device,
        request: &mut FrameRequest<'_>,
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

        // A frame that the device cannot hold is refused before anything is changed.
        Tiling::check(&recorder, request)?;
        host.as_mut().map(|frame| frame.reshape(request.metadata.clone())).transpose()?;
        let checksum = match &mut on_device {
            Some(frame) => frame.reshape(&mut recorder, &request.metadata)?,
            None => self.resources.workspace.storage(&mut recorder, Slot::Checksum, CHECKSUM_BYTES),
        };
        recorder.encoder().clear_buffer(&checksum, 0, None);
        let frames = Frames { current: self.frames, oldest_pending };
        let resources = &mut self.resources;
        let mut run = Run {
            resources,
            depth_passes,
            frames,
            checksum_buffer: checksum,
            checksum: 0,
            shadows: None,
        };
        let drawn = for_each_picture(request, &mut |picture| {
            let tiling = Tiling::new(&recorder, picture)?;
            // A frame of one tile is drawn straight into its output buffers.
            let is_direct = picture.product == Product::Frame && tiling.tiles.len() == 1;
            let targets = on_device.as_ref().filter(|_| is_direct).map(|it| it.targets.clone());
            run.draw(&mut recorder, &tiling, targets, |tile| {
                match (picture.product, &picture.transmission) {
                    (Product::BehindGlass, Some(layout)) => glass::keep_behind_glass(tile, layout),
                    (Product::LinearColor, _) => {
                        export::linear_color(tile, host.as_deref_mut(), on_device.as_deref())
                    }
                    _ => {
                        on_device
                            .as_ref()
                            .map(|frame| export::to_device(tile, frame))
                            .transpose()?;
                        host.as_mut().map_or(Ok(()), |frame| export::to_host(tile, frame))
                    }
                }
            })
        });
        let checksum = run.checksum;
        let passes = recorder.unsubmitted_passes - earlier_passes;
        self.recordings.push(Recording { frame: self.frames, passes, receipt: receipt.clone() });
        drawn?;

        if let Some(frame) = host {
            // The wait for the last tile stalls no later pass, so it is not counted.
            let counts = Stats { waits: recorder.stats.waits - 1, ..recorder.stats };
            frame.stats = request.report(Backend::Gpu, counts);
            return Ok(frame.stats);
        }
        let (stats, metadata) =
            (request.report(Backend::Gpu, recorder.finish()?), request.metadata.clone());
        if let Some(frame) = on_device {
            frame.drawings.push(Drawing { checksum, receipt, metadata, stats });
        }
        Ok(stats)
    }
}
