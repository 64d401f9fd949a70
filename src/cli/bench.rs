//! `adjugate bench`: the time of a frame, and the counts that explain it.

use std::time::Instant;

use serde_json::json;

use super::args::Bench;
use super::input::Request;
use super::terminal::{Result, counted, print, warn};
use super::{backend, input};
use crate::{Backend, Camera, Frame, GpuFrame, Options, Renderer, Scene, Stats};

/// Untimed frames, which compile pipelines and grow buffers.
const WARM_UP_FRAMES: usize = 2;

pub fn run(arguments: &Bench) -> Result<()> {
    let config = backend::configure(&arguments.device)?;
    let Bench { shading, msaa, supersample, shadows, .. } = *arguments;
    let mut options = input::options(&arguments.input)?
        .with_shading(shading.unwrap_or_default())
        .with_samples(msaa.unwrap_or(4))
        .with_shadows(shadows.unwrap_or_default())
        .with_supersample(supersample);
    options.outputs.color = shading.is_some() || msaa.is_some() || supersample || shadows.is_some();
    let request = Request { path: &arguments.model, has_color: options.outputs.color, fps: None };
    let loaded = input::load(&arguments.input, &request, input::load_cameras(&arguments.input)?)?;
    loaded.warnings.iter().for_each(warn);
    let (scene, first) = (&loaded.scene, &loaded.views.cameras[0]);
    let mut timer = Timer::new(Renderer::new(&config)?, options, scene, first)?;
    let fragments = timer.count_fragments(scene, first)?;
    timer.renderer.warnings().iter().for_each(warn);
    if let Some(cause) = timer.renderer.fallback_cause() {
        warn(format_args!("timing the CPU backend, because {cause}"));
    }
    for _ in 0..WARM_UP_FRAMES {
        timer.frame(scene, first)?;
    }
    let cameras = loaded.views.cameras.iter().cycle().take(arguments.frames as usize);
    let frames = cameras.clone().map(|camera| timer.frame(scene, camera));
    let (mut times, stats): (Vec<f64>, Vec<Stats>) = frames.collect::<Result<_>>()?;
    let mut host_times = match timer.is_on_gpu() {
        true => cameras.map(|it| timer.host_time(scene, it)).collect::<Result<_>>()?,
        false => times.clone(),
    };
    let (host, median, stats) = (median(&mut host_times), median(&mut times), stats[0]);
    let (fastest, slowest) = (times[0], times[times.len() - 1]);

    let mut counts = stats.counts();
    counts.push(("fragments", fragments));
    let (renderer, is_on_gpu, paths) =
        (&timer.renderer, timer.is_on_gpu(), stats.fast_path_names());
    if !arguments.json {
        print(if is_on_gpu {
            backend::describe(renderer)
        } else {
            backend::describe_cpu(renderer)
        })?;
        let (width, height, frames) = (first.width, first.height, counted(times.len(), "frame"));
        print(format_args!(
            "{median:.3} ms at {width}x{height}: the median of {frames}, from {fastest:.3} to {slowest:.3}"
        ))?;
        print(format_args!("{host:.3} ms on the host"))?;
        let paths = if paths.is_empty() { "none".into() } else { paths.join(", ") };
        print(format_args!("fast paths: {paths}"))?;
        let row = |(name, count): (&str, u64)| format!("{:<20}{count:>12}", name.replace('_', " "));
        return print(Vec::from_iter(counts.into_iter().map(row)).join("\n"));
    }
    let adapter = renderer.adapter_info().filter(|_| is_on_gpu);
    let mut report = json!({
        "backend": if is_on_gpu { "gpu" } else { "cpu" },
        "fast_paths": paths,
        "adapter": adapter.as_ref().map(|info| &info.name),
        "api": adapter.as_ref().map(|info| info.backend.to_str()),
        "depth_atomics": renderer.depth_atomics().filter(|_| is_on_gpu).map(backend::depth_bits),
        "threads": renderer.threads(),
        "simd": format!("{:?}", renderer.simd()),
        "width": first.width,
        "height": first.height,
        "frames": times.len(),
        "frame_ms": median,
        "frame_ms_min": fastest,
        "frame_ms_max": slowest,
        "host_ms": host,
    });
    counts.into_iter().for_each(|(name, count)| report[name] = count.into());
    print(report)
}

/// The median. It leaves `times` sorted.
fn median(times: &mut [f64]) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2].midpoint(times[(times.len() - 1) / 2])
}

struct Timer {
    renderer: Renderer,
    options: Options,
    /// The backend that drew the first frame.
    backend: Backend,
    host: Frame,
    device: GpuFrame,
}

impl Timer {
    /// Draws one frame as `render` would, to see which backend takes it. Under `auto` that depends
    /// on the outputs, and a GPU that fails is given up here, before any timing.
    fn new(
        mut renderer: Renderer,
        options: Options,
        scene: &Scene,
        camera: &Camera,
    ) -> Result<Self> {
        let options = options.with_size(camera.width, camera.height);
        let host = renderer.render(scene, camera, &options)?;
        Ok(Self { renderer, options, backend: host.stats().backend, host, device: GpuFrame::new() })
    }

    fn is_on_gpu(&self) -> bool {
        self.backend == Backend::Gpu
    }

    /// The milliseconds from the call until the device has finished, without readback.
    fn frame(&mut self, scene: &Scene, camera: &Camera) -> Result<(f64, Stats)> {
        (self.options.width, self.options.height) = (camera.width, camera.height);
        let start = Instant::now();
        let stats = if self.is_on_gpu() {
            let stats =
                self.renderer.render_on_device(scene, camera, &self.options, &mut self.device)?;
            self.device.wait()?;
            stats
        } else {
            self.renderer.render_into(scene, camera, &self.options, &mut self.host)?;
            self.host.stats()
        };
        Ok((start.elapsed().as_secs_f64() * 1000.0, stats))
    }

    /// The milliseconds that the host takes to record and submit a frame. The device starts only
    /// after the submit, so a software adapter does not compete for the cores. If the frame cannot
    /// be recorded, this is the time of the whole frame.
    fn host_time(&mut self, scene: &Scene, camera: &Camera) -> Result<f64> {
        (self.options.width, self.options.height) = (camera.width, camera.height);
        if let Some((device, queue)) = self.renderer.device() {
            let (start, frame) = (Instant::now(), &mut self.device);
            let mut encoder = device.create_command_encoder(&Default::default());
            if self.renderer.record(&mut encoder, scene, camera, &self.options, frame).is_ok() {
                queue.submit([encoder.finish()]);
                let time = start.elapsed();
                frame.wait()?;
                return Ok(time.as_secs_f64() * 1000.0);
            }
        }
        Ok(self.frame(scene, camera)?.0)
    }

    fn count_fragments(&mut self, scene: &Scene, camera: &Camera) -> Result<u64> {
        let mut options =
            self.options.clone().with_size(camera.width, camera.height).with_overdraw();
        options.outputs.color = false;
        let frame = self.renderer.render(scene, camera, &options)?;
        Ok(frame.overdraw().unwrap_or_default().iter().copied().map(u64::from).sum())
    }
}
