//! `cast` and `visible`, against the ray caster.

use adjugate::glam::{DMat4, DVec3, Vec3};
use adjugate::{AlphaMode, Cull, EMPTY, Options, Renderer, Texture, TextureMap, io};
use libtest_mimic::Trial;

use super::stage::{Stage, cameras, directions};
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{CPU, on};
use crate::kit::shot::{Shot, material, rectangle, uvs};
use crate::support::model;

pub fn trials() -> impl Iterator<Item = Trial> {
    on![CPU =>
        cast_agrees_with_rays,
        no_ray_leaves_a_closed_mesh,
        visible_agrees_through_every_camera,
        visible_agrees_on_the_bunny: Models,
        what_is_not_finite_sees_nothing,
        rays_pass_what_is_not_drawn,
    ]
}

fn cast_agrees_with_rays(renderer: &mut Renderer) {
    for seed in 0..3 {
        let (stage, origin) = (Stage::seeded(seed, 0.0), DVec3::new(0.1, 0.2, -2.0));
        // A third of them are in a narrow bundle, and some of those are equal.
        let mut ways = directions(seed, 20_000);
        ways.extend(directions(9, 8_000).iter().map(|&it| DVec3::NEG_Z + 1e-7 * it));
        ways.extend([DVec3::NEG_Z * 1e-30; 2_000]);
        let hits = renderer.cast(&stage.scene, origin, &ways, &Options::new(1, 1)).unwrap();
        let agrees = |&index: &usize| match stage.nearest(origin, ways[index].normalize()) {
            None => {
                (hits.ids[index], hits.instances[index], hits.range[index]) == (EMPTY, EMPTY, 0.0)
            }
            Some((id, hit)) => {
                hits.ids[index] == id
                    && (f64::from(hits.range[index]) / hit.depth - 1.0).abs() < 1e-6
                    && Vec3::from(hits.barycentrics[index])
                        .as_dvec3()
                        .abs_diff_eq(hit.weights, 1e-6)
                    && Vec3::from(hits.normals[index]).is_normalized()
            }
        };
        assert_eq!((0..ways.len()).filter(agrees).count(), ways.len());
        assert_eq!(hits.instances, stage.scene.locate_all(&hits.ids).unwrap().0);
        assert!(
            hits.ids.contains(&EMPTY) && hits.instances.iter().any(|it| (1..EMPTY).contains(it))
        );
    }
}

fn no_ray_leaves_a_closed_mesh(renderer: &mut Renderer) {
    let Stage { scene, triangles } = Stage::of(Shape::blob(24));
    for seed in 0..10_u32 {
        let origin = 0.05 * f64::from(seed) * directions(99 + u64::from(seed), 1)[0].normalize();
        // These aim at the places where a crack would be.
        let seams = triangles
            .iter()
            .flat_map(|&[a, b, c]| [a, a.midpoint(b), b.lerp(c, 0.3), c.midpoint(a)]);
        let mut ways = directions(seed.into(), 1_000_000);
        ways.extend(
            seams.map(|it| it - origin).chain(DVec3::AXES).chain([DVec3::ONE, DVec3::NEG_ONE]),
        );
        assert!(
            !renderer
                .cast(&scene, origin, &ways, &Options::new(1, 1))
                .unwrap()
                .ids
                .contains(&EMPTY)
        );
    }
}

fn visible_agrees_through_every_camera(renderer: &mut Renderer) {
    for (seed, [camera, _]) in (0..).zip(cameras([64, 48])) {
        let (stage, mut points) = (Stage::seeded(seed, 0.0), directions(seed, 5_000));
        points.extend(stage.triangles.iter().map(|&[a, b, c]| (a + b + c) / 3.0));
        points.extend(directions(9, 500).iter().map(|&it| 3.0 * it));
        let seen = renderer.visible(&stage.scene, &camera, &points, &Options::new(1, 1)).unwrap();
        assert!(
            points.iter().map(|&it| stage.shows(&camera, it)).eq(seen.iter().copied()),
            "camera {seed}"
        );
        assert!((500..5_000).contains(&seen.iter().filter(|&&it| it).count()));
    }
}

fn visible_agrees_on_the_bunny(renderer: &mut Renderer) {
    let view = scenes::filling(Shape::of_scene(&io::load_model(model("bunny.obj")).unwrap().scene));
    let (points, camera) = (Vec::from_iter(view.shape.points()), view.camera.resized([160, 90]));
    let stage = Stage::of(view.shape);
    let seen = renderer.visible(&stage.scene, &camera, &points, &Options::new(1, 1)).unwrap();
    let some = (0..points.len()).step_by(30);
    let wrong = some.clone().filter(|&it| seen[it] != stage.shows(&camera, points[it])).count();
    println!("{wrong} of {} vertices differ", some.len());
    assert!(200 * wrong <= some.len() && seen.contains(&true) && seen.contains(&false));
}

fn what_is_not_finite_sees_nothing(renderer: &mut Renderer) {
    let (scene, options, [camera, _]) =
        (Shape::blob(2).into_scene(), Options::new(1, 1), &cameras([8, 8])[0]);
    let odd = [
        DVec3::NAN,
        DVec3::NEG_Z * f64::INFINITY,
        DVec3::X.with_y(f64::INFINITY),
        DVec3::ZERO,
        DVec3::Z * 2.0,
    ];
    let hits = renderer.cast(&scene, DVec3::ZERO, &odd, &options).unwrap();
    assert!(hits.ids[..4] == [EMPTY; 4] && hits.ids[4] != EMPTY);
    assert_eq!(
        renderer.visible(&scene, camera, &odd, &options).unwrap(),
        [false, false, false, false, true]
    );
    assert!(renderer.cast(&scene, DVec3::ZERO, &[], &options).unwrap().ids.is_empty());
    let error = renderer.cast(&scene, DVec3::NAN, &odd, &options).unwrap_err();
    assert!(error.to_string().contains("origin"), "{error}");
}

/// Three sheets in a row: a hidden one, one with a hole on the right, and a plain one.
fn rays_pass_what_is_not_drawn(renderer: &mut Renderer) {
    let (mut shot, sheet) = (Shot::flat(1, 1), |depth| rectangle([-4.0; 2], [4.0; 2], depth));
    let hidden = shot.add(sheet(1.0), Default::default());
    let holes = TextureMap::new(Texture::new(2, 1, [[255; 4], [0; 4]].concat()).unwrap());
    let cut =
        material(|it| (it.alpha_mode, it.base_color_map) = (AlphaMode::Cutoff(0.5), Some(holes)));
    shot.add(sheet(2.0).with_uvs(uvs(0.0, 1.0)).unwrap(), cut);
    let last = shot.add(sheet(3.0), Default::default());
    shot.scene.set_visible(hidden, false).unwrap();

    let ways = [-1.0, 1.0].map(|x| DVec3::new(x, 0.1, 1.0));
    let mut hit = |shot: &Shot, options: Options| {
        renderer.cast(&shot.scene, DVec3::ZERO, &ways, &options).unwrap().instances
    };
    let plain = Options::new(1, 1);
    assert_eq!(hit(&shot, plain.clone()), [1, 2]);
    assert_eq!(hit(&shot, plain.clone().with_clip_planes(vec![[0.0, 0.0, 1.0, -2.5]])), [2, 2]);
    assert_eq!(hit(&shot, plain.clone().with_cull(Cull::Front)), [EMPTY; 2]);
    // A mirror keeps the side that is the front.
    shot.scene.set_transform(last, DMat4::from_scale(DVec3::new(-1.0, 1.0, 1.0))).unwrap();
    assert_eq!(hit(&shot, plain.with_cull(Cull::Back)), [1, 2]);
}
