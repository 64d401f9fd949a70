//! From SIMD lanes to narrow records.

use fearless_simd::prelude::*;

use super::SnappedCluster;
use super::depth::Depth;
use super::edges::{Cover, Lanes};
use crate::setup::record::{Narrow, WeightTerms};
use crate::setup::task::SetupOutput;
use crate::simd::set_bits;

/// Those of AVX-512.
const MAX_LANES: usize = 16;

/// Adds the lanes of `wanted`, of the vector that starts at the triangle `first`.
#[inline(always)]
pub(super) fn add<S: Simd>(
    cluster: &SnappedCluster<'_>,
    (lanes, cover, depth): (&Lanes<S>, &Cover<S>, &Depth<S>),
    (first, wanted): (usize, u64),
    output: &mut SetupOutput,
) {
    let Cover { origin, edges, to, values, .. } = *cover;
    let mut words = [[0; MAX_LANES]; 15];
    for (i, function) in [edges[0], edges[1], edges[2], depth.plane].into_iter().enumerate() {
        store::<S>(function.a, &mut words[i]);
        store::<S>(function.b, &mut words[4 + i]);
        store::<S>(function.at([-origin[0], -origin[1]]), &mut words[8 + i]);
    }
    store::<S>(depth.base, &mut words[12]);
    store::<S>(cover.start(), &mut words[13]);
    store::<S>(to[0] | to[1] << 14 | depth.shift << 28, &mut words[14]);
    output.narrow.extend(lanes_of(wanted).map(|lane| Narrow {
        a: [words[0][lane], words[1][lane], words[2][lane], words[3][lane]],
        b: [words[4][lane], words[5][lane], words[6][lane], words[7][lane]],
        c: [words[8][lane], words[9][lane], words[10][lane], words[11][lane]],
        base: words[12][lane] as u32,
        id: cluster.id(first + lane),
        start: words[13][lane] as u32,
        end_and_shift: words[14][lane] as u32,
    }));

    if cluster.context.with_weights {
        for i in 0..3 {
            store::<S>(values[i] - (edges[i].c << 8), &mut words[i]);
        }
        let clockwise = lanes.determinant.simd_gt(0).to_bitmask();
        output.narrow_terms.extend(lanes_of(wanted).map(|lane| WeightTerms {
            remainder: [0, 1, 2].map(|i| words[i][lane] as f32 / 256.0),
            factor: cluster.factors(&cluster.triangles[first + lane]),
            is_front: (clockwise >> lane & 1 == 1) == cluster.transform.front_is_clockwise,
        }));
    }
}

/// The lanes of a mask, which the compiler can see to be in range.
#[inline(always)]
fn lanes_of(mask: u64) -> impl Iterator<Item = usize> {
    set_bits(mask).map(|lane| lane % MAX_LANES)
}

#[inline(always)]
fn store<S: Simd>(vector: S::i32s, lanes: &mut [i32; MAX_LANES]) {
    vector.store_slice(&mut lanes[..S::i32s::LEN]);
}
