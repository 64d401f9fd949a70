//! Every promise holds through a lens, also across the seams between its faces.

use adjugate::glam::{DMat3, DMat4, DVec2, DVec3};
use adjugate::{
    Camera, Cull, EMPTY, Error, Frame, GpuFrame, Lens, LensModel, Options, Rect, Renderer, Scene,
    TextureMap,
};
use fastrand::Rng;
use libtest_mimic::Trial;
use rayon::prelude::*;

use crate::common::sampler::texture;
use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, GPU, embedded, on, plain_cpu, variant};
use crate::kit::compare::{
    assert_each, assert_ids, assert_overdraw, assert_same, color_distance, drawn_share, lookup,
};
use crate::kit::rays::Caster;
use crate::kit::shot::{Shot, cloud, in_cube, picture, pixels, signed, uvs};
use crate::kit::showcase::showcase;
use crate::watertight::shell;

pub fn trials() -> Vec<Trial> {
    let both = on![BOTH =>
        inside_closed_meshes_each_ray_meets_one_triangle,
        clouds_match_a_ray_caster,
        a_real_interior_matches_a_ray_caster: Models,
        every_output_is_the_same_everywhere,
        a_pinholes_own_rays_give_its_picture,
        near_and_far_are_ranges_all_around,
        pixels_past_the_fold_are_empty_and_counted,
        a_scissor_changes_no_pixel_inside_it,
        faces_are_culled_by_their_true_side,
        textures_fade_to_grey_across_seams,
        a_lens_without_distortion_keeps_the_pinholes_bits,
    ];
    both.chain(on![GPU => a_table_is_uploaded_once_and_survives_a_dropped_encoder]).collect()
}

fn centre(x: u32, y: u32) -> DVec2 {
    DVec2::new(x.into(), y.into())
}

/// Any kind of lens, some of which fold over or mirror.
fn random_lens(rng: &mut Rng, size: [u32; 2]) -> Camera {
    let (target, up) =
        if rng.u8(..3) == 0 { (DVec3::Z, DVec3::Y) } else { (in_cube(rng), in_cube(rng)) };
    let mut camera =
        Camera::look_at(DVec3::ZERO, target, up, 40.0 + 80.0 * rng.f64(), size).unwrap();
    camera.intrinsics.x_axis.x *= if rng.u8(..5) == 0 { -1.0 } else { 1.0 };
    let k = [0.3, 0.05, 0.01, 0.01].map(|most| most * signed(rng));
    let lens = match rng.u8(..5) {
        0 => return Camera::panorama(DVec3::ZERO, target, up, size).unwrap(),
        1 => Lens::new(LensModel::OpenCvFisheye, &k.map(|k| 0.1 * k)),
        2 => Lens::new(LensModel::Eucm, &[rng.f64(), 0.5 + rng.f64()]),
        3 => Lens::new(LensModel::Division, &k[..1]),
        _ => Lens::opencv(&k),
    };
    camera.with_lens(lens.unwrap()).unwrap()
}

fn inside_closed_meshes_each_ray_meets_one_triangle(renderer: &mut Renderer) {
    for seed in 0..100 {
        let (rng, size) = (&mut Rng::with_seed(seed), [97, 65]);
        let shape = if seed % 10 == 0 { Shape::closed(50, DVec3::normalize) } else { shell(seed) };
        let mut shot = Shot::of(View { shape, camera: random_lens(rng, size) }, size);
        shot.options.outputs.overdraw = true;
        let frame = shot.render(renderer);
        assert_overdraw(&frame, &format!("seed {seed}"), |x, y| {
            shot.camera.ray(centre(x, y)).is_some().into()
        });
        assert_eq!(
            frame.stats().pixels_without_ray as usize,
            frame.ids().iter().filter(|&&id| id == EMPTY).count()
        );
    }
}

/// The share of pixels with the ray caster's ID, and the 99th percentile of the range's error.
fn against_rays(frame: &Frame, caster: &Caster, count: usize) -> (f64, f64) {
    let range = frame.range();
    let chosen =
        Rng::with_seed(2).choose_multiple(pixels(frame.width(), frame.height()).enumerate(), count);
    let compare = |(index, [x, y]): (usize, [u32; 2])| {
        let hits: Vec<_> = caster.hits(centre(x, y)).collect();
        let nearest = hits.iter().map(|hit| hit.1.depth).fold(f64::INFINITY, f64::min);
        // Coplanar triangles are equally right.
        let is_right = |&(id, hit): &(u32, crate::kit::rays::Hit)| {
            id == frame.ids()[index] && hit.depth <= nearest * (1.0 + 1e-7)
        };
        match hits.is_empty() {
            true => (frame.ids()[index] == EMPTY, f64::from(range[index])),
            false => (hits.iter().any(is_right), (f64::from(range[index]) / nearest - 1.0).abs()),
        }
    };
    let (rights, mut errors): (Vec<bool>, Vec<f64>) = chosen.into_par_iter().map(compare).unzip();
    errors.sort_by(f64::total_cmp);
    (rights.iter().filter(|&&it| it).count() as f64 / count as f64, errors[count * 99 / 100])
}

fn caster(shape: &Shape, camera: &Camera) -> Caster {
    let mut unbounded = camera.clone();
    (unbounded.near, unbounded.far) = (Some(1e-9), Some(1e9));
    Caster::new(shape, &unbounded)
}

fn clouds_match_a_ray_caster(renderer: &mut Renderer) {
    for seed in 0..12 {
        let (rng, size) = (&mut Rng::with_seed(seed), [400, 300]);
        let view = View { shape: cloud(rng, 60, DVec3::ZERO), camera: random_lens(rng, size) };
        let (caster, frame) =
            (caster(&view.shape, &view.camera), Shot::of(view, size).with_data().render(renderer));
        let (share, error) = against_rays(&frame, &caster, 4000);
        assert!(
            share >= 0.998 && error < 1e-3,
            "seed {seed}: {share} of IDs, and {error} in range"
        );
        let wrong = pixels(size[0], size[1]).enumerate().filter(|&(index, [x, y])| {
            let (id, weights) = (frame.ids()[index], frame.barycentrics().unwrap()[index]);
            id != EMPTY
                && !caster
                    .meet(id as usize, centre(x, y))
                    .weights
                    .as_vec3()
                    .abs_diff_eq(weights.into(), 2e-3)
        });
        assert!(wrong.count() < 120, "seed {seed}: the weights are wrong");
    }
}

fn a_real_interior_matches_a_ray_caster(renderer: &mut Renderer) {
    let mut room = scenes::named("room");
    (room.camera.near, room.camera.far) = (None, None);
    for (name, camera) in scenes::lenses(&room.camera.resized([1280, 720])) {
        let (caster, view) = (caster(&room.shape, &camera), View { camera, ..room.clone() });
        let frame = Shot::of(view, [1280, 720]).render(renderer);
        let (share, error) = against_rays(&frame, &caster, 3000);
        println!("{name}: {share} of IDs are equal, and range is within {error:.1e}");
        assert!(
            drawn_share(&frame) > 0.3 && share >= 0.998 && error <= 1e-4,
            "{name}: {share}, {error}"
        );
    }
}

/// The showcase has mipmaps, a cut-out, translucency and a clip plane.
fn every_output_is_the_same_everywhere(renderer: &mut Renderer) {
    let mut tiled = variant(renderer, |config| {
        (config.tile_pixels, config.batch_triangles) = (Some(1500), Some(2000))
    });
    let cameras = scenes::lenses(&showcase(96, 54).camera.resized([96, 54]));
    for ((name, camera), (samples, layer)) in
        cameras.into_iter().zip([(4, 0), (8, 1), (1, 2), (4, 0)])
    {
        let mut shot = Shot { camera, ..showcase(96, 54) };
        (shot.options.samples, shot.options.layer) = (samples, layer);
        let expected = shot.render(&mut plain_cpu());
        assert!(drawn_share(&expected) > 0.002, "{name}");
        assert_same(&shot.render(renderer), &expected, name);
        assert_same(&shot.render(&mut tiled), &expected, &format!("{name}, in tiles"));
    }
}

/// Samples, derivatives and all that follows from them are then the pinhole's, but for snapping.
fn a_pinholes_own_rays_give_its_picture(renderer: &mut Renderer) {
    let mut shot = showcase(128, 72);
    (shot.camera, shot.options.samples) = (shot.camera.resized([128, 72]), 4);
    let expected = shot.render(renderer);
    let rays = pixels(128, 72).map(|[x, y]| shot.camera.ray(centre(x, y)).unwrap()).collect();
    shot.camera = Camera::from_rays(rays, shot.camera.camera_from_world, [128, 72]).unwrap();
    let frame = shot.render(renderer);
    let colors = frame.color().unwrap().iter().zip(expected.color().unwrap());
    let unlike = colors.filter(|(a, b)| color_distance(**a, **b) > 2).count();
    let other_ids = frame.ids().iter().zip(expected.ids()).filter(|(a, b)| a != b).count();
    assert!(unlike < 92 && other_ids < 46, "{unlike} colours and {other_ids} IDs of 9,216 differ");
}

fn near_and_far_are_ranges_all_around(renderer: &mut Renderer) {
    let camera =
        Camera::panorama(DVec3::ZERO, DVec3::new(1.0, 0.3, 0.4), DVec3::Y, [128, 64]).unwrap();
    let mut shape = Shape::closed(2, |it| it);
    shape.append(
        &shape.positions.clone(),
        &shape.triangles.clone(),
        DMat4::from_scale(DVec3::splat(1.25)),
    );
    let world_from_camera = camera.camera_from_world.inverse();
    let ranges = |x, y| {
        let ray = world_from_camera.transform_vector3(camera.ray(centre(x, y)).unwrap());
        [1.0, 1.25].map(|side| side / ray.abs().max_element())
    };
    let mut shot = Shot::of(View { shape, camera: camera.clone() }, [128, 64]).with_data();
    for limits in
        [[Some(1.2), None], [None, Some(1.4)], [Some(1.3), Some(1.5)], [Some(1e-6), Some(1.4)]]
    {
        [shot.camera.near, shot.camera.far] = limits;
        let (frame, [near, far]) =
            (shot.render(renderer), [limits[0].unwrap_or(0.0), limits[1].unwrap_or(9.0)]);
        let found: Vec<_> =
            frame.range().into_iter().zip(frame.overdraw().unwrap().iter().copied()).collect();
        let expected = |x, y| {
            let is_close = ranges(x, y)
                .iter()
                .any(|range| (range - near).abs().min((range - far).abs()) < 2e-3);
            let kept = Vec::from_iter(
                ranges(x, y).into_iter().filter(|range| (near..=far).contains(range)),
            );
            (
                if is_close { f32::NAN } else { kept.first().map_or(0.0, |&it| it as f32) },
                kept.len() as u32,
            )
        };
        let close =
            |a: (f32, u32), b: (f32, u32)| b.0.is_nan() || ((a.0 - b.0).abs() < 2e-3 && a.1 == b.1);
        assert_each((&frame, &found), &format!("{limits:?}"), expected, close);
        assert_same(&frame, &shot.render(&mut plain_cpu()), &format!("{limits:?}"));
    }
}

/// With k = −0.334 the radius folds at 0.999, which the image has at 0.666.
fn pixels_past_the_fold_are_empty_and_counted(renderer: &mut Renderer) {
    let intrinsics =
        DMat3::from_scale_angle_translation(DVec2::splat(154.19), 0.0, DVec2::new(95.5, 53.5));
    let camera = Camera::pinhole(intrinsics, DMat4::IDENTITY, [192, 108]).unwrap();
    let camera = camera.with_lens(Lens::new(LensModel::SimpleRadial, &[-0.334]).unwrap()).unwrap();
    let mut shot = Shot::of(View { shape: Shape::closed(3, |it| it), camera }, [192, 108]);
    (shot.options.outputs.overdraw, shot.options.outputs.color, shot.options.samples) =
        (true, true, 4);
    let fold = 2.0 / 3.0 / (3.0 * 0.334_f64).sqrt();
    let has_ray = |x, y| centre(x, y).distance(DVec2::new(95.5, 53.5)) / 154.19 < fold;
    let frame = shot.render(renderer);
    assert_overdraw(&frame, "the fold", |x, y| has_ray(x, y).into());
    let without = pixels(192, 108).filter(|&[x, y]| !has_ray(x, y)).count() as u64;
    assert!(without > 100 && frame.stats().pixels_without_ray == without, "{:?}", frame.stats());
    assert_eq!(frame.color().unwrap()[0], [0; 4]);
    assert!(matches!(shot.camera.clip_from_world(&shot.scene), Err(Error::Unsupported(_))));
}

fn a_scissor_changes_no_pixel_inside_it(renderer: &mut Renderer) {
    for (name, camera) in scenes::lenses(&showcase(96, 54).camera.resized([96, 54])) {
        let mut shot = Shot { camera, ..showcase(96, 54) };
        shot.options.outputs = Default::default();
        let whole = shot.render(renderer);
        shot.options.scissor = Some(Rect::new(13, 19, 45, 21));
        let id = lookup(&whole, whole.ids());
        assert_ids(&shot.render(renderer), name, |x, y| {
            if (13..58).contains(&x) && (19..40).contains(&y) { id(x, y) } else { EMPTY }
        });
    }
}

fn faces_are_culled_by_their_true_side(renderer: &mut Renderer) {
    for seed in 0..12 {
        let camera = random_lens(&mut Rng::with_seed(seed), [48, 32]);
        let mut shot = Shot::of(View { shape: shell(seed), camera }, [48, 32]);
        let whole = shot.render(renderer);
        shot.options.cull = Cull::Front;
        assert_same(&shot.render(renderer), &whole, "the backs, from inside");
        shot.options.cull = Cull::Back;
        assert_eq!(drawn_share(&shot.render(renderer)), 0.0, "seed {seed}");
    }
}

/// A checker far finer than the pixels, on all faces that look down.
fn textures_fade_to_grey_across_seams(renderer: &mut Renderer) {
    let camera =
        Camera::panorama(DVec3::Y, DVec3::new(1.0, 0.7, 0.4), DVec3::Y, [128, 64]).unwrap();
    let mut shot = Shot { scene: Scene::new(), camera, options: Options::new(128, 64) };
    let floor = Shape::sheet([1, 1], |u, v| DVec3::new(u - 0.5, 0.0, v - 0.5) * 40.0).into_mesh();
    let checker = texture(2, 2, |x, y| if x == y { [255; 4] } else { [0, 0, 0, 255] });
    shot.add(floor.with_uvs(uvs(0.0, 4000.0)).unwrap(), picture(TextureMap::new(checker)));
    (shot.options.outputs.color, shot.options.background) = (true, [188, 188, 188, 255]);
    // Around the pole, a pixel is narrower than a square.
    shot.options.anisotropy = 1;
    let frame = shot.render(renderer);
    assert!(drawn_share(&frame) > 0.4);
    crate::kit::compare::assert_colors(&frame, "grey", |_, _| [188, 188, 188, 255]);
}

fn a_lens_without_distortion_keeps_the_pinholes_bits(renderer: &mut Renderer) {
    let mut shot = Shot::of(scenes::hall(), [96, 54]);
    let expected = shot.render(renderer);
    shot.camera.lens = Some(Lens::opencv(&[0.0; 5]).unwrap());
    assert_same(&shot.render(renderer), &expected, "zeros");
}

fn a_table_is_uploaded_once_and_survives_a_dropped_encoder(renderer: &mut Renderer) {
    let (gpu, mut renderer) = embedded(renderer, Default::default());
    let (mut shot, mut frame) = (Shot::of(scenes::hall(), [320, 180]), GpuFrame::new());
    shot.camera = scenes::lenses(&shot.camera)[2].1.clone();
    let mut record = |shot: &Shot, encoder: &mut _, frame: &mut _| {
        renderer
            .record(encoder, &shot.scene, &shot.camera, &shot.options, frame)
            .unwrap()
            .upload_bytes
    };
    let (mut dropped, mut encoder) = (gpu.encoder(), gpu.encoder());
    let first = record(&shot, &mut dropped, &mut frame);
    let second = record(&shot, &mut encoder, &mut frame);
    assert_eq!(first - second, 8 * 320 * 182);
    drop(dropped);
    gpu.finish(encoder);
    let (found, expected) = (frame.read_blocking().unwrap(), shot.render(&mut plain_cpu()));
    assert_same(&found, &expected, "recorded");
    assert_eq!(found.range(), expected.range());
}
