//! The rasterizers that are compared, behind one interface.

use adjugate::{
    Adapter, Backend, Camera, Config, DepthAtomics, Frame, GpuFrame, Options, Renderer, Scene,
    Stats, wgpu,
};

use crate::arguments::Arguments;
use crate::common::device::Gpu;
use crate::common::pipeline::{IdSource, Pipeline, agreement};
use crate::common::scenes::View;
use crate::common::shapes::Shape;
use crate::common::timing::medians;
use crate::euc_peer::Euc;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Pipeline,
    Cpu,
    Gpu64,
    Gpu32,
    Euc,
}

impl Kind {
    pub const ALL: [Self; 5] = [Self::Pipeline, Self::Cpu, Self::Gpu64, Self::Gpu32, Self::Euc];
    pub const OURS: [Self; 3] = [Self::Cpu, Self::Gpu64, Self::Gpu32];

    pub fn word(self) -> &'static str {
        ["pipeline", "cpu", "gpu64", "gpu32", "euc"][self as usize]
    }

    pub fn title(self) -> &'static str {
        ["Render pipeline", "CPU", "GPU, 64-bit", "GPU, 32-bit", "euc"][self as usize]
    }
}

/// The arguments and the adapter of a run.
pub struct Bench {
    pub arguments: Arguments,
    pub adapter: Option<Adapter>,
    kinds: Vec<&'static str>,
}

impl Bench {
    /// Starts a graphics driver only if a contender needs one.
    pub fn new(arguments: Arguments) -> Result<Self, String> {
        let kinds = arguments.among(&Kind::ALL.map(Kind::word));
        let needs_adapter = kinds.iter().any(|kind| !["cpu", "euc"].contains(kind));
        let part = arguments.adapter.as_deref().unwrap_or_default().to_lowercase();
        let adapter = (needs_adapter.then(adjugate::adapters).into_iter().flatten())
            .filter(|adapter| adapter.info().name.to_lowercase().contains(&part))
            .min_by_key(|adapter| !adapter.is_hardware());
        if needs_adapter && adapter.is_none() && !part.is_empty() {
            return Err(format!("no adapter's name contains `{part}`"));
        }
        Ok(Self { arguments, adapter, kinds })
    }

    /// Those of `offered` that the run includes and the adapter allows.
    pub fn kinds(&self, offered: &[Kind]) -> Vec<Kind> {
        let atomics = self.adapter.as_ref().map(Adapter::depth_atomics);
        let can_run = |kind: &Kind| match kind {
            Kind::Cpu | Kind::Euc => true,
            Kind::Pipeline | Kind::Gpu32 => atomics.is_some(),
            Kind::Gpu64 => atomics == Some(DepthAtomics::Bits64),
        };
        let wanted = offered.iter().copied().filter(|kind| self.kinds.contains(&kind.word()));
        wanted.filter(can_run).collect()
    }

    pub fn renderer(&self, kind: Kind) -> Renderer {
        let mut config = Config::default();
        config.depth_atomics = match kind {
            Kind::Gpu64 => DepthAtomics::Bits64,
            Kind::Gpu32 => DepthAtomics::Bits32,
            _ => return cpu_renderer(None),
        };
        config.backend = Backend::Gpu;
        Renderer::with_adapter(self.adapter.as_ref().unwrap(), &config).unwrap()
    }

    /// A device for render pipelines, with all that the adapter offers them.
    pub fn gpu(&self) -> Gpu {
        let adapter = self.adapter.as_ref().unwrap().wgpu();
        Gpu::new(adapter, adapter.features() & wgpu::Features::PRIMITIVE_INDEX, adapter.limits())
    }

    /// A contender that has drawn `task`, and is ready to be timed.
    pub fn contender<'a>(&self, kind: Kind, task: &'a Task) -> Contender<'a> {
        let size = [task.options.width, task.options.height];
        let clip_from_world = || task.camera.clip_from_world(&task.scene).unwrap();
        Contender::warmed(match kind {
            Kind::Pipeline => {
                let gpu = self.gpu();
                let mut sources = vec![IdSource::FirstVertex];
                if gpu.device.features().contains(wgpu::Features::PRIMITIVE_INDEX) {
                    sources.push(IdSource::PrimitiveIndex);
                }
                let build =
                    |way| Pipeline::for_ids(&gpu, &task.shape, clip_from_world(), size, way);
                Contender::Pipeline(Box::new(fastest(sources.into_iter().map(build).collect())))
            }
            Kind::Euc => Contender::Euc(Box::new(Euc::new(&task.shape, clip_from_world(), size))),
            _ => Contender::ours(self.renderer(kind), task),
        })
    }

    /// The median milliseconds of each contender's frame.
    pub fn time(&self, contenders: &mut [Contender<'_>]) -> Vec<f64> {
        medians(self.arguments.rounds, contenders.len(), |index| contenders[index].draw())
    }
}

pub fn cpu_renderer(threads: Option<usize>) -> Renderer {
    let mut config = Config::default();
    (config.backend, config.threads) = (Backend::Cpu, threads);
    Renderer::new(&config).unwrap()
}

fn fastest(pipelines: Vec<Pipeline>) -> Pipeline {
    pipelines.iter().for_each(Pipeline::draw);
    let times = medians(3, pipelines.len(), |index| pipelines[index].draw());
    pipelines.into_iter().zip(times).min_by(|a, b| a.1.total_cmp(&b.1)).unwrap().0
}

/// A frame to draw, in the forms that the contenders take.
#[derive(Clone)]
pub struct Task {
    pub shape: Shape,
    pub scene: Scene,
    pub camera: Camera,
    pub options: Options,
}

impl Task {
    /// IDs and depth. The default material is double-sided, so no face is culled.
    pub fn new(View { shape, camera }: View, [width, height]: [u32; 2]) -> Self {
        let scene = shape.clone().into_scene();
        Self { shape, scene, camera, options: Options::new(width, height) }
    }

    /// The CPU backend's frame with its overdraw, which the contenders' pictures are checked against.
    pub fn expected(&self) -> Frame {
        let mut options = self.options.clone();
        options.outputs.overdraw = true;
        cpu_renderer(None).render(&self.scene, &self.camera, &options).unwrap()
    }
}

pub struct Ours<'a> {
    renderer: Renderer,
    task: &'a Task,
    on_host: Frame,
    on_device: GpuFrame,
    /// Of the last frame.
    pub stats: Stats,
}

impl Ours<'_> {
    fn draw(&mut self) {
        let Task { scene, camera, options, .. } = self.task;
        if self.renderer.backend() == Backend::Cpu {
            self.renderer.render_into(scene, camera, options, &mut self.on_host).unwrap();
            self.stats = self.on_host.stats();
        } else {
            let frame = &mut self.on_device;
            self.stats = self.renderer.render_on_device(scene, camera, options, frame).unwrap();
            frame.wait().unwrap();
        }
    }

    pub fn frame(&mut self) -> Frame {
        match self.renderer.backend() {
            Backend::Cpu => self.on_host.clone(),
            _ => self.on_device.read_blocking().unwrap(),
        }
    }
}

pub enum Contender<'a> {
    Ours(Box<Ours<'a>>),
    Pipeline(Box<Pipeline>),
    Euc(Box<Euc<'a>>),
}

impl<'a> Contender<'a> {
    pub fn ours(renderer: Renderer, task: &'a Task) -> Self {
        let (on_host, on_device, stats) = (Frame::default(), GpuFrame::new(), Stats::default());
        Self::Ours(Box::new(Ours { renderer, task, on_host, on_device, stats }))
    }

    /// Draws until shaders are compiled and buffers have their size.
    pub fn warmed(mut self) -> Self {
        (0..2).for_each(|_| self.draw());
        self
    }

    /// Draws a frame, and returns when the device has finished it.
    pub fn draw(&mut self) {
        match self {
            Self::Ours(ours) => ours.draw(),
            Self::Pipeline(pipeline) => pipeline.draw(),
            Self::Euc(euc) => euc.draw(),
        }
    }

    /// Panics unless the last frame is the expected picture. Returns the share of equal IDs.
    pub fn check(&mut self, expected: &Frame) -> f64 {
        let (name, ids, least) = match self {
            Self::Ours(ours) => {
                assert_eq!(ours.frame().hash(), expected.hash(), "the backends' bits differ");
                return 1.0;
            }
            Self::Pipeline(pipeline) => ("the render pipeline", pipeline.ids(), 0.999),
            // euc does not snap, and its f32 edges stray by a good part of a sub-pixel triangle.
            Self::Euc(euc) => ("euc", euc.ids(), 0.95),
        };
        let share = agreement(&ids, expected);
        assert!(share >= least, "{name} has the same ID at only {share} of drawn pixels");
        share
    }
}
