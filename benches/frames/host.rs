//! The host's share of the GPU backend's frame, which no GPU can make shorter.

use std::time::Instant;

use adjugate::GpuFrame;

use crate::common::scenes;
use crate::common::timing::{header, median, row};
use crate::contenders::{Bench, Kind, Task};
use crate::sections::{race, timed};

/// Each frame is recorded whole before the device starts, so a software adapter takes no cores. The tasks
/// take turns.
fn host_times(bench: &Bench, kind: Kind, tasks: [&Task; 2]) -> [f64; 2] {
    let mut runs = tasks.map(|task| (task, bench.renderer(kind), GpuFrame::new(), Vec::new()));
    for round in 0..=bench.arguments.rounds {
        for (Task { scene, camera, options, .. }, renderer, frame, times) in &mut runs {
            let (device, queue) = renderer.device().unwrap();
            let start = Instant::now();
            let mut encoder = device.create_command_encoder(&Default::default());
            renderer.record(&mut encoder, scene, camera, options, frame).unwrap();
            queue.submit([encoder.finish()]);
            times.extend((round > 0).then(|| start.elapsed().as_secs_f64() * 1e3));
            frame.wait().unwrap();
        }
    }
    runs.map(|(task, _renderer, frame, times)| {
        assert_eq!(frame.read_blocking().unwrap().hash(), task.expected().hash());
        median(times)
    })
}

pub fn run(bench: &Bench) {
    println!("Milliseconds. In brackets, IDs over the render pipeline's frame, and lit over IDs.");
    header(["Scene", "Render pipeline", "CPU backend", "Host, IDs", "Host, lit with 4 samples"]);
    let kind = bench.kinds(&[Kind::Gpu64, Kind::Gpu32])[0];
    for name in bench.arguments.scenes(&["bunny", "crowd"]) {
        let task = Task::new(scenes::named(name), bench.arguments.size());
        let (mut times, _) = race(bench, &[Kind::Pipeline, Kind::Cpu], &[&task]);
        let mut lit = task.clone();
        (lit.options.outputs.color, lit.options.samples) = (true, 4);
        let [ids, lit] = host_times(bench, kind, [&task, &lit]);
        times.push(ids);
        let lit = timed(lit, Some(ids));
        let cells = times.iter().map(|&time| timed(time, Some(times[0])));
        row([name.into()].into_iter().chain(cells).chain([lit]));
    }
}
