//! What casts a shadow, and how much light it stops.

use adjugate::glam::{DMat4, DVec3};
use adjugate::{
    AlphaMode, Environment, EnvironmentMap, Filter, Light, Lighting, Material, Mesh, Renderer,
    Shadows, TextureMap,
};
use libtest_mimic::Trial;

use super::yard::{PLAIN, Yard, floor, overcast, pixel_of, shares};
use crate::common::sampler::{pixels, texture};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, CPU, on};
use crate::kit::shot::{Shot, material, uvs};

pub fn trials() -> impl Iterator<Item = Trial> {
    on![BOTH => materials_let_light_through, a_sun_in_a_panorama_throws_a_shadow].chain(on![CPU =>
        what_is_not_there_casts_nothing,
        a_kept_map_follows_every_edit,
        a_closed_room_is_dark_and_so_are_its_mirrors,
    ])
}

/// A floor under a lamp at the zenith.
fn noon() -> Shot {
    let mut shot = Yard::of(vec![floor(6.0)], PLAIN, [96, 72]).shot;
    shot.options.lighting = overcast(0.0).with_light(Light::directional(DVec3::Y, [1.0; 3]));
    shot
}

/// A square of 2×2 over the origin, which the camera does not see.
fn roof(height: f64) -> Mesh {
    let square = Shape::sheet([1, 1], |u, v| DVec3::new(2.0 * u - 1.0, height, 2.0 * v - 1.0));
    square.into_mesh().with_uvs(uvs(0.0, 1.0)).unwrap()
}

/// The share of the light under the left and the right half of the roof.
fn under_roof(renderer: &mut Renderer, shot: &Shot) -> [f64; 2] {
    let found = shares(renderer, shot, Shadows::Lamps);
    [-0.5, 0.5].map(|x| found[pixel_of(&shot.camera, DVec3::X * x)])
}

#[track_caller]
fn assert_shares(found: [f64; 2], expected: [f64; 2], what: &str) {
    let close = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() < 0.01);
    assert!(close, "{what}: {found:?}, not {expected:?}");
}

/// White, with one alpha on its left and another on its right.
fn halves(alphas: [u8; 2], alpha_mode: AlphaMode) -> Material {
    let mut map = TextureMap::new(texture(2, 1, |x, _| [255, 255, 255, alphas[x as usize]]));
    map.mag_filter = Filter::Nearest;
    material(|it| {
        (it.base_color, it.base_color_map, it.alpha_mode) = ([1.0; 4], Some(map), alpha_mode)
    })
}

fn materials_let_light_through(renderer: &mut Renderer) {
    let glass = material(|it| (it.base_color, it.transmission) = ([0.5, 0.5, 0.5, 1.0], 1.0));
    let veil = |alphas| halves(alphas, AlphaMode::Blend);
    let cases = [
        ("one-sided", vec![material(|it| it.double_sided = false)], [0.0, 0.0]),
        ("a cut-out", vec![halves([0, 255], AlphaMode::Cutoff(0.5))], [1.0, 0.0]),
        ("translucent", vec![veil([51, 255])], [0.8, 0.0]),
        ("two layers", vec![veil([51, 0]), veil([102, 51])], [0.48, 0.8]),
        ("glass", vec![glass.clone()], [0.46; 2]),
        ("glass and a cut-out", vec![glass, halves([255, 0], AlphaMode::Cutoff(0.5))], [0.0, 0.46]),
    ];
    for (what, materials, expected) in cases {
        let mut shot = noon();
        // What is under the floor takes none of its light.
        shot.add(
            roof(-1.0),
            material(|it| (it.base_color[3], it.alpha_mode) = (0.5, AlphaMode::Blend)),
        );
        shot.camera.far = Some(6.6);
        for (layer, material) in (5..).zip(materials) {
            shot.add(roof(layer.into()), material);
        }
        assert_shares(under_roof(renderer, &shot), expected, what);
    }
}

fn what_is_not_there_casts_nothing(renderer: &mut Renderer) {
    let mut shot = noon();
    let instance = shot.add(roof(5.0), Material::default());
    assert_shares(under_roof(renderer, &shot), [0.0; 2], "a roof");

    let mut clipped = shot.clone();
    clipped.options.clip_planes.push([5.0, -0.1, 0.0, 3.0]);
    clipped.options.clip_planes.push([-1.0, -1.0, 0.0, 5.0]);
    assert_shares(under_roof(renderer, &clipped), [0.0, 1.0], "clipped");

    let mut unshadowed = shot.clone();
    let lamp = shot.options.lighting.lights[0];
    unshadowed.options.lighting.lights = vec![lamp.with_shadow(false), lamp];
    assert_shares(under_roof(renderer, &unshadowed), [0.5; 2], "one of two lamps");

    shot.scene.set_visible(instance, false).unwrap();
    assert_shares(under_roof(renderer, &shot), [1.0; 2], "hidden");
}

fn a_kept_map_follows_every_edit(renderer: &mut Renderer) {
    let mut shot = noon();
    let instance = shot.add(roof(5.0), halves([0, 255], AlphaMode::Cutoff(0.5)));
    let own = *shot.scene.instance(instance).unwrap();
    assert_shares(under_roof(renderer, &shot), [1.0, 0.0], "at first");
    // No edit changes the box around the casters.
    let cases = [
        (halves([255, 0], AlphaMode::Cutoff(0.5)), [0.0, 1.0]),
        (halves([102, 204], AlphaMode::Blend), [0.6, 0.2]),
    ];
    for (material, expected) in cases {
        shot.scene.set_material(own.material.unwrap(), material).unwrap();
        assert_shares(under_roof(renderer, &shot), expected, "another material");
    }
    shot.scene.set_transform(instance, DMat4::from_scale(DVec3::new(-1.0, 1.0, 1.0))).unwrap();
    assert_shares(under_roof(renderer, &shot), [0.2, 0.6], "mirrored");
    let mirrored = Vec::from_iter(roof(5.0).positions().iter().map(|&[x, y, z]| [-x, y, z]));
    shot.scene.set_positions(own.mesh, &mirrored).unwrap();
    assert_shares(under_roof(renderer, &shot), [0.6, 0.2], "deformed");
}

fn a_closed_room_is_dark_and_so_are_its_mirrors(renderer: &mut Renderer) {
    let mut shot = Yard::of(vec![Shape::closed(1, |at| 8.0 * at)], PLAIN, [64, 48]).shot;
    shot.add(Shape::blob(6).into_mesh(), material(|it| (it.metallic, it.roughness) = (1.0, 0.1)));
    shot.options.lighting = overcast(1.0).with_light(Light::directional(DVec3::ONE, [1.0; 3]));
    let found = shares(renderer, &shot, Shadows::All);
    let mean = found.iter().sum::<f64>() / found.len() as f64;
    assert!(mean < 0.01, "{mean} of the light gets in");
}

/// The shadow is sharp, keeps the sky's light, and goes round with the panorama.
fn a_sun_in_a_panorama_throws_a_shadow(renderer: &mut Renderer) {
    // 46° up, and a little to the right of +x.
    let light = |at: [u32; 2]| if at == [64, 15] { [2000.0; 3] } else { [0.3; 3] };
    let map = EnvironmentMap::new(128, 64, pixels(128, 64).map(light).collect()).unwrap();
    let ball = Shape::closed(4, |at| DVec3::Y * 1.5 + 0.4 * at.normalize());
    let mut shot = Yard::of(vec![floor(6.0), ball], PLAIN, [128, 96]).shot;
    shot.options.lighting = Lighting::of(Environment::Map(map));
    for (degrees, away) in [(0.0, DVec3::NEG_X), (90.0, DVec3::Z)] {
        shot.options.environment_rotation = degrees;
        let found = shares(renderer, &shot, Shadows::All);
        let [inside, beside] = [1.43, 0.65].map(|it| found[pixel_of(&shot.camera, away * it)]);
        // The sun gives `2000 · sin(43.6°) · (π / 64)² · cos(43.6°) / π`, which is 0.77.
        assert!((inside - 0.3 / 1.07).abs() < 0.03 && beside > 0.97, "{inside} and {beside}");
    }
}
