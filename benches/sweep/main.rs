//! Sweeps the size of triangles, to find where scanline spans overtake edge tests on the CPU.
//!
//! Prints a Markdown table, and draws a chart if it is given a path.

mod chart;
#[path = "../common/mod.rs"]
mod common;

use std::error::Error;
use std::f64::consts::TAU;
use std::path::PathBuf;

use adjugate::glam::{DVec2, DVec3};
use adjugate::{Backend, Camera, Config, Frame, Options, Renderer, Scene};
use common::scenes::SIZE;
use common::shapes::Shape;
use common::timing::{grouped, header, medians, row};
use fastrand::Rng;

const USAGE: &str = "usage: cargo bench --bench sweep -- [CHART.svg] [--rounds N]";

/// The areas of the triangles, in pixels.
const AREAS: [f64; 19] = [
    0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0, 1e3, 2e3, 4e3, 1e4, 2e4,
    5e4, 1e5,
];

/// Each way to fill triangles, with its `Config::span_threshold`.
const METHODS: [(&str, Option<u32>); 3] =
    [("Edge tests", Some(u32::MAX)), ("Spans", Some(0)), ("Default", None)];

/// One size of triangle.
struct Point {
    area: f64,
    /// The mean area of the bounding boxes, which is what the backend chooses by.
    box_area: f64,
    /// Per triangle, for each of `METHODS`.
    nanoseconds: [f64; 3],
}

fn main() -> Result<(), Box<dyn Error>> {
    let (mut path, mut rounds) = (None, 11);
    let mut arguments = std::env::args().skip(1).filter(|argument| argument != "--bench");
    while let Some(argument) = arguments.next() {
        if argument == "--rounds" {
            let number = arguments.next().and_then(|text| text.parse().ok());
            rounds = number.filter(|&rounds| rounds > 0).ok_or(USAGE)?;
        } else if !argument.ends_with(".svg") || path.replace(PathBuf::from(argument)).is_some() {
            return Err(USAGE.into());
        }
    }
    println!("Nanoseconds per triangle on one thread of {}.", common::process::processor());
    println!(
        "A frame's fixed cost is taken off. Each is the median of {rounds} interleaved rounds."
    );
    let methods = METHODS.map(|(name, _)| name);
    header([&["Area", "Box area", "Triangles"][..], &methods, &["Spans / edge tests"]].concat());
    let points = AREAS.map(|area| measure(area, rounds));
    match crossover(&points) {
        Some(at) => println!(
            "\nSpans are faster from triangles of {} pixels on, whose boxes hold {:.0}.",
            at.area, at.box_area
        ),
        None => println!("\nSpans do not overtake edge tests."),
    }
    let loss =
        |point: &Point| point.nanoseconds[2] / point.nanoseconds[0].min(point.nanoseconds[1]);
    let worst = points.iter().map(loss).fold(0.0, f64::max);
    println!("The default takes at most {worst:.2} times as long as the faster of the two.");
    if let Some(path) = path {
        std::fs::write(path, chart::svg(&points))?;
    }
    Ok(())
}

/// The smallest size from which spans stay ahead.
fn crossover(points: &[Point]) -> Option<&Point> {
    points.iter().rev().take_while(|point| point.nanoseconds[1] < point.nanoseconds[0]).last()
}

fn measure(area: f64, rounds: usize) -> Point {
    let frame_size = DVec2::from(SIZE.map(f64::from));
    // Enough to cover the frame eight times, if that takes no more than 300,000.
    let count = (8.0 * frame_size.element_product() / area).min(3e5) as usize;
    let mut rng = Rng::with_seed(1988);
    let triangles: Vec<_> = (0..count).map(|_| triangle(area, frame_size, &mut rng)).collect();
    let box_of = |&[a, b, c]: &[DVec3; 3]| (a.max(b).max(c) - a.min(b).min(c)).truncate();
    let box_area =
        triangles.iter().map(|it| box_of(it).element_product()).sum::<f64>() / count as f64;
    let (scene, empty) = (Shape::soup(triangles).into_scene(), Scene::new());
    // World x and y are pixels.
    let eye = (frame_size / 2.0).extend(2.0);
    let mut camera =
        Camera::orthographic(eye, eye - DVec3::Z, DVec3::Y, frame_size.y, SIZE).unwrap();
    (camera.near, camera.far) = (Some(0.5), Some(2.5));
    let options = Options::new(SIZE[0], SIZE[1]);

    let [edges, spans, default] = METHODS.map(|(_, threshold)| (threshold, &scene));
    let mut jobs = [edges, spans, default, (None, &empty)].map(|(threshold, scene)| {
        let mut config = Config::default();
        (config.backend, config.threads, config.span_threshold) =
            (Backend::Cpu, Some(1), threshold);
        let mut renderer = Renderer::new(&config).unwrap();
        (renderer.render(scene, &camera, &options).unwrap(), renderer, scene)
    });
    let hashes = jobs.each_ref().map(|(frame, ..)| Frame::hash(frame));
    assert_eq!([hashes[0]; 3], hashes[..3], "the methods' bits differ");
    let times = medians(rounds, jobs.len(), |index| {
        let (frame, renderer, scene) = &mut jobs[index];
        renderer.render_into(scene, &camera, &options, frame).unwrap();
    });

    let nanoseconds = [0, 1, 2].map(|method| 1e6 * (times[method] - times[3]) / count as f64);
    let mut cells = vec![area.to_string(), format!("{box_area:.1}"), grouped(count as u64)];
    cells.extend(nanoseconds.map(|time| format!("{time:.1}")));
    cells.push(format!("{:.2}", nanoseconds[1] / nanoseconds[0]));
    row(cells);
    Point { area, box_area, nanoseconds }
}

/// A triangle of about equal sides at any angle, wholly inside the frame, at a depth from 0 to 1.
fn triangle(area: f64, frame_size: DVec2, rng: &mut Rng) -> [DVec3; 3] {
    let turn = rng.f64();
    let [a, b, c] = [0.0, 1.0, 2.0]
        .map(|corner| DVec2::from_angle(TAU * (turn + (corner + 0.4 * rng.f64()) / 3.0)));
    let radius = (2.0 * area / (b - a).perp_dot(c - a).abs()).sqrt();
    let centre = radius + (frame_size - 2.0 * radius) * DVec2::new(rng.f64(), rng.f64());
    // The tilt is the same at every size, as it is on a real surface.
    let (depth, tilt) = (0.2 + 0.6 * rng.f64(), 0.5 * radius / frame_size.y);
    [a, b, c].map(|corner| (centre + radius * corner).extend(depth + tilt * (rng.f64() - 0.5)))
}
