//! Lights, by the laws that hold whatever the reflectance model is.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{Light, Mesh, Renderer, limits};
use libtest_mimic::Trial;

use crate::common::sampler::linear;
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{assert_same_colors, drawn_share};
use crate::kit::shot::{Shot, material, rectangle};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        a_matte_surface_follows_the_cosine,
        a_point_light_falls_off_with_the_square,
        lights_add_up,
        a_back_face_is_lit_on_its_own_side,
        ambient_light_comes_from_the_sky_and_the_ground,
        a_light_on_the_camera_turns_with_it,
        the_default_lights_show_plastic_and_metal,
    ]
    .collect()
}

/// One pixel of white chalk whose centre is at (0.5, 0.5, 10), in the dark but for `lights`.
fn chalk(mesh: Mesh, lights: &[Light]) -> Shot {
    let mut shot = Shot::flat(1, 1);
    shot.add(mesh, material(|it| (it.base_color, it.roughness) = ([1.0; 4], 1.0)));
    let lighting = &mut shot.options.lighting;
    (lighting.lights, lighting.sky, lighting.ground) = (lights.to_vec(), [0.0; 3], [0.0; 3]);
    shot
}

fn front() -> Mesh {
    rectangle([-1.0; 2], [3.0; 2], 10.0)
}

fn light_of(renderer: &mut Renderer, shot: &Shot) -> DVec3 {
    linear(shot.render(renderer).color().unwrap()[0]).truncate()
}

#[track_caller]
fn assert_near(found: DVec3, expected: DVec3, share: f64) {
    let close = (found - expected).abs().cmple(expected * share + 1e-3).all();
    assert!(close, "{found}, not {expected}");
}

/// A few percent go to the specular lobe.
fn a_matte_surface_follows_the_cosine(renderer: &mut Renderer) {
    for degrees in [0.0_f64, 30.0, 60.0, 100.0, 180.0] {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        let light = Light::directional(5.0 * DVec3::new(sine, 0.0, -cosine), [0.8, 0.4, 0.1]);
        let expected = DVec3::new(0.8, 0.4, 0.1) * cosine.max(0.0);
        assert_near(light_of(renderer, &chalk(front(), &[light])), expected, 0.06);
    }
}

fn a_point_light_falls_off_with_the_square(renderer: &mut Renderer) {
    for offset in [DVec3::NEG_Z, DVec3::new(1.0, -2.0, -2.0), DVec3::new(0.0, 30.0, -40.0)] {
        let power = 0.6 * offset.length_squared() as f32;
        let point = Light::point(DVec3::new(0.5, 0.5, 10.0) + offset, [power; 3]);
        let [frame, expected] = [point, Light::directional(offset, [0.6; 3])]
            .map(|light| chalk(front(), &[light]).render(renderer));
        assert!(expected.color().unwrap()[0][0] > 128);
        assert_same_colors(&frame, &expected, &format!("from {offset}"));
    }
}

fn lights_add_up(renderer: &mut Renderer) {
    let light = |power| Light::directional(DVec3::new(0.3, 0.2, -1.0), [power; 3]);
    let many = chalk(front(), &[light(0.04); limits::MAX_LIGHTS as usize]).render(renderer);
    let one = chalk(front(), &[light(0.04 * limits::MAX_LIGHTS as f32)]).render(renderer);
    assert!(one.color().unwrap()[0][0] > 128);
    assert_same_colors(&many, &one, "the most lights");
}

fn a_back_face_is_lit_on_its_own_side(renderer: &mut Renderer) {
    let lights = [Light::directional(DVec3::new(0.3, 0.2, -1.0), [0.6; 3])];
    let back = chalk(rectangle([3.0, -1.0], [-1.0, 3.0], 10.0), &lights).render(renderer);
    assert_same_colors(&back, &chalk(front(), &lights).render(renderer), "a back face");
}

fn ambient_light_comes_from_the_sky_and_the_ground(renderer: &mut Renderer) {
    let mut lit = |normal: [f32; 3], sky, ground| {
        let mut shot = chalk(front().with_normals(vec![normal; 4]).unwrap(), &[]);
        (shot.options.lighting.sky, shot.options.lighting.ground) = (sky, ground);
        light_of(renderer, &shot)
    };
    assert_near(lit([0.0, 0.0, -1.0], [0.5; 3], [0.5; 3]), DVec3::splat(0.5), 0.06);
    // The picture's top is −y.
    let [up, down] = [-2.0, 2.0].map(|y| lit([0.0, y, -1.0], [0.0, 0.0, 0.8], [0.8, 0.0, 0.0]));
    assert!(up.z > 3.0 * up.x && down.x > 3.0 * down.z, "{up} facing up, {down} facing down");
}

fn a_light_on_the_camera_turns_with_it(renderer: &mut Renderer) {
    let camera = scenes::camera(DVec3::new(3.0, 2.0, -2.0), DVec3::ZERO, 40.0, [1.0, 9.0]);
    let mut shot = Shot::of(scenes::View { shape: Shape::blob(8), camera }, [64, 36]);
    shot.options.outputs.color = true;
    let (towards, at) = (DVec3::new(-1.0, -0.5, -1.0), DVec3::new(1.0, 0.5, 1.5));
    let lights = |world_from_space: DMat4| {
        let sun = Light::directional(world_from_space.transform_vector3(towards), [0.6, 0.3, 0.0]);
        [sun, Light::point(world_from_space.transform_point3(at), [0.0, 1.0, 2.0])]
    };
    let in_world = lights(shot.camera.camera_from_world.inverse());
    let [frame, expected] =
        [lights(DMat4::IDENTITY).map(Light::on_camera), in_world].map(|lights| {
            shot.options.lighting.lights = lights.into();
            shot.render(renderer)
        });
    assert!(drawn_share(&frame) > 0.1);
    assert_same_colors(&frame, &expected, "lights on the camera");
}

/// From every side a ball has shape: light and dark parts, and next to none black or burnt out.
fn the_default_lights_show_plastic_and_metal(renderer: &mut Renderer) {
    for (metallic, eye) in
        [(0.0, DVec3::Z), (0.0, DVec3::NEG_X), (1.0, DVec3::NEG_Z), (1.0, DVec3::X)]
    {
        let camera = scenes::camera(4.0 * eye, DVec3::ZERO, 35.0, [1.0, 9.0]);
        let mut shot = Shot::of(scenes::View { shape: Shape::default(), camera }, [96, 54]);
        shot.add(
            Shape::closed(8, DVec3::normalize).into_mesh(),
            material(|it| it.metallic = metallic),
        );
        shot.options.outputs.color = true;
        let frame = shot.render(renderer);
        let drawn = frame.color().unwrap().iter().filter(|color| color[3] == 255);
        let mut greens: Vec<_> = drawn.map(|color| color[1]).collect();
        greens.sort_unstable();
        let [dark, bright] = [5, 95].map(|percent| greens[greens.len() * percent / 100]);
        assert!(dark > 30 && bright < 255 && bright - dark > 60, "{dark} to {bright} from {eye}");
    }
}
