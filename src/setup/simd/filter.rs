//! Drops a cluster's triangles by a test of one word for each of their vertices.

use fearless_simd::prelude::*;

use super::columns::{Column, Selection};
use crate::scene::derived::clusters::{CLUSTER_TRIANGLES, LocalTriangle};

pub(crate) struct Filter {
    corners: [Column; 3],
    kept: [LocalTriangle; CLUSTER_TRIANGLES],
}

impl Default for Filter {
    fn default() -> Self {
        Self { corners: Default::default(), kept: [LocalTriangle::default(); _] }
    }
}

impl Filter {
    /// The triangles that pass `test`, which gets the words of their three corners.
    #[inline(always)]
    pub(crate) fn keep<S: Simd>(
        &mut self,
        simd: S,
        (triangles, Column(words)): (&[LocalTriangle], &Column),
        test: impl Fn([S::i32s; 3]) -> S::mask32s,
    ) -> &[LocalTriangle] {
        let (lanes, count) = (S::i32s::LEN, triangles.len().min(CLUSTER_TRIANGLES));
        for (index, some) in (0..CLUSTER_TRIANGLES / lanes).zip(triangles.chunks_exact(lanes)) {
            for (corner, list) in self.corners.iter_mut().enumerate() {
                let gathered = S::i32s::from_fn(
                    simd,
                    #[inline(always)]
                    |lane| words[usize::from(some[lane].corners[corner])],
                );
                list.store::<S>(index * lanes, gathered);
            }
        }
        for (slot, triangle) in triangles.iter().enumerate().skip(count / lanes * lanes) {
            for (list, corner) in self.corners.iter_mut().zip(triangle.corners) {
                list.0[slot] = words[usize::from(corner)];
            }
        }

        let (mut passed, [p, q, r]) = (Selection::default(), &self.corners);
        for first in (0..count.div_ceil(lanes)).map(|index| index * lanes) {
            let mask = test([p.load(simd, first), q.load(simd, first), r.load(simd, first)]);
            passed.add(first, mask.to_bitmask() & u64::MAX >> (64 - lanes.min(count - first)));
        }
        let mut length = 0;
        passed.for_each(|slot| {
            self.kept[length % CLUSTER_TRIANGLES] = triangles[slot];
            length += 1;
        });
        &self.kept[..length]
    }
}
