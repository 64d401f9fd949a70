//! A tile's samples through a lens, with the two ways to find those near a triangle: from a face to
//! pixels, and from a block of pixels to a face.

use std::sync::Arc;

use glam::IVec2;
use rayon::prelude::*;

use super::boxes::{Blocks, FaceBox};
use super::faces::{FACE_BITS, LensFaces, NO_RAY, face_of};
use super::grid::FaceGrid;
use super::positions::Positions;
use crate::error::Result;
use crate::region::Region;

/// The least pixels of the tile for each cell, over all faces' grids.
const PIXELS_PER_CELL: usize = 2;

pub(crate) struct SampleTable {
    pub positions: Arc<Positions>,
    /// The number of pixels of the camera's image whose sample has no ray.
    pub without_ray: u64,
    /// For each of [`BLOCK_SIZES`](super::BLOCK_SIZES).
    blocks: [Blocks; 3],
    /// A grid for each face that the tile's rays fall on.
    grids: Vec<Option<FaceGrid>>,
}

impl SampleTable {
    pub(super) fn new(faces: &LensFaces, tile: Region, sample: [i32; 2]) -> Result<Self> {
        let positions = Arc::new(Positions::new(faces, tile, sample)?);
        let blocks = Blocks::of(&positions);
        let usage = &usage(&positions, &blocks[1])[..faces.count()];
        let used_faces = usage.iter().filter(|(_, count)| *count > 0).count();
        let max_cells = tile.pixels() / (PIXELS_PER_CELL * used_faces.max(1));
        let grid = |&(used, count): &(FaceBox, usize)| {
            (count > 0).then(|| FaceGrid::new(&positions, &blocks[1], used, max_cells)).transpose()
        };
        let grids = usage.par_iter().map(grid).collect::<Result<_>>()?;
        let with_ray: usize = usage.iter().map(|(_, count)| count).sum();
        let shown = Some(faces.image.viewport.intersect(&tile)).filter(|it| !it.is_empty());
        let without_ray = (shown.map_or(0, |shown| shown.pixels()) - with_ray) as u64;
        Ok(Self { positions, without_ray, blocks, grids })
    }

    pub(super) fn bytes(&self) -> usize {
        let blocks = self.blocks.iter().map(|it| size_of_val(&it.boxes[..]));
        let grids = self.grids.iter().flatten().map(FaceGrid::bytes);
        8 * self.positions.x.len() + blocks.chain(grids).sum::<usize>()
    }

    /// The pixels of a face that hold the tile's samples.
    pub(crate) fn region_on(&self, face: usize) -> Region {
        self.grids[face].as_ref().map_or_else(Region::default, |FaceGrid { used, .. }| {
            let [min, max]: [IVec2; 2] =
                [used.min, used.max].map(|at| (at & ((1 << FACE_BITS) - 1)) >> 8);
            Region { x0: min.x, y0: min.y, x1: max.x + 1, y1: max.y + 1 }
        })
    }

    /// A box around the pixels whose samples lie in a box on `face`. It may be empty.
    #[inline]
    pub(crate) fn pixels_of(&self, face: usize, on_face: &FaceBox) -> Region {
        self.grids[face].as_ref().map_or_else(Region::default, |grid| grid.pixels_of(on_face))
    }

    /// The box around the positions of the block of `BLOCK_SIZES[level]` at a column and a row.
    #[inline(always)]
    pub(crate) fn block(&self, level: usize, column: i32, row: i32) -> &FaceBox {
        self.blocks[level].at(column, row)
    }
}

/// For each face, and last for no ray: the box of its positions, and their number.
fn usage(positions: &Positions, blocks: &Blocks) -> Vec<(FaceBox, usize)> {
    let mut usage = vec![(FaceBox::EMPTY, 0); face_of(NO_RAY) + 1];
    let mut add = |part: FaceBox, pixels: usize| {
        let (used, count) = &mut usage[face_of(part.min)];
        (*used, *count) = (used.union(part), *count + pixels);
    };
    for (index, &block) in blocks.boxes.iter().enumerate() {
        let pixels = blocks.pixels(index, &positions.tile);
        if face_of(block.min) == face_of(block.max) {
            add(block, pixels.pixels());
            continue;
        }
        for y in pixels.y0..pixels.y1 {
            let row = (pixels.x0..pixels.x1).map(|x| positions.at(x, y));
            row.for_each(|at| add(FaceBox { min: at, max: at }, 1));
        }
    }
    usage
}
