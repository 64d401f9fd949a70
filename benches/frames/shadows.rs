//! What shadows cost, beside the same frames without.

use std::time::Instant;

use adjugate::glam::{DMat4, DQuat, DVec3};
use adjugate::{Camera, Instance, Light, Lighting, Options, Renderer, Scene, Shadows, Stats};

use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::common::timing::{grouped, header, medians, row};
use crate::contenders::{Bench, Kind};
use crate::sections::timed;

/// The camera's and the lamp's turn from one frame to the next, in radians.
const STEPS: [f64; 2] = [0.05, 0.13];

/// Bunnies on a floor that is six times as wide, seen from a camera that circles them.
struct Stage {
    scene: Scene,
    middle: DVec3,
    radius: f64,
    size: [u32; 2],
}

impl Stage {
    fn new(grid: [u32; 2], size: [u32; 2]) -> Self {
        let bunny = scenes::bunnies([1, 1]).shape;
        let ([min, max], mut scene) = (bunny.bounds(), Scene::new());
        let mesh = scene.add_mesh(bunny.into_mesh());
        for index in 0..grid[0] * grid[1] {
            let cell = DVec3::new((index % grid[0]).into(), 0.0, (index / grid[0]).into());
            let transform = DMat4::from_translation(1.2 * cell * (max - min));
            scene.add_instance(Instance::new(mesh).with_transform(transform)).unwrap();
        }
        let [min, max] = scene.bounds().unwrap();
        let (middle, radius) = (min.midpoint(max), min.distance(max) / 2.0);
        let corner = |u: f64, v: f64| DVec3::new(u - 0.5, 0.0, v - 0.5) * 12.0 * radius;
        let floor = Shape::sheet([1, 1], |u, v| middle.with_y(min.y) + corner(u, v));
        let floor = scene.add_mesh(floor.into_mesh());
        scene.add_instance(Instance::new(floor)).unwrap();
        Self { scene, middle, radius, size }
    }

    /// One lamp that moves in the studio's light, or else the studio's own three, which follow the camera.
    fn draw(
        &self,
        renderer: &mut Renderer,
        step: u32,
        (has_one_lamp, shadows): (bool, Shadows),
    ) -> Stats {
        let [view, lamp] = STEPS.map(|angle| DQuat::from_rotation_y(angle * f64::from(step)));
        let eye = self.middle + view * DVec3::new(0.0, 1.2, 2.4) * self.radius;
        let camera = Camera::look_at(eye, self.middle, DVec3::Y, 40.0, self.size).unwrap();
        let mut options =
            Options::for_camera(&camera).with_color().with_samples(4).with_shadows(shadows);
        if has_one_lamp {
            let light = Light::directional(lamp * DVec3::new(1.0, 1.3, 0.4), [0.7; 3]);
            options.lighting = Lighting::studio().with_lights([light]);
        }
        renderer.render(&self.scene, &camera, &options).unwrap().stats()
    }
}

const CASES: [(bool, Shadows); 4] =
    [(true, Shadows::None), (true, Shadows::Lamps), (false, Shadows::None), (false, Shadows::All)];

fn stages(bench: &Bench) -> impl Iterator<Item = (String, Stage)> {
    let all = [
        ("bunny", [1, 1], [640, 480]),
        ("bunny", [1, 1], [84, 84]),
        ("crowd", [10, 6], [640, 480]),
    ];
    let wanted = all.into_iter().filter(|it| !bench.arguments.scenes(&[it.0]).is_empty());
    wanted.map(|(name, grid, size)| {
        let size = size.map(|side: u32| side.div_ceil(bench.arguments.shrink));
        (format!("{name}, {}×{}", size[0], size[1]), Stage::new(grid, size))
    })
}

pub fn run(bench: &Bench) {
    if !bench.kinds(&[Kind::Cpu]).is_empty() {
        times(bench);
    }
    if let Some(&kind) = bench.kinds(&[Kind::Gpu64, Kind::Gpu32]).first() {
        counts(bench, kind);
    }
}

fn times(bench: &Bench) {
    println!("The CPU backend in milliseconds, with 4 samples. Every frame is a new view.");
    header([
        "Scene",
        "One lamp",
        "with its shadow",
        "The studio",
        "`all`, later views",
        "`all`, first view",
    ]);
    for (name, stage) in stages(bench) {
        let mut renderers = CASES.map(|_| bench.renderer(Kind::Cpu));
        let first = [0, 1, 2, 3].map(|case| {
            let start = Instant::now();
            let stats = stage.draw(&mut renderers[case], 0, CASES[case]);
            assert_eq!(stats.shadow_texels > 0, CASES[case].1 != Shadows::None);
            start.elapsed().as_secs_f64() * 1e3
        });
        let mut steps = [0; 4];
        let times = medians(bench.arguments.rounds, 4, |case| {
            steps[case] += 1;
            stage.draw(&mut renderers[case], steps[case], CASES[case]);
        });
        let cell = |case: usize| timed(times[case], (case % 2 == 1).then(|| times[case - 1]));
        row([name, cell(0), cell(1), cell(2), cell(3), timed(first[3], None)]);
    }
}

fn counts(bench: &Bench, kind: Kind) {
    println!(
        "\nThe GPU backend's second view: dispatches; bytes uploaded; texels of shadow maps drawn."
    );
    header(["Scene", "One lamp", "with its shadow", "The studio", "`all`"]);
    let mut renderer = bench.renderer(kind);
    for (name, stage) in stages(bench) {
        let cells = CASES.map(|case| {
            let [_, stats] = [0, 1].map(|step| stage.draw(&mut renderer, step, case));
            [stats.dispatches, stats.upload_bytes, stats.shadow_texels].map(grouped).join("; ")
        });
        row([name].into_iter().chain(cells));
    }
}
