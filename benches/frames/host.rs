//! The host's share of the GPU backend's frame, which no GPU can make shorter.

use std::time::Instant;

use adjugate::GpuFrame;

use crate::common::scenes;
use crate::common::timing::{header, median, row};
use crate::contenders::{Bench, Kind, Task};
use crate::sections::{race, timed};

/// Each frame is recorded whole before the device starts, so a software adapter takes no cores.
fn host_time(bench: &Bench, kind: Kind, task: &Task) -> f64 {
    let (mut renderer, mut frame) = (bench.renderer(kind), GpuFrame::new());
    let (device, queue) = renderer.device().unwrap();
    let time = |_| {
        let (start, mut encoder) =
            (Instant::now(), device.create_command_encoder(&Default::default()));
        renderer
            .record(&mut encoder, &task.scene, &task.camera, &task.options, &mut frame)
            .unwrap();
        queue.submit([encoder.finish()]);
        let time = start.elapsed();
        frame.wait().unwrap();
        time.as_secs_f64() * 1e3
    };
    let times = (0..bench.arguments.rounds + 1).map(time).skip(1).collect();
    assert_eq!(frame.read_blocking().unwrap().hash(), task.expected().hash());
    median(times)
}

pub fn run(bench: &Bench) {
    println!("Milliseconds. In brackets, IDs over the render pipeline's frame, and lit over IDs.");
    header(["Scene", "Render pipeline", "CPU backend", "Host, IDs", "Host, lit with 4 samples"]);
    let kind = bench.kinds(&[Kind::Gpu64, Kind::Gpu32])[0];
    for name in bench.arguments.scenes(&["bunny", "crowd"]) {
        let mut task = Task::new(scenes::named(name), bench.arguments.size());
        let (mut times, _) = race(bench, &[Kind::Pipeline, Kind::Cpu], &[&task]);
        times.push(host_time(bench, kind, &task));
        (task.options.outputs.color, task.options.samples) = (true, 4);
        let lit = timed(host_time(bench, kind, &task), Some(times[2]));
        let cells = times.iter().map(|&time| timed(time, Some(times[0])));
        row([name.into()].into_iter().chain(cells).chain([lit]));
    }
}
