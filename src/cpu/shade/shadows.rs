//! How much of each light reaches the samples of a surface, as in `shadows.wgsl`.

use fearless_simd::{f32x8, mask32x8, prelude::*};
use glam::{Vec3, Vec4Swizzles};

use super::brdf::{ShadingPoint, Shares};
use super::facing::with_facing;
use super::shadow_map::{Receiver, light_share, may_shadow};
use super::sky_probes::open_sky;
use super::surface::Surface;
use crate::cpu::lanes::{Clamp, Vector, saturate, sign};
use crate::pipeline::shadows::{FrameShadows, LightMaps};
use crate::pipeline::uniforms::Globals;
use crate::scene::Topology;
use crate::scene::derived::vertex_buffer::Layout;

/// A bound on the rounding of a position, relative to the terms that it is the sum of.
pub(crate) const ROUNDING: f32 = 5e-7;
/// On a triangle of more pixels than this, rounding moves a position by a visible part of a pixel.
const HUGE_PIXELS: f32 = 1e6;
/// A vertex normal with a lesser cosine to its triangle's is taken for a corner, and not for a curve.
const MIN_SMOOTH_COSINE: f32 = 0.8;
/// The most that a pixel's length on a surface counts, in its widths.
const MAX_STRETCH: f32 = 8.0;

/// Fills `shares` for the samples of a surface whose occlusion map gives `occlusion`.
#[inline(never)]
pub(crate) fn find_shadows<S: Simd>(
    (shadows, globals): (&FrameShadows, &Globals),
    surface: &Surface<'_, S>,
    point: &ShadingPoint<S>,
    occlusion: f32x8<S>,
    shares: &mut Shares<S>,
) {
    surface.simd.vectorize(
        #[inline(always)]
        || {
            // Most samples lie outside every shadow, and are never made receivers.
            let mut made = None;
            let lamps = shadows.lamps.iter().zip(&mut shares.lamps).zip(&globals.lights);
            let lamps = lamps.map(|((light, share), lamp)| (light, share, Some(lamp.vector)));
            for (light, share, lamp) in
                lamps.chain(shadows.sun.as_ref().map(|sun| (sun, &mut shares.sun, None)))
            {
                let mut wanted = may_shadow(light, point.at);
                let vector =
                    lamp.or_else(|| Some(-light.faces.first()?.rows[2])).unwrap_or_default();
                let mut l = Vector::splat(surface.simd, vector.xyz());
                if vector.w != 0.0 {
                    l = (l - point.at).direction();
                }
                // The blurred sun reaches around the terminator, so it skips no lane.
                if lamp.is_some() {
                    wanted &= point.n.dot(l).simd_gt(0.0);
                }
                if wanted.any_true() {
                    let (receiver, bulge) = match &made {
                        Some(made) => made,
                        None => made.insert(receiver_of(globals, surface, point)),
                    };
                    *share = smooth_share(light, receiver, [*bulge, l], wanted);
                }
            }
            if !shadows.sky.is_empty() {
                let normal = with_facing(surface, surface.read_normal());
                let (Vector([red, green, blue]), mirrored) = open_sky(
                    (&shadows.sky, globals),
                    surface.pixel_coordinates(),
                    point.at,
                    normal,
                );
                // An occlusion map darkens the same crevices, so the darker of the two counts.
                let scale = occlusion.at_least(1e-6).recip();
                shares.diffuse = (Vector([red, green, blue]) * scale).saturate();
                shares.mirrored = saturate(mirrored * scale);
            }
        },
    )
}

/// The share of a light from the direction `l`, in the `wanted` lanes. Where the light
/// grazes a triangle, the receiver moves by `bulge`, so that flat facets do not shadow a smooth surface.
#[inline(never)]
pub(crate) fn smooth_share<S: Simd>(
    light: &LightMaps,
    receiver: &Receiver<S>,
    [bulge, l]: [Vector<S>; 2],
    wanted: mask32x8<S>,
) -> f32x8<S> {
    receiver.error.simd.vectorize(
        #[inline(always)]
        || {
            let at = receiver.at + bulge * saturate(receiver.normal.dot(l) * -4.0 + 2.0);
            light_share::<S, 4>(light, &Receiver { at, ..*receiver }, wanted)
        },
    )
}

#[inline(always)]
fn magnitudes<S: Simd>(Vector([x, y, z]): Vector<S>) -> Vector<S> {
    Vector([x.abs(), y.abs(), z.abs()])
}

/// The samples as receivers, and the way from each to the curved surface that the vertex normals imply
/// (Hanika, "Hacking the Shadow Terminator", 2021).
#[inline(always)]
fn receiver_of<S: Simd>(
    globals: &Globals,
    surface: &Surface<'_, S>,
    point: &ShadingPoint<S>,
) -> (Receiver<S>, Vector<S>) {
    let (simd, placement) = (surface.simd, &surface.part.placement);
    let zero = f32x8::splat(simd, 0.0);
    let [_, first, second] = vector_rises(surface, 0);
    let first = surface.place_vector(&placement.axes, first);
    let second = surface.place_vector(&placement.axes, second);
    let mut normal = first.direction().cross(second.direction()).direction();
    normal = normal * sign(normal.dot(point.v));
    let is_triangle = surface.part.draw.topology() == Topology::Triangles;
    if !is_triangle {
        normal = point.n;
    }
    let span = magnitudes(first) + magnitudes(second);
    let terms = span + magnitudes(point.at) + Vector::splat(simd, placement.axes[3].xyz().abs());
    let error = terms.dot(magnitudes(normal)) * ROUNDING;
    let mut bulge = Vector([zero; 3]);
    if !is_triangle {
        return (Receiver { at: point.at, normal, error, steps: [bulge; 2] }, bulge);
    }

    let (normals, Vector(weights)) =
        (vector_rises(surface, Layout::NORMAL), surface.barycentrics());
    let inside = first * weights[1] + second * weights[2];
    let corners = [
        (normals[0], inside),
        (normals[0] + normals[1], inside - first),
        (normals[0] + normals[2], inside - second),
    ];
    for (weight, (own, from_corner)) in weights.into_iter().zip(corners) {
        bulge = bulge + corner_bulge(surface, own, from_corner, normal) * weight;
    }
    let at = on_pixel_ray(globals, surface, [point.at, normal], span.greatest());
    let (dx, dy) = (surface.dx, surface.dy);
    let steps = pixel_steps(first * dx[0] + second * dx[1], first * dy[0] + second * dy[1]);
    (Receiver { at, normal, error, steps }, bulge)
}

/// Shortens a pixel's steps on a surface that is seen edge-on, where they may reach far past it.
#[inline(always)]
pub(crate) fn pixel_steps<S: Simd>(right: Vector<S>, down: Vector<S>) -> [Vector<S>; 2] {
    let lengths = [magnitudes(right).greatest(), magnitudes(down).greatest()];
    let scales = [lengths[0].at_least(1e-30).recip(), lengths[1].at_least(1e-30).recip()];
    let width = magnitudes((right * scales[0]).cross(down * scales[1])).greatest();
    let limit = width * lengths[0].at_most(lengths[1]) * MAX_STRETCH;
    [right * saturate(limit * scales[0]), down * saturate(limit * scales[1])]
}

/// The way up to a corner's tangent plane, from a point under it.
#[inline(always)]
fn corner_bulge<S: Simd>(
    surface: &Surface<'_, S>,
    model_normal: Vector<S>,
    from_corner: Vector<S>,
    face_normal: Vector<S>,
) -> Vector<S> {
    let own = surface.place_vector(&surface.part.placement.normal_axes, model_normal).direction();
    let cosine = own.dot(face_normal);
    let (own, zero) = (own * sign(cosine), f32x8::splat(surface.simd, 0.0));
    own * cosine
        .abs()
        .simd_gt(MIN_SMOOTH_COSINE)
        .select((-from_corner.dot(own)).at_least(0.0), zero)
}

/// Three values at each vertex: those of vertex 0, and their rises to vertices 1 and 2.
#[inline(always)]
fn vector_rises<S: Simd>(surface: &Surface<'_, S>, offset: u32) -> [Vector<S>; 3] {
    let [x, y, z] = surface.read_rises(offset);
    [Vector([x[0], y[0], z[0]]), Vector([x[1], y[1], z[1]]), Vector([x[2], y[2], z[2]])]
}

/// On a huge triangle: the point of its plane on the pixel's ray, which is more exact than `at`.
#[inline(always)]
fn on_pixel_ray<S: Simd>(
    globals: &Globals,
    surface: &Surface<'_, S>,
    [at, normal]: [Vector<S>; 2],
    span: f32x8<S>,
) -> Vector<S> {
    let (simd, is_perspective) = (surface.simd, globals.is_perspective != 0);
    let distance = if is_perspective { magnitudes(at).greatest() } else { f32x8::splat(simd, 1.0) };
    let is_huge = span.simd_gt(distance * (globals.pixel_size * HUGE_PIXELS));
    if !is_huge.any_true() {
        return at;
    }
    let ([right, down, first], [x, y]) = (globals.pixel_rays, surface.pixel_coordinates());
    let on_plane = Vector::splat(simd, right.xyz()) * x
        + Vector::splat(simd, down.xyz()) * y
        + Vector::splat(simd, first.xyz());
    let (origin, way) = match is_perspective {
        true => (Vector::splat(simd, Vec3::ZERO), on_plane),
        false => (on_plane, Vector::splat(simd, globals.forward)),
    };
    let descent = way.dot(normal);
    let hit = origin + way * ((at - origin).dot(normal) / descent);
    hit.select(is_huge & descent.simd_lt(-0.01), at)
}
