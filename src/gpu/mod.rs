//! The GPU backend: the only place that drives wgpu.

mod binning;
mod device;
mod output;
mod passes;
mod programs;
mod resident;
mod state;

use std::sync::Arc;

pub use self::device::adapter::Adapter;
pub use self::device::discovery::adapters;
pub(crate) use self::device::discovery::{hardware, named};
use self::device::readers::Readers;
pub(crate) use self::device::{Blame, Device, Failure};
use self::device::{adapter, needs};
pub use self::output::frame::GpuFrame;
use self::programs::wgsl::Emit;
pub(crate) use self::state::Started;
use self::state::State;
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::options::{Backend, DepthAtomics};
use crate::pipeline::FrameRequest;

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

    /// Draws one frame. For the host, it waits for the result.
    pub(crate) fn render(
        &mut self,
        request: &mut FrameRequest<'_>,
        destination: &mut Destination<'_>,
    ) -> Result<Stats, Failure> {
        match destination {
            Destination::Host(frame) => {
                let started =
                    self.start(std::slice::from_mut(request), std::slice::from_mut(frame))?;
                self.finish(started, std::slice::from_mut(frame)).map(|()| frame.stats)
            }
            Destination::Device(frame, encoder) => {
                check_shader(request)?;
                frame.claim(&self.device, &self.readers)?;
                let passes = self.depth_passes();
                let result = self.guarded(|device, state| {
                    state.render_on_device(device, request, passes, (frame, encoder.as_deref_mut()))
                });
                result.inspect_err(|_| frame.clear())
            }
        }
    }

    /// Submits the first request, and those after it that make a batch with it. Their `frames` are
    /// complete after [`finish`](Self::finish), and the next ones may be started before that.
    pub(crate) fn start(
        &mut self,
        requests: &mut [FrameRequest<'_>],
        frames: &mut [Frame],
    ) -> Result<Started, Failure> {
        check_shader(&requests[0])?;
        let passes = self.depth_passes();
        let result = self.guarded(|device, state| state.start(device, requests, passes, frames));
        result.inspect_err(|failure| self.leave_no_work(failure))
    }

    /// Waits for the frames that were started. `frames` begins with them.
    pub(crate) fn finish(&mut self, started: Started, frames: &mut [Frame]) -> Result<(), Failure> {
        let Started { count, last_tile, readables } = started;
        let result = self.guarded(|device, state| {
            last_tile.finish(device, &mut frames[..count])?;
            state.resources.workspace.take_back(readables);
            Ok(())
        });
        result.inspect_err(|failure| self.leave_no_work(failure))
    }

    fn depth_passes(&self) -> &'static [Emit] {
        match self.depth_atomics {
            DepthAtomics::Bits64 => &[Emit::Depth64],
            _ => &[Emit::Depth32, Emit::Ids32],
        }
    }

    /// Runs `work`, and after a failure forgets all that it may have left invalid.
    fn guarded<T>(
        &mut self,
        work: impl FnOnce(&Device, &mut State) -> Result<T>,
    ) -> Result<T, Failure> {
        let Self { device, state, .. } = self;
        let result = device.guard(|| work(device, state));
        result.inspect_err(|failure| state.recover(failure.blame))
    }

    /// Part of a failed frame may have been submitted, and a blocking call leaves no work running.
    fn leave_no_work(&self, failure: &Failure) {
        if failure.blame != Blame::Device {
            self.device.wait_until_idle();
        }
    }
}

fn check_shader(request: &FrameRequest<'_>) -> Result<()> {
    if !request.options.runs_on(Backend::Gpu) {
        let cause = "the custom shader is a closure alone, and the GPU backend needs WGSL";
        return Err(Error::Unsupported(cause.into()));
    }
    Ok(())
}
