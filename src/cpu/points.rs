//! Barycentric normalization and interpolation, on eight samples at a time.

use fearless_simd::{f32x8, prelude::*};
use glam::{Vec4, Vec4Swizzles};

use super::lanes::{LANES, Vector};
use super::surface::{Group, Part, Triangle};
use super::texture;
use crate::scene::surface::Layout;

/// One value of each triangle's three vertices.
#[inline(never)]
fn gather(triangles: &[&Triangle<'_>; LANES], offset: u32, lanes: &mut [[f32; LANES]; 3]) {
    for (lane, triangle) in triangles.iter().enumerate() {
        for (list, vertex) in lanes.iter_mut().zip(triangle.vertices) {
            list[lane] = vertex[offset as usize];
        }
    }
}

#[inline(always)]
fn vector<S: Simd>(simd: S, [x, y, z]: &[[f32; LANES]; 3]) -> Vector<S> {
    Vector([
        f32x8::load_array_ref(simd, x),
        f32x8::load_array_ref(simd, y),
        f32x8::load_array_ref(simd, z),
    ])
}

/// Up to eight points on triangles of one draw. Lanes past `pixels` hold nothing of use.
pub(super) struct Points<'a, S: Simd> {
    pub simd: S,
    pub part: &'a Part<'a>,
    /// Each lane's index in the band.
    pub pixels: &'a [usize],
    triangles: &'a [&'a Triangle<'a>; LANES],
    is_one_triangle: bool,
    /// The weights of vertices 1 and 2, and their change per pixel. Vertex 0 has the rest.
    pub at: [f32x8<S>; 2],
    pub dx: [f32x8<S>; 2],
    pub dy: [f32x8<S>; 2],
}

impl<'a, S: Simd> Points<'a, S> {
    /// `λ = s / (s0 + s1 + s2)`, and its derivatives by the quotient rule.
    #[inline(always)]
    pub(super) fn new(simd: S, group: &'a Group<'a>) -> Self {
        let [s, dx, dy] = &group.weights;
        let [s, dx, dy] = [vector(simd, s).0, vector(simd, dx).0, vector(simd, dy).0];
        let s = [s[0].max(0.0), s[1].max(0.0), s[2].max(0.0)];
        let scale = (s[0] + s[1] + s[2]).recip();
        let at = [s[1] * scale, s[2] * scale];
        let (sum_dx, sum_dy) = (dx[0] + dx[1] + dx[2], dy[0] + dy[1] + dy[2]);
        Self {
            simd,
            part: group.part,
            pixels: &group.pixels[..group.count],
            triangles: &group.triangles,
            is_one_triangle: group.is_one_triangle,
            at,
            dx: [(dx[1] - at[0] * sum_dx) * scale, (dx[2] - at[1] * sum_dx) * scale],
            dy: [(dy[1] - at[0] * sum_dy) * scale, (dy[2] - at[1] * sum_dy) * scale],
        }
    }

    #[inline(always)]
    pub(super) fn barycentrics(&self) -> Vector<S> {
        Vector([(-self.at[0] - self.at[1] + 1.0).max(0.0), self.at[0], self.at[1]])
    }

    /// 1 on front faces and −1 on back faces.
    #[inline(always)]
    pub(super) fn facing(&self) -> f32x8<S> {
        f32x8::load_array(
            self.simd,
            self.triangles.map(|triangle| if triangle.weights.is_front { 1.0 } else { -1.0 }),
        )
    }

    pub(super) fn attributes(&self, lane: usize) -> [&[f32]; 3] {
        let Layout { attributes, attribute_count, .. } = self.part.layout;
        self.triangles[lane]
            .vertices
            .map(|vertex| &vertex[attributes as usize..][..attribute_count as usize])
    }

    /// One value at vertex 0, and its rise to vertices 1 and 2. A constant then interpolates
    /// exactly.
    #[inline(always)]
    pub(super) fn rises(&self, offset: u32) -> [f32x8<S>; 3] {
        let [a, b, c] = if self.is_one_triangle {
            Vector::splat(
                self.simd,
                self.triangles[0].vertices.map(|vertex| vertex[offset as usize]).into(),
            )
            .0
        } else {
            let mut lanes = [[0.0; LANES]; 3];
            gather(self.triangles, offset, &mut lanes);
            vector(self.simd, &lanes).0
        };
        [a, b - a, c - a]
    }

    /// A value, and its change per pixel along x and y.
    #[inline(always)]
    pub(super) fn gradient(&self, offset: u32) -> [f32x8<S>; 3] {
        let [first, p, q] = self.rises(offset);
        [
            first + (p * self.at[0] + q * self.at[1]),
            p * self.dx[0] + q * self.dx[1],
            p * self.dy[0] + q * self.dy[1],
        ]
    }

    #[inline(always)]
    pub(super) fn value(&self, offset: u32) -> f32x8<S> {
        self.gradient(offset)[0]
    }

    #[inline(always)]
    pub(super) fn vector(&self, offset: u32) -> Vector<S> {
        Vector([self.value(offset), self.value(offset + 1), self.value(offset + 2)])
    }

    /// Where a UV set lies in a vertex, if the mesh has it.
    pub(super) fn uv_offset(&self, set: u32) -> Option<u32> {
        (set < self.part.layout.uv_sets).then(|| self.part.layout.uvs + 2 * set)
    }

    /// The gradients of u and v. A set that the mesh lacks is zero.
    #[inline(always)]
    pub(super) fn uv(&self, set: u32) -> [[f32x8<S>; 3]; 2] {
        match self.uv_offset(set) {
            Some(offset) => [self.gradient(offset), self.gradient(offset + 1)],
            None => [[f32x8::splat(self.simd, 0.0); 3]; 2],
        }
    }

    /// The sum of `axes` weighted by `v`.
    #[inline(always)]
    pub(super) fn place(&self, axes: &[Vec4], Vector([x, y, z]): Vector<S>) -> Vector<S> {
        Vector::splat(self.simd, axes[0].xyz()) * x
            + Vector::splat(self.simd, axes[1].xyz()) * y
            + Vector::splat(self.simd, axes[2].xyz()) * z
    }

    #[inline(always)]
    pub(super) fn normal(&self) -> Vector<S> {
        self.place(&self.part.placement.normal_axes, self.vector(Layout::NORMAL)).direction()
    }

    /// The material's map of a kind, as in [`Material::maps`](crate::Material::maps).
    #[inline(always)]
    pub(super) fn sample(&self, kind: usize) -> Option<(Vector<S>, f32x8<S>)> {
        let sampler = self.part.samplers[kind].as_ref()?;
        let [red, green, blue, alpha] = texture::sample(self, sampler);
        Some((Vector([red, green, blue]), alpha))
    }

    #[inline(always)]
    pub(super) fn base_color(&self) -> (Vector<S>, f32x8<S>) {
        let factor = Vec4::from(self.part.draw.material.base_color);
        let (mut color, mut alpha) =
            (Vector::splat(self.simd, factor.xyz()), f32x8::splat(self.simd, factor.w));
        let offset = self.part.layout.color;
        if offset != 0 {
            (color, alpha) = (color * self.vector(offset), alpha * self.value(offset + 3));
        }
        if let Some(texel) = self.sample(0) {
            (color, alpha) = (color * texel.0, alpha * texel.1);
        }
        (color, alpha)
    }
}
