//! An alpha cutoff makes the same holes on every device, and the right ones.

use adjugate::glam::{Affine2, DVec3, Vec2};
use adjugate::{
    AlphaMode, Camera, EMPTY, Filter, Lens, Options, Renderer, Scene, Shading, TextureMap, Wrap,
};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::sampler::texture;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on, plain_cpu, variant};
use crate::kit::compare::{assert_same_data, drawn_share};
use crate::kit::shot::{Shot, picture};

pub fn trials() -> Vec<Trial> {
    on![BOTH => alpha_that_hovers_at_the_cutoff, holes_are_where_blending_shows_less_alpha, a_code_equal_to_the_cutoff_stays]
        .collect()
}

/// A floor from behind the eye to the distance, whose texels go from magnified to the last level.
/// `alphas` bound those of its texels and vertices, and the seed picks all else.
fn floor(seed: u64, alphas: std::ops::RangeInclusive<u8>, mode: AlphaMode) -> Shot {
    let rng = &mut Rng::with_seed(seed);
    let texels: Vec<u8> = (0..37 * 20).map(|_| rng.u8(alphas.clone())).collect();
    let mut map =
        TextureMap::new(texture(37, 20, |x, y| [255, 255, 255, texels[(37 * y + x) as usize]]));
    map.wrap = [(); 2].map(|()| [Wrap::Repeat, Wrap::Mirror, Wrap::Clamp][rng.usize(..3)]);
    [map.mag_filter, map.min_filter] =
        [(); 2].map(|()| if rng.u8(..4) == 0 { Filter::Nearest } else { Filter::Linear });
    map.mipmaps = rng.u8(..5) > 0;
    map.transform =
        Affine2::from_scale_angle_translation(Vec2::new(0.3, -0.2), rng.f32(), Vec2::splat(0.5));
    let mut material = picture(map);
    material.alpha_mode = mode;

    let cells = [1, 7, 90][seed as usize % 3];
    let shape = Shape::sheet([cells; 2], |u, v| DVec3::new(40.0 * u - 20.0, -1.0, 3.0 - 43.0 * v));
    let uvs = shape.positions.iter().map(|&[x, _, z]| [x, z]).collect();
    let spread = f32::from(alphas.end() - alphas.start()) / 1000.0;
    let colors =
        shape.positions.iter().map(|_| [1.0, 1.0, 1.0, 1.0 - spread * rng.f32()]).collect();
    let mut camera =
        Camera::look_at(DVec3::ZERO, DVec3::new(0.2, -0.5, -1.0), DVec3::Y, 70.0, [96, 72])
            .unwrap();
    if seed % 4 == 3 {
        camera = match seed % 8 {
            3 => camera.with_lens(Lens::opencv(&[-0.15, 0.03, 0.0, 0.01]).unwrap()).unwrap(),
            _ => Camera::panorama(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, [96, 72]).unwrap(),
        };
    }
    let mut shot = Shot { scene: Scene::new(), camera, options: Options::new(96, 72) };
    shot.add(shape.into_mesh().with_uvs(uvs).unwrap().with_colors(colors).unwrap(), material);
    shot
}

fn alpha_that_hovers_at_the_cutoff(renderer: &mut Renderer) {
    let (mut plain, mut holes) = (plain_cpu(), 0.0);
    let mut tiled = variant(renderer, |config| {
        (config.tile_pixels, config.batch_triangles) = (Some(2000), Some(3000))
    });
    for seed in 0..24 {
        let mut shot = floor(seed, 127..=128, AlphaMode::Cutoff(0.4999));
        shot.options.outputs.barycentrics = seed % 5 == 0;
        let expected = shot.render(&mut plain);
        assert_same_data(&shot.render(renderer), &expected, &format!("seed {seed}"));
        assert_same_data(&shot.render(&mut tiled), &expected, &format!("seed {seed}, in tiles"));
        holes += 1.0
            - drawn_share(&expected)
                / drawn_share(&floor(seed, 0..=0, AlphaMode::Opaque).render(&mut plain));
    }
    assert!((0.2..0.8).contains(&(holes / 24.0)), "the share of holes is {}", holes / 24.0);
}

/// Blending shows the alpha that shading's own filter finds, which other tests hold against `f64`.
fn holes_are_where_blending_shows_less_alpha(renderer: &mut Renderer) {
    let (mut checked, mut wrong) = (0, 0);
    for seed in 0..24 {
        let mut blended = floor(seed, 0..=255, AlphaMode::Blend);
        (blended.options.outputs.color, blended.options.shading) = (true, Shading::Unlit);
        blended.options.anisotropy = 1;
        let (alphas, frame) = (
            blended.render(&mut plain_cpu()),
            floor(seed, 0..=255, AlphaMode::Cutoff(0.45)).render(renderer),
        );
        for (&[.., alpha], &id) in alphas.color().unwrap().iter().zip(frame.ids()) {
            checked += usize::from(alpha > 0);
            wrong += usize::from(!(114..=116).contains(&alpha) && (id == EMPTY) != (alpha < 115));
        }
    }
    // Under nearest filtering, floats may pick the texel next door.
    assert!(checked > 80_000 && wrong <= checked / 10_000, "{wrong} of {checked} pixels are wrong");
}

fn a_code_equal_to_the_cutoff_stays(renderer: &mut Renderer) {
    for code in [1_u8, 77, 128, 254, 255] {
        for (cutoff, stays) in [(f32::from(code) / 255.0, true), (f32::from(code) / 254.99, false)]
        {
            let frame = floor(1, code..=code, AlphaMode::Cutoff(cutoff)).render(renderer);
            let whole = floor(1, code..=code, AlphaMode::Opaque).render(renderer);
            assert_eq!(
                drawn_share(&frame),
                f64::from(stays) * drawn_share(&whole),
                "{code} against {cutoff}"
            );
        }
    }
}
