//! A cloud of points, beside as many small triangles on the same surface.

use adjugate::{Mesh, Scene};

use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::common::timing::{header, row};
use crate::contenders::{Bench, Kind, Task};
use crate::sections::timed;

/// The ball has 12 triangles for each square of this, which makes five million.
const CELLS: u32 = 646;

pub fn run(bench: &Bench) {
    let size = bench.arguments.size();
    let cells = CELLS * size[1] / scenes::SIZE[1];
    let triangles = Task::new(scenes::filling(Shape::blob(cells as i32)), size);
    let Shape { positions, triangles: indices } = &triangles.shape;
    let middle = |corners: &[u32; 3]| {
        [0, 1, 2]
            .map(|axis| corners.iter().map(|&it| positions[it as usize][axis]).sum::<f32>() / 3.0)
    };
    let cloud = Mesh::from_points(indices.iter().map(middle).collect()).unwrap();
    let points = Task { scene: Scene::from(cloud), ..triangles.clone() };

    println!("IDs and depth of {} each, in milliseconds.", indices.len());
    header(["Backend", "Triangles", "Points"]);
    for kind in bench.kinds(&Kind::OURS) {
        let mut contenders = [&triangles, &points].map(|task| bench.contender(kind, task));
        for (contender, task) in contenders.iter_mut().zip([&triangles, &points]) {
            contender.check(&task.expected());
        }
        let times = bench.time(&mut contenders);
        row([kind.title().into(), timed(times[0], None), timed(times[1], Some(times[0]))]);
    }
}
