//! Where triangles share edges and vertices, every sample is covered exactly once.

use adjugate::glam::{DMat3, DVec2, DVec3};
use adjugate::{Camera, Cull, Options, Renderer, Triangles};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::scenes::View;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{assert_overdraw, lookup};
use crate::kit::shot::{Shot, in_cube};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        closed_meshes_with_vertices_on_pixel_centres,
        closed_meshes_through_a_camera,
        a_mesh_finer_than_the_snapping_grid,
        a_grid_with_a_vertex_on_every_pixel_centre,
        a_fan_around_a_pixel_centre,
    ]
    .collect()
}

/// A closed mesh that every ray from the origin meets once. A quarter of them are not turned, and
/// have vertices and whole edges in the planes of the axes.
pub fn shell(seed: u64) -> Shape {
    let rng = &mut Rng::with_seed(seed);
    let turn = DMat3::from_axis_angle(in_cube(rng).normalize(), (seed % 4) as f64 * rng.f64());
    let spread = [0.0, 1.0, 6.0][rng.usize(..3)];
    Shape::closed(rng.i32(1..=6), |point| turn * point * (spread * rng.f64()).exp2())
}

fn closed_meshes_with_vertices_on_pixel_centres(renderer: &mut Renderer) {
    let mut options = Options::new(128, 64);
    options.outputs.overdraw = true;
    let half = DVec2::new(64.0, 32.0);
    for seed in 0..120 {
        let shape = shell(seed);
        let on_centre = |point: DVec3| {
            let pixel = (point.truncate() / point.z * half).floor() + 0.5;
            let moved =
                if point.z == 0.0 { point } else { (pixel / half * point.z).extend(point.z) };
            [moved.x, moved.y, 0.5 * moved.z, moved.z].map(|value| value as f32)
        };
        let positions: Vec<_> = shape.points().map(on_centre).collect();
        assert!(positions.iter().any(|position| position[3] < 0.0));
        let frame = renderer.rasterize(&Triangles::new(&positions, &shape.triangles), &options);
        assert_overdraw(&frame.unwrap(), &format!("seed {seed}"), |_, _| 1);
    }
}

/// With a fitted near and far plane, and fields of view from a sliver to nearly a half space.
fn closed_meshes_through_a_camera(renderer: &mut Renderer) {
    for (seed, fov) in (0..60).zip([90.0, 0.5, 40.0, 120.0, 175.0].into_iter().cycle()) {
        let size = [97, 65];
        let camera = Camera::look_at(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, fov, size).unwrap();
        let mut shot = Shot::of(View { shape: shell(seed), camera }, size);
        shot.options.outputs.overdraw = true;
        assert_overdraw(&shot.render(renderer), &format!("seed {seed}"), |_, _| 1);
    }
}

/// Snapping folds some of these triangles over. Each fold adds one face of either side, so the
/// back faces still outnumber the front faces by exactly one.
fn a_mesh_finer_than_the_snapping_grid(renderer: &mut Renderer) {
    let (rng, size) = (&mut Rng::with_seed(7), [9, 7]);
    let crowded = |value: f64| value.powi(7);
    let shape = Shape::closed(60, |point| {
        let point = DVec3::from(point.to_array().map(crowded));
        point + 3e-3 * in_cube(rng)
    });
    let camera = Camera::look_at(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, 100.0, size).unwrap();
    let mut shot = Shot::of(View { shape, camera }, size);
    shot.options.outputs.overdraw = true;
    let [fronts, backs] = [Cull::Back, Cull::Front].map(|cull| {
        shot.options.cull = cull;
        shot.render(renderer)
    });
    let folds = lookup(&fronts, fronts.overdraw().unwrap());
    assert!(folds(4, 3) > 0, "nothing is folded");
    assert_overdraw(&backs, "back faces", |column, row| folds(column, row) + 1);
}

fn a_grid_with_a_vertex_on_every_pixel_centre(renderer: &mut Renderer) {
    for cells in [1, 2, 3, 9, 24, 72, 144] {
        let mut shot = Shot::flat(71, 71).with_data();
        let place = |u, v| DVec3::new(72.0 * u - 0.5, 72.0 * v - 0.5, 1.0 + u);
        shot.scene = Shape::sheet([cells; 2], place).into_scene();
        assert_overdraw(&shot.render(renderer), &format!("{cells} cells"), |_, _| 1);
    }
}

/// Thin triangles from a point out to a square that lies `reach` pixels from it.
pub fn fan(centre: DVec2, reach: f64) -> Shape {
    let rim = |index: u32| {
        let along = DVec2::new(1.0, f64::from(index % 16) / 8.0 - 1.0);
        (0..index / 16).fold(along, |point, _| point.perp()) * reach
    };
    let corners = |index| [DVec2::ZERO, rim(index), rim(index + 1)];
    Shape::soup((0..64).map(|index| corners(index).map(|point| (centre + point).extend(1.0))))
}

fn a_fan_around_a_pixel_centre(renderer: &mut Renderer) {
    for reach in [64.0, 3e3, 1e5, 1e12] {
        let mut shot = Shot::flat(64, 48).with_data();
        shot.scene = fan(DVec2::new(30.5, 20.5), reach).into_scene();
        assert_overdraw(&shot.render(renderer), &format!("reach {reach}"), |_, _| 1);
    }
}
