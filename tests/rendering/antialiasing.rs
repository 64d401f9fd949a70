//! Four and eight samples: where they lie, what they cover, and how they are averaged.

use adjugate::glam::{DVec2, DVec3, DVec4};
use adjugate::{Renderer, TextureMap};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::sampler::{Sampler, linear, noise, premultiplied, straight};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::{assert_colors, assert_same_data};
use crate::kit::reference::Triangle;
use crate::kit::shot::{BLACK, Shot, paint, picture, pixels, rectangle, sample_positions, uvs};
use crate::kit::showcase::showcase;

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        samples_lie_at_the_standard_positions,
        coverage_is_exact_at_every_sample,
        half_a_pixel_of_white,
        depth_is_tested_per_sample,
        every_sample_is_shaded,
        a_triangle_is_shaded_once_at_the_centre_or_inside_it,
        data_stays_at_pixel_centres,
    ]
    .collect()
}

/// The mean over a pixel's samples of a premultiplied colour, which is a function of the position
/// in pixels from the frame's top-left corner.
pub fn resolved(samples: u32, pixel: [u32; 2], color: impl Fn(DVec2) -> DVec4) -> [u8; 4] {
    let corner = DVec2::from(pixel.map(f64::from));
    let positions = sample_positions(samples).iter().map(|at| DVec2::from(at.map(f64::from)));
    straight(positions.map(|at| color(corner + at / 16.0)).sum::<DVec4>() / f64::from(samples))
}

/// Pixel (i, j) holds a speck, one snapping step wide, at (i, j) / 16 from its corner.
fn samples_lie_at_the_standard_positions(renderer: &mut Renderer) {
    let mut shot = Shot::flat(16, 16);
    for pixel in pixels(16, 16) {
        let at = pixel.map(|index| f64::from(index) * 17.0 / 16.0);
        shot.add(rectangle(at, at.map(|it| it + 1.0 / 256.0), 1.0), paint([1.0; 4]));
    }
    for (samples, alpha) in [(1, 255), (4, 64), (8, 32)] {
        shot.options.samples = samples;
        assert_colors(&shot.render(renderer), &format!("{samples} samples"), |column, row| {
            let hit = sample_positions(samples).contains(&[column, row]);
            if hit { [255, 255, 255, alpha] } else { [0; 4] }
        });
    }
}

/// The vertices lie on the samples' own grid, so that the tie rule often decides.
fn coverage_is_exact_at_every_sample(renderer: &mut Renderer) {
    let backgrounds = [[0; 4], BLACK, [30, 200, 120, 100]];
    for (seed, samples) in (0..18).zip([4, 8].into_iter().cycle()) {
        let (rng, mut shot) = (&mut Rng::with_seed(seed), Shot::flat(29, 21));
        (shot.options.samples, shot.options.background) = (samples, backgrounds[seed as usize % 3]);
        let mut nearest_first = Vec::new();
        for depth in 1..=24 {
            let (pitch, reach) = ([1, 16][rng.usize(..2)], [3, 12, 30][rng.usize(..3)]);
            let start = sample_positions(samples)[rng.usize(..4)]
                .map(|at| i128::from(at) + 16 * rng.i128(0..24));
            let corners = [(); 3].map(|()| start.map(|at| at + pitch * rng.i128(-reach..reach)));
            let color = DVec4::new(rng.f64(), rng.f64(), rng.f64(), 1.0);
            let in_pixels =
                corners.map(|[x, y]| DVec3::new(x as f64 / 16.0, y as f64 / 16.0, depth.into()));
            shot.add(Shape::soup([in_pixels]).into_mesh(), paint(color));
            nearest_first.push((Triangle::new(corners.map(|[x, y]| [16 * x, 16 * y, 1])), color));
        }
        let background = premultiplied(linear(shot.options.background));
        assert_colors(&shot.render(renderer), &format!("seed {seed}"), |column, row| {
            resolved(samples, [column, row], |at| {
                let sample = [(256.0 * at.x) as i128, (256.0 * at.y) as i128, 1];
                nearest_first.iter().find(|(it, _)| it.covers(sample)).map_or(background, |it| it.1)
            })
        });
    }
}

/// Over black the mean is taken in linear light, and over nothing the edge keeps its own colour.
fn half_a_pixel_of_white(renderer: &mut Renderer) {
    for samples in [4, 8] {
        for (background, expected) in [
            (BLACK, [188, 188, 188, 255]),
            ([0; 4], [255, 255, 255, 128]),
            ([255, 0, 0, 0], [255, 255, 255, 128]),
        ] {
            let mut shot = Shot::flat(1, 1);
            shot.add(rectangle([0.0; 2], [0.5, 1.0], 1.0), paint([1.0; 4]));
            (shot.options.samples, shot.options.background) = (samples, background);
            assert_colors(&shot.render(renderer), &format!("over {background:?}"), |_, _| expected);
        }
    }
}

/// Where a slope passes through a level surface and through the far plane, there is no edge.
fn depth_is_tested_per_sample(renderer: &mut Renderer) {
    let (red, blue) = (DVec4::new(1.0, 0.0, 0.0, 1.0), DVec4::new(0.0, 0.0, 1.0, 1.0));
    let slope = |at: DVec2| 108.03 + at.x + 5.0 * at.y;
    let mut shot = Shot::flat(32, 8);
    let place = |u: f64, v: f64| DVec2::new(32.0 * u, 8.0 * v);
    shot.add(
        Shape::sheet([1, 1], |u, v| place(u, v).extend(slope(place(u, v)))).into_mesh(),
        paint(red),
    );
    shot.add(rectangle([0.0; 2], [32.0, 2.0], 120.0), paint(blue));
    for samples in [4, 8] {
        shot.options.samples = samples;
        assert_colors(&shot.render(renderer), &format!("{samples} samples"), |column, row| {
            resolved(samples, [column, row], |at| match slope(at) {
                120.0.. if at.y < 2.0 => blue,
                128.0.. => DVec4::ZERO,
                _ => red,
            })
        });
    }
}

fn every_sample_is_shaded(renderer: &mut Renderer) {
    let map = TextureMap::new(noise(16, 16, 9));
    let mut shot = Shot::flat(20, 20);
    shot.add(shot.backdrop(1.0).with_uvs(uvs(0.0, 1.0)).unwrap(), picture(map.clone()));
    let (sampler, steps) = (Sampler::new(&map), DVec2::AXES.map(|axis| axis / 20.0));
    for samples in [4, 8] {
        (shot.options.samples, shot.options.supersample) = (samples, true);
        assert_colors(&shot.render(renderer), &format!("{samples} samples"), |column, row| {
            resolved(samples, [column, row], |at| sampler.sample(at / 20.0, steps))
        });
    }
}

/// Strips of noise, of which some miss their pixels' centres, also under a translucent veil.
fn a_triangle_is_shaded_once_at_the_centre_or_inside_it(renderer: &mut Renderer) {
    let (map, mut shot) = (TextureMap::new(noise(16, 16, 9)), Shot::flat(20, 20));
    let borders = [0.0, 2.28, 2.78, 5.53, 9.03, 9.47, 14.97, 17.22];
    for pair in borders.windows(2).rev() {
        let corners = [[pair[0], -8.0], [pair[0], 30_000.0], [pair[1], -8.0]];
        let mesh = Shape::soup([corners.map(|[x, y]| DVec3::new(x, y, 2.0))]).into_mesh();
        let uvs = corners.map(|corner| corner.map(|it| it as f32 / 20.0));
        shot.add(mesh.with_uvs(uvs.into()).unwrap(), picture(map.clone()));
    }
    let strip_at = |at: DVec2| {
        let right = |pair: &[f64]| pair[1] - (pair[1] - pair[0]) * (at.y + 8.0) / 30_008.0;
        borders.windows(2).position(|pair| pair[0] <= at.x && at.x < right(pair))
    };
    let (sampler, steps) = (Sampler::new(&map), DVec2::AXES.map(|axis| axis / 20.0));
    for veil in [DVec4::ZERO, DVec4::new(0.0, 0.0, 0.25, 0.25)] {
        if veil.w > 0.0 {
            shot.add(shot.backdrop(1.0), paint([0.0, 0.0, 1.0, 0.25]));
        }
        for samples in [4, 8] {
            shot.options.samples = samples;
            assert_colors(&shot.render(renderer), &format!("{samples} samples"), |column, row| {
                let places = [[8, 8]].iter().chain(sample_positions(samples)).map(|&[x, y]| {
                    DVec2::new(f64::from(16 * column + x), f64::from(16 * row + y)) / 16.0
                });
                resolved(samples, [column, row], |at| {
                    let first = places.clone().find(|&it| strip_at(it) == strip_at(at)).unwrap();
                    let strip = strip_at(at).map(|_| sampler.sample(first / 20.0, steps));
                    veil + (1.0 - veil.w) * strip.unwrap_or_default()
                })
            });
        }
    }
}

fn data_stays_at_pixel_centres(renderer: &mut Renderer) {
    let mut shot = showcase(96, 54);
    shot.options.outputs.color = false;
    let expected = shot.render(renderer);
    for (color, samples) in [(true, 1), (true, 4), (true, 8), (false, 8)] {
        (shot.options.outputs.color, shot.options.samples) = (color, samples);
        assert_same_data(&shot.render(renderer), &expected, &format!("{samples} samples"));
    }
}
