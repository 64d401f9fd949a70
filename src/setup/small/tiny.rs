//! Triangles of at most 2×2 samples, which are most of a dense mesh. A backend takes them as dots or
//! as tiny records, which are far smaller than narrow ones.

use fearless_simd::prelude::*;

use super::columns::{Columns, Selection};
use super::depth::Depth;
use super::edges::{Cover, Function};
use super::{SnappedCluster, WORDS};
use crate::setup::packed::{Tiny, tiny_edges};
use crate::setup::record::Dot;

/// Keeps the pixels that the lanes of `wanted` cover: a selection for each place in the quad.
#[inline(always)]
pub(super) fn keep_dots<S: Simd>(
    (cover, depth): (&Cover<S>, &Depth<S>),
    (first, wanted): (usize, u64),
    words: &mut Columns<WORDS>,
    selections: &mut [Selection; 4],
) {
    let (Cover { origin: [x, y], from, to, quad, .. }, Function { a, b, c }) =
        (*cover, depth.plane);
    // The origin may lie left of the frame, so its column must borrow from its row.
    words.store::<S>(0, first, &[x + (y << 16), depth.base + c, a, b]);
    let (columns, rows) =
        ([from[0].simd_eq(x), to[0].simd_gt(x)], [from[1].simd_eq(y), to[1].simd_gt(y)]);
    for (place, selection) in selections.iter_mut().enumerate() {
        let lanes = (quad[place] & columns[place % 2] & rows[place / 2]).to_bitmask();
        selection.add(first, lanes & wanted);
    }
}

#[inline(never)]
pub(super) fn add_dots(
    cluster: &SnappedCluster<'_>,
    Columns([starts, keys, across, down, ..]): &Columns<WORDS>,
    selections: &[Selection; 4],
    dots: &mut Vec<Dot>,
) {
    for (selection, [x, y]) in selections.iter().zip([[0, 0], [1, 0], [0, 1], [1, 1]]) {
        selection.append(dots, |slot| {
            let start = starts[slot] + x + (y << 16);
            let key = keys[slot].wrapping_add(across[slot] & -x).wrapping_add(down[slot] & -y);
            Dot { x: start as u16, y: (start >> 16) as u16, key: key as u32, id: cluster.id(slot) }
        });
    }
}

/// Keeps the records of the lanes of `wanted`: a selection of those with one pixel, and one of the rest.
#[inline(always)]
pub(super) fn keep_records<S: Simd>(
    (cover, depth): (&Cover<S>, &Depth<S>),
    (first, wanted): (usize, u64),
    words: &mut Columns<WORDS>,
    selections: &mut [Selection; 4],
) {
    let Cover { origin, from, edges: [p, q, r], .. } = *cover;
    // All ones where the box has lost its first column or row.
    let skipped = [origin[0] - from[0], origin[1] - from[1]];
    let values = [at_start(p, skipped), at_start(q, skipped), at_start(r, skipped)];
    let [x, y, z] = tiny_edges([p.a, q.a], [p.b, q.b], values);
    let key = depth.base + at_start(depth.plane, skipped);
    words.store::<S>(0, first, &[x, y, z, cover.start(), depth.plane.a, depth.plane.b, key]);
    let singles = cover.is_single().to_bitmask();
    selections[0].add(first, wanted & singles);
    selections[1].add(first, wanted & !singles);
}

#[inline(always)]
fn at_start<S: Simd>(Function { a, b, c }: Function<S>, skipped: [S::i32s; 2]) -> S::i32s {
    c + (a & skipped[0]) + (b & skipped[1])
}

#[inline(never)]
pub(super) fn add_records(
    cluster: &SnappedCluster<'_>,
    Columns(words): &Columns<WORDS>,
    selections: &[Selection; 4],
    lists: &mut [Vec<Tiny>; 2],
) {
    for (selection, list) in selections.iter().zip(lists) {
        selection.append(list, |slot| {
            let word = |column: usize| words[column][slot] as u32;
            [[word(0), word(1), word(2), word(3)], [word(4), word(5), word(6), cluster.id(slot)]]
        });
    }
}
