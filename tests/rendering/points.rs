//! Range, positions and the options of normals, against values worked out by hand.

use adjugate::glam::{DMat4, DVec2, DVec3, Vec3};
use adjugate::{Camera, Lens, Mesh, NormalSpace, Options, Rect, Renderer, Scene, Triangles};
use libtest_mimic::Trial;

use crate::common::scenes::View;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on, variant};
use crate::kit::compare::{assert_each, drawn_share};
use crate::kit::shot::Shot;

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        range_and_positions_inside_a_cube,
        positions_of_clip_space_triangles,
        normals_can_be_oriented_and_in_camera_space,
    ]
    .collect()
}

fn range_and_positions_inside_a_cube(renderer: &mut Renderer) {
    let (eye, target, size) = (DVec3::new(0.2, -0.3, 0.1), DVec3::new(1.0, 0.4, 0.7), [60, 40]);
    let pinhole = Camera::look_at(eye, target, DVec3::Y, 80.0, size).unwrap();
    let cameras = [
        pinhole.clone().with_lens(Lens::opencv(&[0.1, 0.02, 0.01, 0.0]).unwrap()).unwrap(),
        pinhole,
        Camera::panorama(eye, target, DVec3::Y, size).unwrap(),
        Camera::orthographic(eye, target, DVec3::Y, 0.4, size).unwrap(),
    ];
    let mut tiled = variant(renderer, |config| config.tile_pixels = Some(500));
    for (index, camera) in cameras.into_iter().enumerate() {
        let mut shot =
            Shot::of(View { shape: Shape::closed(1, |it| it), camera: camera.clone() }, size);
        (shot.options.width, shot.options.viewport) = (64, Some(Rect::new(4, 0, 60, 40)));
        let world_from_camera = camera.camera_from_world.inverse();
        // The depth, the range and the point, or zeros left of the viewport.
        let hit = |x: u32, y: u32| {
            let pixel = DVec2::new(f64::from(x) - 4.0, y.into());
            let offset = (camera.intrinsics.inverse() * pixel.extend(1.0)).with_z(0.0);
            let origin = world_from_camera.transform_point3(offset * f64::from(index == 3));
            let (own, shown) = (camera.ray(pixel).unwrap_or_default(), f64::from(x >= 4));
            let ray = world_from_camera.transform_vector3(own);
            let range = if x >= 4 { ((ray.signum() - origin) / ray).min_element() } else { 0.0 };
            ((own.z * range) as f32, range as f32, ((origin + ray * range) * shown).as_vec3())
        };
        for frame in [shot.render(renderer), shot.render(&mut tiled)] {
            let (close, what) = (|a: f32, b: f32| (a - b).abs() < 1e-3, format!("camera {index}"));
            assert_each((&frame, &frame.depth()), &what, |x, y| hit(x, y).0, close);
            assert_each((&frame, &frame.range()), &what, |x, y| hit(x, y).1, close);
            let close = |a: [f32; 3], b: [f32; 3]| Vec3::from(a).abs_diff_eq(b.into(), 1e-3);
            assert_each((&frame, &frame.positions()), &what, |x, y| hit(x, y).2.into(), close);
        }
    }
}

fn positions_of_clip_space_triangles(renderer: &mut Renderer) {
    let corners = [[-2.0, -2.0, 1.0, 2.0], [6.0, -2.0, 1.0, 2.0], [-2.0, 6.0, 1.0, 2.0]];
    let frame =
        renderer.rasterize(&Triangles::new(&corners, &[[0, 1, 2]]), &Options::new(2, 2)).unwrap();
    assert_eq!(
        frame.positions(),
        [[-0.5, 0.5, 0.5], [0.5, 0.5, 0.5], [-0.5, -0.5, 0.5], [0.5, -0.5, 0.5]]
    );
    assert_eq!(frame.range(), [0.5; 4]);
}

/// A flat quad whose two halves wind in opposite ways, seen from +z by a camera that is turned.
fn normals_can_be_oriented_and_in_camera_space(renderer: &mut Renderer) {
    let positions = vec![[-9.0, -9.0, 0.0], [9.0, -9.0, 0.0], [9.0, 9.0, 0.0], [-9.0, 9.0, 0.0]];
    let scene = Scene::from(Mesh::new(positions, vec![[0, 1, 2], [0, 3, 2]]).unwrap());
    let camera =
        Camera::look_at(DVec3::new(3.0, 0.0, 4.0), DVec3::ZERO, DVec3::Y, 30.0, [16, 16]).unwrap();
    let mut shot = Shot { scene, camera, options: Options::new(16, 16) }.with_data();
    let in_camera = Vec3::new(-0.6, 0.0, -0.8);
    for (space, is_oriented, scale, expected) in [
        (NormalSpace::World, false, 1.0, [Vec3::Z, Vec3::NEG_Z]),
        (NormalSpace::World, true, 1.0, [Vec3::Z; 2]),
        (NormalSpace::Camera, false, 1.0, [in_camera, -in_camera]),
        (NormalSpace::Camera, true, 1000.0, [in_camera; 2]),
    ] {
        (shot.options.normal_space, shot.options.orient_normals) = (space, is_oriented);
        shot.camera.camera_from_world =
            DMat4::from_scale(DVec3::splat(scale)) * shot.camera.camera_from_world;
        let frame = shot.render(renderer);
        assert!(drawn_share(&frame) == 1.0 && frame.ids().contains(&0) && frame.ids().contains(&1));
        let wanted = |x: u32, y: u32| expected[frame.ids()[(16 * y + x) as usize] as usize].into();
        let close = |a: [f32; 3], b: [f32; 3]| Vec3::from(a).abs_diff_eq(b.into(), 1e-6);
        assert_each(
            (&frame, frame.normals().unwrap()),
            &format!("{space:?}, {is_oriented}"),
            wanted,
            close,
        );
    }
}
