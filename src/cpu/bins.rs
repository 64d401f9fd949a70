//! A tile's bands of rows, and a task's triangles sorted by the bands that they touch.

use crate::region::Region;
use crate::setup::batch::Item;
use crate::setup::record::Dot;
use crate::setup::task::{Context, SetupOutput};

/// The rows of a band, as a shift. 16 rows of IDs and keys stay in a core's own cache.
const LEAST_SHIFT: u32 = 4;
/// Bounds a triangle's entries in the bins.
const MOST_BANDS: u32 = 128;

#[derive(Clone, Copy)]
pub(super) struct Bands {
    pub tile: Region,
    shift: u32,
}

impl Bands {
    pub(super) fn new(tile: Region) -> Self {
        let rows = (tile.height() as u32).div_ceil(MOST_BANDS).next_power_of_two();
        Self { tile, shift: rows.ilog2().max(LEAST_SHIFT) }
    }

    pub(super) fn regions(self) -> impl ExactSizeIterator<Item = Region> {
        let (tile, rows) = (self.tile, 1 << self.shift);
        (tile.y0..tile.y1).step_by(rows as usize).map(move |y0| Region {
            y0,
            y1: tile.y1.min(y0 + rows),
            ..tile
        })
    }

    /// Each band's part of a list with `per_pixel` entries for each pixel of the tile.
    /// An empty list, which is an output that nobody asked for, has empty parts.
    pub(super) fn of_tile<T>(
        self,
        list: &mut [T],
        per_pixel: usize,
    ) -> impl Iterator<Item = &mut [T]> {
        let length = (self.tile.width() as usize * per_pixel.max(1)) << self.shift;
        list.chunks_mut(length).chain(std::iter::repeat_with(Default::default))
    }

    /// As [`of_tile`](Self::of_tile), for a list of the whole frame.
    pub(super) fn of_frame<T>(
        self,
        list: &mut [T],
        per_pixel: usize,
    ) -> impl Iterator<Item = &mut [T]> {
        let [start, end] = [self.tile.y0, self.tile.y1]
            .map(|y| y as usize * self.tile.width() as usize * per_pixel);
        self.of_tile(list.get_mut(start..end).unwrap_or_default(), per_pixel)
    }

    /// One band's part of a list of the tile.
    pub(super) fn part<'a, T>(&self, list: &'a [T], band: &Region) -> &'a [T] {
        &list[(band.y0 - self.tile.y0) as usize * band.width() as usize..][..band.pixels()]
    }

    #[inline(always)]
    fn touched_by(&self, bounds: &Region) -> std::ops::Range<usize> {
        let band = |y: i32| (y - self.tile.y0) as usize >> self.shift;
        band(bounds.y0)..band(bounds.y1 - 1) + 1
    }
}

#[derive(Default)]
pub(super) struct Binned {
    pub output: SetupOutput,
    /// For each band, where its entries end.
    ends: Vec<u32>,
    /// Indices into the task's narrow triangles, and after those into its wide ones.
    entries: Vec<u32>,
    /// The same for its dots, which are small enough to be moved.
    dot_ends: Vec<u32>,
    dots: Vec<Dot>,
}

impl Binned {
    /// Sets up a task, and sorts its triangles by counting.
    pub(super) fn fill(&mut self, task: &[Item<'_>], context: &Context<'_>, bands: &Bands) {
        self.output.dots.get_or_insert_default();
        self.output.fill(task, context);
        self.sort_dots(bands);
        let Self { output, ends, entries, .. } = self;
        let touched = || {
            let narrow = output.narrow.iter().map(|triangle| triangle.bounds());
            narrow
                .chain(output.wide.iter().map(|triangle| triangle.bounds))
                .map(|it| bands.touched_by(&it))
        };
        ends.clear();
        ends.resize(bands.regions().len(), 0);
        touched().for_each(|range| range.for_each(|band| ends[band] += 1));
        entries.resize(counts_to_starts(ends), 0);
        touched().enumerate().for_each(|(index, range)| {
            for band in range {
                entries[ends[band] as usize] = index as u32;
                ends[band] += 1;
            }
        });
    }

    fn sort_dots(&mut self, bands: &Bands) {
        let Self { output, dot_ends: ends, dots, .. } = self;
        ends.clear();
        let Some(unsorted) = output.dots.as_ref().filter(|it| !it.is_empty()) else { return };
        let band = |dot: &Dot| (usize::from(dot.y) - bands.tile.y0 as usize) >> bands.shift;
        ends.resize(bands.regions().len(), 0);
        unsorted.iter().for_each(|dot| ends[band(dot)] += 1);
        dots.resize(counts_to_starts(ends), Dot::default());
        for dot in unsorted {
            let end = &mut ends[band(dot)];
            dots[*end as usize] = *dot;
            *end += 1;
        }
    }

    #[inline(always)]
    pub(super) fn dots(&self, band: usize) -> &[Dot] {
        let Some(&end) = self.dot_ends.get(band) else { return &[] };
        let start = band.checked_sub(1).map_or(0, |before| self.dot_ends[before]);
        &self.dots[start as usize..end as usize]
    }

    #[inline(always)]
    pub(super) fn entries(&self, band: usize) -> &[u32] {
        let start = band.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.entries[start as usize..self.ends[band] as usize]
    }
}

/// Replaces each count with the sum of those before it, and returns the sum of all.
fn counts_to_starts(counts: &mut [u32]) -> usize {
    counts.iter_mut().fold(0, |total, count| total + std::mem::replace(count, total)) as usize
}
