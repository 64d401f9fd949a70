//! Clip planes, the scissor and the viewport.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{EMPTY, Frame, Options, Rect, Renderer, Triangles};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::scenes::{self, View};
use crate::depth::{SNAP, check_clouds, from_outside};
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{
    assert_colors, assert_each, assert_ids, assert_overdraw, drawn_share, lookup,
};
use crate::kit::shot::{Shot, in_cube, paint, sample_positions};
use crate::kit::showcase::showcase;
use crate::watertight::shell;

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        one_to_eight_planes_against_rays,
        planes_through_triangles_around_the_eye,
        a_plane_and_its_opposite_share_out_the_samples,
        a_sample_on_the_plane_is_kept,
        planes_are_tested_per_sample,
        planes_in_clip_space,
        the_scissor_changes_nothing_inside_it,
        the_viewport_moves_the_picture,
    ]
    .collect()
}

fn planes(count: usize, distance: f64) -> Vec<[f64; 4]> {
    let rng = &mut Rng::with_seed(count as u64);
    (0..count).map(|_| in_cube(rng).normalize().extend(distance).to_array()).collect()
}

fn one_to_eight_planes_against_rays(renderer: &mut Renderer) {
    for (count, distance) in [(1, 0.0), (3, 0.6), (8, 1.2)] {
        check_clouds(renderer, &from_outside(), DVec3::ZERO, &planes(count, distance), SNAP);
    }
}

fn planes_through_triangles_around_the_eye(renderer: &mut Renderer) {
    let camera = scenes::camera(DVec3::ZERO, DVec3::Z, 80.0, [0.5, 3.0]);
    check_clouds(renderer, &camera, DVec3::ZERO, &planes(4, 1.0), 8.0 * SNAP);
}

fn a_plane_and_its_opposite_share_out_the_samples(renderer: &mut Renderer) {
    let mut divided = 0;
    for seed in 0..30 {
        let camera = scenes::camera(DVec3::ZERO, DVec3::Z, 100.0, [0.01, 1e3]);
        let mut shot = Shot::of(View { shape: shell(seed), camera }, [96, 54]).with_data();
        let plane = in_cube(&mut Rng::with_seed(seed)).extend(0.1);
        // Scaling a plane changes nothing.
        let [kept, rest] = [1e-20 * plane, -1e20 * plane].map(|plane| {
            shot.options.clip_planes = vec![plane.to_array()];
            shot.render(renderer)
        });
        let overdraw = lookup(&kept, kept.overdraw().unwrap());
        assert_overdraw(&rest, &format!("seed {seed}"), |column, row| 1 - overdraw(column, row));
        divided += usize::from(drawn_share(&kept) > 0.0 && drawn_share(&rest) > 0.0);
    }
    assert!(divided > 20, "only {divided} planes cross the picture");
}

fn a_sample_on_the_plane_is_kept(renderer: &mut Renderer) {
    let mut shot = Shot::flat(16, 16).with_data();
    let instance = shot.add(shot.backdrop(0.0), paint([1.0; 4]));
    shot.scene.set_transform(instance, DMat4::from_translation(4.0 * DVec3::Z)).unwrap();
    shot.options.clip_planes =
        vec![[1.0, 0.0, 0.0, -3.5], [0.0, -1.0, 0.0, 9.5], [0.0, 0.0, 1.0, -4.0], [0.0; 4]];
    let frame = shot.render(renderer);
    assert_overdraw(&frame, "x ≥ 3.5, y ≤ 9.5, z ≥ 4", |column, row| {
        (column >= 3 && row <= 9).into()
    });
}

fn planes_are_tested_per_sample(renderer: &mut Renderer) {
    for (samples, alpha) in [(4, 1.0), (8, 1.0), (4, 0.5)] {
        let mut shot = Shot::flat(40, 8);
        shot.add(shot.backdrop(1.0), paint([1.0, 1.0, 1.0, alpha]));
        (shot.options.samples, shot.options.clip_planes) = (samples, vec![[1.0, -7.0, 0.0, 3.03]]);
        assert_colors(&shot.render(renderer), &format!("{samples} samples"), |column, row| {
            let distance = |[x, y]: [u32; 2]| {
                f64::from(16 * column + x) - 7.0 * f64::from(16 * row + y) + 16.0 * 3.03
            };
            match sample_positions(samples).iter().filter(|&&at| distance(at) >= 0.0).count() {
                0 => [0; 4],
                kept => [
                    255,
                    255,
                    255,
                    (255.0 * alpha * kept as f64 / f64::from(samples)).round() as u8,
                ],
            }
        });
    }
}

fn planes_in_clip_space(renderer: &mut Renderer) {
    let positions = [[-2.0, -2.0, 1.0, 2.0], [9.0, -3.0, 1.5, 3.0], [-1.0, 3.0, 0.5, 1.0]];
    let mut options = Options::new(16, 16);
    // x/w ≥ 1/4, and y/w ≥ z/w.
    options.clip_planes = vec![[1.0, 0.0, 0.0, -0.25], [0.0, 1.0, -1.0, 0.0]];
    let frame = renderer.rasterize(&Triangles::new(&positions, &[[0, 1, 2]]), &options).unwrap();
    assert_ids(&frame, "planes", |column, row| if column >= 10 && row < 4 { 0 } else { EMPTY });
}

/// Checks that inside `area` a frame shows `source` with its top left at `origin`, and nothing outside.
fn assert_window(frame: &Frame, source: &Frame, area: Rect, origin: [i32; 2], background: [u8; 4]) {
    let index = |column: u32, row: u32| {
        let inside = |at: u32, start: i32, length: u32| {
            (0..i64::from(length)).contains(&(i64::from(at) - i64::from(start)))
        };
        (inside(column, area.x, area.width) && inside(row, area.y, area.height)).then(|| {
            let (x, y) = (column as i32 - origin[0], row as i32 - origin[1]);
            (y * source.width() as i32 + x) as usize
        })
    };
    let what = &format!("{area:?}");
    assert_ids(frame, what, |x, y| index(x, y).map_or(EMPTY, |at| source.ids()[at]));
    assert_overdraw(frame, what, |x, y| index(x, y).map_or(0, |at| source.overdraw().unwrap()[at]));
    assert_colors(frame, what, |x, y| {
        index(x, y).map_or(background, |at| source.color().unwrap()[at])
    });
    let key = |x, y| index(x, y).map_or(u32::MAX, |at| source.depth_keys()[at]);
    // A moved picture's depth planes may round another way.
    let margin = if origin == [0, 0] { 0 } else { 2 };
    assert_each((frame, frame.depth_keys()), what, key, |a, b| a.abs_diff(b) <= margin);
}

fn the_scissor_changes_nothing_inside_it(renderer: &mut Renderer) {
    let mut shot = showcase(96, 54);
    shot.options.samples = 4;
    let whole = shot.render(renderer);
    for scissor in [
        Rect::new(21, 9, 43, 31),
        Rect::new(-9, 30, 60, 1_000),
        Rect::new(50, 27, 1, 1),
        Rect::new(10, 10, 0, 5),
        Rect::new(96, 0, 5, 5),
        Rect::new(i32::MIN, i32::MIN, u32::MAX, u32::MAX),
        Rect::new(i32::MAX, i32::MAX, u32::MAX, u32::MAX),
    ] {
        shot.options.scissor = Some(scissor);
        assert_window(&shot.render(renderer), &whole, scissor, [0, 0], shot.options.background);
    }
}

fn the_viewport_moves_the_picture(renderer: &mut Renderer) {
    for viewport in
        [Rect::new(13, 7, 64, 36), Rect::new(-31, -20, 160, 90), Rect::new(70, 40, 48, 27)]
    {
        let [mut shot, mut alone] = [showcase(96, 54), showcase(viewport.width, viewport.height)];
        (shot.options.samples, alone.options.samples, shot.options.viewport) =
            (4, 4, Some(viewport));
        let (frame, source) = (shot.render(renderer), alone.render(renderer));
        assert_window(&frame, &source, viewport, [viewport.x, viewport.y], shot.options.background);
    }
}
