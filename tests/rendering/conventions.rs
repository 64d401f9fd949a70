//! Windings, axes, depth ranges, culling, IDs and interpolated outputs.

use adjugate::glam::{DMat4, DVec3, Vec3};
use adjugate::{
    Cull, DepthRange, EMPTY, Instance, Material, Options, Renderer, Triangles, Winding, YAxis,
};
use libtest_mimic::Trial;

use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{assert_each, assert_ids, drawn_share};
use crate::kit::shot::{Shot, material, pixels, rectangle};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        y_points_up_or_down,
        either_winding_can_be_the_front,
        both_depth_ranges,
        the_near_and_the_far_plane_are_drawn,
        auto_culling_follows_the_material,
        a_mirrored_instance_keeps_its_front,
        ids_run_through_the_instances,
        many_attributes_with_perspective,
        attributes_that_a_mesh_lacks_are_zero,
        normals_are_unit_and_in_world_space,
    ]
    .collect()
}

const QUAD: [[u32; 3]; 2] = [[0, 1, 2], [0, 2, 3]];

/// Counter-clockwise when y is up, from the bottom left. `z` is that of the left and the right side.
fn quad(bottom: f32, [left, right]: [f32; 2]) -> [[f32; 4]; 4] {
    let corners =
        [(-1.0, bottom, left), (1.0, bottom, right), (1.0, 1.0, right), (-1.0, 1.0, left)];
    corners.map(|(x, y, z)| [x, y, z, 1.0])
}

fn y_points_up_or_down(renderer: &mut Renderer) {
    let positions = quad(0.0, [0.5; 2]);
    let mut input = Triangles::new(&positions, &QUAD);
    for (y_axis, mask) in [(YAxis::Up, [true, false]), (YAxis::Down, [false, true])] {
        input.y_axis = y_axis;
        assert_eq!(renderer.rasterize(&input, &Options::new(1, 2)).unwrap().mask(), mask);
    }
}

fn either_winding_can_be_the_front(renderer: &mut Renderer) {
    let positions = quad(-1.0, [0.5; 2]);
    let (mut input, mut options) = (Triangles::new(&positions, &QUAD), Options::new(4, 4));
    for (y_axis, front_face, is_front) in [
        (YAxis::Up, Winding::CounterClockwise, true),
        (YAxis::Up, Winding::Clockwise, false),
        (YAxis::Down, Winding::CounterClockwise, false),
        (YAxis::Down, Winding::Clockwise, true),
    ] {
        (input.y_axis, input.front_face) = (y_axis, front_face);
        let drawn = [Cull::Auto, Cull::None, Cull::Back, Cull::Front].map(|cull| {
            options.cull = cull;
            drawn_share(&renderer.rasterize(&input, &options).unwrap())
        });
        assert_eq!(drawn, [true, true, is_front, !is_front].map(f64::from), "{input:?}");
    }
}

fn both_depth_ranges(renderer: &mut Renderer) {
    let positions = quad(-1.0, [-2.0, 2.0]);
    let mut input = Triangles::new(&positions, &QUAD);
    for (depth_range, near) in [(DepthRange::ZeroToOne, 0.0), (DepthRange::MinusOneToOne, -1.0)] {
        input.depth_range = depth_range;
        let frame = renderer.rasterize(&input, &Options::new(32, 3)).unwrap();
        let z = |column: u32| {
            Some((column as f32 + 0.5) / 8.0 - 2.0).filter(|z| (near..=1.0).contains(z))
        };
        let (what, close) = (format!("{depth_range:?}"), |a: f32, b: f32| (a - b).abs() < 1e-6);
        assert_each((&frame, &frame.depth()), &what, |column, _| z(column).unwrap_or(0.0), close);
        let keys: Vec<_> =
            frame.depth_keys().iter().map(|&key| key as f32 / u32::MAX as f32).collect();
        let key = |column, _| z(column).map_or(1.0, |z| (z - near) / (1.0 - near));
        assert_each((&frame, &keys), &what, key, close);
    }
}

fn the_near_and_the_far_plane_are_drawn(renderer: &mut Renderer) {
    for (z, key) in [(0.0, Some(0)), (1.0, Some(u32::MAX)), (-1e-6, None), (1.000_001, None)] {
        let positions = quad(-1.0, [z; 2]);
        let frame = renderer.rasterize(&Triangles::new(&positions, &QUAD), &Options::new(20, 20));
        let frame = frame.unwrap();
        assert_eq!(drawn_share(&frame), f64::from(key.is_some()), "z = {z}");
        assert_eq!(frame.depth_keys(), [key.unwrap_or(u32::MAX); 400], "z = {z}");
    }
}

fn auto_culling_follows_the_material(renderer: &mut Renderer) {
    let mut shot = Shot::flat(4, 1);
    // A front and a back face that are single-sided, and then the same double-sided.
    for (from, to, double_sided) in
        [(0.0, 1.0, false), (2.0, 1.0, false), (2.0, 3.0, true), (4.0, 3.0, true)]
    {
        shot.add(
            rectangle([from, 0.0], [to, 1.0], 1.0),
            material(|it| it.double_sided = double_sided),
        );
    }
    for (cull, mask) in [
        (Cull::Auto, [true, false, true, true]),
        (Cull::None, [true; 4]),
        (Cull::Back, [true, false, true, false]),
        (Cull::Front, [false, true, false, true]),
    ] {
        shot.options.cull = cull;
        let frame = shot.render(renderer);
        assert_eq!(frame.mask(), mask, "{cull:?}");
        let painted: Vec<_> = frame.color().unwrap().iter().map(|color| color[3] == 255).collect();
        assert_eq!(painted, mask, "{cull:?}");
    }
}

/// With back faces culled, a cube shows its near side, and that side's normal points at the eye.
fn a_mirrored_instance_keeps_its_front(renderer: &mut Renderer) {
    let camera = scenes::camera(5.0 * DVec3::Z, DVec3::ZERO, 5.0, [1.0, 9.0]);
    let mut shot = Shot::of(View { shape: Shape::closed(1, |it| it), camera }, [4, 3]).with_data();
    let (cube, _) = shot.scene.instances().next().unwrap();
    for scale in [[1.0; 3], [-1.0, 1.0, 1.0], [1.0, 1.0, -1.0], [-1.0, -1.0, 1.0], [-1.0; 3]] {
        shot.scene.set_transform(cube, DMat4::from_scale(scale.into())).unwrap();
        for (cull, depth, normal) in [(Cull::Back, 4.0, Vec3::Z), (Cull::Front, 6.0, Vec3::NEG_Z)] {
            shot.options.cull = cull;
            let frame = shot.render(renderer);
            assert!((frame.depth()[5] - depth).abs() < 1e-5, "{scale:?}, {cull:?}");
            assert!(
                normal.abs_diff_eq(frame.normals().unwrap()[5].into(), 1e-5),
                "{scale:?}, {cull:?}"
            );
        }
    }
}

fn ids_run_through_the_instances(renderer: &mut Renderer) {
    let mut shot = Shot::flat(1_000, 1);
    // The pixel's centre lies in the second of the two triangles.
    let mesh = shot.scene.add_mesh(rectangle([0.0, 0.0], [1.0, 2.0], 1.0));
    let nothing = shot.scene.add_mesh(Shape::default().into_mesh());
    for column in 0..999 {
        let shift = DMat4::from_translation(DVec3::X * f64::from(column));
        let instance = Instance::new(mesh).with_transform(shift);
        shot.scene
            .add_instance(if column < 500 { instance } else { instance.with_object(7) })
            .unwrap();
        shot.scene.add_instance(Instance::new(nothing)).unwrap();
    }
    let frame = shot.render(renderer);
    assert_ids(&frame, "instances", |column, _| if column < 999 { 2 * column + 1 } else { EMPTY });
    let object = |column, _| match column {
        0..500 => 2 * column,
        500..999 => 7,
        _ => EMPTY,
    };
    assert_each((&frame, &frame.instances()), "object", object, |a, b| a == b);
}

/// With `w` of 1 on the left and 4 on the right, the point a share `s` across the screen lies
/// `s / (4 − 3s)` of the way across the surface.
fn many_attributes_with_perspective(renderer: &mut Renderer) {
    let positions = quad(-1.0, [0.5; 2]).map(|at| at.map(|value| value * (2.5 + 1.5 * at[0])));
    let mut options = Options::new(16, 5);
    options.outputs.attributes = true;
    for count in [0, 1, 3, 5, 301] {
        let value = |across: f32, index: usize| index as f32 + across * (1.0 + (index % 7) as f32);
        let values: Vec<_> = [0.0, 1.0, 1.0, 0.0]
            .iter()
            .flat_map(|&at| (0..count).map(move |it| value(at, it)))
            .collect();
        let input = Triangles::new(&positions, &QUAD).with_attributes(count, &values);
        let frame = renderer.rasterize(&input, &options).unwrap();
        assert_eq!(
            (frame.attribute_count(), frame.attributes().unwrap().len()),
            (count, 80 * count)
        );
        let expected = pixels(16, 5).flat_map(|[column, _]| {
            let share = (column as f32 + 0.5) / 16.0;
            (0..count).map(move |index| value(share / (4.0 - 3.0 * share), index))
        });
        for (index, (found, expected)) in
            frame.attributes().unwrap().iter().zip(expected).enumerate()
        {
            assert!(
                (found - expected).abs() <= 1e-5 * expected.max(1.0),
                "{found} at {index}, not {expected}"
            );
        }
    }
}

fn attributes_that_a_mesh_lacks_are_zero(renderer: &mut Renderer) {
    let mut shot = Shot::flat(4, 1).with_data();
    for (left, values) in [(0.0, &[1.0][..]), (1.0, &[2.0, 4.0]), (2.0, &[])] {
        let mesh = rectangle([left, 0.0], [left + 1.0, 1.0], 1.0);
        shot.add(
            mesh.with_attributes(values.len(), values.repeat(4)).unwrap(),
            Material::default(),
        );
    }
    assert_eq!(
        shot.render(renderer).attributes().unwrap(),
        [1.0, 0.0, 2.0, 4.0, 0.0, 0.0, 0.0, 0.0]
    );
}

fn normals_are_unit_and_in_world_space(renderer: &mut Renderer) {
    let world_from_model =
        DMat4::from_rotation_y(0.4) * DMat4::from_scale(DVec3::new(3.0, 1.0, 0.25));
    let slope = |u: f64, v: f64| DVec3::new(u - 0.5, 0.5 - v, 0.8 * u + 0.5 * v);
    let camera = scenes::camera(DVec3::new(1.0, 2.0, 5.0), DVec3::ZERO, 30.0, [1.0, 9.0]);
    let mut shot =
        Shot::of(View { shape: Shape::sheet([3, 3], slope), camera }, [32, 18]).with_data();
    let (instance, _) = shot.scene.instances().next().unwrap();
    shot.scene.set_transform(instance, world_from_model).unwrap();
    let [a, b, c] = [(0.0, 0.0), (0.0, 1.0), (1.0, 1.0)]
        .map(|(u, v)| world_from_model.transform_point3(slope(u, v)));
    let normal = (b - a).cross(c - a).normalize().as_vec3();
    let frame = shot.render(renderer);
    assert!(drawn_share(&frame) > 0.05);
    let mask = frame.mask();
    let expected =
        |column, row| (normal * f32::from(mask[(32 * row + column) as usize])).to_array();
    let close = |a, b| Vec3::from_array(a).abs_diff_eq(Vec3::from_array(b), 1e-5);
    assert_each((&frame, frame.normals().unwrap()), "normal", expected, close);
}
