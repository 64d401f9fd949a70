//! The position of one sample of each pixel of a tile.

use glam::IVec2;
use rayon::prelude::*;

use super::faces::{LensFaces, NO_RAY, face_of};
use crate::error::{Result, try_resize};
use crate::region::Region;
use crate::simd::{MAX_LANES, prefetch};

/// Entries after the last row, so that a vector can be loaded from any pixel.
const PADDING: usize = MAX_LANES;

/// The lists have an extra row above and below the tile, so that derivatives do not depend on
/// tiling.
#[derive(Debug, PartialEq)]
pub(crate) struct Positions {
    pub tile: Region,
    pub x: Vec<i32>,
    pub y: Vec<i32>,
}

impl Positions {
    pub(super) fn new(faces: &LensFaces, tile: Region, sample: [i32; 2]) -> Result<Self> {
        let (mut x, mut y, width) = (Vec::new(), Vec::new(), tile.width() as usize);
        let count = tile.pixels() + 2 * width;
        // Fresh pages are slow to touch, so two threads share that.
        let fill = |list: &mut Vec<i32>, value| try_resize(list, count + PADDING, value);
        let (of_x, of_y) = rayon::join(|| fill(&mut x, NO_RAY.x), || fill(&mut y, NO_RAY.y));
        of_x.and(of_y)?;
        let rows = x[..count].par_chunks_mut(width).zip(y.par_chunks_mut(width));
        rows.enumerate().for_each(|(row, (xs, ys))| {
            faces.fill_row([xs, ys], tile.y0 - 1 + row as i32, sample);
        });
        Ok(Self { tile, x, y })
    }

    #[inline(always)]
    pub(crate) fn index(&self, x: i32, y: i32) -> usize {
        (y - self.tile.y0 + 1) as usize * self.tile.x1 as usize + x as usize
    }

    #[inline(always)]
    pub(crate) fn at(&self, x: i32, y: i32) -> IVec2 {
        let index = self.index(x, y);
        IVec2::new(self.x[index], self.y[index])
    }

    /// Brings some pixels' positions into the cache.
    #[inline]
    pub(crate) fn prefetch(&self, pixels: &Region) {
        for first in (pixels.y0..pixels.y1).map(|y| self.index(pixels.x0, y)) {
            for list in [&self.x, &self.y] {
                prefetch(&list[first..][..pixels.width() as usize], |&value| value as u32);
            }
        }
    }

    /// The change of a position per pixel to the right and downwards: the step to the next pixel if
    /// that is on the same face, else from the one before, else zero. `lens.wgsl` does the same.
    #[inline]
    pub(crate) fn derivatives(&self, x: i32, y: i32) -> [IVec2; 2] {
        let own = self.at(x, y);
        let step_to = |x: i32, y: i32| {
            let other = (0..self.tile.x1).contains(&x).then(|| self.at(x, y))?;
            (face_of(other) == face_of(own)).then(|| other - own)
        };
        [(1, 0), (0, 1)].map(|(dx, dy)| {
            let backwards = || step_to(x - dx, y - dy).map(|step| -step);
            step_to(x + dx, y + dy).or_else(backwards).unwrap_or_default()
        })
    }
}
