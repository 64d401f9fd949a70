//! A group of rays, sorted into a grid with about one of them in each cell.

use std::ops::Range;

use glam::{DVec2, IVec2};

use super::Ray;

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
    pub(super) fn around(rays: &[Ray]) -> Option<Self> {
        let first = rays.first()?.place;
        let grow = |own: Self, ray: &Ray| Self {
            min: own.min.min(ray.place),
            max: own.max.max(ray.place),
        };
        Some(rays.iter().fold(Self { min: first, max: first }, grow))
    }

    /// Its longer axis, and a place on that with rays on both sides. `None` if there is no such place.
    pub(super) fn middle(&self) -> Option<(usize, f64)> {
        let axis = (self.max - self.min).max_position();
        let middle = self.min[axis].midpoint(self.max[axis]);
        (middle > self.min[axis]).then_some((axis, middle))
    }
}

pub(super) struct Cells {
    pub rectangle: Rectangle,
    /// The cells per unit, and the last column and row.
    scale: DVec2,
    last: DVec2,
    /// After [`count`](Self::count), each cell's number of rays, one place on. After
    /// [`sort`](Self::sort), the index of each cell's first ray, and then the number of rays.
    starts: Vec<u32>,
    /// Each ray's cell, until they are sorted.
    of_rays: Vec<u32>,
}

impl Cells {
    pub(super) fn count(rectangle: Rectangle, rays: &[Ray]) -> Self {
        let (size, count) =
            ((rectangle.max - rectangle.min).max(DVec2::splat(1e-150)), rays.len() as f64);
        let columns = (count * (size.x / size.y)).sqrt().clamp(1.0, count).floor();
        let sides = DVec2::new(columns, (count / columns).floor());
        let starts = vec![0; sides.element_product() as usize + 1];
        let mut cells =
            Self { rectangle, scale: sides / size, last: sides - 1.0, starts, of_rays: Vec::new() };
        cells.of_rays = Vec::from_iter(rays.iter().map(|ray| {
            let IVec2 { x, y } = cells.cell_of(ray.place);
            (y * columns as i32 + x) as u32
        }));
        cells.of_rays.iter().for_each(|&cell| cells.starts[cell as usize + 1] += 1);
        cells
    }

    /// The column and the row of the cell that is nearest to a place. It never falls as the place rises.
    #[inline(always)]
    pub(super) fn cell_of(&self, place: DVec2) -> IVec2 {
        ((place - self.rectangle.min) * self.scale).max(DVec2::ZERO).min(self.last).as_ivec2()
    }

    /// Whether the rays lie so unevenly that the cells do not tell them apart.
    pub(super) fn is_crowded(&self) -> bool {
        let pairs: usize = self.starts.iter().map(|&count| (count as usize).pow(2)).sum();
        self.of_rays.len() >= MIN_CROWDED_RAYS && pairs > MAX_NEIGHBOURS * self.of_rays.len()
    }

    /// Puts the rays in the order of their cells, row by row.
    pub(super) fn sort(mut self, rays: &mut [Ray]) -> Self {
        let mut sum = 0;
        // Each entry is now the start of the cell before it, and ends up as its own start.
        self.starts.iter_mut().for_each(|entry| sum += std::mem::replace(entry, sum));
        let unsorted = rays.to_vec();
        for (&ray, &cell) in unsorted.iter().zip(&self.of_rays) {
            let next = &mut self.starts[cell as usize + 1];
            rays[*next as usize] = ray;
            *next += 1;
        }
        self
    }

    /// The rays of a row of cells, from one column to another.
    #[inline(always)]
    pub(super) fn rays_in(&self, row: i32, [first, last]: [i32; 2]) -> Range<usize> {
        let start = row * (self.last.x as i32 + 1);
        self.starts[(start + first) as usize] as usize
            ..self.starts[(start + last) as usize + 1] as usize
    }
}
