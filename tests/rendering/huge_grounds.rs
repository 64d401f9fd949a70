//! Triangles that pass the eye far more closely than their vertices do.

use adjugate::glam::{DMat3, DVec2, DVec3};
use adjugate::{Camera, Cull, EMPTY, Renderer, Triangles};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::scenes::View;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on, plain_cpu, variant};
use crate::kit::compare::{assert_overdraw, assert_same, lookup};
use crate::kit::rays::Caster;
use crate::kit::shot::{Shot, in_cube, pixels, signed};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        grounds_of_ten_to_a_million_eye_heights,
        a_robot_two_centimetres_above_twenty_kilometres,
        closed_meshes_that_large_are_watertight,
        fine_snapping_is_the_same_everywhere,
        what_is_still_too_large_is_counted,
    ]
    .collect()
}

fn ground(side: f64) -> Shape {
    Shape::sheet([1, 1], |u, v| DVec3::new(u - 0.5, 0.0, v - 0.5) * side)
}

/// From one unit above the ground: near the diagonal, or anywhere in the middle of it.
fn over(side: f64, seed: u64, size: [u32; 2]) -> Camera {
    let rng = &mut Rng::with_seed(seed);
    let eye = (in_cube(rng) * [2.0, 0.3 * side][rng.usize(..2)]).with_y(1.0);
    let pitch = [0.05, 1.0, 50.0][rng.usize(..3)] * rng.f64();
    let target = eye + DVec3::new(signed(rng), -pitch, signed(rng));
    let up = DVec3::Y + 0.2 * in_cube(rng) * f64::from(rng.u8(..2));
    Camera::look_at(eye, target, up, 30.0 + 80.0 * rng.f64(), size).unwrap()
}

/// A pixel is excused only where a ray 1/256 pixel away misses the ground, or meets it 1e-3 further.
/// Returns the pixels that were checked.
fn check(renderer: &mut Renderer, shape: Shape, camera: Camera, what: &str) -> usize {
    let size = [camera.width, camera.height];
    let mut unbounded = camera.clone();
    (unbounded.near, unbounded.far) = (Some(1e-9), Some(1e12));
    let caster = Caster::new(&shape, &unbounded);
    let frame = Shot::of(View { shape, camera }, size).render(renderer);
    assert_eq!(frame.stats().triangles_imprecise, 0, "{what}");
    let mut checked = 0;
    for (([x, y], depth), &id) in pixels(size[0], size[1]).zip(frame.depth()).zip(frame.ids()) {
        let pixel = DVec2::new(x.into(), y.into());
        let true_depth =
            |offset: DVec2| caster.nearest(pixel + offset / 256.0).map_or(0.0, |hit| hit.depth);
        let is_right =
            |depth: f64| (depth - true_depth(DVec2::ZERO)).abs() <= 1e-3 * true_depth(DVec2::ZERO);
        let corners = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(DVec2::from);
        let is_excused = || !corners.into_iter().all(|corner| is_right(true_depth(corner)));
        assert!(
            is_right(depth.into()) || is_excused(),
            "{what}: {depth} at {pixel}, not {}",
            true_depth(DVec2::ZERO)
        );
        checked += usize::from(id != EMPTY);
    }
    checked
}

fn grounds_of_ten_to_a_million_eye_heights(renderer: &mut Renderer) {
    let mut checked = 0;
    for seed in 0..240 {
        let side = [1e1, 1e2, 1e3, 3e3, 1e4, 3e4, 1e5, 1e6][seed as usize % 8];
        let size = if seed % 5 == 0 { [320, 100] } else { [84, 84] };
        checked += check(
            renderer,
            ground(side),
            over(side, seed, size),
            &format!("seed {seed}, {side} across"),
        );
    }
    assert!(checked > 1_000_000, "only {checked} pixels show the ground");
}

fn a_robot_two_centimetres_above_twenty_kilometres(renderer: &mut Renderer) {
    let eye = DVec3::new(0.3, 0.02, 0.2);
    for target in
        [DVec3::new(0.58, 0.01, -0.76), DVec3::new(1.3, 0.0, -0.8), DVec3::new(0.3, 0.0, 0.2)]
    {
        let camera =
            Camera::look_at(eye, target, DVec3::new(0.0, 1.0, -1e-3), 51.0, [640, 480]).unwrap();
        assert!(check(renderer, ground(20_000.0), camera, &format!("towards {target}")) > 150_000);
    }
}

/// The eye is one unit inside a face, an edge or a corner.
fn closed_meshes_that_large_are_watertight(renderer: &mut Renderer) {
    let mut folded = 0;
    for seed in 0..90 {
        let (rng, side) = (&mut Rng::with_seed(seed), [1e4, 1e5, 1e6][seed as usize % 3]);
        let shape = Shape::closed(rng.i32(1..=3), |point| point * side / 2.0);
        let gap =
            DVec3::new([1.0, side / 2.0][rng.usize(..2)], 1.0, [1.0, side / 2.0][rng.usize(..2)]);
        let eye = gap - side / 2.0;
        let turn =
            DMat3::from_axis_angle(in_cube(rng).normalize(), (seed % 2) as f64 * 3.0 * rng.f64());
        let camera =
            Camera::look_at(eye, eye + turn * DVec3::X, turn * DVec3::Y, 100.0, [85, 85]).unwrap();
        let mut shot = Shot::of(View { shape, camera }, [85, 85]);
        shot.options.outputs.overdraw = true;
        let [fronts, backs] = [Cull::Back, Cull::Front].map(|cull| {
            shot.options.cull = cull;
            shot.render(renderer)
        });
        // Snapping may fold a distant face that is thinner than a subpixel, as in any fine mesh.
        let folds = lookup(&fronts, fronts.overdraw().unwrap());
        assert_overdraw(&backs, &format!("seed {seed}"), |column, row| 1 + folds(column, row));
        folded += fronts.overdraw().unwrap().iter().sum::<u32>();
    }
    assert!(folded <= 1, "{folded} pixels are folded");
}

/// The diagonal runs under the eye, and each side of it must have its own triangle and weights.
fn fine_snapping_is_the_same_everywhere(renderer: &mut Renderer) {
    let mut tiled = variant(renderer, |config| config.tile_pixels = Some(900));
    let mut camera = Camera::look_at(
        DVec3::new(0.2, 1.0, 0.1),
        DVec3::new(2.0, 0.0, 1.5),
        DVec3::Y,
        70.0,
        [84, 84],
    )
    .unwrap();
    (camera.near, camera.far) = (Some(0.1), Some(1e7));
    let mut shot = Shot::of(View { shape: ground(1e6), camera }, [84, 84]).with_data();
    let frame = shot.render(renderer);
    assert!(frame.ids().contains(&0) && frame.ids().contains(&1));
    assert!(Caster::new(&ground(1e6), &shot.camera).check(&frame, &[], 1.0 / 256.0) > 4000);
    (shot.options.outputs.color, shot.options.samples) = (true, 4);
    shot.options.shading = adjugate::Shading::Unlit;
    assert_same(&shot.render(&mut tiled), &shot.render(&mut plain_cpu()), "in tiles");
}

fn what_is_still_too_large_is_counted(renderer: &mut Renderer) {
    let camera = Camera::look_at(
        DVec3::new(0.2, 1.0, 0.1),
        DVec3::new(2.0, 0.0, 1.5),
        DVec3::Y,
        70.0,
        [84, 84],
    )
    .unwrap();
    let shot = Shot::of(View { shape: ground(1e9), camera: camera.clone() }, [84, 84]);
    assert_eq!(shot.render(renderer).stats().triangles_imprecise, 2);

    for (side, is_imprecise) in [(100.0, false), (1e5, true)] {
        let (shape, options) = (ground(side), adjugate::Options::new(84, 84));
        let matrix = camera.clip_from_world(&shape.clone().into_scene()).unwrap();
        let clip: Vec<_> =
            shape.points().map(|at| (matrix * at.extend(1.0)).as_vec4().into()).collect();
        let frame = renderer.rasterize(&Triangles::new(&clip, &shape.triangles), &options).unwrap();
        assert_eq!(frame.stats().triangles_imprecise > 0, is_imprecise, "{side} across");
    }
}
