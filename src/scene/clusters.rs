//! Groups of nearby triangles with a box around each: the unit of culling and of setup.
//!
//! The depth resolve takes a minimum, so triangles can be drawn in any order. They are sorted along
//! a Morton curve and cut into runs, each with its own copy of the positions that it uses.

use std::ops::Range;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

/// The most vertices of a cluster, so that a local index is one byte.
pub(crate) const CLUSTER_VERTICES: usize = 256;
/// The most triangles of a cluster: few enough to cull finely, and many times any SIMD width.
pub(crate) const CLUSTER_TRIANGLES: usize = 256;
/// The triangles of a section, which is built by one thread and culled before its clusters are.
const SECTION_TRIANGLES: usize = 64 * CLUSTER_TRIANGLES;

/// An axis-aligned box in model space.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub min: Vec3,
    pub max: Vec3,
}

impl Bounds {
    const EMPTY: Self = Self { min: Vec3::INFINITY, max: Vec3::NEG_INFINITY };

    fn of_point(point: Vec3) -> Self {
        Self { min: point, max: point }
    }

    /// `None` if a corner is not finite.
    #[inline(always)]
    pub(super) fn of_triangle(positions: &[[f32; 3]], triangle: &[u32; 3]) -> Option<Self> {
        let [a, b, c] = triangle.map(|i| Vec3::from(positions[i as usize]));
        (a.is_finite() && b.is_finite() && c.is_finite())
            .then(|| Self { min: a.min(b).min(c), max: a.max(b).max(c) })
    }

    pub(super) fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub(super) fn touches(&self, other: &Self) -> bool {
        (self.min.cmple(other.max) & other.min.cmple(self.max)).all()
    }

    pub(crate) fn corners(&self) -> [DVec3; 8] {
        let pick = |corner: usize, axis: usize| [self.min, self.max][corner >> axis & 1][axis];
        std::array::from_fn(|i| Vec3::new(pick(i, 0), pick(i, 1), pick(i, 2)).as_dvec3())
    }
}

/// A triangle of a cluster.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LocalTriangle {
    /// Its index in the mesh.
    pub index: u32,
    /// Its vertices, counted from the cluster's first.
    pub corners: [u8; 3],
}

#[derive(Clone, Debug)]
pub(crate) struct Cluster {
    pub bounds: Bounds,
    pub vertices: Range<usize>,
    pub triangles: Range<usize>,
}

#[derive(Clone, Debug)]
pub(crate) struct Section {
    pub bounds: Bounds,
    pub clusters: Vec<Cluster>,
    /// x, y and z in a list each, as SIMD reads them.
    pub coordinates: [Vec<f32>; 3],
    pub triangles: Vec<LocalTriangle>,
}

#[derive(Clone, Debug)]
pub(crate) struct Clusters {
    /// `None` if no triangle is finite.
    pub bounds: Option<Bounds>,
    pub sections: Vec<Section>,
    /// The triangles left out for a NaN or infinite position.
    pub skipped: u32,
    /// Names the positions that they were built from.
    pub stamp: u64,
}

impl Clusters {
    pub(crate) fn new(positions: &[[f32; 3]], triangles: &[[u32; 3]]) -> Self {
        let finite = || {
            (triangles.par_iter().enumerate().with_min_len(SECTION_TRIANGLES))
                .filter_map(|(index, it)| Some((index, Bounds::of_triangle(positions, it)?)))
        };
        let bounds = finite().map(|(_, bounds)| bounds).reduce_with(Bounds::union);
        let Bounds { min, max } = bounds.unwrap_or(Bounds::EMPTY);
        // The index takes the low bits of a sort key, and the curve has the rest.
        let index_bits = usize::BITS - triangles.len().leading_zeros();
        let axis_bits = ((64 - index_bits) / 3).min(21);
        let cells = f64::from((1_u32 << axis_bits) - 1);
        let scale = cells / (max.as_dvec3() - min.as_dvec3()).max_element();
        let mut order: Vec<u64> = finite()
            .map(|(index, own)| {
                let centre = own.min.as_dvec3().midpoint(own.max.as_dvec3());
                let cell = ((centre - min.as_dvec3()) * scale).min(DVec3::splat(cells)).as_uvec3();
                let code = spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2;
                code << index_bits | index as u64
            })
            .collect();
        order.par_sort_unstable();
        let sections = order.par_chunks(SECTION_TRIANGLES).map(|keys| {
            let indices = keys.iter().map(|key| (key & ((1 << index_bits) - 1)) as u32);
            Section::new(positions, triangles, indices)
        });
        Self {
            bounds,
            stamp: super::unique_stamp(),
            sections: sections.collect(),
            skipped: (triangles.len() - order.len()) as u32,
        }
    }
}

/// Moves bit `i` of a 21-bit number to bit `3i`.
fn spread(value: u32) -> u64 {
    const STEPS: [(u32, u64); 5] = [
        (32, 0x001f_0000_0000_ffff),
        (16, 0x001f_0000_ff00_00ff),
        (8, 0x100f_00f0_0f00_f00f),
        (4, 0x10c3_0c30_c30c_30c3),
        (2, 0x1249_2492_4924_9249),
    ];
    STEPS.iter().fold(value.into(), |bits: u64, (shift, mask)| (bits | bits << shift) & mask)
}

impl Section {
    fn new(
        positions: &[[f32; 3]],
        triangles: &[[u32; 3]],
        indices: impl ExactSizeIterator<Item = u32>,
    ) -> Self {
        let mut section = Self {
            bounds: Bounds::EMPTY,
            clusters: Vec::new(),
            coordinates: Default::default(),
            triangles: Vec::with_capacity(indices.len()),
        };
        let mut welder = Welder::new();
        for index in indices {
            let first = section.clusters.last().map_or(0, |cluster| cluster.triangles.end);
            if welder.points.len() + 3 > CLUSTER_VERTICES
                || section.triangles.len() - first == CLUSTER_TRIANGLES
            {
                section.close_cluster(&mut welder);
            }
            let corners = triangles[index as usize].map(|i| welder.add(positions[i as usize]));
            section.triangles.push(LocalTriangle { index, corners });
        }
        section.close_cluster(&mut welder);
        section.coordinates.iter_mut().for_each(Vec::shrink_to_fit);
        section
    }

    fn close_cluster(&mut self, welder: &mut Welder) {
        let first_vertex = self.coordinates[0].len();
        let first_triangle = self.clusters.last().map_or(0, |cluster| cluster.triangles.end);
        for (axis, list) in self.coordinates.iter_mut().enumerate() {
            list.extend(welder.points.iter().map(|point| point[axis]));
        }
        let points = welder.points.iter().map(|&point| Bounds::of_point(point.into()));
        let bounds = points.fold(Bounds::EMPTY, Bounds::union);
        self.bounds = self.bounds.union(bounds);
        self.clusters.push(Cluster {
            bounds,
            vertices: first_vertex..self.coordinates[0].len(),
            triangles: first_triangle..self.triangles.len(),
        });
        welder.points.clear();
    }

    /// The position of a cluster's vertex.
    pub(crate) fn position(&self, cluster: &Cluster, corner: u8) -> [f32; 3] {
        [0, 1, 2].map(|axis| self.coordinates[axis][cluster.vertices.start + usize::from(corner)])
    }
}

/// Shares a cluster's vertices by position, so that an unindexed mesh costs no more to transform.
/// It is a cache, not a map: a collision only makes a harmless second copy.
struct Welder {
    points: Vec<[f32; 3]>,
    slots: [u8; 4096],
}

impl Welder {
    fn new() -> Self {
        Self { points: Vec::with_capacity(CLUSTER_VERTICES), slots: [0; 4096] }
    }

    fn add(&mut self, point: [f32; 3]) -> u8 {
        let bits = point.map(f32::to_bits);
        let slot = &mut self.slots[(hash_position(bits) >> 52) as usize];
        if self.points.get(usize::from(*slot)).is_none_or(|seen| seen.map(f32::to_bits) != bits) {
            *slot = self.points.len() as u8;
            self.points.push(point);
        }
        *slot
    }
}

/// A multiplicative hash, whose high bits are the well-mixed ones.
pub(super) fn hash_position(bits: [u32; 3]) -> u64 {
    let mix = |hash: u64, &word: &u32| {
        (hash.rotate_left(29) ^ u64::from(word)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    };
    bits.iter().fold(0, mix)
}
