//! The renderer: the way in to both backends.

mod engines;
mod first_use;
mod labels;
mod threads;
mod views;
mod worlds;

use std::fmt;
use std::sync::Arc;

use self::engines::Engines;
use self::threads::Joiner;
use self::views::Views;
pub use self::worlds::Worlds;
use crate::cpu::CpuBackend;
use crate::error::{Error, Result, check_length};
use crate::frame::{Frame, Stats};
use crate::gpu::{self, Adapter, Destination, Device, Failure, GpuFrame};
use crate::options::{Backend, Config, DepthAtomics, Options, SimdLevel, Tuning};
use crate::pipeline::{FrameRequest, PreparedScene, Source};
use crate::plan::Plan;
use crate::rays::LensCache;
use crate::scene::{Camera, Scene, Triangles};
use crate::shadows::{self, ShadowCache};
use crate::simd::set_thread_level;

/// Draws frames, on a GPU or on the CPU. It keeps its threads, buffers and uploads from frame to
/// frame. Dropping one that has used a GPU waits for the device's submitted work, for readbacks and
/// for its threads, so that the process can then exit safely.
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
    pool: Arc<rayon::ThreadPool>,
    tuning: Tuning,
    lenses: LensCache,
    shadows: ShadowCache,
    engines: Engines,
    /// For the threads that draw small views side by side.
    view_backends: Vec<CpuBackend>,
    /// The memory of the IDs that labels start from.
    label_frame: Frame,
    /// Must come after `pool`, since fields are dropped in order.
    _joiner: Joiner,
}

impl Renderer {
    /// Makes a renderer on the backend that `config` chooses, with a device of its own if that is a
    /// GPU.
    ///
    /// A device must first draw a small scene as the CPU backend does. If it does not, does not open
    /// or has too small limits, the renderer tries its 32-bit depth path, the next adapter, and
    /// under [`Backend::Auto`] the CPU. [`warnings`](Self::warnings) and
    /// [`fallback_cause`](Self::fallback_cause) say so.
    pub fn new(config: &Config) -> Result<Self> {
        config.tuning()?;
        let adapters = match (config.backend, config.adapter.as_deref()) {
            (Backend::Cpu, _) => Vec::new(),
            (Backend::Auto, None) => gpu::hardware(),
            (_, name) => gpu::named(name)?,
        };
        Self::with(config, adapters.iter().map(Adapter::open))
    }

    /// Makes a renderer with a device of its own on `adapter`. `config.adapter` is not used.
    pub fn with_adapter(adapter: &Adapter, config: &Config) -> Result<Self> {
        Self::with_adapters(std::slice::from_ref(adapter), config)
    }

    /// As [`with_adapter`](Self::with_adapter), on the first of `adapters` that works.
    pub fn with_adapters(adapters: &[Adapter], config: &Config) -> Result<Self> {
        if adapters.is_empty() && config.backend == Backend::Gpu {
            return Err(Error::NoAdapter("the list is empty".into()));
        }
        Self::with(config, adapters.iter().map(Adapter::open))
    }

    /// Makes a renderer on your own device, which needs no feature and no more than the default
    /// limits. With `SHADER_INT64` and `SHADER_INT64_ATOMIC_MIN_MAX`, depth resolves in one pass
    /// instead of two. It submits the small scene of [`new`](Self::new), and waits for it.
    pub fn with_device(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        config: &Config,
    ) -> Result<Self> {
        Self::with(config, std::iter::once(Ok(Device::sharing(device.clone(), queue.clone()))))
    }

    fn with(
        config: &Config,
        devices: impl Iterator<Item = Result<Device, Failure>> + Send,
    ) -> Result<Self> {
        let tuning = config.tuning()?;
        let (pool, mut joiner) = threads::start(config.threads, tuning.simd)?;
        let devices = devices.take(if config.backend == Backend::Cpu { 0 } else { usize::MAX });
        let (engines, pool) = (pool.install(|| Engines::new(config, devices))?, Arc::new(pool));
        if engines.gpu.is_some() {
            joiner.arm();
        }
        let (lenses, shadows, view_backends, label_frame) = Default::default();
        Ok(Self {
            pool,
            tuning,
            lenses,
            shadows,
            engines,
            view_backends,
            label_frame,
            _joiner: joiner,
        })
    }

    /// The backend in use: [`Backend::Gpu`] or [`Backend::Cpu`]. Under [`Backend::Auto`] some frames go to
    /// the CPU even so, as [`Stats::backend`] says.
    pub fn backend(&self) -> Backend {
        if self.engines.gpu.is_some() { Backend::Gpu } else { Backend::Cpu }
    }

    /// The adapter of the GPU backend.
    pub fn adapter_info(&self) -> Option<wgpu::AdapterInfo> {
        self.engines.gpu.as_ref().map(|gpu| gpu.device.wgpu.adapter_info())
    }

    /// The device and the queue of the GPU backend, for work of your own on a [`GpuFrame`].
    pub fn device(&self) -> Option<(wgpu::Device, wgpu::Queue)> {
        self.engines.gpu.as_ref().map(|gpu| (gpu.device.wgpu.clone(), gpu.device.queue.clone()))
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
        self.engines.config.simd_level()
    }

    /// The GPU's fault, if one has made a [`Backend::Auto`] renderer go on with the CPU backend.
    pub fn fallback_cause(&self) -> Option<&Error> {
        self.engines.fallback_cause.as_ref()
    }

    /// A line for each adapter that was passed over, and for a depth path that was given up.
    pub fn warnings(&self) -> &[String] {
        &self.engines.warnings
    }

    /// Runs `work` on the renderer's threads. Loading files and fitting cameras know no renderer,
    /// and take all cores unless they are called from here.
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.install(work)
    }

    /// Hands the renderer to `work` on one of its own threads, and returns at once. That starts no
    /// thread, so a caller that must stay responsive pays nothing for it. `work` must not panic.
    #[doc(hidden)]
    pub fn spawn(self, work: impl FnOnce(Self) + Send + 'static) {
        self.pool.clone().spawn(move || work(self));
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
        self.run(Source::Scene(scene), Some(camera), options, Destination::Host(frame)).map(drop)
    }

    /// How many views of up to `pixels` are best given to [`render_views`](Self::render_views) or
    /// [`render_worlds`](Self::render_worlds) at a time. It is 1 where they would always be drawn one
    /// by one.
    pub fn views_at_once(&self, pixels: u64) -> usize {
        /// The device waits for the host only before the first of these.
        const GPU_BATCHES: u64 = 4;
        /// Bounds the memory of large views, which the caller holds all at once.
        const GPU_PIXELS: u64 = 1 << 24;
        let batches = (GPU_PIXELS / pixels.max(1)).clamp(1, GPU_BATCHES) as usize;
        let on_cpu = self.views_at_once_on_cpu(pixels);
        match self.backend() {
            // Under `Auto`, frames without colour go to the CPU.
            Backend::Gpu => on_cpu.max(batches * Plan::views_in_batch(pixels)),
            _ => on_cpu,
        }
    }

    fn views_at_once_on_cpu(&self, pixels: u64) -> usize {
        if self.engines.config.verify { 1 } else { Plan::views_at_once(self.threads(), pixels) }
    }

    /// Renders each camera into the frame at its place, at the camera's own size and with the rest
    /// of `options`. The scene is prepared once. The CPU backend spreads small views over its threads,
    /// and the GPU backend draws them in batches.
    pub fn render_views(
        &mut self,
        scene: &Scene,
        cameras: &[Camera],
        options: &Options,
        frames: &mut [Frame],
    ) -> Result<()> {
        check_length("frames", cameras.len(), frames.len())?;
        self.render_worlds(scene, &Worlds::new(cameras), options, frames)
    }

    /// As [`render_views`](Self::render_views), with a variant of the scene for each frame. Each has the
    /// bytes that editing the scene and drawing it alone would give.
    ///
    /// The [`Stats`] of a batch's first frame count the uploads, dispatches and submissions of all.
    pub fn render_worlds(
        &mut self,
        scene: &Scene,
        worlds: &Worlds<'_>,
        options: &Options,
        frames: &mut [Frame],
    ) -> Result<()> {
        self.pool.clone().install(|| self.draw_worlds(scene, worlds, options, frames))
    }

    /// As [`render_worlds`](Self::render_worlds) for one world, on the calling thread, which must be the
    /// only one of a pool of rayon's. It is `None` for a frame that is better left to the renderer's own.
    #[doc(hidden)]
    pub fn render_if_brief(
        &mut self,
        scene: &Scene,
        world: &Worlds<'_>,
        options: &Options,
    ) -> Option<Result<Frame>> {
        let is_brief = Plan::is_brief(scene, options, world.most_pixels());
        (is_brief && !self.engines.uses_gpu(options, true)).then(|| {
            set_thread_level(self.tuning.simd);
            let mut frame = Frame::default();
            self.draw_worlds(scene, world, options, std::slice::from_mut(&mut frame))
                .map(|()| frame)
        })
    }

    /// Draws with the threads of the current pool.
    fn draw_worlds(
        &mut self,
        scene: &Scene,
        worlds: &Worlds<'_>,
        options: &Options,
        frames: &mut [Frame],
    ) -> Result<()> {
        worlds.check(scene, frames.len())?;
        let uses_gpu = self.engines.uses_gpu(options, true);
        let side_by_side = !uses_gpu
            && self.views_at_once_on_cpu(worlds.most_pixels()) > 1
            && frames.len() >= self.threads();
        let tuning = Tuning { is_serial: side_by_side, ..self.tuning };
        let Self { lenses, shadows, engines, view_backends, .. } = self;
        // Worlds that edit the scene start from what this derives from it.
        let prepared = PreparedScene::new(Source::Scene(scene), options.outputs, tuning.paths)?;
        let shared = (!worlds.edits_scene()).then_some(&prepared);
        let views = Views { scene, shared, worlds, options, tuning, lenses, shadows };
        if uses_gpu {
            views.in_batches(engines, frames)
        } else if side_by_side {
            view_backends.resize_with(rayon::current_num_threads(), CpuBackend::default);
            views.side_by_side(view_backends, frames)
        } else {
            views.one_by_one(engines, 0, frames)
        }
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
        self.run(Source::Scene(scene), Some(camera), options, Destination::Device(frame, None))
    }

    /// As [`render_on_device`](Self::render_on_device), but into your encoder, and nothing is
    /// submitted.
    ///
    /// Submit encoders in the order that they were recorded in, or drop any of them. Meshes and
    /// textures go through the queue, so no frame depends on another. The whole frame becomes one
    /// submission with all of its uploads, so prefer `render_on_device` for very large scenes.
    pub fn record(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        scene: &Scene,
        camera: &Camera,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(
            Source::Scene(scene),
            Some(camera),
            options,
            Destination::Device(frame, Some(encoder)),
        )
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
        self.run(Source::Triangles(triangles), None, options, Destination::Host(frame)).map(drop)
    }

    /// As [`render_on_device`](Self::render_on_device), for clip-space triangles.
    pub fn rasterize_on_device(
        &mut self,
        triangles: &Triangles<'_>,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(Source::Triangles(triangles), None, options, Destination::Device(frame, None))
    }

    /// As [`record`](Self::record), for clip-space triangles.
    pub fn record_triangles(
        &mut self,
        encoder: &mut wgpu::CommandEncoder,
        triangles: &Triangles<'_>,
        options: &Options,
        frame: &mut GpuFrame,
    ) -> Result<Stats> {
        self.run(
            Source::Triangles(triangles),
            None,
            options,
            Destination::Device(frame, Some(encoder)),
        )
    }

    fn run(
        &mut self,
        source: Source<'_>,
        camera: Option<&Camera>,
        options: &Options,
        destination: Destination<'_>,
    ) -> Result<Stats> {
        let Self { pool, tuning, lenses, shadows, engines, .. } = self;
        pool.install(|| {
            options.validate()?;
            let scene = PreparedScene::new(source, options.outputs, tuning.paths)?;
            let mut request = FrameRequest::new(&scene, camera, options, *tuning, lenses)?;
            shadows::add_to(&mut request, shadows)?;
            engines.draw(&mut request, destination)
        })
    }
}

impl fmt::Debug for Renderer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Renderer"))
            .field("backend", &self.backend())
            .field("threads", &self.threads())
            .field("simd", &self.simd())
            .finish_non_exhaustive()
    }
}
