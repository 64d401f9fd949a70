//! Shadows against a ray caster, at every scale and through every kind of camera.

use adjugate::glam::{DVec2, DVec3};
use adjugate::{Camera, Light, Renderer, Shadows};
use libtest_mimic::Trial;

use super::yard::{PLAIN, Site, Yard, floor, overcast, pixel_of, shares};
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, CPU, on};
use crate::kit::shot::pixels;

pub fn trials() -> impl Iterator<Item = Trial> {
    let both =
        on![BOTH => lamps_agree_with_rays, the_sky_agrees_with_rays, a_smooth_ball_has_no_facets];
    both.chain(on![CPU =>
        lamps_agree_through_every_camera,
        an_open_floor_keeps_its_light,
        a_resting_plate_has_no_gap,
        an_edge_has_no_stairs,
        the_sky_stays_put_as_the_camera_moves,
    ])
}

/// An ordinary yard, parts of a centimetre on a ground of a kilometre, and both in map coordinates.
const SITES: [Site; 4] = [
    PLAIN,
    Site { scale: 0.01, floor: 50_000.0, ..PLAIN },
    Site { scale: 100.0, origin: DVec3::new(500_000.0, 300.0, 5_400_000.0), floor: 5.0 },
    Site { scale: 0.01, origin: DVec3::new(500_000.0, 300.0, 5_400_000.0), floor: 50.0 },
];

/// The share of the pixels over three from a shadow's edge that have under a tenth of the light in
/// shadow, and over nine tenths outside it.
fn rightly_lit(renderer: &mut Renderer, yard: &mut Yard, light: Light) -> f64 {
    yard.shot.options.lighting = overcast(0.0).with_light(light);
    let found = shares(renderer, &yard.shot, Shadows::Lamps);
    let truth =
        Vec::from_iter(yard.surfaces().iter().map(|it| it.map(|it| yard.is_lit(it, &light))));
    let Camera { width, height, .. } = yard.shot.camera;
    let (mut counts, mut right) = ([0; 2], 0);
    for (index, [column, row]) in pixels(width, height).enumerate() {
        let Some(is_lit) = truth[index].filter(|_| !found[index].is_nan()) else { continue };
        let near = pixels(7, 7).filter(|&[x, y]| x.abs_diff(3).pow(2) + y.abs_diff(3).pow(2) <= 9);
        let mut near = near.map(|[x, y]| {
            let [x, y] = [(column + x, width), (row + y, height)]
                .map(|(at, side)| at.clamp(3, side + 2) - 3);
            truth[(y * width + x) as usize]
        });
        if near.all(|other| other != Some(!is_lit)) {
            counts[usize::from(is_lit)] += 1;
            right += u32::from((found[index] - f64::from(is_lit)).abs() < 0.1);
        }
    }
    assert!(
        counts[0] > 10 && counts[1] > 500,
        "too few pixels are in shadow and in light: {counts:?}"
    );
    f64::from(right) / f64::from(counts[0] + counts[1])
}

fn lamps_agree_with_rays(renderer: &mut Renderer) {
    for (seed, site) in (0..).zip(SITES.iter().flat_map(|site| [*site; 2])) {
        let mut yard = Yard::seeded(seed, site, [160, 120]);
        for light in yard.lamps(seed) {
            let right = rightly_lit(renderer, &mut yard, light);
            println!("seed {seed}: {right:.5} of the pixels are right");
            assert!(
                right >= 0.995,
                "{right} are right in {site:?} with seed {seed}, under {light:?}"
            );
        }
    }
}

fn lamps_agree_through_every_camera(renderer: &mut Renderer) {
    let (size, target) = ([240, 160], DVec3::Y * 0.4);
    let mut yard = Yard::seeded(10, PLAIN, size);
    let near = Camera::look_at(DVec3::new(0.5, 2.2, 2.2), target, DVec3::Y, 60.0, size).unwrap();
    let parallel =
        Camera::orthographic(DVec3::new(4.0, 9.0, 12.0), target, DVec3::Y, 5.0, size).unwrap();
    let tele =
        Camera::look_at(DVec3::new(200.0, 400.0, 500.0), target, DVec3::Y, 0.4, size).unwrap();
    for (name, camera) in
        scenes::lenses(&near).into_iter().chain([("ortho", parallel), ("tele", tele)])
    {
        yard.shot.camera = camera;
        // The spot's cone is too small in a panorama.
        for light in yard.lamps(10).into_iter().take(if name == "panorama" { 2 } else { 3 }) {
            let right = rightly_lit(renderer, &mut yard, light);
            println!("{name}: {right:.5} of the pixels are right");
            assert!(right >= 0.995, "{right} are right through {name}, under {light:?}");
        }
    }
}

fn the_sky_agrees_with_rays(renderer: &mut Renderer) {
    for (seed, site, size) in
        [(0, 0, [84, 84]), (1, 1, [160, 120]), (2, 2, [84, 84]), (3, 3, [84, 84])]
    {
        let mut yard = Yard::seeded(seed, SITES[site], size);
        yard.shot.options.lighting = overcast(1.0);
        let found = shares(renderer, &yard.shot, Shadows::All);
        let pairs = yard.surfaces().into_iter().zip(found).step_by(11);
        let pairs = pairs.filter_map(|(it, found)| Some((yard.open_share(it?), found)));
        let pairs = Vec::from_iter(pairs.filter(|it| !it.1.is_nan()));
        // Much of the floor is nearly open, so the bound must hold for the darker pixels alone too.
        for limit in [1.1, 0.7] {
            let errors = Vec::from_iter(
                pairs.iter().filter(|it| it.0 < limit).map(|it| (it.0 - it.1).abs()),
            );
            let mean = errors.iter().sum::<f64>() / errors.len() as f64;
            println!(
                "seed {seed}: a mean error of {mean:.4} in {} shares under {limit}",
                errors.len()
            );
            assert!(errors.len() > 50 && mean <= 0.04, "the mean error is {mean} with seed {seed}");
        }
    }
}

/// A tilted floor in many triangles is its own caster, and shows any acne.
fn an_open_floor_keeps_its_light(renderer: &mut Renderer) {
    let tilted = Shape::sheet([40, 40], |u, v| DVec3::new(u - 0.5, 0.2 * (u - v), v - 0.5) * 20.0);
    for (shape, site) in
        [floor(500.0), tilted].iter().flat_map(|it| SITES.map(|site| (it.clone(), site)))
    {
        let mut yard = Yard::of(vec![shape], site, [96, 64]);
        let grazing = Light::directional(DVec3::new(1.0, 0.35, 0.1), [1.0; 3]);
        let lamp =
            Light::point(site.origin + DVec3::Y * site.scale, [site.scale.powi(2) as f32; 3]);
        yard.shot.options.lighting = overcast(0.2).with_lights([grazing, lamp]);
        let found = shares(renderer, &yard.shot, Shadows::All);
        let lit = Vec::from_iter(found.into_iter().filter(|it| !it.is_nan()));
        let least = lit.iter().copied().fold(1.0, f64::min);
        assert!(lit.len() > 3000 && least >= 0.99, "the floor keeps {least} in {site:?}");
    }
}

/// A view from above, in which a pixel is `1 / 32` wide, under a lamp.
fn from_above(shapes: Vec<Shape>, towards_light: DVec3) -> Yard {
    let mut yard = Yard::of(shapes, PLAIN, [128, 128]);
    yard.shot.camera =
        Camera::orthographic(DVec3::Y * 9.0, DVec3::ZERO, DVec3::NEG_Z, 4.0, [128; 2]).unwrap();
    yard.shot.options.lighting =
        overcast(0.0).with_light(Light::directional(towards_light, [1.0; 3]));
    yard
}

fn a_resting_plate_has_no_gap(renderer: &mut Renderer) {
    let plate = Shape::sheet([1, 1], |u, v| DVec3::new(0.0, u, 2.0 * v - 1.0));
    let yard = from_above(vec![floor(500.0), plate], DVec3::new(-1.0, 1.0, 0.2));
    let found = shares(renderer, &yard.shot, Shadows::Lamps);
    // The plate stands between the columns 63 and 64. It has no thickness, so under a pixel of light leaks.
    let row = &found[64 * 128..][..128];
    let leak: f64 = row[64..90].iter().sum();
    assert!(leak < 1.0 && row[66..90].iter().all(|&it| it < 1e-3), "{:?}", &row[60..70]);
    assert!(row[..62].iter().all(|&it| it > 0.99), "{:?}", &row[56..66]);
}

/// Along a straight edge, the light in each column says where the edge crosses it.
fn an_edge_has_no_stairs(renderer: &mut Renderer) {
    for degrees in [3.0_f64, 10.0, 25.0] {
        let along = DVec2::from_angle(degrees.to_radians());
        let roof = Shape::sheet([1, 1], |u, v| {
            let at = along.rotate(DVec2::new(6.0 * u - 3.0, -4.0 * v));
            DVec3::new(at.x, 10.0, at.y)
        });
        let yard = from_above(vec![floor(5.0), roof], DVec3::Y);
        let found = shares(renderer, &yard.shot, Shadows::Lamps);
        for column in 8..120 {
            let lit: f64 = (0..128).map(|row| found[row * 128 + column]).sum();
            let expected = 64.0 - (column as f64 - 63.5) * degrees.to_radians().tan();
            assert!((lit - expected).abs() < 0.5, "{lit}, not {expected}, at {degrees} degrees");
        }
    }
}

/// Its flat triangles face away from the light sooner than its normals do.
fn a_smooth_ball_has_no_facets(renderer: &mut Renderer) {
    let mut yard = Yard::of(Vec::new(), PLAIN, [128, 128]);
    let ball = Shape::closed(4, |at| 1.8 * at.normalize());
    let normals = ball.positions.clone();
    yard.shot.add(ball.into_mesh().with_normals(normals).unwrap(), Default::default());
    yard.shot.options.lighting =
        overcast(0.0).with_light(Light::directional(DVec3::new(1.0, 0.4, 0.0), [1.0; 3]));
    let [with, without] = [Shadows::Lamps, Shadows::None].map(|shadows| {
        yard.shot.options.shadows = shadows;
        yard.shot.render(renderer).into_lists().linear_color
    });
    let lost =
        with.iter().zip(&without).map(|(with, without)| without[1] - with[1]).fold(0.0, f32::max);
    assert!(without.iter().any(|it| it[1] > 0.5) && lost < 0.03, "a pixel loses {lost}");
}

fn the_sky_stays_put_as_the_camera_moves(renderer: &mut Renderer) {
    let table = Shape::closed(1, |at| DVec3::Y * 0.9 + at * DVec3::new(0.7, 0.05, 0.7));
    let mut yard = Yard::of(vec![floor(6.0), table], PLAIN, [240, 180]);
    yard.shot.options.lighting = overcast(1.0);
    let points = Vec::from_iter((-6..=6).map(|step| DVec3::new(0.2 * f64::from(step), 0.0, 0.3)));
    let views = [(0.0, 5.0, 0.0), (0.0, 5.0, 0.5), (3.0, 4.0, 0.0), (-2.0, 3.5, 0.0)].map(
        |(x, z, aside)| {
            let (eye, target) = (DVec3::new(x, 1.8, z), DVec3::X * aside);
            yard.shot.camera = Camera::look_at(eye, target, DVec3::Y, 45.0, [240, 180]).unwrap();
            let found = shares(renderer, &yard.shot, Shadows::All);
            Vec::from_iter(points.iter().map(|&point| found[pixel_of(&yard.shot.camera, point)]))
        },
    );
    assert!(views[0][6] < 0.7);
    for view in &views[1..] {
        assert!(
            view.iter().zip(&views[0]).all(|(a, b)| (a - b).abs() < 0.03),
            "{view:?} {:?}",
            views[0]
        );
    }
}
