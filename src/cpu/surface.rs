//! From triangle IDs to barycentric weights and interpolated vertex values.
//!
//! A visible triangle is snapped again from its ID, so the raster pass carries nothing for shading.

use fearless_simd::{f32x8, mask32x8, prelude::*};
use glam::{DMat3, DVec3, DVec4, Vec3, Vec4, Vec4Swizzles};

use super::lanes::{LANES, Vector};
use super::texture::{self, Sampler};
use crate::frame::EMPTY;
use crate::pipeline::Job;
use crate::pipeline::params::Placement;
use crate::scene::surface::{Layout, Surface};
use crate::setup::adjugate::{Adjugate, to_f64};
use crate::setup::record::{Region, relative_factors};
use crate::setup::snap::snap;
use crate::setup::unsnap::true_from_snapped;
use crate::setup::view::{Draw, Geometry, Transform};

/// The columns that are shaded together. A block's triangles then fit the cache.
const BLOCK_COLUMNS: usize = 64;
const CACHE_SLOTS: usize = 512;

/// What all threads share of a frame's materials.
pub(super) struct Surfaces<'a> {
    job: &'a Job<'a>,
    samplers: Vec<Option<[Option<Sampler<'a>>; 5]>>,
}

impl<'a> Surfaces<'a> {
    pub(super) fn new(job: &'a Job<'a>) -> Self {
        let mut samplers: Vec<_> = job.materials.iter().map(|_| None).collect();
        for draw in job.draws.iter().filter(|draw| job.reads_maps(draw.material)) {
            let maps =
                || draw.material.maps().map(|map| map.map(|(map, srgb)| Sampler::new(map, srgb)));
            samplers[draw.material_index].get_or_insert_with(maps);
        }
        Self { job, samplers }
    }
}

/// A draw, as its samples read it.
pub(super) struct Part<'a> {
    pub draw: &'a Draw<'a>,
    pub placement: Placement,
    pub layout: Layout,
    pub samplers: &'a [Option<Sampler<'a>>; 5],
    surface: Option<&'a Surface>,
    transform: Transform,
}

/// A triangle's weights before normalization, as linear functions around one of its pixels.
#[derive(Clone, Copy)]
struct Triangle<'a> {
    anchor: [i32; 2],
    at_anchor: DVec3,
    dx: DVec3,
    dy: DVec3,
    is_front: bool,
    vertices: [&'a [f32]; 3],
}

impl<'a> Triangle<'a> {
    #[inline(never)]
    fn new(part: &Part<'a>, id: u32, anchor: [i32; 2], sample: [i32; 2]) -> Self {
        let index = (id - part.draw.first_triangle) as usize;
        let model: [DVec4; 3] = match part.draw.geometry {
            Geometry::Mesh(mesh) => mesh.triangles()[index]
                .map(|i| Vec3::from(mesh.positions()[i as usize]).as_dvec3().extend(1.0)),
            Geometry::ClipSpace(input) => {
                input.indices[index].map(|i| Vec4::from(input.positions[i as usize]).into())
            }
        };
        let screen = model.map(|position| part.transform.screen(position));
        let snapped = screen.map(|position| snap(position, sample));
        let adjugate =
            Adjugate::new(&snapped).expect("a triangle that covers a sample is not degenerate");
        let factors = Vec3::from(relative_factors(snapped.map(|vertex| vertex.factor))).as_dvec3();
        let mix = true_from_snapped(&screen, &snapped, sample) * DMat3::from_diagonal(factors);
        let edges = adjugate.edges;
        Self {
            anchor,
            at_anchor: mix
                * DVec3::from(
                    edges.map(|edge| to_f64(edge.at(anchor[0].into(), anchor[1].into())) / 256.0),
                ),
            dx: mix * DVec3::from(edges.map(|edge| edge.a as f64)),
            dy: mix * DVec3::from(edges.map(|edge| edge.b as f64)),
            is_front: adjugate.is_clockwise == part.transform.front_is_clockwise,
            vertices: part
                .surface
                .map_or([&[]; 3], |surface| surface.triangles[index].map(|i| surface.vertex(i))),
        }
    }
}

/// One thread's way from a sample's ID to its values.
pub(super) struct Samples<'a> {
    surfaces: &'a Surfaces<'a>,
    offset: [i32; 2],
    part: Option<Part<'a>>,
    /// The IDs of `part`.
    part_ids: std::ops::Range<u32>,
    triangles: Vec<Triangle<'a>>,
    /// Recent IDs, each with its place in `triangles`.
    cache: [(u32, u32); CACHE_SLOTS],
}

/// Samples that wait for a full set of lanes.
#[derive(Default)]
struct Queue {
    count: usize,
    pixels: [usize; LANES],
    triangles: [usize; LANES],
    xy: [[i32; LANES]; 2],
}

impl<'a> Samples<'a> {
    pub(super) fn new(surfaces: &'a Surfaces<'a>, offset: [i32; 2]) -> Self {
        Self {
            surfaces,
            offset,
            part: None,
            part_ids: 0..0,
            triangles: Vec::new(),
            cache: [(EMPTY, 0); CACHE_SLOTS],
        }
    }

    #[inline(never)]
    fn enter_draw(&mut self, id: u32) {
        static NO_MAPS: [Option<Sampler<'static>>; 5] = [const { None }; 5];
        let job = self.surfaces.job;
        let draw = &job.draws[job.draw_of(id)];
        let surface = job.reads_surface(draw).then(|| job.surface(draw));
        self.part_ids = draw.first_triangle..draw.first_triangle + draw.triangle_count() as u32;
        self.part = Some(Part {
            draw,
            placement: Placement::new(job, draw),
            layout: surface.map(|surface| surface.layout).unwrap_or_default(),
            samplers: self.surfaces.samplers[draw.material_index].as_ref().unwrap_or(&NO_MAPS),
            surface,
            transform: job.view.transform(draw),
        });
    }

    fn forget_triangles(&mut self) {
        if !self.triangles.is_empty() {
            self.triangles.clear();
            self.cache.fill((EMPTY, 0));
        }
    }

    /// The place in `triangles` of a triangle of the current draw.
    #[inline(always)]
    fn triangle(&mut self, id: u32, x: i32, y: i32) -> usize {
        let slot = &mut self.cache[(id.wrapping_mul(0x9e37_79b9) >> 16) as usize % CACHE_SLOTS];
        if let (true, Some(part)) = (slot.0 != id, &self.part) {
            *slot = (id, self.triangles.len() as u32);
            self.triangles.push(Triangle::new(part, id, [x, y], self.offset));
        }
        slot.1 as usize
    }

    /// Whether each of eight pixels in a row has enough alpha.
    #[inline(never)]
    pub(super) fn passes_cutoff<S: Simd>(
        &mut self,
        simd: S,
        id: u32,
        x: i32,
        y: i32,
    ) -> mask32x8<S> {
        if !self.part_ids.contains(&id) {
            self.enter_draw(id);
        }
        let Some(cutoff) = self.part.as_ref().and_then(|part| part.draw.material.cutoff()) else {
            return mask32x8::splat(simd, true);
        };
        if self.triangles.len() >= CACHE_SLOTS {
            self.forget_triangles();
        }
        let xy = [std::array::from_fn(|lane| x + lane as i32), [y; LANES]];
        let queue = Queue {
            count: LANES,
            pixels: [0; LANES],
            triangles: [self.triangle(id, x, y); LANES],
            xy,
        };
        simd.vectorize(
            #[inline(always)]
            || self.points(simd, &queue).base_color().1.simd_ge(cutoff),
        )
    }

    /// Calls `visit` for the band's pixels that `is_wanted`, in groups of up to eight of one draw.
    #[inline(always)]
    pub(super) fn for_each_group<S: Simd, T>(
        &mut self,
        simd: S,
        band: &Region,
        ids: &[u32],
        target: &mut T,
        is_wanted: impl Fn(&T, usize) -> bool,
        mut visit: impl FnMut(&mut T, &Points<'_, S>),
    ) {
        let (width, mut queue) = (band.width() as usize, Queue::default());
        for left in (0..width).step_by(BLOCK_COLUMNS) {
            self.forget_triangles();
            let right = width.min(left + BLOCK_COLUMNS);
            let (mut x, mut y) = (left, band.y0);
            // One loop with one call of `visit`, which is large and is inlined.
            while y < band.y1 {
                'fill: while y < band.y1 {
                    let row = (y - band.y0) as usize * width;
                    while x < right {
                        let id = ids[row + x];
                        if id != EMPTY && is_wanted(target, row + x) {
                            let is_new_draw = !self.part_ids.contains(&id);
                            if queue.count == LANES || (is_new_draw && queue.count > 0) {
                                break 'fill;
                            }
                            if is_new_draw {
                                self.enter_draw(id);
                            }
                            let lane = queue.count % LANES;
                            queue.triangles[lane] = self.triangle(id, x as i32, y);
                            (queue.pixels[lane], queue.xy[0][lane], queue.xy[1][lane]) =
                                (row + x, x as i32, y);
                            queue.count += 1;
                        }
                        x += 1;
                    }
                    (x, y) = (left, y + 1);
                }
                if queue.count > 0 {
                    let first = queue.triangles[0];
                    queue.triangles[queue.count..].fill(first);
                    visit(target, &self.points(simd, &queue));
                    queue.count = 0;
                }
            }
        }
    }

    /// Barycentric normalization: `λ = s / (s0 + s1 + s2)`, and its derivatives by the quotient rule.
    #[inline(always)]
    fn points<'b, S: Simd>(&'b self, simd: S, queue: &'b Queue) -> Points<'b, S> {
        let mut lanes = [[[0.0_f32; LANES]; 3]; 3];
        let triangles = queue.triangles.map(|index| &self.triangles[index]);
        for (lane, triangle) in triangles.iter().enumerate() {
            let [x, y] =
                [queue.xy[0][lane] - triangle.anchor[0], queue.xy[1][lane] - triangle.anchor[1]];
            let s = triangle.at_anchor + triangle.dx * f64::from(x) + triangle.dy * f64::from(y);
            for (list, values) in lanes.iter_mut().zip([s, triangle.dx, triangle.dy]) {
                (list[0][lane], list[1][lane], list[2][lane]) = values.as_vec3().into();
            }
        }
        let [s, dx, dy] =
            [vector(simd, &lanes[0]).0, vector(simd, &lanes[1]).0, vector(simd, &lanes[2]).0];
        let s = [s[0].max(0.0), s[1].max(0.0), s[2].max(0.0)];
        let scale = (s[0] + s[1] + s[2]).recip();
        let at = [s[1] * scale, s[2] * scale];
        let (sum_dx, sum_dy) = (dx[0] + dx[1] + dx[2], dy[0] + dy[1] + dy[2]);
        Points {
            simd,
            part: self.part.as_ref().expect("a queued sample has entered its draw"),
            pixels: &queue.pixels[..queue.count],
            is_one_triangle: queue.triangles == [queue.triangles[0]; LANES],
            triangles,
            at,
            dx: [(dx[1] - at[0] * sum_dx) * scale, (dx[2] - at[1] * sum_dx) * scale],
            dy: [(dy[1] - at[0] * sum_dy) * scale, (dy[2] - at[1] * sum_dy) * scale],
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
    triangles: [&'a Triangle<'a>; LANES],
    is_one_triangle: bool,
    /// The weights of vertices 1 and 2, and their change per pixel. Vertex 0 has the rest.
    pub at: [f32x8<S>; 2],
    pub dx: [f32x8<S>; 2],
    pub dy: [f32x8<S>; 2],
}

impl<S: Simd> Points<'_, S> {
    #[inline(always)]
    pub(super) fn barycentrics(&self) -> Vector<S> {
        Vector([(-self.at[0] - self.at[1] + 1.0).max(0.0), self.at[0], self.at[1]])
    }

    /// 1 on front faces and −1 on back faces.
    #[inline(always)]
    pub(super) fn facing(&self) -> f32x8<S> {
        f32x8::load_array(
            self.simd,
            self.triangles.map(|triangle| if triangle.is_front { 1.0 } else { -1.0 }),
        )
    }

    pub(super) fn attributes(&self, lane: usize) -> [&[f32]; 3] {
        let Layout { attributes, attribute_count, .. } = self.part.layout;
        self.triangles[lane]
            .vertices
            .map(|vertex| &vertex[attributes as usize..][..attribute_count as usize])
    }

    /// One value at vertex 0, and its rise to vertices 1 and 2. A constant then interpolates exactly.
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
            for (lane, triangle) in self.triangles.iter().enumerate() {
                for (list, vertex) in lanes.iter_mut().zip(triangle.vertices) {
                    list[lane] = vertex[offset as usize];
                }
            }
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
