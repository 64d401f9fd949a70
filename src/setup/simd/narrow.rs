//! From SIMD lanes to narrow records.

use fearless_simd::prelude::*;

use super::columns::{Column, Quads, Selection};
use super::depth::Depth;
use super::edges::Function;
use crate::setup::cluster::SnappedCluster;
use crate::triangle::packing::{pack_end, pack_start};
use crate::triangle::record::{Narrow, WeightTerms};

/// Keeps the records of the vector that starts at the triangle `first`. The functions count from
/// `origin`, and `from` and `to` are the first and the last pixel to test.
#[inline(always)]
pub(crate) fn keep<S: Simd>(
    simd: S,
    ([p, q, r], depth): ([Function<S>; 3], &Depth<S>),
    [origin, from, to]: [[S::i32s; 2]; 3],
    id: S::i32s,
    first: usize,
    [a, b, c, rest]: &mut [Quads; 4],
) {
    let (plane, corner) = (depth.plane, [-origin[0], -origin[1]]);
    a.store(simd, first, [p.a, q.a, r.a, plane.a]);
    b.store(simd, first, [p.b, q.b, r.b, plane.b]);
    c.store(simd, first, [p.at(corner), q.at(corner), r.at(corner), plane.at(corner)]);
    let (start, end) = (pack_start(from), pack_end(to, depth.shift));
    rest.store(simd, first, [depth.base, id, start, end]);
}

/// The record that [`keep`] has staged for a triangle.
#[inline(always)]
pub(crate) fn staged([a, b, c, rest]: &[Quads; 4], slot: usize) -> Narrow {
    let [base, id, start, end_and_shift] = bytemuck::cast(rest.0[slot]);
    Narrow { a: a.0[slot], b: b.0[slot], c: c.0[slot], base, id, start, end_and_shift }
}

#[inline(never)]
pub(crate) fn add(records: &[Quads; 4], selection: &Selection, list: &mut Vec<Narrow>) {
    selection.append(list, |slot| staged(records, slot));
}

/// Packs what the tie rule and the shift removed from each of the exact `values`, in nine bits
/// each, and the determinant's sign.
#[inline(always)]
pub(crate) fn terms<S: Simd>(
    values: [S::i32s; 3],
    [p, q, r]: &[Function<S>; 3],
    determinant: S::i32s,
) -> S::i32s {
    let taken = [values[0] - (p.c << 8), values[1] - (q.c << 8), values[2] - (r.c << 8)];
    taken[0] | taken[1] << 9 | taken[2] << 18 | determinant & i32::MIN
}

#[inline(never)]
pub(crate) fn add_terms(
    cluster: &SnappedCluster<'_>,
    Column(terms): &Column,
    selection: &Selection,
    list: &mut Vec<WeightTerms>,
) {
    selection.append(list, |slot| WeightTerms {
        remainder: [0, 9, 18].map(|shift| (terms[slot] >> shift & 0x1ff) as f32 / 256.0),
        factor: cluster.factors(&cluster.triangles[slot]),
        is_front: (terms[slot] >= 0) == cluster.transform.front_is_clockwise,
    });
}
