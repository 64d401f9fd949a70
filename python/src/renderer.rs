//! The renderer. Python threads may share one, and use it one at a time.

use std::sync::Arc;
use std::time::Instant;

use adjugate::io::Output;
use adjugate::{
    Backend, Config, DepthAtomics, DepthRange, Frame, SimdLevel, Triangles, Winding, YAxis,
};
use numpy::PyUntypedArrayMethods;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use rayon::prelude::*;

use crate::arrays::{Array, to_vec};
use crate::calls::{PerProcess, Started, Turns, interruptibly_holding};
use crate::camera::Camera;
use crate::errors::{Result, Words, failed, invalid};
use crate::exit::Hold;
use crate::options::Options;
use crate::outputs::Drawn;
use crate::scene::Scene;
use crate::worlds::{Given, Worlds};

const BACKENDS: Words<Backend> =
    Words(&[("auto", Backend::Auto), ("gpu", Backend::Gpu), ("cpu", Backend::Cpu)]);
const DEPTH_ATOMICS: Words<DepthAtomics> = Words(&[
    ("auto", DepthAtomics::Auto),
    ("32", DepthAtomics::Bits32),
    ("64", DepthAtomics::Bits64),
]);
const WINDINGS: Words<Winding> =
    Words(&[("ccw", Winding::CounterClockwise), ("cw", Winding::Clockwise)]);
const Y_AXES: Words<YAxis> = Words(&[("up", YAxis::Up), ("down", YAxis::Down)]);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Choices {
    backend: String,
    adapter: Option<String>,
    depth_atomics: String,
    threads: Option<usize>,
    simd: Option<String>,
    fast_paths: bool,
    verify: bool,
}

fn simd_name(level: SimdLevel) -> String {
    format!("{level:?}").to_lowercase()
}

/// The level of this processor with that name, in any letter case.
fn simd_level(name: &str) -> Result<SimdLevel> {
    let levels = SimdLevel::available();
    let found = levels.iter().find(|&&level| simd_name(level).eq_ignore_ascii_case(name));
    found.copied().ok_or_else(|| {
        let names = Vec::from_iter(levels.iter().map(|&level| format!("'{}'", simd_name(level))));
        let names = names.join(", ");
        invalid(format!("simd must be one of this processor's levels, {names}, not '{name}'"))
    })
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct ClipSpace<'py> {
    positions: Array<'py, f32>,
    faces: Array<'py, u32>,
    attributes: Array<'py, f32>,
    from_minus_one: bool,
    front_face: String,
    y_axis: String,
}

#[pyclass(frozen, module = "adjugate._native")]
pub struct Renderer {
    renderer: PerProcess<Turns>,
    /// The name of the adapter that it started on.
    #[pyo3(get)]
    adapter: Option<String>,
    #[pyo3(get)]
    threads: usize,
    #[pyo3(get)]
    simd: String,
    /// Why it fell back to the CPU at the start, although the machine has a GPU.
    #[pyo3(get)]
    fallback_cause: Option<String>,
}

impl Renderer {
    fn with_renderer<T: Send + 'static>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&mut adjugate::Renderer) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        self.turns()?.take(py, work)
    }

    pub fn turns(&self) -> Result<Arc<Turns>> {
        self.renderer.get().ok_or_else(|| failed("the renderer is another process's"))
    }

    fn draw(
        &self,
        py: Python<'_>,
        options: &Options,
        draw: impl FnOnce(&mut adjugate::Renderer) -> adjugate::Result<Vec<Frame>> + Send + 'static,
    ) -> Result<Pending> {
        let outputs = options.outputs.clone();
        let started = self.turns()?.start(py, move |renderer| {
            let frames = draw(renderer)?;
            finished(frames, renderer, &outputs)
        })?;
        Ok(Pending(started))
    }
}

/// Makes frames ready for Python, with the threads of the current pool.
fn finished(
    frames: Vec<Frame>,
    renderer: &adjugate::Renderer,
    outputs: &[Output],
) -> Result<Vec<Drawn>> {
    let (cause, warnings) = (renderer.fallback_cause(), renderer.warnings());
    let finish = |frame| {
        let mut drawn = Drawn::new(frame, outputs)?;
        drawn.fallback_cause = cause.map(ToString::to_string);
        drawn.warnings = warnings.into();
        Ok(drawn)
    };
    frames.into_par_iter().map(finish).collect()
}

/// Frames that are being drawn.
#[pyclass(frozen, module = "adjugate._native")]
pub struct Pending(Started<Vec<Drawn>>);

#[pymethods]
impl Pending {
    fn wait<'py>(&self, py: Python<'py>) -> Result<Vec<Bound<'py, PyDict>>> {
        self.0.wait(py)?.into_iter().map(|drawn| drawn.into_dict(py)).collect()
    }
}

#[pymethods]
impl Renderer {
    #[new]
    fn new(py: Python<'_>, choices: Choices) -> Result<Self> {
        let mut config = Config::default();
        config.backend = BACKENDS.value("backend", &choices.backend)?;
        (config.adapter, config.threads) = (choices.adapter, choices.threads);
        config.simd = choices.simd.as_deref().map(simd_level).transpose()?;
        (config.fast_paths, config.verify) = (choices.fast_paths, choices.verify);
        config.depth_atomics = DEPTH_ATOMICS.value("depth_atomics", &choices.depth_atomics)?;
        let hold = (config.backend != Backend::Cpu).then(|| Hold::new(py));
        let renderer =
            interruptibly_holding(py, hold, move || Ok(adjugate::Renderer::new(&config)?))?;
        Ok(Self {
            adapter: renderer.adapter_info().map(|info| info.name),
            threads: renderer.threads(),
            simd: simd_name(renderer.simd()),
            fallback_cause: renderer.fallback_cause().map(ToString::to_string),
            renderer: PerProcess::new(Turns::new(renderer)),
        })
    }

    fn render<'py>(
        &self,
        scene: &Bound<'py, Scene>,
        cameras: Vec<PyRef<'py, Camera>>,
        options: &Options,
        worlds: Option<Given<'py>>,
    ) -> Result<Pending> {
        let worlds = worlds.map(Worlds::new).transpose()?.unwrap_or_default();
        let cameras = Vec::from_iter(cameras.iter().map(|camera| camera.0.clone()));
        let (py, scene, sized) = (scene.py(), Scene::snapshot(scene), options.sized([1, 1]));
        if cameras.len() == 1 {
            let outputs = &options.outputs;
            let brief = self.turns()?.here(py, |renderer| {
                let frame = renderer.render_if_brief(&scene, &worlds.seen_by(&cameras), &sized)?;
                Some(frame.map_err(Into::into).and_then(|it| finished(vec![it], renderer, outputs)))
            })?;
            if let Some(drawn) = brief {
                return Ok(Pending(Started::done(drawn)));
            }
        }
        self.draw(py, options, move |renderer| {
            let mut frames = vec![Frame::default(); cameras.len()];
            renderer.render_worlds(&scene, &worlds.seen_by(&cameras), &sized, &mut frames)?;
            Ok(frames)
        })
    }

    fn views_at_once(&self, py: Python<'_>, pixels: u64) -> Result<usize> {
        let mut count = 1;
        self.turns()?.lend(py, |renderer| {
            count = renderer.views_at_once(pixels);
            Ok(())
        })?;
        Ok(count)
    }

    fn rasterize(
        &self,
        input: ClipSpace<'_>,
        size: [u32; 2],
        options: &Options,
    ) -> Result<Pending> {
        // Copies, since another thread may write to an array between its check and its use.
        let (positions, faces) = (to_vec(&input.positions)?, to_vec(&input.faces)?);
        let attributes = to_vec(&input.attributes)?;
        let count = input.attributes.shape().last().copied().unwrap_or(0);
        let depth_range =
            if input.from_minus_one { DepthRange::MinusOneToOne } else { DepthRange::ZeroToOne };
        let front_face = WINDINGS.value("front_face", &input.front_face)?;
        let y_axis = Y_AXES.value("y_axis", &input.y_axis)?;
        let sized = options.sized(size);
        self.draw(input.positions.py(), options, move |renderer| {
            let mut triangles =
                Triangles::new(&positions, &faces).with_attributes(count, &attributes);
            (triangles.depth_range, triangles.front_face) = (depth_range, front_face);
            triangles.y_axis = y_axis;
            Ok(vec![renderer.rasterize(&triangles, &sized)?])
        })
    }

    /// The seconds that each of `count` frames of depth and IDs takes a Rust program. The benchmark
    /// sets them beside Python's, from the same build and the same threads.
    fn time_in_rust(
        &self,
        scene: &Bound<'_, Scene>,
        camera: &Camera,
        count: u32,
    ) -> Result<Vec<f64>> {
        let (py, scene, camera) = (scene.py(), Scene::snapshot(scene), camera.0.clone());
        let options = adjugate::Options::for_camera(&camera);
        self.with_renderer(py, move |renderer| {
            let time = |_| {
                let start = Instant::now();
                std::hint::black_box(renderer.render(&scene, &camera, &options)?.depth());
                Ok(start.elapsed().as_secs_f64())
            };
            (0..count).map(time).collect()
        })
    }
}

#[derive(IntoPyObject)]
pub struct Adapter {
    name: String,
    api: &'static str,
    hardware: bool,
    driver: String,
    depth_atomics: u32,
}

#[pyfunction]
pub fn adapters(py: Python<'_>) -> Result<Vec<Adapter>> {
    let describe = |adapter: &adjugate::Adapter| {
        let info = adapter.info();
        Adapter {
            api: info.backend.to_str(),
            hardware: adapter.is_hardware(),
            driver: format!("{} {}", info.driver, info.driver_info).trim().into(),
            depth_atomics: if adapter.depth_atomics() == DepthAtomics::Bits64 { 64 } else { 32 },
            name: info.name,
        }
    };
    let list = move || Ok(adjugate::adapters().iter().map(describe).collect());
    interruptibly_holding(py, Some(Hold::new(py)), list)
}
