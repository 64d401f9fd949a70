//! Depth peeling: the data outputs of the K-th surface.

use adjugate::glam::DVec3;
use adjugate::{Material, Renderer};
use fastrand::Rng;
use libtest_mimic::Trial;

use crate::common::scenes::View;
use crate::common::shapes::Shape;
use crate::depth::from_outside;
use crate::kit::backends::{BOTH, on, plain_cpu};
use crate::kit::compare::{
    assert_each, assert_overdraw, assert_same, assert_same_colors, drawn_share, lookup,
};
use crate::kit::shot::{Shot, cloud};
use crate::kit::showcase::showcase;

pub fn trials() -> Vec<Trial> {
    on![BOTH =>
        layers_are_the_sorted_fragments,
        coplanar_surfaces_are_ordered_by_id,
        every_data_output_follows_the_layer,
        colour_and_overdraw_ignore_the_layer,
    ]
    .collect()
}

/// The fragments come from drawing each triangle alone.
fn layers_are_the_sorted_fragments(renderer: &mut Renderer) {
    let (shape, size) = (cloud(&mut Rng::with_seed(5), 60, DVec3::ZERO), [40, 30]);
    let shot = |shape| Shot::of(View { shape, camera: from_outside() }, size);
    let mut fragments = vec![Vec::new(); 40 * 30];
    for (id, &triangle) in (0..).zip(&shape.triangles) {
        let alone = shot(Shape { positions: shape.positions.clone(), triangles: vec![triangle] });
        for (list, value) in fragments.iter_mut().zip(alone.render(renderer).visibility()) {
            list.extend((value != u64::MAX).then(|| value + id));
        }
    }
    fragments.iter_mut().for_each(|list| list.sort_unstable());
    let deepest = fragments.iter().map(Vec::len).max().unwrap();
    assert!(deepest >= 5, "{deepest}");
    let mut shot = shot(shape);
    for layer in 0..=deepest {
        shot.options.layer = layer as u32;
        let frame = shot.render(renderer);
        let expected = |x, y| *fragments[(40 * y + x) as usize].get(layer).unwrap_or(&u64::MAX);
        assert_each((&frame, &frame.visibility()), &format!("layer {layer}"), expected, |a, b| {
            a == b
        });
    }
}

fn coplanar_surfaces_are_ordered_by_id(renderer: &mut Renderer) {
    let mut shot = Shot::flat(9, 9);
    for depth in [5.0, 2.0, 5.0, 128.0, 2.0, 5.0, 0.0, 128.0, 0.0] {
        shot.add(shot.backdrop(depth), Material::default());
    }
    for (layer, instance) in (0..).zip([6, 8, 1, 4, 0, 2, 5, 3, 7, adjugate::EMPTY]) {
        shot.options.layer = layer;
        assert_eq!(shot.render(renderer).instances(), [instance; 81], "layer {layer}");
    }
}

/// The second surface of a convex solid is what remains when its front faces are culled.
fn every_data_output_follows_the_layer(renderer: &mut Renderer) {
    let shape = Shape::closed(1, |point| 0.6 * point);
    let positions = shape.positions.concat();
    let mut shot =
        Shot::of(View { shape: shape.clone(), camera: from_outside() }, [64, 36]).with_data();
    shot.scene = shape.into_mesh().with_attributes(3, positions).unwrap().into();
    shot.options.outputs.overdraw = false;
    let mut backs = shot.clone();
    (shot.options.layer, backs.options.cull) = (1, adjugate::Cull::Front);
    let frame = shot.render(renderer);
    assert!(drawn_share(&frame) > 0.05);
    assert_same(&frame, &backs.render(renderer), "layer 1");
}

fn colour_and_overdraw_ignore_the_layer(renderer: &mut Renderer) {
    for samples in [1, 4] {
        let mut shot = showcase(80, 45);
        shot.options.samples = samples;
        let first = shot.render(renderer);
        shot.options.layer = 2;
        let third = shot.render(renderer);
        assert!(drawn_share(&third) > 0.05 && drawn_share(&third) < drawn_share(&first));
        assert_same_colors(&third, &first, "layer 2");
        assert_overdraw(&third, "layer 2", lookup(&first, first.overdraw().unwrap()));
        assert_same(&third, &shot.render(&mut plain_cpu()), "layer 2");
    }
}
