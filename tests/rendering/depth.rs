//! Snapping, barycentrics, depth and its order, against rays cast in f64.

use adjugate::glam::{DMat4, DVec2, DVec3};
use adjugate::{Camera, EMPTY, Renderer};
use fastrand::Rng;
use libtest_mimic::Trial;
use rayon::prelude::*;

use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{assert_each, assert_same, drawn_share};
use crate::kit::rays::Caster;
use crate::kit::shot::{Shot, cloud, in_cube};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        triangles_in_front_of_the_eye,
        triangles_around_the_eye,
        a_skewed_and_off_centre_camera,
        an_orthographic_camera,
        depth_of_generated_scenes,
        depth_of_real_models: Models,
        surfaces_a_hundredth_apart_at_distance_100,
        a_fitted_range_cuts_nothing,
        map_coordinates_lose_no_precision,
    ]
    .collect()
}

/// Snapping moves a vertex by at most 1/512 pixel each way.
pub const SNAP: f64 = 1.0 / 500.0;
const SIZE: [u32; 2] = [48, 40];

/// Checks clouds of triangles around `centre`.
pub fn check_clouds(
    renderer: &mut Renderer,
    camera: &Camera,
    centre: DVec3,
    planes: &[[f64; 4]],
    slack: f64,
) {
    let mut covered = 0;
    for seed in 0..8 {
        let view =
            View { shape: cloud(&mut Rng::with_seed(seed), 24, centre), camera: camera.clone() };
        let mut shot = Shot::of(view.clone(), SIZE).with_data();
        shot.options.clip_planes = planes.to_vec();
        covered +=
            Caster::new(&view.shape, &shot.camera).check(&shot.render(renderer), planes, slack);
    }
    assert!(covered > 1_000, "only {covered} pixels are covered");
}

/// Looks at the origin from 7 units away, with near and far planes that cut through a cloud there.
pub fn from_outside() -> Camera {
    scenes::camera(DVec3::new(2.0, 3.0, 6.0), DVec3::ZERO, 30.0, [5.8, 8.2])
}

fn triangles_in_front_of_the_eye(renderer: &mut Renderer) {
    check_clouds(renderer, &from_outside(), DVec3::ZERO, &[], SNAP);
}

/// A vertex's error counts for more where the surface is nearer than the vertex: here up to 8 times.
fn triangles_around_the_eye(renderer: &mut Renderer) {
    let camera = scenes::camera(DVec3::ZERO, DVec3::Z, 80.0, [0.5, 3.0]);
    check_clouds(renderer, &camera, DVec3::ZERO, &[], 8.0 * SNAP);
}

fn a_skewed_and_off_centre_camera(renderer: &mut Renderer) {
    let mut camera = from_outside();
    camera.intrinsics.y_axis.x = 300.0;
    camera.intrinsics.z_axis += DVec3::new(-211.3, 97.9, 0.0);
    check_clouds(renderer, &camera, DVec3::ZERO, &[], SNAP);
}

fn an_orthographic_camera(renderer: &mut Renderer) {
    let mut camera = Camera::orthographic(DVec3::ZERO, DVec3::ONE, DVec3::Y, 4.0, SIZE).unwrap();
    (camera.near, camera.far) = (Some(-1.0), Some(1.5));
    check_clouds(renderer, &camera, DVec3::ZERO, &[], SNAP);
}

/// Depth must be within 1e-4 of the nearest hit's at the 99th percentile of random drawn pixels.
/// The rest lie on outlines or steep faces, and must be what a ray within 1/128 pixel sees.
fn check_depth(renderer: &mut Renderer, view: View) {
    let shot = Shot::of(view.clone(), [1024, 576]);
    let (frame, caster) = (shot.render(renderer), Caster::new(&view.shape, &shot.camera));
    let drawn = frame.depth().into_iter().enumerate().filter(|&(_, depth)| depth > 0.0);
    let mut errors: Vec<f64> = (Rng::with_seed(1).choose_multiple(drawn, 600).into_par_iter())
        .map(|(index, depth)| {
            let pixel = DVec2::new((index % 1024) as f64, (index / 1024) as f64);
            let excess = |at| caster.nearest(at).map(|hit| f64::from(depth) / hit.depth - 1.0);
            let error = excess(pixel).map_or(f64::INFINITY, f64::abs);
            if error > 1e-4 {
                let corners = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(DVec2::from);
                let around = corners.map(|corner| excess(pixel + corner / 128.0).unwrap_or(-1.0));
                let is_between =
                    around.iter().any(|&it| it <= 1e-4) && around.iter().any(|&it| it >= -1e-4);
                assert!(
                    is_between,
                    "depth {depth} at {pixel} is off by {error}, and by {around:?} nearby"
                );
            }
            error
        })
        .collect();
    errors.sort_by(f64::total_cmp);
    assert_eq!(errors.len(), 600);
    assert!(errors[593] <= 1e-4, "the 99th percentile is {}", errors[593]);
}

fn depth_of_generated_scenes(renderer: &mut Renderer) {
    check_depth(renderer, scenes::filling(Shape::blob(20)));
    check_depth(renderer, scenes::hall());
}

fn depth_of_real_models(renderer: &mut Renderer) {
    check_depth(renderer, scenes::named("bunny"));
    check_depth(renderer, scenes::named("room"));
}

/// Their `z/w` differ by 1e-8, a sixth of a 24-bit step.
fn surfaces_a_hundredth_apart_at_distance_100(renderer: &mut Renderer) {
    for (tilt, depths) in
        [0.0, 0.3].into_iter().flat_map(|tilt| [(tilt, [100.01, 100.0]), (tilt, [100.0, 100.01])])
    {
        let mut shape = Shape::default();
        for (cells, depth) in [1, 7].into_iter().zip(depths) {
            let sheet = Shape::sheet([cells; 2], |u, v| {
                let (x, y) = (80.0 * u - 40.0, 80.0 * v - 40.0);
                DVec3::new(x, y, depth + tilt * x)
            });
            shape.append(&sheet.positions, &sheet.triangles, DMat4::IDENTITY);
        }
        let camera = scenes::camera(DVec3::ZERO, DVec3::Z, 20.0, [0.01, 1000.0]);
        let frame = Shot::of(View { shape, camera }, [160, 90]).render(renderer);
        assert_eq!(drawn_share(&frame), 1.0);
        let first_wins: Vec<_> = frame.ids().iter().map(|&id| id < 2).collect();
        let what = format!("the first of {depths:?} wins, tilted by {tilt}");
        assert_each((&frame, &first_wins), &what, |_, _| depths[0] < depths[1], |a, b| a == b);
    }
}

fn a_fitted_range_cuts_nothing(renderer: &mut Renderer) {
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let eye = in_cube(rng).normalize() * [1.0, 7.0, 300.0][seed as usize % 3];
        let camera = scenes::camera(eye, DVec3::ZERO, 100.0 / eye.length(), [1e-4, 1e4]);
        let mut shot =
            Shot::of(View { shape: cloud(rng, 40, DVec3::ZERO), camera }, SIZE).with_data();
        let uncut = shot.render(renderer);
        (shot.camera.near, shot.camera.far) = (None, None);
        assert!(uncut.ids().iter().any(|&id| id != EMPTY));
        assert_eq!(shot.render(renderer).overdraw(), uncut.overdraw(), "seed {seed}");
    }
}

/// The offset is exact in f64, and so is every product with this camera's pose.
fn map_coordinates_lose_no_precision(renderer: &mut Renderer) {
    let [here, far_away] =
        [DVec3::ZERO, DVec3::new(4_500_000.25, 5_400_000.5, 300.0)].map(|origin| {
            let camera = scenes::camera(origin + 4.0 * DVec3::Z, origin, 40.0, [1.0, 9.0]);
            let mut shot = Shot::of(View { shape: Shape::blob(12), camera }, [96, 54]).with_data();
            shot.options.outputs.color = true;
            let (instance, _) = shot.scene.instances().next().unwrap();
            shot.scene.set_transform(instance, DMat4::from_translation(origin)).unwrap();
            shot.render(renderer)
        });
    assert!(drawn_share(&here) > 0.1);
    assert_same(&far_away, &here, "millions of units from the origin");
}
