//! Of triangles on the same three positions, the one that faces the eye shows, or else the earlier.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{Camera, Cull, EMPTY, Frame, Lens, Material, Options, Renderer, Scene};
use libtest_mimic::Trial;

use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{
    assert_colors, assert_each, assert_ids, assert_overdraw, assert_same, drawn_share, lookup,
};
use crate::kit::shot::{Shot, material, paint};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        the_face_towards_the_eye_shows,
        without_culling_the_earlier_shows,
        a_rotated_copy_never_shows,
        the_hidden_twin_is_the_next_layer_with_its_own_weights,
        twins_follow_a_mesh_that_moves,
        twins_come_and_go_within_a_mesh_that_moves,
    ]
    .collect()
}

const REVERSED: [usize; 3] = [2, 1, 0];
const ROTATED: [usize; 3] = [1, 2, 0];

fn reordered(shape: &Shape, order: [usize; 3]) -> Shape {
    let triangles = shape.triangles.iter().map(|corners| order.map(|at| corners[at])).collect();
    Shape { positions: shape.positions.clone(), triangles }
}

/// Convex and with its fronts outside, in triangles of every size of record, seen from afar, from so
/// near that some pass behind the eye, and through a lens.
fn cases() -> Vec<(Shape, Camera)> {
    let camera = |eye: DVec3| {
        Camera::look_at(eye, DVec3::new(0.1, 0.6, 0.0), DVec3::Y, 50.0, [160, 120]).unwrap()
    };
    let (far, near) = (camera(DVec3::new(2.1, 1.7, 3.3)), camera(DVec3::new(0.9, 1.2, 0.7)));
    let distorted = far.clone().with_lens(Lens::opencv(&[-0.2, 0.05, 0.0, 0.0]).unwrap()).unwrap();
    let (cube, ball) = (Shape::closed(1, |it| it), Shape::closed(24, DVec3::normalize));
    vec![
        (cube.clone(), far.clone()),
        (ball.clone(), far),
        (cube.clone(), near),
        (ball, distorted.clone()),
        (cube, distorted),
    ]
}

/// The parts in red and then blue, as meshes of their own or as one.
fn shot(parts: &[&Shape], camera: &Camera, is_one_mesh: bool) -> Shot {
    let mut shot =
        Shot { scene: Scene::new(), camera: camera.clone(), options: Options::new(160, 120) };
    let mut joined = Shape::default();
    for (part, color) in parts.iter().zip([[1.0, 0.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]]) {
        match is_one_mesh {
            true => joined.append(&part.positions, &part.triangles, DMat4::IDENTITY),
            false => _ = shot.add((*part).clone().into_mesh(), paint(color)),
        }
    }
    shot.add(joined.into_mesh(), Material::default());
    shot
}

/// The frame is that of `alone`, bit for bit, but for IDs that start at `first`.
#[track_caller]
fn assert_shows(frame: &Frame, alone: &Frame, first: usize) {
    assert!(drawn_share(alone) > 0.1);
    let id = lookup(alone, alone.ids());
    assert_ids(
        frame,
        "twins",
        |x, y| if id(x, y) == EMPTY { EMPTY } else { id(x, y) + first as u32 },
    );
    assert_each(
        (frame, frame.depth_keys()),
        "depth key",
        lookup(alone, alone.depth_keys()),
        |a, b| a == b,
    );
}

fn the_face_towards_the_eye_shows(renderer: &mut Renderer) {
    for ((shape, camera), is_one_mesh) in
        cases().into_iter().flat_map(|it| [(it.clone(), false), (it, true)])
    {
        let (copy, count) = (reordered(&shape, REVERSED), shape.triangles.len());
        let mut fronts = shot(&[&shape], &camera, true);
        fronts.options.cull = Cull::Back;
        let alone = fronts.render(renderer);
        assert_shows(&shot(&[&shape, &copy], &camera, is_one_mesh).render(renderer), &alone, 0);
        assert_shows(&shot(&[&copy, &shape], &camera, is_one_mesh).render(renderer), &alone, count);
    }
    let (shape, camera) = cases().swap_remove(0);
    let mut colored = shot(&[&reordered(&shape, REVERSED), &shape], &camera, false);
    (colored.options.outputs.color, colored.options.samples) = (true, 4);
    colored.options.background = [0, 0, 255, 255];
    assert_colors(&colored.render(renderer), "blue on blue", |_, _| [0, 0, 255, 255]);

    // A front whose material has one side, before which a back with two sides comes.
    let (mut mixed, alone) =
        (shot(&[&reordered(&shape, REVERSED)], &camera, false), shot(&[&shape], &camera, true));
    mixed.add(shape.into_mesh(), material(|it| it.double_sided = false));
    assert_shows(&mixed.render(renderer), &alone.render(renderer), 12);
}

fn without_culling_the_earlier_shows(renderer: &mut Renderer) {
    for (shape, camera) in cases() {
        let copy = reordered(&shape, REVERSED);
        for parts in [[&shape, &copy], [&copy, &shape]] {
            let mut both = shot(&parts, &camera, false);
            both.options.cull = Cull::None;
            assert_shows(
                &both.render(renderer),
                &shot(&parts[..1], &camera, true).render(renderer),
                0,
            );
        }
    }
}

fn a_rotated_copy_never_shows(renderer: &mut Renderer) {
    for (shape, camera) in cases() {
        for cull in [Cull::Auto, Cull::Back, Cull::Front] {
            let mut shots = [
                shot(&[&shape, &reordered(&shape, ROTATED)], &camera, true),
                shot(&[&shape], &camera, true),
            ];
            shots.iter_mut().for_each(|shot| shot.options.cull = cull);
            assert_shows(&shots[0].render(renderer), &shots[1].render(renderer), 0);
        }
    }
}

fn the_hidden_twin_is_the_next_layer_with_its_own_weights(renderer: &mut Renderer) {
    for (shape, camera) in cases().into_iter().filter(|(shape, _)| shape.triangles.len() == 12) {
        let copy = reordered(&shape, REVERSED);
        let mut both = shot(&[&copy, &shape], &camera, true).with_data();
        both.options.layer = 1;
        let (frame, alone) =
            (both.render(renderer), shot(&[&copy], &camera, true).with_data().render(renderer));
        assert_ids(&frame, "layer 1", lookup(&alone, alone.ids()));
        let once = lookup(&alone, alone.overdraw().unwrap());
        assert_overdraw(&frame, "twins", |x, y| 2 * once(x, y));
        let close = |a: [f32; 3], b: [f32; 3]| (0..3).all(|i| (a[i] - b[i]).abs() < 1e-5);
        assert_each(
            (&frame, frame.barycentrics().unwrap()),
            "weights",
            lookup(&alone, alone.barycentrics().unwrap()),
            close,
        );
    }
}

/// A frame does not depend on how the scene came to be as it is.
fn twins_follow_a_mesh_that_moves(renderer: &mut Renderer) {
    let (shape, camera) = cases().swap_remove(1);
    let (copy, mut smaller) = (reordered(&shape, REVERSED), shape.clone());
    smaller.positions.iter_mut().flatten().for_each(|value| *value *= 0.9);
    let mut edited = shot(&[&copy, &smaller], &camera, false);
    let (instance, mesh) = edited.scene.instances().nth(1).map(|(id, it)| (id, it.mesh)).unwrap();
    for second in [&smaller, &shape, &smaller, &shape] {
        edited.scene.set_positions(mesh, &second.positions).unwrap();
        assert_same(
            &edited.render(renderer),
            &shot(&[&copy, second], &camera, false).render(renderer),
            "moved",
        );
    }
    edited.scene.set_transform(instance, DMat4::from_scale(DVec3::splat(0.5))).unwrap();
    assert_shows(&edited.render(renderer), &shot(&[&copy], &camera, true).render(renderer), 0);
}

/// Its halves meet, swell together, part and meet again.
fn twins_come_and_go_within_a_mesh_that_moves(renderer: &mut Renderer) {
    let (shape, camera) = cases().swap_remove(1);
    let halves = |scales: [f32; 2]| {
        let mut halves = [reordered(&shape, REVERSED), shape.clone()];
        for (half, scale) in halves.iter_mut().zip(scales) {
            half.positions.iter_mut().flatten().for_each(|value| *value *= scale);
        }
        halves
    };
    let mut edited = shot(&halves([1.0, 0.9]).each_ref(), &camera, true);
    let mesh = edited.scene.instances().next().unwrap().1.mesh;
    for scales in [[1.0, 0.8], [1.0, 1.0], [1.1, 1.1], [1.1, 0.9], [0.9, 0.9]] {
        let [first, second] = halves(scales);
        edited
            .scene
            .set_positions(mesh, &[&first.positions[..], &second.positions].concat())
            .unwrap();
        let new = shot(&[&first, &second], &camera, true);
        assert_same(&edited.render(renderer), &new.render(renderer), &format!("{scales:?}"));
    }
}
