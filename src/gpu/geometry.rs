//! The shading vertices of meshes, resident in pages that each fit one binding.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use bytemuck::cast_slice;

use super::data_texture::{DataTexture, Texel};
use super::recorder::Recorder;
use crate::error::{Result, check_limit};
use crate::scene::surface::Surface;

/// Meshes that a frame did not use stay while they are this small together, and for this many
/// frames, so that a program can draw a few scenes in turn.
const SPARE_WORDS: u64 = 16 << 20;
const SPARE_FRAMES: u64 = 8;

/// A run of a mesh's triangles with the vertices that they use: indices, and then vertices.
#[derive(Clone)]
pub(super) struct Piece {
    pub triangles: Range<u32>,
    pub page: usize,
    pub words: Range<u32>,
}

struct Page {
    memory: DataTexture,
    /// In order, and never adjacent.
    free: Vec<Range<u32>>,
}

#[derive(Default)]
pub(super) struct Geometry {
    pages: Vec<Page>,
    /// By the surface's stamp: its pieces, and the last frame that used it.
    meshes: HashMap<u64, (Vec<Piece>, u64)>,
    frame: u64,
}

impl Geometry {
    pub(super) fn pieces(&self, surface: &Surface) -> &[Piece] {
        &self.meshes[&surface.stamp].0
    }

    pub(super) fn page(&self, index: usize) -> Option<wgpu::TextureView> {
        self.pages[index].memory.view()
    }

    /// Uploads those of `surfaces` that are not resident.
    pub(super) fn update(
        &mut self,
        recorder: &mut Recorder<'_>,
        surfaces: &[&Surface],
    ) -> Result<()> {
        self.frame += 1;
        let capacity = (Texel::Word.capacity(recorder) / 4) as u32;
        self.evict(&surfaces.iter().map(|surface| surface.stamp).collect(), capacity);
        // Meshes that land next to each other share their copies, since a scene can have very many.
        let mut whole: Vec<(Piece, &Surface)> = Vec::new();
        for &surface in surfaces {
            if self.meshes.contains_key(&surface.stamp) {
                continue;
            }
            let count = surface.triangles.len();
            let size = 3 * count + surface.vertices.len();
            let pieces = if size <= capacity as usize {
                let piece = self.allocate(0..count, size, capacity);
                whole.push((piece.clone(), surface));
                vec![piece]
            } else {
                self.upload_in_pieces(recorder, surface, capacity)?
            };
            self.meshes.insert(surface.stamp, (pieces, self.frame));
        }
        for run in whole.chunk_by(|(a, _), (b, _)| (a.page, a.words.end) == (b.page, b.words.start))
        {
            let parts = run
                .iter()
                .flat_map(|(_, it)| [cast_slice(&it.triangles), cast_slice(&it.vertices)]);
            self.write(recorder, &run[0].0, parts)?;
        }
        Ok(())
    }

    fn write<'a>(
        &mut self,
        recorder: &mut Recorder<'_>,
        first: &Piece,
        parts: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> Result<()> {
        self.pages[first.page].memory.write(recorder, 4 * u64::from(first.words.start), parts)
    }

    fn evict(&mut self, used: &HashSet<u64>, capacity: u32) {
        let mut spare = 0;
        for (stamp, (pieces, last_used)) in &mut self.meshes {
            if used.contains(stamp) {
                *last_used = self.frame;
            } else {
                spare += pieces.iter().map(|piece| piece.words.len() as u64).sum::<u64>();
            }
        }
        let oldest = self.frame.saturating_sub(if spare > SPARE_WORDS { 0 } else { SPARE_FRAMES });
        let evicted: Vec<_> =
            self.meshes.extract_if(|_, (_, last_used)| *last_used < oldest).collect();
        for piece in evicted.iter().flat_map(|(_, (pieces, _))| pieces) {
            self.pages[piece.page].free.push(piece.words.clone());
        }
        for page in self.pages.iter_mut().filter(|_| !evicted.is_empty()) {
            page.free.sort_unstable_by_key(|range| range.start);
            page.free.dedup_by(|next, range| {
                let touches = range.end == next.start;
                range.end = if touches { next.end } else { range.end };
                touches
            });
            if page.free.first() == Some(&(0..capacity)) {
                page.memory = DataTexture::new(Texel::Word);
            }
        }
    }

    fn upload_in_pieces(
        &mut self,
        recorder: &mut Recorder<'_>,
        surface: &Surface,
        capacity: u32,
    ) -> Result<Vec<Piece>> {
        let count = surface.triangles.len();
        let triangle_words = 3 + 3 * surface.layout.stride as usize;
        check_limit(
            "the size of a triangle's vertices in bytes",
            4 * triangle_words as u64,
            4 * u64::from(capacity),
        )?;
        // Pieces of a quarter page pack well, and bound the copies made here.
        let most_words = (capacity as usize / 4).max(triangle_words);
        // Each vertex's index in the current piece, with the number of the piece that it is valid
        // for.
        let mut local =
            vec![(u32::MAX, 0); surface.vertices.len() / surface.layout.stride as usize];
        let (mut pieces, mut indices, mut vertices): (Vec<Piece>, Vec<[u32; 3]>, Vec<f32>) =
            Default::default();
        for (index, corners) in surface.triangles.iter().enumerate() {
            indices.push(corners.map(|vertex| {
                let slot = &mut local[vertex as usize];
                if slot.0 != pieces.len() as u32 {
                    *slot = (pieces.len() as u32, vertices.len() as u32 / surface.layout.stride);
                    vertices.extend(surface.vertex(vertex));
                }
                slot.1
            }));
            if index + 1 == count
                || 3 * indices.len() + vertices.len() + triangle_words > most_words
            {
                let size = 3 * indices.len() + vertices.len();
                let piece = self.allocate(index + 1 - indices.len()..index + 1, size, capacity);
                self.write(
                    recorder,
                    &piece,
                    [cast_slice(&indices), cast_slice(&vertices)].into_iter(),
                )?;
                pieces.push(piece);
                indices.clear();
                vertices.clear();
            }
        }
        Ok(pieces)
    }

    /// Takes `size` words from the first gap that has them.
    fn allocate(&mut self, triangles: Range<usize>, size: usize, capacity: u32) -> Piece {
        let gap_in = |page: &Page| page.free.iter().position(|gap| gap.len() >= size);
        let found =
            self.pages.iter().enumerate().find_map(|(index, page)| Some((index, gap_in(page)?)));
        let (index, gap) = found.unwrap_or_else(|| {
            let free = std::iter::once(0..capacity).collect();
            self.pages.push(Page { memory: DataTexture::new(Texel::Word), free });
            (self.pages.len() - 1, 0)
        });
        let page = &mut self.pages[index];
        let words = page.free[gap].start..page.free[gap].start + size as u32;
        page.free[gap].start = words.end;
        if page.free[gap].is_empty() {
            page.free.remove(gap);
        }
        Piece { triangles: triangles.start as u32..triangles.end as u32, page: index, words }
    }
}
