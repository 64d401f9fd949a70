//! The share of a light that reaches a point, from its depth maps, as in `shadow_map.wgsl`.

use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*, u32x8};
use glam::{Vec2, Vec4, Vec4Swizzles};

use crate::cpu::lanes::{Clamp, LANES, Vector};
use crate::pipeline::shadows::{DepthMap, Face, LightMaps, NO_MAP, Node};
use crate::simd::lanes_from_quads;

/// The least cosine between a surface and the light that the slope of its plane is taken at.
const MIN_COSINE: f32 = 0.08;
/// How far towards the light a surface is moved, in texels: by itself, and for each unit of slope.
const BIAS: [f32; 2] = [1.0, 0.4];

/// Points that light may reach.
#[derive(Clone, Copy)]
pub(crate) struct Receiver<S: Simd> {
    pub at: Vector<S>,
    /// The unit normal of the surface's own plane, on the side that shows.
    pub normal: Vector<S>,
    /// How far from that plane rounding may have put `at`.
    pub error: f32x8<S>,
}

/// A receiver on one face of a light.
struct Projected<S: Simd> {
    place: [f32x8<S>; 2],
    nearness: f32x8<S>,
    /// The change of nearness for a step towards the light as long as a unit on the face is wide.
    unit: f32x8<S>,
    /// The slopes of the receiver's plane along the face's x and y, in such steps.
    slopes: [f32x8<S>; 2],
}

/// The share of the light that reaches the `wanted` lanes, filtered over `TAPS`² texels: 2 or 4 a side.
/// Other lanes get 1.
#[inline(always)]
pub(crate) fn light_share<S: Simd, const TAPS: usize>(
    light: &LightMaps,
    receiver: &Receiver<S>,
    wanted: mask32x8<S>,
) -> f32x8<S> {
    let (simd, is_cube) = (receiver.error.simd, light.faces.len() > 1);
    let mut share = f32x8::splat(simd, 1.0);
    let faces = if is_cube { cube_face(light, receiver.at) } else { f32x8::splat(simd, 0.0) };
    let mut pending = if light.faces.is_empty() { 0 } else { wanted.to_bitmask() };
    // Neighbouring samples nearly always share their face and their leaf, so each loop runs once.
    while pending != 0 {
        let index = faces[pending.trailing_zeros() as usize];
        let (face, on_face) = (&light.faces[index as usize], faces.simd_eq(index) & wanted);
        pending &= !on_face.to_bitmask();
        let mut place = [along(face.rows[0], receiver.at), along(face.rows[1], receiver.at)];
        if is_cube {
            let inverse = along(face.rows[2], receiver.at).recip();
            place = [place[0] * inverse, place[1] * inverse];
        }
        let inside = on_face & is_within(place, [face.min, face.max]);
        let mut unknown = inside.to_bitmask();
        while unknown != 0 {
            let lane = unknown.trailing_zeros() as usize;
            let (node, cell) = leaf_at(light, face, Vec2::new(place[0][lane], place[1][lane]));
            let in_leaf = inside & is_within(place, cell);
            unknown &= !in_leaf.to_bitmask();
            if node.map != NO_MAP {
                let point = projected(face, is_cube, receiver, place);
                let own = filtered::<S, TAPS>(face, node, &light.maps[node.map as usize], &point);
                share = in_leaf.select(own, share);
            }
        }
    }
    share
}

#[inline(always)]
fn along<S: Simd>(row: Vec4, at: Vector<S>) -> f32x8<S> {
    at.dot(Vector::splat(at.0[0].simd, row.xyz())) + row.w
}

#[inline(always)]
fn is_within<S: Simd>([x, y]: [f32x8<S>; 2], [min, max]: [Vec2; 2]) -> mask32x8<S> {
    x.simd_ge(min.x) & x.simd_lt(max.x) & y.simd_ge(min.y) & y.simd_lt(max.y)
}

/// The index of the face that looks at each point most directly.
#[inline(always)]
fn cube_face<S: Simd>(light: &LightMaps, at: Vector<S>) -> f32x8<S> {
    let simd = at.0[0].simd;
    let (mut face, mut deepest) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, -1.0));
    for axis in 0..3 {
        let depth = at.0[axis] + light.faces[2 * axis].rows[2].w;
        let forward = f32x8::splat(simd, 2.0 * axis as f32);
        face = depth
            .abs()
            .simd_gt(deepest)
            .select(depth.simd_lt(0.0).select(forward + 1.0, forward), face);
        deepest = depth.abs().at_least(deepest);
    }
    face
}

/// The leaf that holds a place, and its rectangle.
#[inline(always)]
fn leaf_at<'a>(light: &'a LightMaps, face: &Face, place: Vec2) -> (&'a Node, [Vec2; 2]) {
    let (mut node, [mut min, mut max]) = (&light.nodes[face.root as usize], [face.min, face.max]);
    while node.children != 0 {
        let is_past = place.cmpge(node.origin);
        min = Vec2::select(is_past, node.origin.max(min), min);
        max = Vec2::select(is_past, max, node.origin.min(max));
        node = &light.nodes[(node.children + is_past.bitmask()) as usize];
    }
    (node, [min, max])
}

#[inline(always)]
fn projected<S: Simd>(
    face: &Face,
    is_cube: bool,
    receiver: &Receiver<S>,
    place: [f32x8<S>; 2],
) -> Projected<S> {
    let (simd, depth) = (receiver.error.simd, along(face.rows[2], receiver.at));
    let x = receiver.normal.dot(Vector::splat(simd, face.rows[0].xyz()));
    let y = receiver.normal.dot(Vector::splat(simd, face.rows[1].xyz()));
    let mut facing = receiver.normal.dot(Vector::splat(simd, face.rows[2].xyz()));
    let (mut q, mut shrink) = (-depth, f32x8::splat(simd, 1.0));
    if is_cube {
        (q, shrink) = (depth.recip(), depth.recip());
        facing += x * place[0] + y * place[1];
    }
    let (steepness, unit) = (facing.at_most(-MIN_COSINE).recip(), shrink * face.scale);
    let nearness = q * face.scale;
    // The last terms cover the rounding of this product, and that of the map's own depth.
    let margin = receiver.error * -steepness * shrink * unit + nearness.abs() * 1e-6 + 2.0;
    let slopes = [x * steepness, y * steepness];
    Projected { place, nearness: nearness + face.offset + margin, unit, slopes }
}

/// The weights of the texels along one axis, at a `fraction` of the way between the middle two: a cubic
/// B-spline, or a linear blend.
#[inline(always)]
fn tap_weights<S: Simd, const TAPS: usize>(fraction: f32x8<S>) -> [f32x8<S>; 4] {
    let (t, s) = (fraction, -fraction + 1.0);
    if TAPS == 2 {
        return [s, t, t, t];
    }
    let (first, last) = (s * s * s * (1.0 / 6.0), t * t * t * (1.0 / 6.0));
    [first, last * 3.0 - t * t + 2.0 / 3.0, first * 3.0 - s * s + 2.0 / 3.0, last]
}

/// Percentage-closer filtering (Reeves et al., 1987). A texel is compared with the receiver's own plane
/// where that rises towards the light, so a surface never shadows itself.
#[inline(always)]
fn filtered<S: Simd, const TAPS: usize>(
    face: &Face,
    node: &Node,
    map: &DepthMap,
    point: &Projected<S>,
) -> f32x8<S> {
    let (simd, before) = (point.unit.simd, (TAPS / 2 - 1) as f32);
    let (step, [slope_x, slope_y]) = (point.unit * node.texel, point.slopes);
    let x = ((point.place[0] - node.origin.x) * node.texel.recip()).at_least(1.0);
    let y = ((point.place[1] - node.origin.y) * node.texel.recip()).at_least(1.0);
    let (x, y) = (x.at_most(map.columns as f32 - 4.0), y.at_most(map.rows as f32 - 4.0));
    let (column, row) = (x.to_int::<i32x8<S>>(), y.to_int::<i32x8<S>>());
    let (x, y) = (x - column.to_float::<f32x8<S>>(), y - row.to_float::<f32x8<S>>());
    let firsts = (row - before as i32) * map.columns as i32 + (column - before as i32);
    let (across, down) = (tap_weights::<S, TAPS>(x), tap_weights::<S, TAPS>(y));

    // Empty texels have a nearness of 0, and must not shadow what lies beyond the far plane.
    let bias = step * ((slope_x.abs() + slope_y.abs()) * BIAS[1] + BIAS[0]);
    let own = (point.nearness + bias).at_least(-face.reference as f32);
    let (rise_x, rise_y) = (slope_x * step, slope_y * step);
    let corner = own - rise_x * (x + before) - rise_y * (y + before);
    let (zero, mut blocked) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 0.0));
    for (line, weight) in down.into_iter().enumerate().take(TAPS) {
        let firsts = (firsts + line as i32 * map.columns as i32).to_array();
        let (start, opaque) = (corner + rise_y * line as f32, four_texels(simd, map, 0, &firsts));
        let mut sum = zero;
        if map.has_translucent() {
            let first = four_texels(simd, map, 1, &firsts);
            let through = four_texels(simd, map, 2, &firsts);
            for tap in 0..TAPS {
                let limit = (start + rise_x * tap as f32).at_least(own);
                let lost = across[tap] - across[tap] * f32x8::from_bits(through[tap]);
                let dimmed = is_nearer(face, first[tap], limit).select(lost, zero);
                sum += is_nearer(face, opaque[tap], limit).select(across[tap], dimmed);
            }
        } else {
            for tap in 0..TAPS {
                let limit = (start + rise_x * tap as f32).at_least(own);
                sum += is_nearer(face, opaque[tap], limit).select(across[tap], zero);
            }
        }
        blocked += sum * weight;
    }
    // The weights add up to 1 within rounding, and full shadow must be exactly dark.
    (blocked * -1.00001 + 1.0).at_least(0.0)
}

#[inline(always)]
fn is_nearer<S: Simd>(face: &Face, texel: u32x8<S>, limit: f32x8<S>) -> mask32x8<S> {
    (texel.cast_signed() - face.reference).to_float::<f32x8<S>>().simd_gt(limit)
}

/// For each lane, four texels of a row of one layer.
#[inline(always)]
fn four_texels<S: Simd>(
    simd: S,
    map: &DepthMap,
    layer: usize,
    firsts: &[i32; LANES],
) -> [u32x8<S>; 4] {
    let (texels, mut quads) = (&map.texels[layer * map.layer_texels()..], [[0; 4]; LANES]);
    for (quad, &first) in quads.iter_mut().zip(firsts) {
        let first = first as u32 as usize;
        quad.copy_from_slice(&texels[first..first + 4]);
    }
    let [a, b, c, d] = lanes_from_quads(simd, quads);
    [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)]
}
