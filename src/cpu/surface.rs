//! From triangle IDs to their triangles' weights and vertices, in groups of eight samples.
//!
//! A visible triangle is snapped again from its ID, so the raster pass carries nothing for shading.

use glam::{IVec2, Vec2};

use super::lanes::LANES;
use super::texture::Sampler;
use crate::frame::EMPTY;
use crate::pipeline::FrameRequest;
use crate::pipeline::cutout::AlphaMap;
use crate::pipeline::uniforms::Placement;
use crate::rays::{FACE_BITS, Positions, face_of};
use crate::region::Region;
use crate::scene::surface::{Layout, Surface};
use crate::setup::task::Context;
use crate::setup::view::{Draw, Transform};
use crate::setup::weights::Weights;

/// The columns that are shaded together. A block's triangles then fit the cache.
const BLOCK_COLUMNS: usize = 64;
const CACHE_SLOTS: usize = 512;

/// What all threads share of a frame's materials.
pub(super) struct Surfaces<'a> {
    pub request: &'a FrameRequest<'a>,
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

    pub(super) fn alpha_map(&self, draw: &Draw<'_>) -> Option<AlphaMap<'_>> {
        let Sampler { map, levels, .. } =
            self.samplers[draw.material_index].as_ref()?[0].as_ref()?;
        Some(AlphaMap { map, levels })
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
    anchor: IVec2,
    pub weights: Weights,
    pub vertices: [&'a [f32]; 3],
}

impl<'a> Triangle<'a> {
    /// `anchor` is a pixel, or through a lens a position with its face.
    #[inline(never)]
    fn new(part: &mut Part<'a>, context: &Context<'_>, id: u32, anchor: IVec2) -> Self {
        if part.transform.face != face_of(anchor) {
            part.transform = context.view.transform(face_of(anchor), part.draw);
        }
        let (index, on_face) =
            ((id - part.draw.first_triangle) as usize, anchor & ((1 << FACE_BITS) - 1));
        Self {
            anchor,
            weights: Weights::new(context, part.draw, &part.transform, id, on_face),
            vertices: part
                .surface
                .map_or([&[]; 3], |surface| surface.triangles[index].map(|i| surface.vertex(i))),
        }
    }
}

/// One thread's way from a sample's ID to its values.
pub(super) struct Samples<'a> {
    surfaces: &'a Surfaces<'a>,
    context: &'a Context<'a>,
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
    /// Pixels, or through a lens positions.
    at: [IVec2; LANES],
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

impl Group<'_> {
    /// Turns changes per subpixel of a face into changes per pixel.
    #[inline(never)]
    fn chain_derivatives(&mut self, positions: &Positions, band: &Region) {
        let [_, dx, dy] = &mut self.weights;
        for (lane, &pixel) in self.pixels[..self.count].iter().enumerate() {
            let (x, y) = (pixel as i32 % band.width(), pixel as i32 / band.width() + band.y0);
            let [right, down] = positions.derivatives(x, y).map(|step| step.as_vec2());
            for (dx, dy) in dx.iter_mut().zip(dy.iter_mut()) {
                let slopes = Vec2::new(dx[lane], dy[lane]);
                (dx[lane], dy[lane]) = (slopes.dot(right), slopes.dot(down));
            }
        }
    }
}

impl<'a> Samples<'a> {
    pub(super) fn new(surfaces: &'a Surfaces<'a>, context: &'a Context<'a>) -> Self {
        Self {
            surfaces,
            context,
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
            transform: request.view.transform(0, draw),
        });
    }

    fn forget_triangles(&mut self) {
        if !self.triangles.is_empty() {
            self.triangles.clear();
            self.cache.fill((EMPTY, 0));
        }
    }

    /// The place in `triangles` of a triangle of the current draw, at a pixel or a position.
    #[inline(always)]
    fn triangle(&mut self, id: u32, at: IVec2) -> usize {
        // A triangle on several faces has a slot for each.
        let slot = ((id.wrapping_mul(0x9e37_79b9) >> 16) as usize + face_of(at)) % CACHE_SLOTS;
        let slot = &mut self.cache[slot];
        if let (true, Some(part)) = (slot.0 != id, &mut self.part) {
            *slot = (id, self.triangles.len() as u32);
            self.triangles.push(Triangle::new(part, self.context, id, at));
        }
        slot.1 as usize
    }

    /// The next up to eight pixels of one draw, going through the band block by block.
    #[inline(never)]
    pub(super) fn next_group(
        &mut self,
        cursor: &mut Cursor,
        band: &Region,
        ids: &[u32],
    ) -> Option<Group<'_>> {
        let (width, height) = (band.width() as usize, band.height() as usize);
        let (mut queue, Cursor { mut left, mut x, mut y }) = (Queue::default(), *cursor);
        'fill: while left < width {
            let right = width.min(left + BLOCK_COLUMNS);
            while y < height {
                let row = &ids[y * width..][..right];
                while let Some(&id) = row.get(x) {
                    if id != EMPTY {
                        let is_new_draw = !self.part_ids.contains(&id);
                        if queue.count >= LANES || (is_new_draw && queue.count > 0) {
                            break 'fill;
                        }
                        if is_new_draw {
                            self.enter_draw(id);
                        }
                        let (lane, xy) = (queue.count, IVec2::new(x as i32, y as i32 + band.y0));
                        let at = self.context.lens.map_or(xy, |it| it.positions.at(xy.x, xy.y));
                        queue.triangles[lane] = self.triangle(id, at);
                        (queue.pixels[lane], queue.at[lane]) = (y * width + x, at);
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
        let mut group = self.group(&queue)?;
        if let Some(table) = self.context.lens {
            group.chain_derivatives(&table.positions, band);
        }
        Some(group)
    }

    #[inline(always)]
    fn group(&self, queue: &Queue) -> Option<Group<'_>> {
        let part = self.part.as_ref().filter(|_| queue.count > 0)?;
        let triangles = queue.triangles.map(|index| &self.triangles[index]);
        let mut weights = [[[0.0; LANES]; 3]; 3];
        for (lane, (triangle, at)) in triangles.iter().zip(queue.at).enumerate() {
            let (Weights { at_anchor, dx, dy, .. }, steps) =
                (triangle.weights, (at - triangle.anchor).as_dvec2());
            for (list, values) in
                weights.iter_mut().zip([at_anchor + dx * steps.x + dy * steps.y, dx, dy])
            {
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
