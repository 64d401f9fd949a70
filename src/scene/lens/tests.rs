use std::f64::consts::PI;

use glam::{DMat3, DMat4, DVec2, DVec3};

use super::{Lens, LensModel};
use crate::Camera;

fn random_lens(model: LensModel, strength: f64, random: &mut fastrand::Rng) -> Lens {
    let coefficients = model.coefficient_names().iter().map(|&name| {
        let signed = 2.0 * random.f64() - 1.0;
        match name {
            "alpha" => random.f64(),
            "xi" => 0.8 + 1.4 * signed,
            _ if model == LensModel::Scaramuzza => 0.2 * strength * signed,
            "beta" | "omega" => 1.0 + 0.9 * signed,
            "p0" if model == LensModel::FTheta => 0.0,
            "p1" if model == LensModel::FTheta => 1.0 + 0.5 * signed,
            _ if name.starts_with('k') => strength * signed,
            _ => 0.02 * strength * signed,
        }
    });
    Lens::new(model, &coefficients.collect::<Vec<_>>()).unwrap()
}

fn random_point(random: &mut fastrand::Rng) -> DVec2 {
    2.0 * DVec2::new(random.f64(), random.f64()) - 1.0
}

#[test]
fn each_direction_undoes_the_other() {
    let mut random = fastrand::Rng::with_seed(1);
    for (index, model) in LensModel::all().enumerate() {
        assert_eq!((model as usize, model.name().parse()), (index, Ok(model)));
        for strength in [0.0, 0.01, 0.1, 0.5, 3.0, 20.0] {
            let lens = random_lens(model, strength, &mut random);
            let (mut rays, mut points) = (0, 0);
            for _ in 0..2000 {
                let distorted = random_point(&mut random) * 2.0 * random.f64();
                if let Some(ray) = lens.unproject(distorted) {
                    let back = lens.project(ray).unwrap_or(DVec2::NAN);
                    assert!(back.distance(distorted) < 1e-9, "{lens:?} {distorted} {back}");
                    rays += 1;
                }
                let point = (random_point(&mut random) * random.f64()).extend(random.f64() - 0.2);
                if let Some(distorted) = lens.project(point).filter(|at| at.length() < 20.0) {
                    let back = lens.unproject(distorted).unwrap_or(DVec3::NAN).normalize();
                    assert!(back.distance(point.normalize()) < 1e-6, "{lens:?} {point} {back}");
                    points += 1;
                }
            }
            assert!(rays > 20 && points > 20, "{lens:?} {rays} {points}");
        }
    }
}

#[test]
fn many_points_at_once_get_the_bits_of_each_alone() {
    let mut random = fastrand::Rng::with_seed(2);
    for model in LensModel::all() {
        for strength in [0.0, 0.01, 0.1, 0.5, 3.0, 20.0] {
            let lens = random_lens(model, strength, &mut random);
            for reach in [0.1, 0.5, 1.0, 3.0].repeat(8) {
                let mut points: super::Points = bytemuck::Zeroable::zeroed();
                let count = random.usize(1..=points[0].len());
                let given = Vec::from_iter((0..count).map(|_| reach * random_point(&mut random)));
                for (index, point) in given.iter().enumerate() {
                    (points[0][index], points[1][index]) = (point.x, point.y);
                }
                lens.unproject_all(&mut points, count);
                for (index, &point) in given.iter().enumerate() {
                    let found = DVec3::from(points.map(|list| list[index]));
                    let bits = |ray: DVec3| ray.to_array().map(f64::to_bits);
                    let found = (!found.is_nan()).then(|| bits(found));
                    assert_eq!(found, lens.unproject(point).map(bits), "{lens:?} {point}");
                }
            }
        }
    }
}

#[test]
fn a_radial_lens_ends_at_its_fold() {
    for k in [-0.334, -0.097, -300.0_f64] {
        let lens = Lens::new(LensModel::SimpleRadial, &[k]).unwrap();
        let fold = (-1.0 / (3.0 * k)).sqrt();
        let towards = DVec2::new(0.6, -0.8);
        for (share, is_inside) in [(0.999_999, true), (1.000_001, false), (3.0, false)] {
            assert_eq!(lens.project((towards * fold * share).extend(1.0)).is_some(), is_inside);
            assert_eq!(lens.unproject(towards * fold * share * 2.0 / 3.0).is_some(), is_inside);
        }
    }
}

#[test]
fn points_past_a_fold_stay_out_where_the_lens_rises_again() {
    for p in [0.0, 0.002] {
        let lens = Lens::opencv(&[-0.5, 0.08, p, -p]).unwrap();
        assert!(lens.project(DVec3::new(0.85, 0.0, 1.0)).is_some());
        for x in [1.0, 1.5, 2.0, 3.0] {
            assert_eq!(lens.project(DVec3::new(x, 0.0, 1.0)), None);
            assert_eq!(lens.unproject(DVec2::new(x, 0.0)), None);
        }
    }
}

#[test]
fn a_fold_that_is_no_circle_is_followed() {
    // Along x the radius is x + 0.3x², which folds at x = -5/3 and never to the right.
    let lens = Lens::opencv(&[0.0, 0.0, 0.0, 0.1]).unwrap();
    for (x, is_seen) in [(-1.66, true), (-1.67, false), (4.0, true)] {
        assert_eq!(lens.project(DVec3::new(x, 0.0, 1.0)).is_some(), is_seen, "{x}");
    }
}

#[test]
fn a_fisheye_sees_behind_itself() {
    let lens = Lens::new(LensModel::Fisheye, &[]).unwrap();
    let point = lens.project(DVec3::new(0.0, 1e200, -1e200)).unwrap();
    assert!(point.distance(DVec2::new(0.0, 0.75 * PI)) < 1e-15);
    assert_eq!(lens.unproject(DVec2::ZERO), Some(DVec3::Z));
    assert_eq!([DVec2::new(3.2, 0.0), DVec2::NAN].map(|at| lens.unproject(at)), [None; 2]);
    assert_eq!([DVec3::ZERO, DVec3::NEG_Z, DVec3::NAN].map(|at| lens.project(at)), [None; 3]);
}

#[test]
fn bad_coefficients_are_named() {
    let message = |model, values: &[f64]| Lens::new(model, values).unwrap_err().to_string();
    assert!(message(LensModel::Radial, &[0.1, f64::NAN]).contains("k2 of RADIAL is NaN"));
    assert!(
        message(LensModel::Radial, &[1e30, 0.0]).contains("k1 of RADIAL is 1e30, which is abs")
    );
    assert!(message(LensModel::Radial, &[0.1]).contains("takes 2 coefficients (k1 k2), not 1"));
    assert!(message(LensModel::Eucm, &[1.5, 1.0]).contains("alpha of EUCM is 1.5"));
    assert!(Lens::opencv(&[0.0; 6]).unwrap_err().to_string().contains("12 or 14"));

    let lens = Lens::opencv(&[0.1, -40.0, 0.0, 0.0, 3e6]).unwrap();
    let camera = |fov| Camera::look_at(DVec3::Z, DVec3::ZERO, DVec3::Y, fov, [64, 48]).unwrap();
    assert!(camera(5.0).with_lens(lens.clone()).is_ok());
    assert!(camera(60.0).with_lens(lens.clone()).unwrap_err().to_string().contains("k3 of"));
    let parallel = Camera::orthographic(DVec3::Z, DVec3::ZERO, DVec3::Y, 0.1, [64, 48]).unwrap();
    assert!(parallel.with_lens(lens).unwrap_err().to_string().contains("orthographic"));
}

#[test]
fn a_panorama_is_centred_on_its_target_at_any_size() {
    let camera = Camera::panorama(DVec3::ZERO, DVec3::NEG_Z, DVec3::Y, [100, 30]).unwrap();
    let camera = camera.resized([360, 180]);
    for (point, pixel) in [([0.0, 0.0, -1.0], [179.5, 89.5]), ([1.0, 1.0, 0.0], [269.5, 44.5])] {
        assert!(camera.project(point.into()).unwrap().distance(pixel.into()) < 1e-9);
    }
    assert!(camera.ray(DVec2::new(-0.5, 89.5)).unwrap().distance(DVec3::NEG_Z) < 1e-9);
    assert_eq!(camera.ray(DVec2::new(-0.6, 89.5)), None);
}

#[test]
fn a_table_of_rays_acts_as_the_camera_that_it_came_from() {
    let intrinsics =
        DMat3::from_scale_angle_translation(DVec2::splat(20.0), 0.0, DVec2::new(39.2, 30.1));
    let source = Camera::pinhole(intrinsics, DMat4::IDENTITY, [80, 60]).unwrap();
    let source = source.with_lens(Lens::new(LensModel::Fisheye, &[]).unwrap()).unwrap();
    let centres = (0..80 * 60).map(|index| DVec2::new((index % 80).into(), (index / 80).into()));
    let rays = centres.clone().map(|at| match (at.x, at.y) {
        (10.0..20.0, 10.0..20.0) => DVec3::NAN,
        (50.0, 5.0) => DVec3::ZERO,
        _ => source.ray(at).unwrap() * (1.0 + at.x),
    });
    let rays: Vec<_> = rays.collect();
    let camera = Camera::from_rays(rays.clone(), DMat4::IDENTITY, [80, 60]).unwrap();
    assert_eq!(camera, Camera::from_rays(rays.clone(), DMat4::IDENTITY, [80, 60]).unwrap());

    let mut random = fastrand::Rng::with_seed(2);
    for (centre, ray) in centres.zip(rays) {
        let near = centre + 0.49 * random_point(&mut random);
        let Some(ray) = ray.try_normalize() else {
            assert_eq!([camera.ray(centre), camera.ray(near)], [None; 2]);
            assert_eq!(camera.project(source.ray(centre).unwrap()), None);
            continue;
        };
        assert!(camera.ray(centre).unwrap().distance(ray) < 1e-15);
        assert!(camera.ray(near).unwrap().distance(source.ray(near).unwrap()) < 2e-3);
        let back = camera.project(camera.ray(near).unwrap()).unwrap_or(DVec2::NAN);
        assert!(back.distance(near) < 1e-6, "{near} {back}");
    }
    assert_eq!(camera.project(DVec3::NEG_Z), None);
    assert!(Camera::from_rays(vec![DVec3::Z; 5], DMat4::IDENTITY, [2, 3]).is_err());
}

#[test]
fn an_orthographic_camera_sees_behind_its_eye_only_as_far_as_near() {
    let mut camera = Camera::orthographic(DVec3::ZERO, DVec3::Z, DVec3::Y, 2.0, [9, 9]).unwrap();
    let seen = |camera: &Camera| [1.0, -1.0, -3.0].map(|z| camera.project(DVec3::Z * z).is_some());
    assert_eq!(seen(&camera), [true, false, false]);
    camera.near = Some(-2.0);
    assert_eq!(seen(&camera), [true, true, false]);
    assert_eq!(camera.ray(DVec2::ZERO), Some(DVec3::Z));
}
