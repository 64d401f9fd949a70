//! What shows behind the scene, and linear colour.

use std::f64::consts::{PI, TAU};

use adjugate::glam::{DMat4, DQuat, DVec2, DVec3, DVec4};
use adjugate::{
    Background, Camera, Environment, EnvironmentMap, Light, Lighting, Options, Rect, Renderer,
    Scene, Shadows, ToneMap,
};
use libtest_mimic::Trial;

use crate::common::sampler::{encode, linear, noise, straight};
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, CPU, on};
use crate::kit::compare::{assert_colors, assert_each, assert_same_data, color_distance, lookup};
use crate::kit::shot::{Shot, material, paint, pixels, rectangle};
use crate::shadows::yard::{PLAIN, Yard, floor, overcast, pixel_of, shares};

pub fn trials() -> Vec<Trial> {
    let both = on![BOTH =>
        a_picture_shows_behind_the_scene,
        linear_color_is_not_clamped,
        the_ground_shows_what_a_floor_would_lose,
    ];
    let cpu = on![CPU => the_environment_shows_along_each_ray, the_ground_finds_its_way_up, glass_shows_the_background];
    both.chain(cpu).collect()
}

fn a_picture_shows_behind_the_scene(renderer: &mut Renderer) {
    let (mut shot, image) = (Shot::flat(12, 8), noise(12, 8, 3));
    shot.add(rectangle([0.0; 2], [4.0, 8.0], 1.0), paint([0.5, 0.0, 0.0, 1.0]));
    shot.add(rectangle([4.0, 0.0], [8.0; 2], 1.0), paint([0.0, 1.0, 0.0, 0.25]));
    shot.options =
        shot.options.with_samples(4).with_background_source(Background::Image(image.clone()));
    let frame = shot.render(renderer);
    let texels = lookup(&frame, image.rgba().as_chunks::<4>().0);
    let expected = |x: u32, y: u32| {
        let under = linear(texels(x, y));
        let under = (under.truncate() * under.w).extend(under.w);
        match x {
            0..4 => [encode(0.5), 0, 0, 255],
            4..8 => straight(DVec4::new(0.0, 0.25, 0.0, 0.25) + 0.75 * under),
            _ if under.w == 0.0 => [0; 4],
            _ => texels(x, y),
        }
    };
    let is_close = |a, b| color_distance(a, b) <= 1;
    assert_each((&frame, frame.color().unwrap()), "over a picture", expected, is_close);
    assert!(
        pixels(4, 8)
            .all(|[x, y]| lookup(&frame, frame.color().unwrap())(x + 8, y) == expected(x + 8, y))
    );

    // The picture follows the camera's image, and the colour fills the rest.
    (shot.scene, shot.options.background) = (Scene::new(), [1, 2, 3, 255]);
    let green = adjugate::Texture::new(1, 1, vec![0, 200, 0, 255]).unwrap();
    shot.options = shot
        .options
        .with_viewport(Rect::new(6, 0, 6, 8))
        .with_background_source(Background::Image(green));
    assert_colors(&shot.render(renderer), "a viewport", |x, _| {
        if x < 6 { [1, 2, 3, 255] } else { [0, 200, 0, 255] }
    });
}

fn the_environment_shows_along_each_ray(renderer: &mut Renderer) {
    let light = |[x, y]: [u32; 2]| {
        let (longitude, from_top) =
            ((f64::from(x) + 0.5 - 128.0) / 256.0 * TAU, (f64::from(y) + 0.5) / 128.0 * PI);
        let way = DVec3::new(
            from_top.sin() * longitude.cos(),
            from_top.cos(),
            from_top.sin() * longitude.sin(),
        );
        (way + 1.0).as_vec3().into()
    };
    let map = EnvironmentMap::new(256, 128, pixels(256, 128).map(light).collect()).unwrap();
    let pinhole =
        Camera::look_at(DVec3::ZERO, DVec3::new(1.0, 0.3, -2.0), DVec3::Y, 70.0, [48, 32]).unwrap();
    let options = (Options::new(48, 32).with_linear_color().with_exposure(1.0))
        .with_lighting(Lighting::of(Environment::Map(map)))
        .with_background_source(Background::Environment)
        .with_environment_rotation(70.0);
    for (name, camera) in scenes::lenses(&pinhole).into_iter().chain([("pinhole", pinhole.clone())])
    {
        let frame = renderer.render(&Scene::new(), &camera, &options).unwrap();
        let expected = |x: u32, y: u32| {
            let Some(ray) = camera.ray(DVec2::new(x.into(), y.into())) else { return [0.0; 4] };
            let way = camera.camera_from_world.inverse().transform_vector3(ray);
            (2.0 * (DQuat::from_rotation_y(-70_f64.to_radians()) * way + 1.0))
                .extend(1.0)
                .as_vec4()
                .into()
        };
        let is_close = |a: [f32; 4], b: [f32; 4]| (0..4).all(|it| (a[it] - b[it]).abs() < 0.01);
        assert_each((&frame, frame.linear_color().unwrap()), name, expected, is_close);
    }
}

fn linear_color_is_not_clamped(renderer: &mut Renderer) {
    let mut shot = Shot::flat(3, 1);
    shot.add(rectangle([0.0; 2], [1.5, 1.0], 1.0), paint([1.0, 0.25, 1e-6, 1.0]));
    shot.options = shot.options.with_samples(4).with_exposure(3.0).with_tone_map(ToneMap::Neutral);
    let without = shot.render(renderer);
    shot.options.outputs.linear_color = true;
    let frame = shot.render(renderer);
    assert!(frame.color() == without.color() && without.linear_color().is_none());
    let expected = |x: u32, _| [[8.0, 2.0, 8e-6, 1.0], [8.0, 2.0, 8e-6, 0.5], [0.0; 4]][x as usize];
    let is_close =
        |a: [f32; 4], b: [f32; 4]| (0..4).all(|it| (a[it] - b[it]).abs() <= 1e-5 * b[it]);
    assert_each((&frame, frame.linear_color().unwrap()), "linear colour", expected, is_close);
}

fn table() -> Vec<Shape> {
    let top = Shape::closed(1, |at| DVec3::Y + at * DVec3::new(0.7, 0.05, 0.5));
    vec![top, Shape::closed(1, |at| DVec3::Y * 0.5 + at * DVec3::new(0.1, 0.5, 0.1))]
}

fn the_ground_shows_what_a_floor_would_lose(renderer: &mut Renderer) {
    let lighting =
        overcast(0.4).with_light(Light::directional(DVec3::new(1.0, 1.0, -0.3), [0.6; 3]));
    let mut floored = Yard::of([table(), vec![floor(30.0)]].concat(), PLAIN, [96, 72]).shot;
    let mut shot = Yard::of(table(), PLAIN, [96, 72]).shot;
    (floored.options.lighting, shot.options.lighting) = (lighting.clone(), lighting);
    shot = shot.with_data();
    let bare = shot.render(renderer);
    for shadows in [Shadows::Lamps, Shadows::All] {
        shot.options = shot.options.with_ground(true).with_shadows(shadows);
        let (frame, expected) = (shot.render(renderer), shares(renderer, &floored, shadows));
        assert_same_data(&frame, &bare, "on the ground");
        let open = (frame.linear_color().unwrap().iter().zip(expected).zip(frame.mask()))
            .filter(|it| !it.1);
        let errors = open.filter(|it| !it.0.1.is_nan()).map(|((color, share), _)| {
            assert_eq!(color[..3], [0.0; 3]);
            (f64::from(color[3]) - (1.0 - share)).abs()
        });
        let errors = Vec::from_iter(errors);
        let darkest =
            frame.linear_color().unwrap()[pixel_of(&shot.camera, DVec3::new(-1.0, 0.0, 0.3))][3];
        let wrong = errors.iter().filter(|&&it| it > 0.05).count();
        assert!(
            darkest > 0.45 && errors.len() > 4000 && wrong < 40,
            "{darkest}; {wrong} are wrong"
        );
    }
}

/// A world whose z is up has the same picture, and a ground that is named is the one that is taken.
fn the_ground_finds_its_way_up(renderer: &mut Renderer) {
    let mut shot = Yard::of(table(), PLAIN, [64, 48]).shot;
    shot.options = shot.options.with_color().with_ground(true).with_shadows(Shadows::Lamps);
    let alpha = |frame: adjugate::Frame| {
        frame.color().unwrap().iter().map(|it| f64::from(it[3])).sum::<f64>()
    };
    let upright = alpha(shot.render(renderer));
    let turn = DMat4::from_rotation_x(PI / 2.0);
    for instance in Vec::from_iter(shot.scene.instances().map(|it| it.0)) {
        shot.scene.set_transform(instance, turn).unwrap();
    }
    shot.camera.camera_from_world *= turn.inverse();
    assert!((alpha(shot.render(renderer)) / upright - 1.0).abs() < 0.03);
    shot.options.ground_up = Some(DVec3::NEG_Z);
    let from_below = alpha(shot.render(renderer));
    shot.options.ground = false;
    assert!(from_below == alpha(shot.render(renderer)) && from_below < 0.9 * upright);
}

fn glass_shows_the_background(renderer: &mut Renderer) {
    let mut shot = Shot::flat(8, 8);
    shot.add(
        shot.backdrop(1.0),
        material(|it| (it.base_color, it.transmission, it.roughness) = ([1.0; 4], 1.0, 0.0)),
    );
    let red = adjugate::Texture::new(1, 1, vec![255, 0, 0, 255]).unwrap();
    shot.options =
        shot.options.with_lighting(overcast(0.0)).with_background_source(Background::Image(red));
    let frame = shot.render(renderer);
    assert!(frame.color().unwrap().iter().all(|&[red, green, ..]| red > 240 && green == 0));
}
