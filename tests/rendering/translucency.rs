//! Blending in exact depth order at each sample, without seams and without a cap on layers.

use adjugate::glam::{DVec2, DVec3, DVec4};
use adjugate::{AlphaMode, Renderer};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::antialiasing::resolved;
use crate::common::sampler::{linear, premultiplied, solid, straight};
use crate::common::scenes::{self, View};
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on};
use crate::kit::compare::assert_colors;
use crate::kit::shot::{BLACK, Shot, paint, picture, signed, uvs};
use crate::watertight::{fan, shell};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        a_white_fan_at_half_alpha_is_188,
        a_grid_with_vertices_on_samples_has_no_seams,
        closed_meshes_from_inside_have_no_seams,
        a_hundred_intersecting_layers_in_any_order,
        a_thousand_faint_layers_all_count,
        opaque_surfaces_hide_what_lies_behind_them,
        alpha_comes_from_factor_map_and_vertices,
    ]
    .collect()
}

/// A sample that is missed or covered twice moves even an 8-sample pixel by 5 or more.
fn check_seamless(renderer: &mut Renderer, mut shot: Shot, shape: Shape, what: &str) {
    shot.add(shape.into_mesh(), paint([1.0, 1.0, 1.0, 0.5]));
    (shot.options.outputs.color, shot.options.background) = (true, BLACK);
    for samples in [1, 4, 8] {
        shot.options.samples = samples;
        let what = format!("{what}, {samples} samples");
        assert_colors(&shot.render(renderer), &what, |_, _| [188, 188, 188, 255]);
    }
}

/// Its hub lies on a sample of each pattern in turn.
fn a_white_fan_at_half_alpha_is_188(renderer: &mut Renderer) {
    for sixteenths in [(8.0, 8.0), (6.0, 2.0), (9.0, 5.0)] {
        let hub = DVec2::new(30.0, 20.0) + DVec2::from(sixteenths) / 16.0;
        check_seamless(renderer, Shot::flat(64, 48), fan(hub, 64.0), &format!("around {hub}"));
    }
}

fn a_grid_with_vertices_on_samples_has_no_seams(renderer: &mut Renderer) {
    let grid = Shape::sheet([80, 64], |u, v| DVec3::new(5.0 * u, 4.0 * v, 1.0 + u));
    check_seamless(renderer, Shot::flat(5, 4), grid, "a grid of 1/16 pixel");
}

fn closed_meshes_from_inside_have_no_seams(renderer: &mut Renderer) {
    for seed in 0..8 {
        let camera = scenes::camera(DVec3::ZERO, DVec3::Z, 90.0, [0.01, 1e3]);
        let shot = Shot::of(View { shape: Shape::default(), camera }, [48, 27]);
        check_seamless(renderer, shot, shell(seed), &format!("seed {seed}"));
    }
}

/// A plane over the whole of a flat frame.
#[derive(Clone, Copy)]
struct Layer {
    /// The depth is this times `(x, y, 1)`.
    plane: DVec3,
    color: DVec4,
}

impl Layer {
    fn level(depth: f64, color: [f64; 4]) -> Self {
        Self { plane: DVec3::Z * depth, color: color.into() }
    }

    fn depth(&self, at: DVec2) -> f64 {
        self.plane.dot(at.extend(1.0))
    }
}

/// Compares with compositing in f64, front to back. At equal depth the earlier layer is in front.
fn check_layers(
    renderer: &mut Renderer,
    layers: &[Layer],
    side: u32,
    samples: u32,
    background: [u8; 4],
) {
    let mut shot = Shot::flat(side, side);
    (shot.options.samples, shot.options.background) = (samples, background);
    for layer in layers {
        let corner = |u, v| DVec2::new(u, v) * f64::from(side);
        let sheet = Shape::sheet([1, 1], |u, v| corner(u, v).extend(layer.depth(corner(u, v))));
        shot.add(sheet.into_mesh(), paint(layer.color));
    }
    let composite = |at: DVec2| {
        let mut sorted = layers.to_vec();
        // A coat lies on an opaque surface at its depth.
        let is_opaque = |layer: &Layer| layer.color.w == 1.0;
        sorted.sort_by(|a, b| {
            a.depth(at).total_cmp(&b.depth(at)).then(is_opaque(a).cmp(&is_opaque(b)))
        });
        let colors = sorted.iter().map(|layer| layer.color).chain([linear(background)]);
        colors.fold(DVec4::ZERO, |front, color| front + (1.0 - front.w) * premultiplied(color))
    };
    let what = format!("{} layers, {samples} samples, over {background:?}", layers.len());
    assert_colors(&shot.render(renderer), &what, |x, y| resolved(samples, [x, y], composite));
}

fn a_hundred_intersecting_layers_in_any_order(renderer: &mut Renderer) {
    let rng = &mut Rng::with_seed(100);
    let mut layers: Vec<_> = (0..100)
        .map(|_| {
            let slope = DVec2::new(signed(rng), signed(rng));
            let plane = slope.extend(64.0 + 8.0 * signed(rng) - 8.0 * slope.element_sum());
            Layer {
                plane,
                color: DVec4::new(rng.f64(), rng.f64(), rng.f64(), 0.3 * rng.f64().powi(3)),
            }
        })
        .collect();
    for (samples, background) in [(1, BLACK), (1, [0; 4]), (4, [255; 4]), (8, [0; 4])] {
        rng.shuffle(&mut layers);
        check_layers(renderer, &layers, 16, samples, background);
    }
}

/// Red in front of green in front of blue. The last third gives a twelfth of the light.
fn a_thousand_faint_layers_all_count(renderer: &mut Renderer) {
    let layer = |index: u32| {
        let color = DVec3::AXES[index as usize / 334].extend(0.003);
        Layer::level(1.0 + f64::from(index) / 8.0, color.into())
    };
    let mut layers: Vec<_> = (0..1_000).map(layer).collect();
    Rng::with_seed(1).shuffle(&mut layers);
    check_layers(renderer, &layers, 3, 1, BLACK);
}

fn opaque_surfaces_hide_what_lies_behind_them(renderer: &mut Renderer) {
    let wall = Layer { plane: DVec3::new(1.0, 0.25, 0.01), color: DVec4::new(0.1, 0.8, 0.1, 1.0) };
    let mut layers = vec![
        Layer::level(9.0, [1.0, 0.0, 0.0, 0.6]),
        Layer::level(4.0, [0.0, 0.0, 1.0, 0.3]),
        Layer::level(4.0, [1.0, 1.0, 0.0, 0.7]),
        Layer::level(2.0, [1.0, 1.0, 1.0, 0.0]),
        wall,
        Layer::level(12.0, [1.0, 0.0, 1.0, 0.5]),
        Layer::level(12.0, [0.0, 1.0, 1.0, 1.0]),
    ];
    for samples in [1, 4, 1, 8] {
        check_layers(renderer, &layers, 16, samples, [0; 4]);
        layers.rotate_left(2);
    }
}

fn alpha_comes_from_factor_map_and_vertices(renderer: &mut Renderer) {
    let texel = [255, 120, 40, 204];
    let mut glass = picture(solid(texel));
    (glass.base_color[3], glass.alpha_mode) = (0.75, AlphaMode::Blend);
    let mut shot = Shot::flat(16, 2);
    let colors = [0.0, 1.0, 0.0, 1.0].map(|alpha| [1.0, 1.0, 1.0, alpha]).into();
    shot.add(
        shot.backdrop(1.0).with_uvs(uvs(0.0, 1.0)).unwrap().with_colors(colors).unwrap(),
        glass,
    );
    let frame = shot.render(renderer);
    assert_colors(&frame, "fading glass", |column, _| {
        straight(premultiplied(linear(texel)) * 0.75 * (f64::from(column) + 0.5) / 16.0)
    });
    assert_eq!(frame.instances(), [0; 32], "a translucent surface has IDs and depth");
}
