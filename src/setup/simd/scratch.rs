//! The memory that a cluster's triangles are set up in, one triangle per lane.

use fearless_simd::prelude::*;

use super::columns::{Column, Quads};
use super::edges::Lanes;
use crate::scene::derived::clusters::{CLUSTER_TRIANGLES, CLUSTER_VERTICES, LocalTriangle};
use crate::setup::cluster::SnappedCluster;
use crate::setup::emit::packed::MAX_SAMPLES;
use crate::setup::vertices::Vertices;
use crate::simd::lanes_from_quads;

#[derive(Default)]
pub(crate) struct Scratch {
    pub gathered: Gathered,
    /// Staging for the cluster's records: each triangle's narrow record, its tiny record in both
    /// sizes, and a word for each sample.
    pub narrow: [Quads; 4],
    pub tiny: [Quads; 3],
    pub words: [Column; MAX_SAMPLES],
    /// Through a lens, the least and the greatest position of each triangle.
    pub face_boxes: Quads,
}

/// The triangles, side by side.
#[derive(Default)]
pub(crate) struct Gathered {
    vertices: Quads,
    /// x, y, the depth key and an optional word of each corner.
    corners: [[Column; 4]; 3],
    pub ids: Column,
}

impl Gathered {
    #[inline(always)]
    pub(crate) fn fill<S: Simd>(&mut self, simd: S, cluster: &SnappedCluster<'_>) {
        self.fill_with(simd, cluster, None);
    }

    /// As [`fill`](Self::fill), with a further word for each vertex.
    #[inline(always)]
    pub(crate) fn fill_with<S: Simd>(
        &mut self,
        simd: S,
        cluster: &SnappedCluster<'_>,
        words: Option<&Column>,
    ) {
        const { assert!(CLUSTER_VERTICES == CLUSTER_TRIANGLES) };
        let (Vertices { x, y, key, .. }, lanes) = (cluster.vertices, S::i32s::LEN);
        for index in 0..cluster.model.count.min(CLUSTER_VERTICES).div_ceil(lanes) {
            let range = index * lanes..(index + 1) * lanes;
            let x = S::i32s::from_slice(simd, &x[range.clone()]);
            let y = S::i32s::from_slice(simd, &y[range.clone()]);
            let key = S::i32s::from_slice(simd, &key[range.clone()]);
            let word = match words {
                Some(words) => words.load(simd, range.start),
                None => key,
            };
            self.vertices.store(simd, range.start, [x, y, key, word]);
        }
        let mut padded = [LocalTriangle::default(); 8];
        for (index, some) in (0..CLUSTER_TRIANGLES / 8).zip(cluster.triangles.chunks(8)) {
            let eight = some.first_chunk().unwrap_or_else(|| {
                padded[..some.len()].copy_from_slice(some);
                &padded
            });
            for (corner, columns) in self.corners.iter_mut().enumerate() {
                let mut quads = [[0; 4]; 8];
                for (quad, triangle) in quads.iter_mut().zip(eight) {
                    *quad = self.vertices.0[usize::from(triangle.corners[corner])];
                }
                let columns = &mut columns[..3 + usize::from(words.is_some())];
                for (column, lanes) in columns.iter_mut().zip(lanes_from_quads(simd, quads)) {
                    column.0[8 * index..][..8].copy_from_slice(&lanes);
                }
            }
            for (id, triangle) in self.ids.0[8 * index..].iter_mut().zip(eight) {
                *id = cluster.first_id.wrapping_add(triangle.index) as i32;
            }
        }
    }

    /// The triangles from `first` on, and their corners' keys.
    #[inline(always)]
    pub(crate) fn load<S: Simd>(
        &self,
        simd: S,
        first: usize,
        keeps: [S::mask32s; 2],
    ) -> (Lanes<S>, [S::i32s; 3]) {
        let [x, y, keys, _] = self.corners(simd, first);
        (Lanes::new([x, y], keeps), keys)
    }

    /// x, y, the depth key and the further word, each for the three corners of the triangles from
    /// `first` on.
    #[inline(always)]
    pub(crate) fn corners<S: Simd>(&self, simd: S, first: usize) -> [[S::i32s; 3]; 4] {
        let mut values = [[S::i32s::splat(simd, 0); 3]; 4];
        for (corner, columns) in self.corners.iter().enumerate() {
            for (values, column) in values.iter_mut().zip(columns) {
                values[corner] = column.load(simd, first);
            }
        }
        values
    }
}
