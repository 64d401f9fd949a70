//! Boxes around the positions of blocks of pixels.

use glam::{IVec2, IVec4, Vec4Swizzles};
use rayon::prelude::*;

use super::faces::{FACE_BITS, FACE_SHIFT, face_of};
use super::positions::Positions;
use crate::region::Region;

/// The sizes in pixels of the blocks that get a bounding box, from fine to coarse: the GPU's two,
/// and one as high as the CPU's bands. Blocks start at the tile's top left.
pub(crate) const BLOCK_SIZES: [[i32; 2]; 3] = [[4, 2], [8, 8], [64, 16]];

/// The positions from `min` to `max`, both included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FaceBox {
    pub min: IVec2,
    pub max: IVec2,
}

impl FaceBox {
    pub(super) const EMPTY: Self = Self { min: IVec2::MAX, max: IVec2::MIN };

    /// A box from subpixel coordinates on `face`. They may lie outside the face by less than its
    /// size.
    #[inline(always)]
    pub(crate) fn on_face(face: usize, min: IVec2, max: IVec2) -> Self {
        let offset = IVec2::new((face as i32) << FACE_SHIFT, 0);
        Self { min: min + offset, max: max + offset }
    }

    #[inline(always)]
    pub(crate) fn face(&self) -> usize {
        face_of(self.min + (1 << FACE_BITS))
    }

    #[inline(always)]
    pub(crate) fn intersect(&self, other: &Self) -> Option<Self> {
        let (min, max) = (self.min.max(other.min), self.max.min(other.max));
        min.cmple(max).all().then_some(Self { min, max })
    }

    #[inline(always)]
    pub(super) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }
}

/// A box for each block of one of the [`BLOCK_SIZES`]. A box holds [`NO_RAY`](super::NO_RAY) like any
/// other position, so if it lies on a single face, all of its pixels have rays.
pub(super) struct Blocks {
    size: IVec2,
    columns: usize,
    pub boxes: Vec<FaceBox>,
}

impl Blocks {
    /// All sizes, from fine to coarse.
    pub(super) fn of(positions: &Positions) -> [Self; 3] {
        let fine = Self::finest(positions);
        let medium = fine.joined(1);
        let coarse = medium.joined(2);
        [fine, medium, coarse]
    }

    fn finest(positions: &Positions) -> Self {
        const { assert!(matches!(BLOCK_SIZES[0], [4, 2])) };
        let (tile, size) = (positions.tile, IVec2::from(BLOCK_SIZES[0]));
        let count = (IVec2::new(tile.width(), tile.height()) + size - 1) / size;
        Self::new(size, count, |row, boxes| {
            let rows = [0, 1].map(|it| (tile.y0 + 2 * row as i32 + it).min(tile.y1 - 1));
            let [top, bottom] = rows.map(|y| positions.index(0, y));
            for (slot, left) in boxes.iter_mut().zip((0..).step_by(4)) {
                // The last block may hang over the tile's right side.
                let is_inside = IVec4::new(0, 1, 2, 3).cmplt(IVec4::splat(tile.x1 - left as i32));
                let range = |list: &[i32]| {
                    let above = IVec4::from_slice(&list[top + left..]);
                    let below = IVec4::from_slice(&list[bottom + left..]);
                    let inside = |four: IVec4| IVec4::select(is_inside, four, four.xxxx());
                    [inside(above.min(below)).min_element(), inside(above.max(below)).max_element()]
                };
                let ([x0, x1], [y0, y1]) = (range(&positions.x), range(&positions.y));
                *slot = FaceBox { min: IVec2::new(x0, y0), max: IVec2::new(x1, y1) };
            }
        })
    }

    /// The blocks of a coarser `level`.
    fn joined(&self, level: usize) -> Self {
        let size = IVec2::from(BLOCK_SIZES[level]);
        let own = IVec2::new(self.columns as i32, (self.boxes.len() / self.columns) as i32);
        let ratio = size / self.size;
        Self::new(size, (own + ratio - 1) / ratio, |row, boxes| {
            let rows = self.boxes.chunks(self.columns).skip(row * ratio.y as usize);
            for parts in rows.take(ratio.y as usize) {
                for (slot, parts) in boxes.iter_mut().zip(parts.chunks(ratio.x as usize)) {
                    *slot = parts.iter().fold(*slot, |union, &part| union.union(part));
                }
            }
        })
    }

    fn new(size: IVec2, count: IVec2, fill_row: impl Fn(usize, &mut [FaceBox]) + Sync) -> Self {
        let mut boxes = vec![FaceBox::EMPTY; count.element_product() as usize];
        let rows = boxes.par_chunks_mut(count.x as usize).enumerate().with_min_len(16);
        rows.for_each(|(row, boxes)| fill_row(row, boxes));
        Self { size, columns: count.x as usize, boxes }
    }

    #[inline(always)]
    pub(super) fn at(&self, column: i32, row: i32) -> &FaceBox {
        &self.boxes[row as usize * self.columns + column as usize]
    }

    /// The pixels of the block at an index of `boxes`.
    pub(super) fn pixels(&self, index: usize, tile: &Region) -> Region {
        let corner =
            IVec2::new((index % self.columns) as i32, (index / self.columns) as i32) * self.size;
        let (x0, y0) = (corner.x, corner.y + tile.y0);
        Region { x0, y0, x1: x0 + self.size.x, y1: y0 + self.size.y }.intersect(tile)
    }
}
