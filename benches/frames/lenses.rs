//! Steady frames through lenses beside the pinhole's, and what a lens's table costs.

use std::time::Instant;

use adjugate::Scene;

use crate::common::scenes::{self, View};
use crate::common::timing::{header, median, row};
use crate::contenders::{Bench, Kind, Task, cpu_renderer};
use crate::sections::{race, timed, titles};

pub fn run(bench: &Bench) {
    let (kinds, size) = (bench.kinds(&Kind::OURS), bench.arguments.size());
    println!("Milliseconds, and in brackets the ratio to the pinhole's.");
    header(titles(&["Scene", "Lens", "Table"], &kinds));
    for name in bench.arguments.scenes(&["bunny", "crowd", "room"]) {
        let View { shape, camera } = scenes::named(name);
        let pinhole = Task::new(View { shape, camera: camera.resized(size) }, size);
        let [ordinary, _, fisheye, panorama] = scenes::lenses(&pinhole.camera);
        // From outside, a wide lens would see mostly nothing.
        let lenses =
            [ordinary, fisheye, panorama].into_iter().take(if name == "room" { 3 } else { 1 });
        for (lens, camera) in lenses {
            let task = Task::new(View { shape: pinhole.shape.clone(), camera }, size);
            let (times, _) = race(bench, &kinds, &[&pinhole, &task]);
            let (before, after) = times.split_at(kinds.len());
            let cells =
                before.iter().zip(after).map(|(&before, &after)| timed(after, Some(before)));
            row([name.into(), lens.into(), timed(table_time(&task), None)]
                .into_iter()
                .chain(cells));
        }
    }
}

/// The median of a new renderer's first frame of an empty scene, which is all but the table alone.
fn table_time(task: &Task) -> f64 {
    let times = [(); 5].map(|()| {
        let (mut renderer, start) = (cpu_renderer(None), Instant::now());
        renderer.render(&Scene::new(), &task.camera, &task.options).unwrap();
        start.elapsed().as_secs_f64() * 1000.0
    });
    median(times.into())
}
