//! `adjugate bench`: the time of a frame, and the counts that explain it.

use std::time::Instant;

use serde_json::json;

use super::args::Bench;
use super::terminal::{Result, counted, print, warn};
use super::{backend, input};
use crate::{Backend, Camera, Frame, GpuFrame, Options, Renderer, Scene, Stats};

/// Untimed frames, which compile pipelines and grow buffers.
const WARM_UP_FRAMES: usize = 2;

pub fn run(arguments: &Bench) -> Result<()> {
    let config = backend::configure(&arguments.device)?;
    let mut options = input::options(&arguments.input)?;
    let Bench { shading, msaa, supersample, .. } = *arguments;
    options.outputs.color = shading.is_some() || msaa.is_some() || supersample;
    (options.shading, options.samples) = (shading.unwrap_or_default(), msaa.unwrap_or(4));
    options.supersample = supersample;
    let loaded = input::load(&arguments.input, options.outputs.color)?;
    let (scene, first) = (&loaded.scene, &loaded.views.cameras[0]);
    let renderer = Renderer::new(&config)?;
    let mut timer = Timer { renderer, options, host: Frame::default(), device: GpuFrame::new() };

    // This frame comes first, so that a GPU which fails is given up before any timing.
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
    let mut host_times = match timer.renderer.backend() {
        Backend::Gpu => cameras.map(|it| timer.host_time(scene, it)).collect::<Result<_>>()?,
        _ => times.clone(),
    };
    let (host, median, stats) = (median(&mut host_times), median(&mut times), stats[0]);
    let (fastest, slowest) = (times[0], times[times.len() - 1]);

    let counts = [
        ("triangles", stats.triangles),
        ("triangles_set_up", stats.triangles_set_up),
        ("triangles_kept", stats.triangles_kept),
        ("fragments", fragments),
        ("invocations", stats.invocations),
        ("upload_bytes", stats.upload_bytes),
        ("dispatches", stats.dispatches),
        ("submissions", stats.submissions),
        ("waits", stats.waits),
        ("resources_created", stats.resources_created),
    ];
    let renderer = &timer.renderer;
    if !arguments.json {
        print(backend::describe(renderer))?;
        let (width, height, frames) = (first.width, first.height, counted(times.len(), "frame"));
        print(format_args!(
            "{median:.3} ms at {width}x{height}: the median of {frames}, from {fastest:.3} to {slowest:.3}"
        ))?;
        print(format_args!("{host:.3} ms on the host"))?;
        let row = |(name, count): (&str, u64)| format!("{:<18}{count:>12}", name.replace('_', " "));
        return print(counts.map(row).join("\n"));
    }
    let adapter = renderer.adapter_info();
    let mut report = json!({
        "backend": if adapter.is_some() { "gpu" } else { "cpu" },
        "adapter": adapter.as_ref().map(|info| &info.name),
        "api": adapter.as_ref().map(|info| info.backend.to_str()),
        "depth_atomics": renderer.depth_atomics().map(backend::depth_bits),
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

/// Sorts the times.
fn median(times: &mut [f64]) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2].midpoint(times[(times.len() - 1) / 2])
}

struct Timer {
    renderer: Renderer,
    options: Options,
    host: Frame,
    device: GpuFrame,
}

impl Timer {
    /// The milliseconds from the call until the device has finished, without readback.
    fn frame(&mut self, scene: &Scene, camera: &Camera) -> Result<(f64, Stats)> {
        (self.options.width, self.options.height) = (camera.width, camera.height);
        let start = Instant::now();
        let stats = if self.renderer.backend() == Backend::Gpu {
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

    /// The milliseconds that the host takes to record and submit a frame. The device starts only then,
    /// so a software adapter takes no cores from it. A frame that cannot be recorded counts whole.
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
        let mut options = self.options.clone();
        (options.width, options.height) = (camera.width, camera.height);
        (options.outputs.overdraw, options.outputs.color) = (true, false);
        let frame = self.renderer.render(scene, camera, &options)?;
        Ok(frame.overdraw().unwrap_or_default().iter().copied().map(u64::from).sum())
    }
}
