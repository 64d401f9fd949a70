//! Which backend draws: the choice of a device, the checks on it, and what follows when it fails.

use std::collections::HashSet;

use super::first_use::{self, Features};
use crate::cpu::{CpuBackend, surfaces};
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::gpu::{Blame, Destination, Device, Failure, GpuBackend};
use crate::options::{Backend, Config, DepthAtomics, FastPaths, Options, Outputs, Tuning};
use crate::pipeline::{FrameRequest, PreparedScene};
use crate::plan::Plan;

pub(super) struct Engines {
    pub gpu: Option<GpuBackend>,
    pub cpu: CpuBackend,
    pub config: Config,
    pub fallback_cause: Option<Error>,
    pub warnings: Vec<String>,
    /// The features that have passed the first-use check, on the device's current depth path.
    checked: HashSet<Features>,
}

impl Engines {
    /// Takes the first of `devices` that opens and passes its check. If none does, the CPU backend
    /// may take over.
    pub(super) fn new(
        config: &Config,
        devices: impl Iterator<Item = Result<Device, Failure>>,
    ) -> Result<Self> {
        let mut engines = Self {
            gpu: None,
            cpu: CpuBackend::default(),
            config: config.clone(),
            fallback_cause: None,
            warnings: Vec::new(),
            checked: HashSet::new(),
        };
        let mut failures = Vec::new();
        for device in devices {
            match device.and_then(|device| engines.adopt(device)) {
                Ok(()) => break,
                Err(Failure { error, blame: Blame::Renderer }) => return Err(error),
                Err(failure) => failures.push(failure),
            }
            engines.gpu = None;
        }
        let mut failures = failures.into_iter();
        if engines.gpu.is_none()
            && let Some(first) = failures.next()
        {
            engines.fall_back(first)?;
        }
        let passed_over = failures.map(|it| format!("an adapter was passed over: {}", it.error));
        engines.warnings.extend(passed_over);
        Ok(engines)
    }

    fn adopt(&mut self, mut device: Device) -> Result<(), Failure> {
        device.faults = self.config.faults.clone();
        self.gpu = Some(GpuBackend::new(device, self.config.depth_atomics)?);
        self.checked.clear();
        self.check(Features::default())
    }

    /// Compares the device with the CPU backend, once for each set of features. If only the 64-bit
    /// depth path is at fault, the device goes on with the 32-bit one.
    fn check(&mut self, features: Features) -> Result<(), Failure> {
        let Some(gpu) = self.gpu.as_mut().filter(|_| !self.checked.contains(&features)) else {
            return Ok(());
        };
        match first_use::check(gpu, &mut self.cpu, features) {
            Err(Failure { error, blame: Blame::Device })
                if gpu.depth_atomics == DepthAtomics::Bits64
                    && self.config.depth_atomics == DepthAtomics::Auto
                    && !matches!(error, Error::DeviceLost(_)) =>
            {
                gpu.depth_atomics = DepthAtomics::Bits32;
                self.checked.clear();
                first_use::check(gpu, &mut self.cpu, features)?;
                self.warnings.push(format!("using the 32-bit depth path, because {error}"));
            }
            result => result?,
        }
        self.checked.insert(features);
        Ok(())
    }

    /// Gives the GPU up for good if it is at fault and the CPU may take over, or returns the error.
    fn fall_back(&mut self, failure: Failure) -> Result<()> {
        if failure.blame != Blame::Device || self.config.backend != Backend::Auto {
            return Err(failure.error);
        }
        (self.gpu, self.fallback_cause) = (None, Some(failure.error));
        Ok(())
    }

    /// Renders a frame, and verifies it if the configuration says so.
    pub(super) fn draw(
        &mut self,
        request: &mut FrameRequest<'_>,
        mut destination: Destination<'_>,
    ) -> Result<Stats> {
        if self.config.verify && matches!(destination, Destination::Device(_, Some(_))) {
            let cause = "a recorded frame cannot be verified, since nothing is submitted";
            return Err(Error::Unsupported(cause.into()));
        }
        if request.options.has_host_outputs() && !matches!(destination, Destination::Host(_)) {
            let cause = "uv, model positions and face or mapped normals are made on the host, so a \
                         frame that stays on the GPU has none";
            return Err(Error::Unsupported(cause.into()));
        }
        let stats = self.render(request, &mut destination)?;
        match destination {
            Destination::Host(frame) => self.complete(request, frame)?,
            Destination::Device(..) if !self.config.verify => {}
            Destination::Device(frame, _) => self.verify(request, &frame.read_blocking()?)?,
        }
        Ok(stats)
    }

    /// Whether [`complete`](Self::complete) has anything to do.
    pub(super) fn completes_on_host(&self, options: &Options) -> bool {
        options.has_host_outputs() || self.config.verify
    }

    /// Adds the outputs that are made on the host, and verifies the frame if the configuration says so.
    pub(super) fn complete(&mut self, request: &FrameRequest<'_>, frame: &mut Frame) -> Result<()> {
        surfaces::complete(request, frame)?;
        if self.config.verify { self.verify(request, frame) } else { Ok(()) }
    }

    /// Whether a frame goes to the GPU backend, as long as that works.
    pub(super) fn uses_gpu(&self, options: &Options, is_for_host: bool) -> bool {
        let backend = self.config.backend;
        // Under `Auto`, a closure must work whether or not the machine has a GPU.
        let needs_cpu = is_for_host && !options.runs_on(Backend::Gpu) && backend == Backend::Auto;
        self.gpu.is_some() && !(needs_cpu || Plan::prefers_cpu(backend, options, is_for_host))
    }

    pub(super) fn gpu_in_use(&mut self) -> &mut GpuBackend {
        self.gpu.as_mut().expect("the GPU is given up only after a failure")
    }

    /// Runs the checks that the device must pass before it draws a request.
    pub(super) fn check_for(&mut self, request: &FrameRequest<'_>) -> Result<(), Failure> {
        Features::of(request).into_iter().try_for_each(|features| self.check(features))
    }

    /// As [`fall_back`](Self::fall_back), after a frame for the host has failed.
    pub(super) fn fall_back_for(&mut self, options: &Options, failure: Failure) -> Result<()> {
        if options.runs_on(Backend::Cpu) { self.fall_back(failure) } else { Err(failure.error) }
    }

    fn render(
        &mut self,
        request: &mut FrameRequest<'_>,
        destination: &mut Destination<'_>,
    ) -> Result<Stats> {
        let is_for_host = matches!(destination, Destination::Host(_));
        if self.uses_gpu(request.options, is_for_host) {
            match self.render_on_gpu(request, destination) {
                Ok(stats) => return Ok(stats),
                Err(failure) if is_for_host => self.fall_back_for(request.options, failure)?,
                Err(failure) => return Err(failure.error),
            }
        }
        let Destination::Host(frame) = destination else {
            let cause = "a frame can stay on the GPU only with the GPU backend";
            return Err(Error::Unsupported(cause.into()));
        };
        // Discard the fast paths that a failed GPU attempt has noted.
        request.plan.report();
        self.cpu.render(request, frame).map(|()| frame.stats)
    }

    fn render_on_gpu(
        &mut self,
        request: &mut FrameRequest<'_>,
        destination: &mut Destination<'_>,
    ) -> Result<Stats, Failure> {
        // A check submits work and waits for it, which recording must not.
        if !matches!(destination, Destination::Device(_, Some(_))) {
            self.check_for(request)?;
        }
        self.gpu_in_use().render(request, destination)
    }

    /// Fails unless `frame` has the visibility that the CPU backend draws without SIMD or fast paths.
    fn verify(&mut self, request: &FrameRequest<'_>, frame: &Frame) -> Result<()> {
        let options = Options { outputs: Outputs::default(), ..request.options.clone() };
        let scene =
            PreparedScene::new(request.scene.source, options.outputs, FastPaths::default())?;
        let mut expected = Frame::default();
        let mut plain =
            FrameRequest::new(&scene, request.camera, &options, Tuning::plain(), request.lenses)?;
        self.cpu.render(&mut plain, &mut expected)?;
        let gpu = self.gpu.as_ref().filter(|_| frame.stats.backend == Backend::Gpu);
        first_use::compare(gpu, "the frame", frame, &expected)
    }
}
