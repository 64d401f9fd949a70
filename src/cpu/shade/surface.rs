//! Barycentric normalization and interpolation, on eight samples at a time.

use fearless_simd::{f32x8, f64x4, i32x8, prelude::*, u32x8};
use glam::{IVec2, Vec4, Vec4Swizzles};

use super::visible::{NEAR_VALUES, Part, Places, Run, Triangle, Visible};
use crate::cpu::lanes::{Clamp, LANES, Vector, lanes_from_quads};
use crate::rays::Positions;
use crate::region::Region;
use crate::scene::derived::vertex_buffer::Layout;

/// The frame coordinates of the pixel with the index `pixel` in `band`.
#[inline(always)]
pub(crate) fn pixel_xy(band: &Region, pixel: usize) -> IVec2 {
    let (pixel, width) = (pixel as i32, band.width());
    IVec2::new(band.x0 + pixel % width, band.y0 + pixel / width)
}

/// The vertex value at `offset`, for the three corners of each lane's triangle.
#[inline(never)]
fn gather(triangles: &[&Triangle<'_>; LANES], offset: u32) -> [[f32; LANES]; 3] {
    [0, 1, 2].map(|corner| triangles.map(|triangle| triangle.vertices[corner][offset as usize]))
}

/// Through a lens: the derivatives of each sample's position on its pinhole face. The lists are x
/// and y per pixel to the right, then x and y per pixel down.
#[inline(never)]
fn position_steps(run: &Run<'_>, samples: &[Visible], lens: &Positions) -> [[f32; LANES]; 4] {
    let mut steps = [[0.0; LANES]; 4];
    for (lane, sample) in samples.iter().enumerate() {
        let IVec2 { x, y } = pixel_xy(&run.band, sample.pixel as usize);
        let [right, down] = lens.derivatives(x, y);
        for (list, step) in steps.iter_mut().zip([right.x, right.y, down.x, down.y]) {
            list[lane] = step as f32;
        }
    }
    steps
}

/// The three unnormalized weights and the facing, then the weights' slopes along x, then along y.
type Raw<S> = [[f32x8<S>; 4]; 3];

/// The fast path for lanes that all show one triangle. It gives the same bits as [`of_several`].
#[inline(always)]
fn of_one<S: Simd>(simd: S, triangle: &Triangle<'_>, Places { steps, .. }: &Places) -> Raw<S> {
    let (x, y) =
        (f32x8::load_array(simd, steps[0]).widen(), f32x8::load_array(simd, steps[1]).widen());
    let mut raw = [[f32x8::splat(simd, triangle.at_anchor[3] as f32); 4]; 3];
    for (weight, at) in triangle.at_anchor.into_iter().enumerate().take(3) {
        let [dx, dy] = [triangle.slopes[0][weight], triangle.slopes[1][weight]];
        raw[0][weight] = (x.0 * dx + at + y.0 * dy).narrow(x.1 * dx + at + y.1 * dy);
        raw[1][weight] = f32x8::splat(simd, triangle.short_slopes[0][weight]);
        raw[2][weight] = f32x8::splat(simd, triangle.short_slopes[1][weight]);
    }
    raw
}

#[inline(always)]
fn of_several<S: Simd>(
    simd: S,
    triangles: &[&Triangle<'_>; LANES],
    Places { steps: [xs, ys], .. }: &Places,
) -> Raw<S> {
    let (mut sums, mut quads) = ([f64x4::splat(simd, 0.0); LANES], [[[0.0; 4]; LANES]; 3]);
    for (lane, Triangle { at_anchor, slopes: [dx, dy], short_slopes, .. }) in
        triangles.iter().enumerate()
    {
        sums[lane] = f64x4::load_array_ref(simd, dx) * f64::from(xs[lane])
            + f64x4::load_array_ref(simd, at_anchor)
            + f64x4::load_array_ref(simd, dy) * f64::from(ys[lane]);
        [quads[1][lane], quads[2][lane]] = *short_slopes;
    }
    for lane in 0..LANES / 2 {
        let (low, high) = sums[lane].narrow(sums[lane + 4]).split();
        (quads[0][lane], quads[0][lane + 4]) = (*low, *high);
    }
    let [s, dx, dy] = quads;
    [lanes_from_quads(simd, s), lanes_from_quads(simd, dx), lanes_from_quads(simd, dy)]
}

/// A value at vertex 0, and its rise to vertices 1 and 2. A constant then interpolates exactly.
pub(crate) type Rises<S> = [f32x8<S>; 3];

/// Up to eight samples on triangles of one draw. Lanes past `samples` repeat the last sample.
pub(crate) struct Surface<'a, S: Simd> {
    pub simd: S,
    pub part: &'a Part<'a>,
    pub band: &'a Region,
    pub samples: &'a [Visible],
    pub triangles: [&'a Triangle<'a>; LANES],
    /// True if all lanes show the same triangle.
    is_one: bool,
    /// Each sample's offset from its triangle's anchor, as in [`Places`].
    pub steps: &'a [[f32; LANES]; 2],
    /// The weights of vertices 1 and 2, and their change per pixel. Vertex 0 has the rest.
    pub at: [f32x8<S>; 2],
    pub dx: [f32x8<S>; 2],
    pub dy: [f32x8<S>; 2],
    /// 1 on front faces and −1 on back faces. Valid for triangles, not for points or lines.
    pub winding: f32x8<S>,
}

impl<'a, S: Simd> Surface<'a, S> {
    /// The samples of `run` from `8 · index` on. Their barycentrics are `λ = s / (s0 + s1 + s2)`,
    /// with derivatives by the quotient rule.
    #[inline(always)]
    pub(crate) fn new(simd: S, run: &'a Run<'a>, index: usize) -> Self {
        let (rest, places) = (&run.samples[LANES * index..], &run.places[index]);
        let (samples, first) = (&rest[..rest.len().min(LANES)], places.triangles[0]);
        let is_one = u32x8::load_array_ref(simd, &places.triangles).simd_eq(first).all_true();
        let mut triangles = [&run.triangles[first as usize]; LANES];
        let [[s0, s1, s2, facing], [x0, x1, x2, _], [y0, y1, y2, _]] = if is_one {
            of_one(simd, triangles[0], places)
        } else {
            for (triangle, index) in triangles.iter_mut().zip(places.triangles) {
                *triangle = &run.triangles[index as usize];
            }
            of_several(simd, &triangles, places)
        };
        let (mut dx, mut dy) = (Vector([x0, x1, x2]), Vector([y0, y1, y2]));
        if let Some(lens) = run.lens {
            let [a, b, c, d] = position_steps(run, samples, lens);
            (dx, dy) = (
                dx * f32x8::load_array(simd, a) + dy * f32x8::load_array(simd, b),
                dx * f32x8::load_array(simd, c) + dy * f32x8::load_array(simd, d),
            );
        }
        let (s, Vector(dx), Vector(dy)) =
            ([s0.at_least(0.0), s1.at_least(0.0), s2.at_least(0.0)], dx, dy);
        let scale = (s[0] + s[1] + s[2]).recip();
        let at = [s[1] * scale, s[2] * scale];
        let (sum_dx, sum_dy) = (dx[0] + dx[1] + dx[2], dy[0] + dy[1] + dy[2]);
        Self {
            simd,
            part: run.part,
            band: &run.band,
            samples,
            triangles,
            is_one,
            steps: &places.steps,
            at,
            dx: [(dx[1] - at[0] * sum_dx) * scale, (dx[2] - at[1] * sum_dx) * scale],
            dy: [(dy[1] - at[0] * sum_dy) * scale, (dy[2] - at[1] * sum_dy) * scale],
            winding: facing,
        }
    }

    /// Each used lane, with its pixel's index in the band.
    #[inline(always)]
    pub(crate) fn pixels(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..LANES).zip(self.samples.iter().map(|sample| sample.pixel as usize))
    }

    /// Each lane's column and row.
    #[inline(always)]
    pub(crate) fn pixel_coordinates(&self) -> [f32x8<S>; 2] {
        let mut pixels = [0; LANES];
        self.pixels().for_each(|(lane, pixel)| pixels[lane] = pixel as i32);
        let (pixels, width) = (i32x8::load_array(self.simd, pixels), self.band.width());
        // The quotient in floats is off by one at most.
        let row = (pixels.to_float::<f32x8<S>>() / width as f32).to_int::<i32x8<S>>() - 1;
        let (mut row, mut column) = (row, pixels - row * width);
        for _ in 0..2 {
            let is_past = column.simd_ge(width);
            (row, column) = (is_past.select(row + 1, row), is_past.select(column - width, column));
        }
        [(column + self.band.x0).to_float(), (row + self.band.y0).to_float()]
    }

    #[inline(always)]
    pub(crate) fn barycentrics(&self) -> Vector<S> {
        Vector([(-self.at[0] - self.at[1] + 1.0).at_least(0.0), self.at[0], self.at[1]])
    }

    pub(crate) fn attributes(&self, lane: usize) -> [&[f32]; 3] {
        let Layout { attributes, attribute_count, .. } = self.part.layout;
        self.triangles[lane]
            .vertices
            .map(|vertex| &vertex[attributes as usize..][..attribute_count as usize])
    }

    /// `N` consecutive vertex values from `offset` on, for `N` up to 4.
    #[inline(always)]
    pub(crate) fn read_rises<const N: usize>(&self, offset: u32) -> [Rises<S>; N] {
        let (simd, first) = (self.simd, offset as usize);
        let mut values = [[f32x8::splat(simd, 0.0); 3]; N];
        if first + 4 > NEAR_VALUES {
            for ([a, b, c], offset) in values.iter_mut().zip(offset..) {
                let [p, q, r] = gather(&self.triangles, offset);
                *a = f32x8::load_array(simd, p);
                (*b, *c) = (f32x8::load_array(simd, q) - *a, f32x8::load_array(simd, r) - *a);
            }
        } else if self.is_one {
            for (corner, near) in self.triangles[0].near_values.iter().enumerate() {
                for (value, &own) in values.iter_mut().zip(&near[first..first + 4]) {
                    value[corner] = f32x8::splat(simd, own);
                }
            }
        } else {
            for corner in 0..3 {
                let mut quads = [[0.0; 4]; LANES];
                for (quad, triangle) in quads.iter_mut().zip(self.triangles) {
                    quad.copy_from_slice(&triangle.near_values[corner][first..first + 4]);
                }
                for (value, lanes) in values.iter_mut().zip(lanes_from_quads(simd, quads)) {
                    value[corner] = lanes;
                }
            }
        }
        values
    }

    #[inline(always)]
    fn value(&self, [first, p, q]: Rises<S>) -> f32x8<S> {
        first + (p * self.at[0] + q * self.at[1])
    }

    /// A value, and its change per pixel along x and y.
    #[inline(always)]
    fn read_gradient(&self, rises @ [_, p, q]: Rises<S>) -> [f32x8<S>; 3] {
        [self.value(rises), p * self.dx[0] + q * self.dx[1], p * self.dy[0] + q * self.dy[1]]
    }

    #[inline(always)]
    fn read_scalar(&self, offset: u32) -> f32x8<S> {
        self.value(self.read_rises::<1>(offset)[0])
    }

    #[inline(always)]
    pub(crate) fn read_attribute(&self, index: u32) -> f32x8<S> {
        self.read_scalar(self.part.layout.attributes + index)
    }

    #[inline(always)]
    pub(crate) fn read_vector(&self, offset: u32) -> Vector<S> {
        let [x, y, z] = self.read_rises(offset);
        Vector([self.value(x), self.value(y), self.value(z)])
    }

    /// Four consecutive vertex values: a colour and its alpha, or a tangent and its handedness.
    #[inline(always)]
    pub(crate) fn read_four(&self, offset: u32) -> (Vector<S>, f32x8<S>) {
        let [x, y, z, w] = self.read_rises(offset);
        (Vector([self.value(x), self.value(y), self.value(z)]), self.value(w))
    }

    /// Where a UV set lies in a vertex, if the mesh has it.
    pub(crate) fn uv_offset(&self, set: u32) -> Option<u32> {
        (set < self.part.layout.uv_sets).then(|| self.part.layout.uvs + 2 * set)
    }

    /// u and v, each with its change per pixel along x and y. A set that the mesh lacks is zero.
    #[inline(always)]
    pub(crate) fn read_uv(&self, set: u32) -> [[f32x8<S>; 3]; 2] {
        match self.uv_offset(set) {
            Some(offset) => {
                let [u, v] = self.read_rises(offset);
                [self.read_gradient(u), self.read_gradient(v)]
            }
            None => [[f32x8::splat(self.simd, 0.0); 3]; 2],
        }
    }

    /// Multiplies a vector by the matrix whose columns are `axes`.
    #[inline(always)]
    pub(crate) fn place_vector(&self, axes: &[Vec4], Vector([x, y, z]): Vector<S>) -> Vector<S> {
        Vector::splat(self.simd, axes[0].xyz()) * x
            + Vector::splat(self.simd, axes[1].xyz()) * y
            + Vector::splat(self.simd, axes[2].xyz()) * z
    }

    #[inline(always)]
    pub(crate) fn read_normal(&self) -> Vector<S> {
        self.place_vector(&self.part.placement.normal_axes, self.read_vector(Layout::NORMAL))
            .direction()
    }
}
