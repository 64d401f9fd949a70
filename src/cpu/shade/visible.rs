//! From triangle IDs to their triangles' weights and vertices, block by block and draw by draw.
//!
//! A visible triangle is snapped again from its ID, so the raster pass carries nothing for shading.

use fearless_simd::Level;
use glam::{DVec3, IVec2, Vec2, Vec3};

use super::sampler::Sampler;
use crate::cpu::lanes::LANES;
use crate::frame::EMPTY;
use crate::pipeline::FrameRequest;
use crate::pipeline::uniforms::{Lobes, Placement};
use crate::rays::{FACE_BITS, Positions, face_of};
use crate::region::Region;
use crate::scene::Topology;
use crate::scene::derived::vertex_buffer::{Layout, VertexBuffer};
use crate::scene::material::kind;
use crate::setup::context::{Context, Form};
use crate::setup::emit::packed::MAX_SAMPLES;
use crate::setup::weights::Weights;
use crate::simd::{differences, set_bits};
use crate::triangle::snap::CENTRE;
use crate::view::View;
use crate::view::draw::Draw;
use crate::view::transform::Transform;

/// The columns that are shaded together. A block's triangles then fit the cache.
pub(crate) const BLOCK_COLUMNS: usize = 64;
const CACHE_SLOTS: usize = 512;
/// The values of a vertex that a [`Triangle`] holds a copy of: all that most materials read.
pub(crate) const NEAR_VALUES: usize = 16;

/// What all threads share of a frame's materials.
pub(crate) struct Materials<'a> {
    pub request: &'a FrameRequest<'a>,
    samplers: Vec<Option<[Option<Sampler<'a>>; kind::COUNT]>>,
}

impl<'a> Materials<'a> {
    pub(crate) fn new(request: &'a FrameRequest<'a>) -> Self {
        let mut samplers: Vec<_> = request.scene.materials.iter().map(|_| None).collect();
        for draw in request.scene.draws.iter().filter(|_| request.options.reads_maps()) {
            let maps =
                || draw.material.maps().map(|map| map.map(|(map, srgb)| Sampler::new(map, srgb)));
            samplers[draw.material_index].get_or_insert_with(maps);
        }
        Self { request, samplers }
    }

    /// For passes that read nothing of a visible triangle.
    pub(crate) fn unshaded(request: &'a FrameRequest<'a>) -> Self {
        Self { request, samplers: Vec::new() }
    }
}

/// How a camera looks at a point, along the world's axes.
#[derive(Clone, Copy)]
pub(crate) enum Gaze {
    FromEye,
    Along(Vec3),
}

impl Gaze {
    fn of(view: &View<'_>) -> Self {
        if view.is_perspective {
            return Self::FromEye;
        }
        let forward = view.camera_from_world.inverse().transform_vector3(DVec3::Z);
        Self::Along(forward.normalize_or_zero().as_vec3())
    }
}

/// A draw, as its samples read it.
pub(crate) struct Part<'a> {
    pub draw: &'a Draw<'a>,
    pub placement: Placement,
    pub layout: Layout,
    /// `None` for a plain metallic-roughness material.
    pub lobes: Option<Lobes>,
    /// Only for points and lines that have normals.
    pub gaze: Option<Gaze>,
    pub samplers: &'a [Option<Sampler<'a>>; kind::COUNT],
    vertex_buffer: Option<&'a VertexBuffer>,
    transform: Transform,
}

/// A triangle's weights before normalization, as linear functions around one of its pixels. Each
/// list of four is a SIMD vector.
#[repr(C, align(64))]
pub(crate) struct Triangle<'a> {
    /// The three weights at the anchor, and then 1 on a front face or −1 on a back face.
    pub at_anchor: [f64; 4],
    /// Their change along x and y.
    pub slopes: [[f64; 4]; 2],
    pub short_slopes: [[f32; 4]; 2],
    /// The values of vertex 0, and the differences from them to those of vertices 1 and 2.
    pub near_values: [[f32; NEAR_VALUES]; 3],
    pub vertices: [&'a [f32]; 3],
    anchor: IVec2,
}

impl<'a> Triangle<'a> {
    /// Adds a sample's triangle to the list, and returns whether it serves the triangle's other samples too.
    #[inline(never)]
    fn push(
        list: &mut Vec<Self>,
        part: &mut Part<'a>,
        context: &Context<'_>,
        sample: &Visible,
    ) -> bool {
        let (id, face) = (sample.id, face_of(sample.at));
        if part.transform.face != face {
            part.transform = context.view.transform(face, part.draw);
        }
        // Through a lens, the high bits of a position name its face.
        let face_bits = sample.at & -(1 << FACE_BITS);
        let mut weights = Weights::new(context, part.draw, &part.transform, id, None);
        let is_shared = !(weights.is_lopsided() && part.draw.topology() == Topology::Triangles);
        if !is_shared {
            std::hint::cold_path();
            weights = Weights::new(context, part.draw, &part.transform, id, sample.at - face_bits);
        }
        let Weights { anchor, at_anchor, dx, dy, is_front } = weights;
        let anchor = anchor + face_bits;
        let (mut vertices, mut near_values) = ([&[][..]; 3], [[0.0; NEAR_VALUES]; 3]);
        if let Some(vertex_buffer) = part.vertex_buffer {
            let corners = vertex_buffer.triangles[(id - part.draw.first_triangle) as usize];
            for ((vertex, near), corner) in vertices.iter_mut().zip(&mut near_values).zip(corners) {
                // A copy of fixed length is the fastest, though it may run on into the next vertex.
                let rest = &vertex_buffer.vertices
                    [corner as usize * vertex_buffer.layout.stride as usize..];
                match rest.first_chunk() {
                    Some(values) => *near = *values,
                    None => near[..rest.len()].copy_from_slice(rest),
                }
                *vertex = vertex_buffer.vertex(corner);
            }
        }
        let [first, rest @ ..] = &mut near_values;
        for values in rest {
            values.iter_mut().zip(&*first).for_each(|(value, first)| *value -= first);
        }
        list.push(Self {
            anchor,
            short_slopes: [dx.extend(0.0).as_vec4().into(), dy.extend(0.0).as_vec4().into()],
            at_anchor: at_anchor.extend(if is_front { 1.0 } else { -1.0 }).into(),
            slopes: [dx.extend(0.0).into(), dy.extend(0.0).into()],
            vertices,
            near_values,
        });
        is_shared
    }
}

/// A sample that shows a triangle.
#[derive(Clone, Copy)]
pub(crate) struct Visible {
    pub id: u32,
    /// Its index in the band.
    pub pixel: u32,
    /// Its pixel, or through a lens its position.
    pub at: IVec2,
    /// Its sample number, if the pass has several samples per pixel.
    pub sample: u16,
    /// Free for the caller's use. The MSAA resolve keeps the index of a colour sum here.
    pub slot: u16,
}

/// Sorts a block's samples by their IDs. It moves whole runs of one ID, which are few where triangles
/// are large, and so keeps neighbouring pixels together.
#[derive(Default)]
struct Sorter {
    /// Each run as its ID above the index of its first sample.
    runs: Vec<u64>,
    unsorted: Vec<Visible>,
}

impl Sorter {
    #[inline(never)]
    fn sort(&mut self, samples: &mut [Visible]) {
        let Self { runs, unsorted } = self;
        samples.clone_into(unsorted);
        runs.resize(samples.len(), 0);
        let (mut count, mut last) = (0, EMPTY);
        for (first, &Visible { id, .. }) in (0..).zip(&*samples) {
            runs[count] = u64::from(id) << 32 | first;
            (count, last) = (count + usize::from(id != last), id);
        }
        runs[..count].sort_unstable();
        let mut slots = samples.iter_mut();
        for &run in &runs[..count] {
            let own =
                unsorted[run as u32 as usize..].iter().take_while(|it| it.id == (run >> 32) as u32);
            own.zip(&mut slots).for_each(|(sample, slot)| *slot = *sample);
        }
    }
}

/// Where eight samples lie. Lanes past the last sample repeat it.
#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(crate) struct Places {
    /// Indices into [`Run::triangles`].
    pub triangles: [u32; LANES],
    /// From the triangle's anchor, along x and y. They are exact.
    pub steps: [[f32; LANES]; 2],
}

/// The samples of a block that show one draw.
pub(crate) struct Run<'a> {
    pub part: &'a Part<'a>,
    pub samples: &'a [Visible],
    pub places: &'a [Places],
    pub triangles: &'a [Triangle<'a>],
    pub band: Region,
    pub lens: Option<&'a Positions>,
}

pub(crate) trait Visitor {
    /// A bit for each sample to visit, of up to 64 pixels from `first` on. Empty samples must not
    /// be chosen.
    fn select(&mut self, level: Level, _first: usize, ids: &[u32]) -> u64 {
        covered(level, ids)
    }

    fn visit(&mut self, run: &Run<'_>);
}

/// A bit for each of up to 64 IDs that is not empty.
#[inline(always)]
pub(crate) fn covered(level: Level, ids: &[u32]) -> u64 {
    differences(level, ids, &[EMPTY; BLOCK_COLUMNS])
}

/// One thread's state for looking up the weights and vertices of samples by their IDs.
pub(crate) struct Samples<'a> {
    materials: &'a Materials<'a>,
    /// The context of the pixel centres, whatever the pass's sample, so that every path rounds alike.
    context: Context<'a>,
    part: Option<Part<'a>>,
    /// The triangle IDs of `part`.
    part_ids: std::ops::Range<u32>,
    /// From a pixel's centre to each of its samples, in pixels.
    offsets: [Vec2; MAX_SAMPLES],
    places: Vec<Places>,
    triangles: Vec<Triangle<'a>>,
    /// Recent IDs, each with its place in `triangles`.
    cache: [(u32, u32); CACHE_SLOTS],
    sorter: Sorter,
}

impl<'a> Samples<'a> {
    pub(crate) fn new(materials: &'a Materials<'a>, context: &Context<'a>) -> Self {
        let mut offsets = [Vec2::ZERO; MAX_SAMPLES];
        // Through a lens, a sample's position holds its offset already.
        let own = [if context.lens.is_some() { [0; 2] } else { context.offset() }];
        let subpixels = if let Form::Samples(all) = context.form { all } else { &own };
        for (offset, &subpixels) in offsets.iter_mut().zip(subpixels) {
            *offset = IVec2::from(subpixels).as_vec2() / 256.0;
        }
        Self {
            offsets,
            places: Vec::new(),
            materials,
            context: Context { sample: CENTRE, ..*context },
            part: None,
            part_ids: 0..0,
            triangles: Vec::new(),
            cache: [(EMPTY, 0); CACHE_SLOTS],
            sorter: Sorter::default(),
        }
    }

    #[inline(never)]
    fn enter_draw(&mut self, id: u32) {
        static NO_MAPS: [Option<Sampler<'static>>; kind::COUNT] = [const { None }; kind::COUNT];
        let request = self.materials.request;
        let draw = request.scene.draw_of(id);
        let vertex_buffer =
            request.scene.reads_vertices(draw).then(|| request.scene.vertex_buffer(draw));
        self.part_ids = draw.first_triangle..draw.first_triangle + draw.triangle_count() as u32;
        self.part = Some(Part {
            draw,
            placement: Placement::new(request, draw),
            layout: vertex_buffer.map(|vertex_buffer| vertex_buffer.layout).unwrap_or_default(),
            lobes: draw.material.has_lobes().then(|| Lobes::new(draw.material)),
            gaze: (vertex_buffer.is_some() && draw.faces_by_normal())
                .then(|| Gaze::of(&request.view)),
            samplers: self.materials.samplers[draw.material_index].as_ref().unwrap_or(&NO_MAPS),
            vertex_buffer,
            transform: request.view.transform(0, draw),
        });
    }

    /// Hands the samples that `visitor` selects among a band's `ids` back to it, block by block.
    pub(crate) fn visit(&mut self, band: Region, ids: &[u32], visitor: &mut impl Visitor) {
        let (width, level) = (band.width() as usize, self.context.tuning.simd);
        // Row by row, which is how memory streams.
        let (mut selected, mut list) = (Vec::new(), Vec::new());
        for (row, first) in ids.chunks(width).zip((0..).step_by(width)) {
            let blocks = row.chunks(BLOCK_COLUMNS).zip((first..).step_by(BLOCK_COLUMNS));
            selected.extend(blocks.map(|(ids, first)| visitor.select(level, first, ids)));
        }
        for (block, left) in (0..width).step_by(BLOCK_COLUMNS).enumerate() {
            list.clear();
            let rows = selected[block..].iter().step_by(width.div_ceil(BLOCK_COLUMNS));
            for ((y, first), &bits) in (band.y0..).zip((left..).step_by(width)).zip(rows) {
                list.extend(set_bits(bits).map(|column| Visible {
                    id: ids[first + column],
                    pixel: (first + column) as u32,
                    at: IVec2::new(band.x0 + (left + column) as i32, y),
                    sample: 0,
                    slot: 0,
                }));
            }
            self.visit_block(band, &mut list, &mut |run| visitor.visit(run));
        }
    }

    /// Hands the samples of a block to `visit`, draw by draw.
    pub(crate) fn visit_block(
        &mut self,
        band: Region,
        mut rest: &mut [Visible],
        visit: &mut dyn FnMut(&Run<'_>),
    ) {
        let range = |(least, most): (u32, u32), it: &Visible| (least.min(it.id), most.max(it.id));
        let ((mut least, most), count) = (rest.iter().fold((EMPTY, 0), range), rest.len());
        let lens = self.context.lens.map(|it| &*it.positions);
        if let Some(positions) = lens {
            rest.iter_mut().for_each(|it| it.at = positions.at(it.at.x, it.at.y));
        }
        while !rest.is_empty() {
            if !self.part_ids.contains(&least) {
                self.enter_draw(least);
            }
            let mut length = rest.len();
            if !self.part_ids.contains(&most) {
                if length == count {
                    self.sorter.sort(rest);
                }
                length = rest.partition_point(|sample| sample.id < self.part_ids.end);
            }
            let samples;
            (samples, rest) = rest.split_at_mut(length);
            self.find_places(samples);
            if let Self { part: Some(part), places, triangles, .. } = &*self {
                visit(&Run { part, samples, places, triangles, band, lens });
            }
            least = rest.first().map_or(EMPTY, |sample| sample.id);
        }
        if count > 0 {
            self.triangles.clear();
            self.cache.fill((EMPTY, 0));
        }
    }

    /// Sets up the triangles of samples of the current draw, unless the block has met them before.
    #[inline(never)]
    fn find_places(&mut self, samples: &[Visible]) {
        let Self { part: Some(part), context, offsets, places, triangles, cache, .. } = self else {
            return;
        };
        places.resize(places.len().max(samples.len().div_ceil(LANES)), Places::default());
        let mut find = |sample: &Visible| {
            // A triangle on several faces has a slot for each.
            let hash = (sample.id.wrapping_mul(0x9e37_79b9) >> 16) as usize + face_of(sample.at);
            let slot = &mut cache[hash % CACHE_SLOTS];
            if slot.0 != sample.id {
                let is_shared = Triangle::push(triangles, part, context, sample);
                *slot = (if is_shared { sample.id } else { EMPTY }, triangles.len() as u32 - 1);
            }
            let steps = (sample.at - triangles[slot.1 as usize].anchor).as_vec2();
            (slot.1, steps + offsets[usize::from(sample.sample)], slot.0 != EMPTY)
        };
        for (places, eight) in places.iter_mut().zip(samples.chunks(LANES)) {
            if context.lens.is_none()
                && is_span(eight)
                && let (index, Vec2 { x, y }, true) = find(&eight[0])
            {
                let steps = [std::array::from_fn(|lane| x + lane as f32), [y; LANES]];
                *places = Places { triangles: [index; LANES], steps };
                continue;
            }
            let (Places { triangles: indices, steps: [xs, ys] }, mut last) =
                (places, (0, Vec2::ZERO, true));
            for lane in 0..LANES {
                last = eight.get(lane).map_or(last, &mut find);
                (indices[lane], xs[lane], ys[lane]) = (last.0, last.1.x, last.1.y);
            }
        }
    }
}

/// Whether eight samples are those of one triangle at the centres of eight pixels in a row.
#[inline(always)]
fn is_span(samples: &[Visible]) -> bool {
    let Some(eight @ [first, .., last]) = samples.first_chunk::<LANES>() else { return false };
    let differences = |bits: u32, (it, lane): (&Visible, u32)| {
        bits | (it.id ^ first.id) | (it.pixel ^ (first.pixel + lane)) | u32::from(it.sample)
    };
    last.id == first.id
        && last.at.y == first.at.y
        && eight.iter().zip(0..).fold(0, differences) == 0
}
