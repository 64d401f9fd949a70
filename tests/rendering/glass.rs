//! What shows through glass.

use adjugate::glam::{DMat4, DVec2, DVec3};
use adjugate::{Camera, Frame, Material, Mesh, Rect, Renderer};
use libtest_mimic::Trial;

use crate::common::sampler::linear;
use crate::common::scenes;
use crate::common::shapes::Shape;
use crate::kit::backends::{BOTH, on, variant};
use crate::kit::compare::{assert_colors, assert_same, assert_same_colors, lookup};
use crate::kit::shot::{Shot, material, paint, rectangle};

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        a_clear_pane_changes_nothing_but_the_data,
        glass_tints_and_absorbs,
        thick_glass_refracts_by_snells_law,
        refraction_holds_through_a_lens,
        roughness_blurs,
        tiles_and_scissors_change_nothing,
    ]
    .collect()
}

/// It mirrors nothing.
fn glass(change: impl FnOnce(&mut Material)) -> Material {
    material(|it| {
        (it.base_color, it.roughness, it.transmission, it.specular) = ([1.0; 4], 0.0, 1.0, 0.0);
        change(it);
    })
}

/// White on the left of x = 32, and black on the right.
fn edge() -> Shot {
    let mut shot = Shot::flat(64, 8);
    shot.add(rectangle([-99.0; 2], [32.0, 99.0], 90.0), paint([1.0; 4]));
    shot.options.background = [0, 0, 0, 255];
    shot
}

/// The light in a row, which says where the edge is.
fn row_sum(frame: &Frame) -> f64 {
    let (width, row) = (frame.width() as usize, frame.height() as usize / 2);
    frame.color().unwrap()[row * width..][..width].iter().map(|&it| linear(it).x).sum()
}

fn a_clear_pane_changes_nothing_but_the_data(renderer: &mut Renderer) {
    for (samples, supersample) in [(1, false), (4, false), (4, true)] {
        let mut shot = edge();
        shot.add(
            rectangle([20.3, 1.4], [50.7, 6.2], 60.0),
            paint([0.0, 1.0, 0.0, if supersample { 0.5 } else { 1.0 }]),
        );
        (shot.options.samples, shot.options.supersample) = (samples, supersample);
        let without = shot.render(renderer);
        shot.add(rectangle([-1.0; 2], [999.0; 2], 10.0), glass(|_| {}));
        let frame = shot.render(renderer);
        assert_same_colors(&frame, &without, &format!("{samples} samples"));
        assert!(frame.ids().iter().all(|id| [4, 5].contains(id)), "the glass has the IDs");
    }
}

fn glass_tints_and_absorbs(renderer: &mut Renderer) {
    let mut shot = edge();
    let pane = glass(|it| {
        (it.base_color, it.thickness) = ([0.5, 1.0, 1.0, 1.0], 2.0);
        (it.attenuation_color, it.attenuation_distance) = ([1.0, 0.5, 1.0], 3.0);
    });
    let pane = shot.add(shot.backdrop(3.0), pane);
    shot.scene.set_transform(pane, DMat4::from_scale(DVec3::splat(3.0))).unwrap();
    assert_colors(&shot.render(renderer), "tinted", |x, _| {
        if x < 32 { [188, 137, 255, 255] } else { [0, 0, 0, 255] }
    });
}

/// A pane that fills the view, with normals at 45° to it.
fn prism(half: f64, depth: f64) -> Mesh {
    rectangle([-half; 2], [half; 2], depth).with_normals(vec![[-1.0, 0.0, -1.0]; 4]).unwrap()
}

/// The sine of the angle by which a ray along z turns towards +x in it.
fn turn(ior: f64) -> f64 {
    (45_f64.to_radians() - (45_f64.to_radians().sin() / ior).asin()).sin()
}

fn thick_glass_refracts_by_snells_law(renderer: &mut Renderer) {
    for ior in [1.0, 1.5, 2.4] {
        let mut shot = edge();
        shot.add(prism(99.0, 10.0), glass(|it| (it.thickness, it.ior) = (30.0, ior)));
        let (found, expected) = (row_sum(&shot.render(renderer)), 32.0 - 30.0 * turn(ior.into()));
        assert!((found - expected).abs() < 0.05, "{found}, not {expected}");
    }
}

/// The edge lies where the middle ray comes out of the glass, so it shows in the middle.
fn refraction_holds_through_a_lens(renderer: &mut Renderer) {
    let pinhole = Camera::look_at(DVec3::ZERO, DVec3::Z, DVec3::NEG_Y, 40.0, [128, 64]).unwrap();
    let out = DVec2::new(turn(1.5), 4.0 + (1.0 - turn(1.5).powi(2)).sqrt());
    for camera in [pinhole.clone()].into_iter().chain(scenes::lenses(&pinhole).map(|it| it.1)) {
        let mut shot = Shot { camera, ..Shot::flat(128, 64) };
        (shot.options.background, shot.options.samples) = ([0, 0, 0, 255], 8);
        shot.add(rectangle([-99.0; 2], [out.x, 99.0], out.y), paint([1.0; 4]));
        shot.add(prism(1.0, 4.0), glass(|it| it.thickness = 1.0));
        let frame = shot.render(renderer);
        let found: f64 =
            (61..67).map(|x| linear(lookup(&frame, frame.color().unwrap())(x, 32)).x).sum();
        assert!((found - 3.0).abs() < 0.3, "{found} through {:?}", shot.camera.lens);
    }
}

fn roughness_blurs(renderer: &mut Renderer) {
    let widths = [(0.0, 1.5), (0.4, 1.5), (0.8, 1.5), (0.8, 1.0)].map(|(roughness, ior)| {
        let mut shot = edge();
        shot.add(shot.backdrop(10.0), glass(|it| (it.roughness, it.ior) = (roughness, ior)));
        shot.options.lighting.lights.clear();
        let frame = shot.render(renderer);
        assert!((row_sum(&frame) - 32.0).abs() < 0.5, "{}", row_sum(&frame));
        frame.color().unwrap()[..64]
            .iter()
            .filter(|&&it| (0.02..0.98).contains(&linear(it).x))
            .count()
    });
    assert!(
        widths[0] == 0 && widths[1] >= 4 && widths[2] >= 2 * widths[1] && widths[3] == 0,
        "{widths:?}"
    );
}

fn tiles_and_scissors_change_nothing(renderer: &mut Renderer) {
    let mut shot = Shot::flat(64, 48);
    shot.add(rectangle([10.0, 5.0], [30.0, 40.0], 90.0), paint([1.0, 0.3, 0.1, 1.0]));
    let ball = Shape::closed(6, |at| 20.0 * at.normalize() + DVec3::new(32.0, 24.0, 40.0));
    shot.add(
        ball.into_mesh(),
        glass(|it| (it.thickness, it.roughness, it.specular) = (25.0, 0.4, 1.0)),
    );
    shot.options.viewport = Some(Rect::new(-4, 3, 70, 40));
    let whole = shot.render(renderer);
    assert_same(
        &shot.render(&mut variant(renderer, |it| it.tile_pixels = Some(500))),
        &whole,
        "tiles",
    );
    shot.options.scissor = Some(Rect::new(30, 0, 34, 48));
    let colors = lookup(&whole, whole.color().unwrap());
    assert_colors(
        &shot.render(renderer),
        "a scissor",
        |x, y| if x < 30 { [0; 4] } else { colors(x, y) },
    );
}
