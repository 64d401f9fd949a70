//! The colour of visible samples, as in `shade.wgsl`.

use fearless_simd::{f32x8, prelude::*};
use glam::{UVec2, Vec2, Vec3, Vec4, Vec4Swizzles};

use super::lanes::{LANES, Vector, mix, quads_from_lanes, saturate, sign, with_lanes};
use super::lighting::{Finish, reflected_light};
use super::points::Points;
use super::sink::Rows;
use super::surface::Run;
use super::texture::Lookup;
use crate::limits::MAX_UNIFORMS;
use crate::options::Shading;
use crate::options::shader::{Closure, Fragment};
use crate::pipeline::FrameRequest;
use crate::pipeline::uniforms::{Globals, uniforms};

/// What colours a frame's samples.
pub(super) struct Painter<'a> {
    request: &'a FrameRequest<'a>,
    pub globals: Globals,
    uniforms: [Vec4; MAX_UNIFORMS as usize],
    closure: Option<&'a Closure>,
}

/// Linear colour and straight alpha.
type Color<S> = (Vector<S>, f32x8<S>);

impl<'a> Painter<'a> {
    pub(super) fn new(request: &'a FrameRequest<'a>) -> Self {
        let closure = request.options.shader.as_ref().and_then(|shader| shader.closure.as_deref());
        Self { request, globals: Globals::new(request), uniforms: uniforms(request), closure }
    }

    /// Replaces `colors` with that of each sample, within 0..1 and with straight alpha.
    pub(super) fn paint(&self, run: &Run<'_>, rows: &Rows<'_>, colors: &mut Vec<Vec4>) {
        colors.clear();
        with_lanes!(self.request.tuning.simd, simd => for samples in run.samples.chunks(LANES) {
            colors.extend(self.colors(&Points::new(simd, run, samples), rows));
        });
    }

    #[inline(always)]
    fn colors<S: Simd>(&self, points: &Points<'_, S>, rows: &Rows<'_>) -> [Vec4; LANES] {
        let (simd, part, shading) = (points.simd, points.part, self.request.options.shading);
        let last = &mut None;
        let base = points.base_color(last);
        let is_lit =
            matches!(shading, Shading::Lit | Shading::Wireframe) && !part.draw.material.unlit;
        let (mut at, mut normal) =
            (Vector::splat(simd, Vec3::ZERO), Vector::splat(simd, Vec3::ZERO));
        if is_lit || shading == Shading::Normals || self.closure.is_some() {
            let axes = &part.placement.axes;
            at = points.place(axes, points.vector(0)) + Vector::splat(simd, axes[3].xyz());
            normal = points.normal();
            if part.samplers[2].is_some() {
                normal = mapped_normal(points, normal, last);
            }
            normal = normal * points.facing;
        }
        let mut color = base;
        if is_lit {
            color.0 = self.lit(points, [base.0, at, normal], last);
        } else if shading == Shading::Normals {
            let half = Vector::splat(simd, Vec3::splat(0.5));
            color.0 = (normal * half + half).linear_from_srgb();
        }
        if shading == Shading::Wireframe {
            color = with_wires(points, color);
        }
        if let Some(closure) = self.closure {
            return self.customize(closure, points, rows, [at, normal], [base, color]);
        }
        let Vector([red, green, blue]) = color.0.saturate();
        quads_from_lanes([red, green, blue, saturate(color.1)])
    }

    #[inline(always)]
    fn lit<'p, S: Simd>(
        &self,
        points: &Points<'p, S>,
        [albedo, at, normal]: [Vector<S>; 3],
        last: &mut Option<Lookup<'p, S>>,
    ) -> Vector<S> {
        let (simd, material) = (points.simd, points.part.draw.material);
        let mut finish = Finish {
            albedo,
            metallic: f32x8::splat(simd, material.metallic),
            roughness: f32x8::splat(simd, material.roughness),
            occlusion: f32x8::splat(simd, 1.0),
        };
        let mut emissive = Vector::splat(simd, material.emissive.into());
        if let Some((Vector([_, green, blue]), _)) = points.sample(1, 1..3, last) {
            finish.roughness *= green;
            finish.metallic *= blue;
        }
        if let Some((texel, _)) = points.sample(3, 0..3, last) {
            emissive = emissive * texel;
        }
        if let Some((Vector([red, ..]), _)) = points.sample(4, 0..1, last) {
            finish.occlusion = (red - 1.0) * material.occlusion_strength + 1.0;
        }
        let to_eye = match self.request.view.is_perspective {
            true => at.direction() * f32x8::splat(simd, -1.0),
            false => Vector::splat(simd, -self.globals.forward),
        };
        reflected_light(&self.globals, &finish, at, normal, to_eye) + emissive
    }

    #[inline(never)]
    fn customize<S: Simd>(
        &self,
        closure: &Closure,
        points: &Points<'_, S>,
        rows: &Rows<'_>,
        [at, normal]: [Vector<S>; 2],
        [base, color]: [Color<S>; 2],
    ) -> [Vec4; LANES] {
        let ([u, v], barycentrics, facing) = points.simd.vectorize(
            #[inline(always)]
            || (points.uv(0), points.barycentrics(), points.facing),
        );
        let mut colors = [Vec4::ZERO; LANES];
        for (lane, pixel) in points.pixels() {
            let all_three = |[p, q]: [f32x8<S>; 2]| Vec3::new(-p[lane] - q[lane], p[lane], q[lane]);
            let [uv, uv_dx, uv_dy] = [0, 1, 2].map(|i| Vec2::new(u[i][lane], v[i][lane]));
            let width = rows.band.width() as usize;
            let fragment = Fragment {
                pixel: UVec2::new(
                    (pixel % width) as u32,
                    (pixel / width) as u32 + rows.band.y0 as u32,
                ),
                triangle: rows.ids[pixel],
                instance: points.part.draw.object,
                is_front: facing[lane] > 0.0,
                depth: match self.globals.depth_axis.w {
                    0.0 => self.request.view.depth_scale.depth(rows.keys[pixel]) as f32,
                    _ => self.globals.depth_axis.xyz().dot(at.lane(lane)),
                },
                position: at.lane(lane) + self.globals.eye,
                normal: normal.lane(lane),
                uv,
                uv_dx,
                uv_dy,
                barycentrics: barycentrics.lane(lane),
                barycentrics_dx: all_three(points.dx),
                barycentrics_dy: all_three(points.dy),
                base_color: base.0.lane(lane).extend(base.1[lane]),
                color: color.0.lane(lane).extend(color.1[lane]),
                uniforms: &self.uniforms,
                attributes: points.attributes(lane),
            };
            colors[lane] = closure(&fragment)
                .map(|value| if value > 0.0 { value.min(1.0) } else { 0.0 })
                .into();
        }
        colors
    }
}

#[inline(never)]
fn mapped_normal<'a, S: Simd>(
    points: &Points<'a, S>,
    n: Vector<S>,
    last: &mut Option<Lookup<'a, S>>,
) -> Vector<S> {
    points.simd.vectorize(
        #[inline(always)]
        || {
            let (part, axes) = (points.part, &points.part.placement.axes);
            let (along_u, handedness) = if part.layout.tangent != 0 {
                let (tangent, handedness) = points.four(part.layout.tangent);
                (points.place(axes, tangent), handedness * axes[3].w)
            } else {
                // The triangle's own directions of rising u and falling v.
                let offset = part.samplers[2]
                    .as_ref()
                    .and_then(|sampler| points.uv_offset(sampler.map.uv_set));
                let Some(offset) = offset else { return n };
                let ([du, dv], [x, y, z]) = (points.rises(offset), points.rises(0));
                let (first, second) = (Vector([x[1], y[1], z[1]]), Vector([x[2], y[2], z[2]]));
                let turn = sign(du[1] * dv[2] - du[2] * dv[1]);
                let along_u = points.place(axes, first * dv[2] - second * dv[1]) * turn;
                let upwards = points.place(axes, first * du[2] - second * du[1]) * turn;
                (along_u, n.cross(along_u.direction()).dot(upwards))
            };
            let Some((Vector([red, green, blue]), _)) = points.sample(2, 0..3, last) else {
                return n;
            };
            let scale = part.draw.material.normal_scale;
            let tangent = (along_u - n * n.dot(along_u)).direction();
            let bitangent = n.cross(tangent) * sign(handedness);
            (tangent * ((red * 2.0 - 1.0) * scale)
                + bitangent * ((green * 2.0 - 1.0) * scale)
                + n * (blue * 2.0 - 1.0))
                .direction()
        },
    )
}

/// A weight over its gradient is the distance to an edge in pixels.
#[inline(always)]
fn with_wires<S: Simd>(points: &Points<'_, S>, (color, alpha): Color<S>) -> Color<S> {
    let (simd, [dx1, dx2], [dy1, dy2]) = (points.simd, points.dx, points.dy);
    let (dx, dy) = (Vector([dx1 + dx2, dx1, dx2]), Vector([dy1 + dy2, dy1, dy2]));
    let mut distance = f32x8::splat(simd, 1.0);
    for (weight, square) in points.barycentrics().0.into_iter().zip((dx * dx + dy * dy).0) {
        distance = distance.min(weight / square.max(1e-30).sqrt());
    }
    let coverage = saturate(-distance + 1.0);
    let wire = Vector::splat(simd, Vec3::splat(0.01));
    (color.saturate().mix(wire, coverage), mix(saturate(alpha), f32x8::splat(simd, 1.0), coverage))
}
