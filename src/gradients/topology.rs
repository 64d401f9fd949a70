//! The triangles on each edge of a mesh.

use rayon::prelude::*;

use super::Geometry;
use crate::error::{Error, Result};

/// For each edge of each triangle, the third vertex of every triangle on that edge. It depends on the
/// indices alone, so it can be kept while the vertices move.
#[derive(Clone, Debug)]
pub struct Neighbours {
    /// The third vertices, grouped by edge.
    opposite: Vec<u32>,
    /// The triangle of each of those, times 3, plus the vertex's corner in it.
    corners: Vec<u32>,
    /// For the edge opposite each corner of each triangle, its part of `opposite`.
    ranges: Vec<[u32; 2]>,
    hash: u64,
}

fn hash(triangles: &[[u32; 3]]) -> u64 {
    xxhash_rust::xxh3::xxh3_64(bytemuck::cast_slice(triangles))
}

impl Neighbours {
    /// Triangles are neighbours if they have two indices in common.
    pub fn new(triangles: &[[u32; 3]]) -> Self {
        let edge = |corner: usize| {
            let [a, b] = [1, 2].map(|step| triangles[corner / 3][(corner + step) % 3]);
            (u64::from(a.min(b)) << 32 | u64::from(a.max(b)), corner)
        };
        let mut edges: Vec<(u64, usize)> = (0..3 * triangles.len()).map(edge).collect();
        edges.par_sort_unstable();
        let (mut ranges, mut first) = (vec![[0; 2]; edges.len()], 0);
        for alike in edges.chunk_by(|a, b| a.0 == b.0) {
            let end = first + alike.len() as u32;
            alike.iter().for_each(|&(_, corner)| ranges[corner] = [first, end]);
            first = end;
        }
        let opposite = edges.iter().map(|&(_, corner)| triangles.as_flattened()[corner]).collect();
        let corners = edges.iter().map(|&(_, corner)| corner as u32).collect();
        Self { opposite, corners, ranges, hash: hash(triangles) }
    }

    /// Triangles are neighbours if two of their corners lie in the same places, in every image. So the
    /// faces of an STL file, which share no vertex, are one surface too.
    pub(super) fn by_position(&Geometry { positions, vertices, triangles }: &Geometry<'_>) -> Self {
        // Adding zero turns −0 into 0.
        let places = |vertex: u32| {
            let own = positions.iter().skip(vertex as usize).step_by(vertices);
            own.map(|position| position.map(|it| (it + 0.0).to_bits()))
        };
        let mut sorted: Vec<u32> = (0..vertices as u32).collect();
        sorted.par_sort_unstable_by(|&a, &b| places(a).cmp(places(b)).then(a.cmp(&b)));
        let mut firsts = vec![0; vertices];
        for alike in sorted.chunk_by(|&a, &b| places(a).eq(places(b))) {
            alike.iter().for_each(|&vertex| firsts[vertex as usize] = alike[0]);
        }
        let weld = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| firsts[vertex as usize]);
            // A triangle with two corners in one place joins nothing.
            if a == b || b == c || c == a { [a; 3] } else { [a, b, c] }
        };
        Self::new(&triangles.iter().map(weld).collect::<Vec<_>>())
    }

    /// Fails unless it was made from these triangles.
    pub(super) fn check(&self, triangles: &[[u32; 3]]) -> Result<()> {
        if self.ranges.len() == 3 * triangles.len() && self.hash == hash(triangles) {
            return Ok(());
        }
        Err(Error::InvalidValue("topology_hash was made from another tri".into()))
    }

    /// The third vertices of all triangles on the edge opposite `corner`, including this triangle's
    /// own.
    #[inline]
    pub(super) fn opposite(&self, triangle: usize, corner: usize) -> &[u32] {
        let [first, end] = self.ranges[3 * triangle + corner];
        &self.opposite[first as usize..end as usize]
    }

    /// The other triangles on the edge opposite `corner`, each with its own corner opposite that edge.
    #[inline]
    pub(super) fn across(
        &self,
        triangle: usize,
        corner: usize,
    ) -> impl Iterator<Item = [usize; 2]> {
        let [first, end] = self.ranges[3 * triangle + corner];
        let all = self.corners[first as usize..end as usize].iter();
        all.map(|&it| [it as usize / 3, it as usize % 3]).filter(move |it| it[0] != triangle)
    }
}
