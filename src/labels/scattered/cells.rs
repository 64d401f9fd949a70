//! A group of rays, sorted into a grid with about one of them in each cell.

use fearless_simd::{f64x8, mask64x8, prelude::*};
use glam::{DVec2, UVec2};

use super::Ray;
use crate::simd::set_bits;

const LANES: usize = 8;
/// A group is halved if a ray shares its cell with more than so many others, on average.
const MAX_NEIGHBOURS: usize = 16;
/// Fewer rays are all tested in less time than culling the scene for two halves takes.
const MIN_CROWDED_RAYS: usize = 512;

/// Places on a face, with both corners included.
#[derive(Clone, Copy)]
pub(super) struct Rectangle {
    pub min: DVec2,
    pub max: DVec2,
}

impl Rectangle {
    pub(super) const ALL: Self = Self { min: DVec2::NEG_INFINITY, max: DVec2::INFINITY };

    pub(super) fn around(mut places: impl Iterator<Item = DVec2>) -> Option<Self> {
        let first = places.next()?;
        let grow = |own: Self, place| Self { min: own.min.min(place), max: own.max.max(place) };
        Some(places.fold(Self { min: first, max: first }, grow))
    }

    /// Its size, which is never zero.
    pub(super) fn size(&self) -> DVec2 {
        (self.max - self.min).max(DVec2::splat(1e-150))
    }

    /// Its longer axis, and a place on that with rays on both sides. `None` if there is no such place.
    pub(super) fn middle(&self) -> Option<(usize, f64)> {
        let axis = (self.max - self.min).max_position();
        let middle = self.min[axis].midpoint(self.max[axis]);
        (middle > self.min[axis]).then_some((axis, middle))
    }
}

/// Columns and rows of equal cells.
pub(super) struct Grid {
    /// The middle of the first cell.
    first: DVec2,
    /// The cells per unit, and the last column and row.
    scale: DVec2,
    last: DVec2,
}

impl Grid {
    pub(super) fn new(corner: DVec2, scale: DVec2, sides: DVec2) -> Self {
        Self { first: corner + 0.5 / scale, scale, last: sides - 1.0 }
    }

    /// The column and the row of the cell that is nearest to a place. It never falls as the place rises.
    #[inline(always)]
    pub(super) fn cell_of(&self, place: DVec2) -> UVec2 {
        let within = ((place - self.first) * self.scale).max(DVec2::ZERO).min(self.last);
        // Adding 2^52 leaves the nearest whole number in the low bits, faster than a cast does.
        (within + (1_u64 << 52) as f64).to_array().map(|it| it.to_bits() as u32).into()
    }

    /// The first and the last cell that a rectangle reaches into.
    #[inline(always)]
    pub(super) fn cells_of(&self, Rectangle { min, max }: Rectangle) -> [UVec2; 2] {
        [self.cell_of(min), self.cell_of(max)]
    }
}

pub(super) struct Cells {
    pub rectangle: Rectangle,
    pub grid: Grid,
    columns: u32,
    /// After [`count`](Self::count), each cell's number of rays, one place on. After
    /// [`sort`](Self::sort), the index of each cell's first ray, and then the number of rays.
    starts: Vec<u32>,
    /// Each ray's cell, until they are sorted.
    of_rays: Vec<u32>,
}

impl Cells {
    pub(super) fn count(rectangle: Rectangle, rays: &[Ray]) -> Self {
        let (size, count) = (rectangle.size(), rays.len() as f64);
        let columns = (count * (size.x / size.y)).sqrt().clamp(1.0, count).floor();
        let sides = DVec2::new(columns, (count / columns).floor());
        let (grid, columns) = (Grid::new(rectangle.min, sides / size, sides), columns as u32);
        let cells = rays.iter().map(|ray| grid.cell_of(ray.place));
        let of_rays = Vec::from_iter(cells.map(|UVec2 { x, y }| y * columns + x));
        let mut starts = vec![0; sides.element_product() as usize + 1];
        of_rays.iter().for_each(|&cell| starts[cell as usize + 1] += 1);
        Self { rectangle, grid, columns, starts, of_rays }
    }

    /// Whether the rays lie so unevenly that the cells do not tell them apart.
    pub(super) fn is_crowded(&self) -> bool {
        let pairs: usize = self.starts.iter().map(|&count| (count as usize).pow(2)).sum();
        self.of_rays.len() >= MIN_CROWDED_RAYS && pairs > MAX_NEIGHBOURS * self.of_rays.len()
    }

    /// Puts the rays in the order of their cells, row by row.
    pub(super) fn sort(mut self, rays: &mut [Ray]) -> Sorted<'_> {
        let mut sum = 0;
        // Each entry is now the start of the cell before it, and ends up as its own start.
        self.starts.iter_mut().for_each(|entry| sum += std::mem::replace(entry, sum));
        let unsorted = rays.to_vec();
        for (&ray, &cell) in unsorted.iter().zip(&self.of_rays) {
            let next = &mut self.starts[cell as usize + 1];
            rays[*next as usize] = ray;
            *next += 1;
        }
        let mut columns = [(); 3].map(|()| vec![0.0; rays.len() + LANES]);
        let [xs, ys, depths] = &mut columns;
        for (((ray, x), y), depth) in rays.iter().zip(xs).zip(ys).zip(depths) {
            (*x, *y, *depth) = (ray.place.x, ray.place.y, ray.depth);
        }
        Sorted { cells: self, rays, columns }
    }
}

/// Rays in the order of their cells.
pub(super) struct Sorted<'a> {
    pub cells: Cells,
    rays: &'a mut [Ray],
    /// Their x, their y and their depths once more, for SIMD, with room to read past the end.
    columns: [Vec<f64>; 3],
}

impl Sorted<'_> {
    #[inline(always)]
    pub(super) fn ray(&self, index: usize) -> &Ray {
        &self.rays[index]
    }

    #[inline(always)]
    pub(super) fn change(&mut self, index: usize, change: impl FnOnce(&mut Ray)) {
        change(&mut self.rays[index]);
        self.columns[2][index] = self.rays[index].depth;
    }

    /// Lists the rays that pass a test of their x, y and depth, in the cells from one corner to another.
    /// It returns false as soon as a row has made them more than `most`.
    #[inline(always)]
    pub(super) fn select<S: Simd>(
        &self,
        simd: S,
        ([min, max], most): ([UVec2; 2], usize),
        list: &mut Vec<usize>,
        test: impl Fn([f64x8<S>; 3]) -> mask64x8<S>,
    ) -> bool {
        let (Cells { starts, columns, .. }, [x, y, depths]) = (&self.cells, &self.columns);
        list.clear();
        for row in min.y..max.y + 1 {
            let [mut first, end] =
                [min.x, max.x + 1].map(|it| starts[(row * columns + it) as usize] as usize);
            while first < end {
                let lanes = [
                    f64x8::from_slice(simd, &x[first..][..LANES]),
                    f64x8::from_slice(simd, &y[first..][..LANES]),
                    f64x8::from_slice(simd, &depths[first..][..LANES]),
                ];
                let passed = test(lanes).to_bitmask() & ((1 << (end - first).min(LANES)) - 1);
                set_bits(passed).for_each(|lane| list.push(first + lane));
                first += LANES;
            }
            if list.len() > most {
                return false;
            }
        }
        true
    }
}
