//! From triangle IDs to their triangles' weights and vertices, in groups of eight samples.
//!
//! A visible triangle is snapped again from its ID, so the raster pass carries nothing for shading.

use glam::{DMat3, DVec3, DVec4, Vec3, Vec4};

use super::lanes::LANES;
use super::texture::Sampler;
use crate::frame::EMPTY;
use crate::pipeline::FrameRequest;
use crate::pipeline::uniforms::Placement;
use crate::scene::surface::{Layout, Surface};
use crate::setup::adjugate::{Adjugate, to_f64};
use crate::setup::record::{Region, relative_factors};
use crate::setup::snap::snap;
use crate::setup::unsnap::weight_correction;
use crate::setup::view::{Draw, Geometry, Transform};

/// The columns that are shaded together. A block's triangles then fit the cache.
const BLOCK_COLUMNS: usize = 64;
const CACHE_SLOTS: usize = 512;

/// What all threads share of a frame's materials.
pub(super) struct Surfaces<'a> {
    request: &'a FrameRequest<'a>,
    samplers: Vec<Option<[Option<Sampler<'a>>; 5]>>,
}

impl<'a> Surfaces<'a> {
    pub(super) fn new(request: &'a FrameRequest<'a>) -> Self {
        let mut samplers: Vec<_> = request.scene.materials.iter().map(|_| None).collect();
        for draw in
            request.scene.draws.iter().filter(|draw| request.scene.reads_maps(draw.material))
        {
            let maps =
                || draw.material.maps().map(|map| map.map(|(map, srgb)| Sampler::new(map, srgb)));
            samplers[draw.material_index].get_or_insert_with(maps);
        }
        Self { request, samplers }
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
pub(super) struct Triangle<'a> {
    anchor: [i32; 2],
    at_anchor: DVec3,
    dx: DVec3,
    dy: DVec3,
    pub is_front: bool,
    pub vertices: [&'a [f32]; 3],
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
        let mix = weight_correction(&screen, &snapped, sample) * DMat3::from_diagonal(factors);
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
    xy: [[i32; 2]; LANES],
}

/// How far a band has been gone through: the block's first column, and the next pixel.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor {
    left: usize,
    x: usize,
    y: usize,
}

/// Up to eight samples of one draw.
pub(super) struct Group<'a> {
    pub part: &'a Part<'a>,
    pub count: usize,
    /// Each lane's index in the band.
    pub pixels: [usize; LANES],
    pub triangles: [&'a Triangle<'a>; LANES],
    pub is_one_triangle: bool,
    /// Each vertex's weight before normalization, and its change per pixel along x and y.
    pub weights: [[[f32; LANES]; 3]; 3],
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
        let request = self.surfaces.request;
        let draw = request.scene.draw_of(id);
        let surface = request.scene.reads_surface(draw).then(|| request.scene.surface(draw));
        self.part_ids = draw.first_triangle..draw.first_triangle + draw.triangle_count() as u32;
        self.part = Some(Part {
            draw,
            placement: Placement::new(request, draw),
            layout: surface.map(|surface| surface.layout).unwrap_or_default(),
            samplers: self.surfaces.samplers[draw.material_index].as_ref().unwrap_or(&NO_MAPS),
            surface,
            transform: request.view.transform(draw),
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
    fn triangle(&mut self, id: u32, xy: [i32; 2]) -> usize {
        let slot = &mut self.cache[(id.wrapping_mul(0x9e37_79b9) >> 16) as usize % CACHE_SLOTS];
        if let (true, Some(part)) = (slot.0 != id, &self.part) {
            *slot = (id, self.triangles.len() as u32);
            self.triangles.push(Triangle::new(part, id, xy, self.offset));
        }
        slot.1 as usize
    }

    /// Eight pixels in a row on one triangle, and its alpha cutoff, if it has one.
    #[inline(never)]
    pub(super) fn row_with_cutoff(&mut self, id: u32, x: i32, y: i32) -> Option<(Group<'_>, f32)> {
        if !self.part_ids.contains(&id) {
            self.enter_draw(id);
        }
        let cutoff = self.part.as_ref()?.draw.material.cutoff()?;
        if self.triangles.len() >= CACHE_SLOTS {
            self.forget_triangles();
        }
        let xy = std::array::from_fn(|lane| [x + lane as i32, y]);
        let triangles = [self.triangle(id, [x, y]); LANES];
        Some((self.group(&Queue { count: LANES, pixels: [0; LANES], triangles, xy })?, cutoff))
    }

    /// The next up to eight pixels of one draw that `is_wanted`, going through the band block by
    /// block.
    #[inline(never)]
    pub(super) fn next_group(
        &mut self,
        cursor: &mut Cursor,
        band: &Region,
        ids: &[u32],
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<Group<'_>> {
        let (width, height) = (band.width() as usize, band.height() as usize);
        let (mut queue, Cursor { mut left, mut x, mut y }) = (Queue::default(), *cursor);
        'fill: while left < width {
            let right = width.min(left + BLOCK_COLUMNS);
            while y < height {
                let row = &ids[y * width..][..right];
                while let Some(&id) = row.get(x) {
                    if id != EMPTY && is_wanted(y * width + x) {
                        let is_new_draw = !self.part_ids.contains(&id);
                        if queue.count >= LANES || (is_new_draw && queue.count > 0) {
                            break 'fill;
                        }
                        if is_new_draw {
                            self.enter_draw(id);
                        }
                        let (lane, xy) = (queue.count, [x as i32, y as i32 + band.y0]);
                        queue.triangles[lane] = self.triangle(id, xy);
                        (queue.pixels[lane], queue.xy[lane]) = (y * width + x, xy);
                        queue.count += 1;
                    }
                    x += 1;
                }
                (x, y) = (left, y + 1);
            }
            if queue.count > 0 {
                break;
            }
            self.forget_triangles();
            (left, x, y) = (right, right, 0);
        }
        *cursor = Cursor { left, x, y };
        let first = queue.triangles[0];
        queue.triangles[queue.count..].fill(first);
        self.group(&queue)
    }

    #[inline(always)]
    fn group(&self, queue: &Queue) -> Option<Group<'_>> {
        let part = self.part.as_ref().filter(|_| queue.count > 0)?;
        let triangles = queue.triangles.map(|index| &self.triangles[index]);
        let mut weights = [[[0.0; LANES]; 3]; 3];
        for (lane, (triangle, [x, y])) in triangles.iter().zip(queue.xy).enumerate() {
            let [x, y] = [x - triangle.anchor[0], y - triangle.anchor[1]].map(f64::from);
            let s = triangle.at_anchor + triangle.dx * x + triangle.dy * y;
            for (list, values) in weights.iter_mut().zip([s, triangle.dx, triangle.dy]) {
                (list[0][lane], list[1][lane], list[2][lane]) = values.as_vec3().into();
            }
        }
        let is_one_triangle = queue.triangles == [queue.triangles[0]; LANES];
        Some(Group {
            part,
            count: queue.count,
            pixels: queue.pixels,
            triangles,
            is_one_triangle,
            weights,
        })
    }
}
