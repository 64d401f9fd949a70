//! Words of each of a cluster's triangles, on their way between SIMD lanes and records.

use fearless_simd::prelude::*;

use crate::scene::clusters::CLUSTER_TRIANGLES;
use crate::simd::set_bits;

pub(super) struct Columns<const N: usize>(pub [[i32; CLUSTER_TRIANGLES]; N]);

impl<const N: usize> Columns<N> {
    pub(super) fn new() -> Self {
        Self([[0; CLUSTER_TRIANGLES]; N])
    }

    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, simd: S, column: usize, first: usize) -> S::i32s {
        S::i32s::from_slice(simd, &self.0[column][first..][..S::i32s::LEN])
    }

    /// Fills the columns from `column` on, for the triangles from `first` on.
    #[inline(always)]
    pub(super) fn store<S: Simd>(&mut self, column: usize, first: usize, vectors: &[S::i32s]) {
        for (list, vector) in self.0[column..].iter_mut().zip(vectors) {
            vector.store_slice(&mut list[first..][..S::i32s::LEN]);
        }
    }
}

/// Some of a cluster's triangles.
#[derive(Clone, Copy, Default)]
pub(super) struct Selection([u64; CLUSTER_TRIANGLES / 64]);

impl Selection {
    /// Adds the lanes of a vector that starts at the triangle `first`.
    #[inline(always)]
    pub(super) fn add(&mut self, first: usize, lanes: u64) {
        self.0[first / 64] |= lanes << (first % 64);
    }

    /// Appends what `make` gives for each. Its loops are long, and so seldom mispredicted.
    #[inline(always)]
    pub(super) fn append<T>(&self, list: &mut Vec<T>, mut make: impl FnMut(usize) -> T) {
        for (word, &bits) in self.0.iter().enumerate() {
            list.extend(set_bits(bits).map(|bit| make((64 * word + bit) % CLUSTER_TRIANGLES)));
        }
    }
}
