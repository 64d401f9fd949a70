//! Maps a box on a face to a box around the pixels whose rays fall in it.

use glam::{I16Vec4, IVec2};
use rayon::prelude::*;

use super::boxes::{Blocks, FaceBox};
use super::positions::Positions;
use crate::error::{Result, try_resize};
use crate::region::Region;

/// The box of a cell's pixels as `(x0, y0, !x1, !y1)`, inclusive. A union of boxes is then a
/// minimum.
type Cell = I16Vec4;
const NO_PIXELS: Cell = I16Vec4::MAX;
/// Fewer rows of cells are not worth a thread.
const MIN_TASK_ROWS: usize = 32;

/// A pyramid of cells over the used part of a face. The finest are about two pixels across, so that
/// a small triangle finds few samples besides its own. Each level doubles the side.
pub(super) struct FaceGrid {
    pub used: FaceBox,
    /// The base-2 logarithm of the finest cells' side in subpixels.
    shift: u32,
    /// Each level's number of columns, and its cells.
    levels: Vec<(usize, Vec<Cell>)>,
}

impl FaceGrid {
    /// `used` is the box around the tile's positions on the face.
    pub(super) fn new(
        positions: &Positions,
        blocks: &Blocks,
        used: FaceBox,
        max_cells: usize,
    ) -> Result<Self> {
        let size = |shift: u32| (((used.max - used.min) >> shift) + 1).as_usizevec2();
        let shift = (8..).find(|&shift| size(shift).element_product() <= max_cells.max(1));
        let shift = shift.expect("one cell is enough in the end");
        let (columns, mut cells) = (size(shift).x, Vec::new());
        try_resize(&mut cells, size(shift).element_product(), NO_PIXELS)?;
        // Each thread fills some rows of cells, from the blocks that reach them.
        let rows = size(shift).y.div_ceil(rayon::current_num_threads()).max(MIN_TASK_ROWS);
        cells.par_chunks_mut(rows * columns).enumerate().for_each(|(task, cells)| {
            let top = used.min.y + (((task * rows) as i32) << shift);
            let bottom = top + (((cells.len() / columns) as i32) << shift) - 1;
            let own = FaceBox { min: used.min.with_y(top), max: used.max.with_y(bottom) };
            let near = blocks.boxes.iter().enumerate().filter(|it| it.1.intersect(&own).is_some());
            for pixels in near.map(|(index, _)| blocks.pixels(index, &positions.tile)) {
                enter(cells, (&own, shift, columns), positions, &pixels);
            }
        });
        let mut levels = vec![(columns, cells)];
        while let Some((columns, cells)) = levels.last().filter(|(_, cells)| cells.len() > 1) {
            let size = size(shift + levels.len() as u32);
            let mut coarser = vec![NO_PIXELS; size.element_product()];
            let rows = coarser.par_chunks_mut(size.x).zip(cells.par_chunks(2 * columns));
            rows.with_min_len(MIN_TASK_ROWS).for_each(|(row, two_rows)| {
                for cells in two_rows.chunks(*columns) {
                    for (slot, pair) in row.iter_mut().zip(cells.chunks(2)) {
                        *slot = slot.min(pair[0]).min(pair[pair.len() - 1]);
                    }
                }
            });
            levels.push((size.x, coarser));
        }
        Ok(Self { used, shift, levels })
    }

    pub(super) fn bytes(&self) -> usize {
        self.levels.iter().map(|(_, cells)| size_of_val(&cells[..])).sum()
    }

    /// A box around the pixels whose positions lie in `on_face`. Empty if there are none.
    #[inline]
    pub(super) fn pixels_of(&self, on_face: &FaceBox) -> Region {
        let Some(FaceBox { min, max }) = on_face.intersect(&self.used) else {
            return Region::default();
        };
        // The level at which the box is under four cells across.
        let level = (((max - min).max_element() >> (self.shift + 1)) | 1).ilog2();
        let (columns, cells) = &self.levels[level as usize];
        let cell = |at: IVec2| ((at - self.used.min) >> (self.shift + level)).as_usizevec2();
        let (first, last, mut union) = (cell(min), cell(max), NO_PIXELS);
        for row in first.y..last.y + 1 {
            for &cell in &cells[row * columns + first.x..row * columns + last.x + 1] {
                union = union.min(cell);
            }
        }
        let [x0, y0, x1, y1] = [union[0], union[1], !union[2], !union[3]].map(i32::from);
        Region { x0, y0, x1: x1 + 1, y1: y1 + 1 }
    }
}

/// Adds those of `pixels` to their cells whose positions lie in `own`, the box that `cells` cover.
#[inline(always)]
fn enter(
    cells: &mut [Cell],
    (own, shift, columns): (&FaceBox, u32, usize),
    positions: &Positions,
    pixels: &Region,
) {
    for y in pixels.y0..pixels.y1 {
        let range = positions.index(pixels.x0, y)..positions.index(pixels.x1, y);
        let row = positions.x[range.clone()].iter().zip(&positions.y[range]);
        for ((&u, &v), x) in row.zip(pixels.x0..) {
            let position = IVec2::new(u, v);
            if (position.cmpge(own.min) & position.cmple(own.max)).all() {
                let at = ((position - own.min) >> shift).as_usizevec2();
                let (cell, x, y) = (&mut cells[at.y * columns + at.x], x as i16, y as i16);
                *cell = cell.min(Cell::new(x, y, !x, !y));
            }
        }
    }
}
