//! A batch of textures with their mipmaps, in one list.

use rayon::prelude::*;

use super::{TASK_PIXELS, with_channels};
use crate::error::{Error, Result, check_length, check_limit};

/// The shape of textures with their mipmaps. The levels lie end to end from the largest. Within each
/// come the textures, their faces, rows, columns and channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pyramid {
    /// The number of textures: one that all images share, or one per image.
    pub count: usize,
    /// Whether each texture has OpenGL's six square faces: +x, −x, +y, −y, +z, −z.
    pub is_cube: bool,
    /// The rows of the largest level. Row 0 is at t = 0.
    pub height: usize,
    /// The columns of the largest level.
    pub width: usize,
    /// The number of values per texel.
    pub channels: usize,
    /// The number of levels, including the largest. Each halves the sides that are not 1 yet, and
    /// rounds down.
    pub levels: usize,
}

/// One level of all textures.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    /// The index of the level's first texel.
    pub first: usize,
    pub height: usize,
    pub width: usize,
}

impl Pyramid {
    /// This shape with all levels down to one texel, but none past `last_level`. Fails if a side
    /// that must be halved is odd.
    pub fn with_mipmaps(self, last_level: Option<usize>) -> Result<Self> {
        let all = self.height.max(self.width).max(1).ilog2() as usize;
        let pyramid = Self { levels: 1 + all.min(last_level.unwrap_or(all)), ..self };
        pyramid.check_even().map(|()| pyramid)
    }

    /// The number of floats in all levels together.
    pub fn values(&self) -> Result<usize> {
        Ok(self.layout()?[self.levels].first.saturating_mul(self.channels))
    }

    pub(super) fn faces(&self) -> usize {
        if self.is_cube { 6 } else { 1 }
    }

    /// The levels, and a last entry that marks their end.
    pub(super) fn layout(&self) -> Result<Vec<Level>> {
        let Self { height, width, .. } = *self;
        let refuse = |cause: String| Err(Error::InvalidValue(cause));
        if height == 0 || width == 0 || self.levels == 0 {
            return Err(Error::ZeroSize { what: "texture tex" });
        }
        if self.is_cube && height != width {
            return refuse(format!(
                "tex has faces of {height}×{width}, and a cube's must be square"
            ));
        }
        check_limit("the size of tex", height.max(width) as u64, 1 << 20)?;
        let mut levels = vec![Level { first: 0, height, width }];
        for index in 0..self.levels {
            let Level { first, height, width } = levels[index];
            if index + 1 < self.levels && height * width == 1 {
                return Err(self.cannot_halve(index, &levels[index]));
            }
            let end =
                first.saturating_add(self.count.saturating_mul(self.faces() * height * width));
            check_limit("the number of texels in tex", end as u64, i32::MAX as u64)?;
            levels.push(Level {
                first: end,
                height: (height / 2).max(1),
                width: (width / 2).max(1),
            });
        }
        Ok(levels)
    }

    /// Fails if a side that is halved is odd, so that means of 2×2 texels cannot make the next level.
    fn check_even(&self) -> Result<()> {
        let (levels, is_odd) = (self.layout()?, |side: usize| side > 1 && side % 2 == 1);
        let odd =
            levels[..self.levels - 1].iter().position(|it| is_odd(it.height) || is_odd(it.width));
        odd.map_or(Ok(()), |index| Err(self.cannot_halve(index, &levels[index])))
    }

    fn cannot_halve(&self, index: usize, Level { height, width, .. }: &Level) -> Error {
        Error::InvalidValue(format!(
            "tex is {}×{}, and its mipmap {index} of {height}×{width} cannot be halved: \
             use sides that are powers of two, or a max_mip_level of at most {index}",
            self.height, self.width
        ))
    }

    /// Fills the other levels of `texels` from the largest, each with the means of 2×2 texels.
    pub fn build(&self, texels: &mut [f32]) -> Result<()> {
        check_length("values of the mipmaps", self.values()?, texels.len())?;
        let (largest, mipmaps) = texels.split_at_mut(self.layout()?[1].first * self.channels);
        self.build_from(largest, mipmaps)
    }

    /// As [`build`](Self::build), where the largest level lies apart from the others.
    pub fn build_from(&self, largest: &[f32], mut mipmaps: &mut [f32]) -> Result<()> {
        let mut fine = largest;
        for step in self.steps([largest.len(), mipmaps.len()])? {
            let coarse = mipmaps.split_off_mut(..step.values).unwrap_or_default();
            let rows = fine
                .par_chunks(step.rows * step.fine_row)
                .zip(coarse.par_chunks_mut(step.coarse_row));
            rows.with_min_len(step.task_rows()).for_each(|(group, row)| {
                with_channels!(self.channels, channels => step.average(group, row, channels))
            });
            fine = coarse;
        }
        Ok(())
    }

    /// The backward pass of [`build`](Self::build): adds the gradient of each level to the one
    /// before, so that the largest level ends up with the total.
    pub fn fold(&self, mut gradients: &mut [f32]) -> Result<()> {
        check_length("values of the mipmaps", self.values()?, gradients.len())?;
        let largest = self.layout()?[1].first * self.channels;
        for step in self.steps([largest, gradients.len() - largest])?.into_iter().rev() {
            let coarse =
                gradients.split_off_mut(gradients.len() - step.values..).unwrap_or_default();
            let first = gradients.len() - step.values * step.rows * step.columns;
            let rows = gradients[first..]
                .par_chunks_mut(step.rows * step.fine_row)
                .zip(coarse.par_chunks(step.coarse_row));
            rows.with_min_len(step.task_rows()).for_each(|(group, row)| {
                with_channels!(self.channels, channels => step.spread(group, row, channels))
            });
        }
        Ok(())
    }

    /// The step to each level after the largest, given the floats of that one and of all others.
    fn steps(&self, [largest, others]: [usize; 2]) -> Result<Vec<Step>> {
        self.check_even()?;
        let (levels, channels) = (self.layout()?, self.channels);
        check_length("values of tex", levels[1].first.saturating_mul(channels), largest)?;
        check_length("values of the mipmaps", self.values()? - largest, others)?;
        let step = |&[fine, coarse, end]: &[Level; 3]| Step {
            rows: fine.height / coarse.height,
            columns: fine.width / coarse.width,
            fine_row: fine.width * channels,
            coarse_row: coarse.width * channels,
            values: (end.first - coarse.first) * channels,
        };
        Ok(levels.array_windows().filter(|_| largest > 0).map(step).collect())
    }
}

/// From one level to the next coarser one.
struct Step {
    /// The rows and the columns that a coarse texel covers: 2, or 1 along a side of 1.
    rows: usize,
    columns: usize,
    /// The floats of a row of each level, and of the whole coarse level.
    fine_row: usize,
    coarse_row: usize,
    values: usize,
}

impl Step {
    /// The coarse rows that are worth a thread.
    fn task_rows(&self) -> usize {
        TASK_PIXELS.div_ceil(self.coarse_row)
    }

    /// Fills a coarse row from its `group` of fine rows.
    #[inline(always)]
    fn average(&self, group: &[f32], row: &mut [f32], channels: usize) {
        let (top, bottom) = (&group[..self.fine_row], &group[group.len() - self.fine_row..]);
        let blocks = top
            .chunks_exact(self.columns * channels)
            .zip(bottom.chunks_exact(self.columns * channels));
        for (texel, (top, bottom)) in row.chunks_exact_mut(channels).zip(blocks) {
            let pair = |block: &[f32], at: usize| block[at] + block[block.len() - channels + at];
            (0..channels).for_each(|at| texel[at] = 0.25 * (pair(top, at) + pair(bottom, at)));
        }
    }

    /// Adds the gradient of a coarse row to its `group` of fine rows.
    #[inline(always)]
    fn spread(&self, group: &mut [f32], row: &[f32], channels: usize) {
        let share = 1.0 / (self.rows * self.columns) as f32;
        for fine in group.chunks_exact_mut(self.fine_row) {
            for (block, texel) in
                fine.chunks_exact_mut(self.columns * channels).zip(row.chunks_exact(channels))
            {
                let (left, right) = block.split_at_mut(channels);
                for own in [left, right] {
                    own.iter_mut().zip(texel).for_each(|(sum, value)| *sum += share * value);
                }
            }
        }
    }
}
