//! The renderer: the way in to both backends.

use std::fmt;

use crate::cpu::CpuBackend;
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::gpu::{self, Adapter, Destination, Device, GpuBackend, GpuFrame};
use crate::options::Options;
use crate::options::SimdLevel;
use crate::options::Tuning;
use crate::options::{Backend, Config, DepthAtomics};
use crate::pipeline::{FrameRequest, PreparedScene};
use crate::scene::{Camera, Scene, Triangles};

/// Draws frames, on a GPU or on the CPU. It keeps its threads, buffers and uploads from frame to
/// frame.
///
/// ```
/// use adjugate::{Config, Framing, Mesh, Options, Renderer, Scene};
///
/// let positions = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0]];
/// let scene = Scene::from(Mesh::new(positions, vec![[0, 1, 2]])?);
/// let camera = Framing::default().camera(&scene, [64, 48])?;
///
/// let frame = Renderer::new(&Config::default())?.render(&scene, &camera, &Options::new(64, 48))?;
/// assert!(frame.ids().contains(&0));
/// # Ok::<(), adjugate::Error>(())
/// ```
pub struct Renderer {
    pool: rayon::ThreadPool,
    tuning: Tuning,
    simd: SimdLevel,
    engines: Engines,
}

struct Engines {
    gpu: Option<GpuBackend>,
    cpu: CpuBackend,
    may_fall_back: bool,
    fallback_cause: Option<Error>,
}

#[derive(Clone, Copy)]
enum Input<'a> {
    Scene(&'a Scene, &'a Camera),
    Triangles(&'a Triangles<'a>),
}

impl Renderer {
    /// Makes a renderer on the backend that `config` chooses, with a device of its own if that is a
    /// GPU.
    pub fn new(config: &Config) -> Result<Self> {
        config.tuning()?;
        match (config.backend, config.adapter.as_deref()) {
            (Backend::Cpu, _) => Self::with(config, None),
            (Backend::Auto, None) => {
                match gpu::adapters().iter().find(|adapter| adapter.is_hardware()) {
                    Some(adapter) => Self::with_adapter(adapter, config),
                    None => Self::with(config, None),
                }
            }
            (_, name) => Self::with_adapter(&gpu::choose(name)?, config),
        }
    }

    /// Makes a renderer with a device of its own on `adapter`. `config.adapter` is not used.
    pub fn with_adapter(adapter: &Adapter, config: &Config) -> Result<Self> {
        let open = || GpuBackend::on_adapter(adapter, config.depth_atomics);
        Self::with(config, (config.backend != Backend::Cpu).then(open))
    }

    /// Makes a renderer on your own device, which needs no feature and no more than the default
    /// limits. With `SHADER_INT64` and `SHADER_INT64_ATOMIC_MIN_MAX`, depth resolves in one pass
    /// instead of two.
    pub fn with_device(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        config: &Config,
    ) -> Result<Self> {
        let share = || {
            GpuBackend::new(Device::sharing(device.clone(), queue.clone()), config.depth_atomics)
        };
        Self::with(config, (config.backend != Backend::Cpu).then(share))
    }

    fn with(config: &Config, gpu: Option<Result<GpuBackend>>) -> Result<Self> {
        let (tuning, may_fall_back) = (config.tuning()?, config.backend == Backend::Auto);
        let (gpu, fallback_cause) = match gpu.transpose() {
            Err(error) if may_fall_back && is_device_fault(&error) => (None, Some(error)),
            gpu => (gpu?, None),
        };
        let pool = (rayon::ThreadPoolBuilder::new().num_threads(config.threads.unwrap_or(0)))
            .thread_name(|index| format!("adjugate {index}"))
            .stack_size(8 << 20)
            .build()
            .map_err(|error| Error::Backend(format!("cannot start threads: {error}")))?;
        let engines = Engines { gpu, cpu: CpuBackend::default(), may_fall_back, fallback_cause };
        Ok(Self { pool, tuning, simd: config.simd_level(), engines })
    }

    /// The backend in use: [`Backend::Gpu`] or [`Backend::Cpu`].
    pub fn backend(&self) -> Backend {
        if self.engines.gpu.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The adapter of the GPU backend.
    pub fn adapter_info(&self) -> Option<wgpu::AdapterInfo> {
        self.engines.gpu.as_ref().map(|gpu| gpu.device.wgpu.adapter_info())
    }

    /// The depth path of the GPU backend: `Bits32` or `Bits64`.
    pub fn depth_atomics(&self) -> Option<DepthAtomics> {
        self.engines.gpu.as_ref().map(|gpu| gpu.depth_atomics)
    }

    /// The number of threads that set up triangles, and that draw them on the CPU backend.
    pub fn threads(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// The SIMD instructions in use.
    pub fn simd(&self) -> SimdLevel {
        self.simd
    }

    /// The GPU's fault, if one has made a [`Backend::Auto`] renderer go on with the CPU backend.
    pub fn fallback_cause(&self) -> Option<&Error> {
        self.engines.fallback_cause.as_ref()
    }

    /// Renders a scene, and waits for the result.
    pub fn render(&mut self, scene: &Scene, camera: &Camera, options: &Options) -> Result<Frame> {
        let mut frame = Frame::default();
        self.render_into(scene, camera, options, &mut frame).map(|()| frame)
    }

    /// As [`render`](Self::render), into the memory of an earlier frame.
    pub fn render_into(
        &mut self,
        scene: &Scene,
        camera: &Camera,
        options: &Options,
        frame: &mut Frame,
    ) -> Result<()> {
        self.run(Input::Scene(scene, camera), options, Destination::Host(frame)).map(drop)
    }

    /// Renders a scene on the GPU backend and leaves the results there. It submits the work and
    /// does not wait.
    pub fn render_on_device(
        &mut self,
        scene: &Scene,
        camera: &Camera,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(Input::Scene(scene, camera), options, Destination::Device(frame, None))
    }

    /// As [`render_on_device`](Self::render_on_device), but into your encoder, and nothing is
    /// submitted.
    ///
    /// Submit encoders in the order that they were recorded in, or drop them. The whole frame
    /// becomes one submission with all of its uploads, so prefer `render_on_device` for very large
    /// scenes.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        scene: &Scene,
        camera: &Camera,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(Input::Scene(scene, camera), options, Destination::Device(frame, Some(encoder)))
    }

    /// Rasterizes clip-space triangles, and waits for the result.
    pub fn rasterize(&mut self, triangles: &Triangles<'_>, options: &Options) -> Result<Frame> {
        let mut frame = Frame::default();
        self.rasterize_into(triangles, options, &mut frame).map(|()| frame)
    }

    /// As [`rasterize`](Self::rasterize), into the memory of an earlier frame.
    pub fn rasterize_into(
        &mut self,
        triangles: &Triangles<'_>,
        options: &Options,
        frame: &mut Frame,
    ) -> Result<()> {
        self.run(Input::Triangles(triangles), options, Destination::Host(frame)).map(drop)
    }

    /// As [`render_on_device`](Self::render_on_device), for clip-space triangles.
    pub fn rasterize_on_device(
        &mut self,
        triangles: &Triangles<'_>,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(Input::Triangles(triangles), options, Destination::Device(frame, None))
    }

    /// As [`record`](Self::record), for clip-space triangles.
    pub fn record_triangles(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        triangles: &Triangles<'_>,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(Input::Triangles(triangles), options, Destination::Device(frame, Some(encoder)))
    }

    fn run(
        &mut self,
        input: Input<'_>,
        options: &Options,
        destination: Destination<'_>,
    ) -> Result<Stats> {
        let Self { pool, tuning, engines, .. } = self;
        pool.install(|| {
            options.validate()?;
            let (scene, camera) = match input {
                Input::Scene(scene, camera) => {
                    (PreparedScene::of_scene(scene, options.outputs), Some(camera))
                }
                Input::Triangles(triangles) => {
                    (PreparedScene::of_triangles(triangles, options.outputs)?, None)
                }
            };
            let request = FrameRequest::new(&scene, camera, options, *tuning)?;
            engines.render(&request, destination)
        })
    }
}

impl Engines {
    fn render(
        &mut self,
        request: &FrameRequest<'_>,
        destination: Destination<'_>,
    ) -> Result<Stats> {
        let Destination::Host(frame) = destination else {
            let cause = "a frame can stay on the GPU only with the GPU backend";
            return self
                .gpu
                .as_mut()
                .ok_or_else(|| Error::Unsupported(cause.into()))?
                .render(request, destination);
        };
        let shader = request.options.shader.as_ref().filter(|_| request.options.outputs.color);
        let runs_on = |backend: Backend| shader.is_none_or(|shader| shader.runs_on(backend));
        // Under `Auto`, a closure must work whether or not the machine has a GPU.
        if let Some(gpu) =
            self.gpu.as_mut().filter(|_| runs_on(Backend::Gpu) || !self.may_fall_back)
        {
            match gpu.render(request, Destination::Host(frame)) {
                Err(error)
                    if self.may_fall_back && is_device_fault(&error) && runs_on(Backend::Cpu) =>
                {
                    (self.gpu, self.fallback_cause) = (None, Some(error));
                }
                result => return result,
            }
        }
        self.cpu.render(request, frame).map(|()| frame.stats)
    }
}

fn is_device_fault(error: &Error) -> bool {
    matches!(error, Error::DeviceLost(_) | Error::OutOfMemory(_) | Error::Backend(_))
}

impl fmt::Debug for Renderer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Renderer"))
            .field("backend", &self.backend())
            .field("threads", &self.threads())
            .field("simd", &self.simd)
            .finish_non_exhaustive()
    }
}
