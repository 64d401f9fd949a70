//! The share of a light that reaches a point, from its depth maps, as in `shadow_map.wgsl`.

use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*, u32x8};
use glam::{Vec2, Vec4, Vec4Swizzles};

use crate::cpu::lanes::{Clamp, LANES, Vector, mix};
use crate::pipeline::shadows::{DepthMap, Face, LightMaps, NO_MAP, Node};
use crate::simd::{lanes_from_quads, prefetch_item};

/// The least cosine between a surface and the light that the slope of its plane is taken at.
const MIN_COSINE: f32 = 0.005;
/// How far towards the light a surface is moved, in texels: by itself, and for each unit of slope.
const BIAS: [f32; 2] = [0.6, 0.1];
/// Where a pixel's lookups lie, in pixels from its sample: a rotated grid.
const OFFSETS: [[f32; 2]; 4] = [[-0.125, -0.375], [0.375, -0.125], [-0.375, 0.125], [0.125, 0.375]];
/// The share of a pixel's width on the map that counts for the bias as a texel's does.
const REACH: f32 = 0.25;
/// Pixels are shaded row by row, so the texels of those this far down are needed soon.
const PREFETCH_ROWS: f32 = 3.0;

/// Points that light may reach.
#[derive(Clone, Copy)]
pub(crate) struct Receiver<S: Simd> {
    pub at: Vector<S>,
    /// The unit normal of the surface's own plane, on the side that shows.
    pub normal: Vector<S>,
    /// How far from that plane rounding may have put `at`.
    pub error: f32x8<S>,
    /// The change of `at` per pixel to the right and downwards.
    pub steps: [Vector<S>; 2],
}

/// A receiver on one face of a light.
struct Projected<S: Simd> {
    place: [f32x8<S>; 2],
    nearness: f32x8<S>,
    /// The change of nearness for a step towards the light as long as a unit on the face is wide.
    unit: f32x8<S>,
    /// The slopes of the receiver's plane along the face's x and y, in such steps.
    slopes: [f32x8<S>; 2],
    /// The change of `place` per pixel to the right and downwards.
    steps: [[f32x8<S>; 2]; 2],
}

/// A receiver's plane on a map: its nearness at `centre`, and the change of that per texel.
struct Plane<S: Simd> {
    centre: [f32x8<S>; 2],
    nearness: f32x8<S>,
    rise: [f32x8<S>; 2],
}

/// The share of the light that reaches the `wanted` lanes, from 1 or 4 `SAMPLES` in each pixel.
/// Other lanes get 1.
#[inline(always)]
pub(crate) fn light_share<S: Simd, const SAMPLES: usize>(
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
                let own =
                    filtered::<S, SAMPLES>(face, node, &light.maps[node.map as usize], &point);
                share = in_leaf.select(own, share);
            }
        }
    }
    share
}

/// The lanes that a light may shadow, by a quick test that only distant lights have.
#[inline(always)]
pub(crate) fn may_shadow<S: Simd>(light: &LightMaps, at: Vector<S>) -> mask32x8<S> {
    match &light.faces[..] {
        [face] => {
            is_within([along(face.rows[0], at), along(face.rows[1], at)], [face.min, face.max])
        }
        faces => mask32x8::splat(at.0[0].simd, !faces.is_empty()),
    }
}

#[inline(always)]
fn along<S: Simd>(row: Vec4, at: Vector<S>) -> f32x8<S> {
    at.dot(Vector::splat(at.0[0].simd, row.xyz())) + row.w
}

/// A vector along the face's axes.
#[inline(always)]
fn turned<S: Simd>(face: &Face, way: Vector<S>) -> Vector<S> {
    let (simd, [x, y, z]) = (way.0[0].simd, face.rows);
    let (x, y) = (way.dot(Vector::splat(simd, x.xyz())), way.dot(Vector::splat(simd, y.xyz())));
    Vector([x, y, way.dot(Vector::splat(simd, z.xyz()))])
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
    let Vector([x, y, mut facing]) = turned(face, receiver.normal);
    let (mut q, mut shrink) = (-depth, f32x8::splat(simd, 1.0));
    if is_cube {
        (q, shrink) = (depth.recip(), depth.recip());
        facing += x * place[0] + y * place[1];
    }
    let (steepness, unit) = (-facing.abs().at_least(MIN_COSINE).recip(), shrink * face.scale);
    let nearness = q * face.scale;
    // The last terms cover the rounding of this product, and that of the map's own depth.
    let margin = receiver.error * -steepness * shrink * unit + nearness.abs() * 1e-6 + 2.0;
    let slopes = [x * steepness, y * steepness];
    let mut steps = [place; 2];
    for (step, own) in steps.iter_mut().zip(receiver.steps) {
        let Vector([x, y, z]) = turned(face, own);
        *step = if is_cube { [(x - place[0] * z) * q, (y - place[1] * z) * q] } else { [x, y] };
    }
    Projected { place, nearness: nearness + face.offset + margin, unit, slopes, steps }
}

/// The mean of the lookups at `SAMPLES` places in the receiver's pixel.
#[inline(always)]
fn filtered<S: Simd, const SAMPLES: usize>(
    face: &Face,
    node: &Node,
    map: &DepthMap,
    point: &Projected<S>,
) -> f32x8<S> {
    let ([slope_x, slope_y], per_unit) = (point.slopes, node.texel.recip());
    let [[right_x, right_y], [down_x, down_y]] = point.steps;
    let (x, y) =
        ((point.place[0] - node.origin.x) * per_unit, (point.place[1] - node.origin.y) * per_unit);
    let reach = (right_x.abs() + down_x.abs()).at_least(right_y.abs() + down_y.abs()) * REACH;
    let bias =
        point.unit * (reach + node.texel) * ((slope_x.abs() + slope_y.abs()) * BIAS[1] + BIAS[0]);
    let plane = Plane {
        centre: [x, y],
        // Empty texels have a nearness of 0, and must not shadow what lies beyond the far plane.
        nearness: (point.nearness + bias).at_least(-face.reference as f32),
        rise: [slope_x * point.unit * node.texel, slope_y * point.unit * node.texel],
    };
    if SAMPLES == 1 {
        return bilinear(face, map, &plane, [x, y]);
    }
    let ahead = PREFETCH_ROWS * per_unit;
    prefetch_texels(map, [x + down_x * ahead, y + down_y * ahead]);
    let mut sum = f32x8::splat(x.simd, 0.0);
    for offset in OFFSETS {
        let [right, down] = offset.map(|it| it * per_unit);
        let place = [x + right_x * right + down_x * down, y + right_y * right + down_y * down];
        sum += bilinear(face, map, &plane, place);
    }
    sum * 0.25
}

/// Most of a lookup's time is the wait for texels that another thread has drawn.
#[inline(always)]
fn prefetch_texels<S: Simd>(map: &DepthMap, [x, y]: [f32x8<S>; 2]) {
    let indices = y.to_int::<i32x8<S>>() * map.columns as i32 + x.to_int::<i32x8<S>>();
    for lane in [0, 2, 5, 7] {
        let index = indices[lane] as u32 as usize;
        prefetch_item(&map.texels, index);
        prefetch_item(&map.texels, index + map.columns as usize);
    }
}

/// Percentage-closer filtering of 2×2 texels (Reeves et al., 1987). A texel is compared with the
/// receiver's own plane where that rises towards the light, so a surface never shadows itself.
#[inline(always)]
fn bilinear<S: Simd>(
    face: &Face,
    map: &DepthMap,
    plane: &Plane<S>,
    [x, y]: [f32x8<S>; 2],
) -> f32x8<S> {
    let simd = x.simd;
    let x = x.at_least(0.0).at_most(map.columns as f32 - 1.0);
    let y = y.at_least(0.0).at_most(map.rows as f32 - 1.0);
    let column = x.to_int::<i32x8<S>>().min(map.columns as i32 - 2);
    let row = y.to_int::<i32x8<S>>().min(map.rows as i32 - 2);
    let (left, top): (f32x8<S>, f32x8<S>) = (column.to_float(), row.to_float());
    let (firsts, [rise_x, rise_y]) = ((row * map.columns as i32 + column).to_array(), plane.rise);
    let corner =
        plane.nearness + rise_x * (left - plane.centre[0]) + rise_y * (top - plane.centre[1]);
    let heights = [corner, corner + rise_x, corner + rise_y, corner + rise_x + rise_y];

    let (mut shares, zero) = ([f32x8::splat(simd, 1.0); 4], f32x8::splat(simd, 0.0));
    if map.has_translucent() {
        let (first, through) =
            (four_texels(simd, map, 1, &firsts), four_texels(simd, map, 2, &firsts));
        for tap in 0..4 {
            let is_behind = is_nearer(face, first[tap], heights[tap].at_least(plane.nearness));
            shares[tap] = is_behind.select(f32x8::from_bits(through[tap]), shares[tap]);
        }
    }
    for (tap, texel) in four_texels(simd, map, 0, &firsts).into_iter().enumerate() {
        shares[tap] =
            is_nearer(face, texel, heights[tap].at_least(plane.nearness)).select(zero, shares[tap]);
    }
    mix(mix(shares[0], shares[1], x - left), mix(shares[2], shares[3], x - left), y - top)
}

#[inline(always)]
fn is_nearer<S: Simd>(face: &Face, texel: u32x8<S>, limit: f32x8<S>) -> mask32x8<S> {
    (texel.cast_signed() - face.reference).to_float::<f32x8<S>>().simd_gt(limit)
}

/// For each lane, a square of texels of one layer, row by row.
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
        let below = first + map.columns as usize;
        quad[..2].copy_from_slice(&texels[first..first + 2]);
        quad[2..].copy_from_slice(&texels[below..below + 2]);
    }
    let [a, b, c, d] = lanes_from_quads(simd, quads);
    [a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)]
}
