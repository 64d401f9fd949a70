//! Setup of small triangles once, for all samples of a pixel.
//!
//! A triangle within two pixels lists its own pixels for each sample. A larger one gets an outline
//! around those of all samples.

use fearless_simd::prelude::*;

use super::columns::{Columns, Selection};
use super::depth::depth_plane;
use super::edges::samples_within;
use super::{Scratch, SnappedCluster, WORDS};
use crate::scene::clusters::CLUSTER_TRIANGLES;
use crate::setup::packed::{MOST_SAMPLES, Shared, SharedOutput};
use crate::setup::record::Narrow;

/// Within this many subpixels across, a box holds at most 2×2 of any one sample.
const LISTED_EXTENT: i32 = 512;

/// The columns after a record's first nine words.
const DETERMINANT: usize = 9;
const OUTLINE: usize = 10;
const STARTS: usize = 12;
const _: () = assert!(STARTS + MOST_SAMPLES == WORDS);

#[derive(Default)]
struct Selections {
    kept: Selection,
    outlined: Selection,
    /// For each sample, the triangles with one pixel and those with more.
    listed: [[Selection; 2]; MOST_SAMPLES],
}

/// `offsets` are the samples' subpixels from the centre. Returns whether a triangle was left out,
/// for needing a record of another kind.
#[inline(always)]
pub(in crate::setup) fn set_up<S: Simd>(
    simd: S,
    cluster: &SnappedCluster<'_>,
    offsets: &[[i32; 2]],
    scratch: &mut Scratch,
    output: &mut SharedOutput,
) -> bool {
    scratch.gather(cluster);
    let region = &cluster.context.region;
    let reach = offsets.as_flattened().iter().fold(0, |most, offset| offset.abs().max(most));
    let (mut selections, mut left_out) = (Selections::default(), 0);
    for (first, present) in cluster.vectors::<S>() {
        let (lanes, keys) = scratch.load(simd, first, cluster.transform);
        let depth = depth_plane(simd, keys, &lanes);
        let (words, fits) = (&mut scratch.words, depth.fits.to_bitmask() & present);

        let [x0, x1] = samples_within::<S>(lanes.min[0] - reach, lanes.max[0] + reach);
        let [y0, y1] = samples_within::<S>(lanes.min[1] - reach, lanes.max[1] + reach);
        let (x0, y0) = (x0.max(region.x0), y0.max(region.y0));
        let (x1, y1) = (x1.min(region.x1 - 1), y1.min(region.y1 - 1));
        let is_near = lanes.is_drawn & x0.simd_le(x1) & y0.simd_le(y1);
        let is_listed = lanes.extent[0].max(lanes.extent[1]).simd_le(LISTED_EXTENT);
        let (listed, mut kept) =
            ((is_near & is_listed).to_bitmask(), (is_near & !is_listed).to_bitmask());
        selections.outlined.add(first, kept & fits);
        for (sample, &offset) in offsets.iter().enumerate().take_while(|_| listed != 0) {
            let cover = lanes.cover(simd, offset, region);
            let (own, singles) =
                (cover.is_kept.to_bitmask() & listed, cover.is_single().to_bitmask());
            words.store::<S>(STARTS + sample, first, &[cover.start()]);
            selections.listed[sample][0].add(first, own & fits & singles);
            selections.listed[sample][1].add(first, own & fits & !singles);
            kept |= own;
        }
        selections.kept.add(first, kept & fits);
        left_out |= ((!lanes.is_small).to_bitmask() | (kept & !fits)) & present;

        let ([p, q, r], [x, y], plane) = (lanes.exact, lanes.origin, depth.plane);
        let corner = [-x << 8, -y << 8];
        let slopes = [p.a & 0xffff | p.b << 16, q.a & 0xffff | q.b << 16, plane.a, plane.b];
        let values =
            [p.tied().at(corner), q.tied().at(corner), r.tied().at(corner), plane.at([-x, -y])];
        words.store::<S>(0, first, &slopes);
        words.store::<S>(4, first, &values);
        words.store::<S>(8, first, &[depth.base, lanes.determinant]);
        words.store::<S>(OUTLINE, first, &[x0 | y0 << 16, x1 | y1 << 14 | depth.shift << 28]);
    }
    add(cluster, &scratch.words, &selections, offsets, output);
    left_out != 0
}

#[inline(never)]
fn add(
    cluster: &SnappedCluster<'_>,
    Columns(words): &Columns<WORDS>,
    selections: &Selections,
    offsets: &[[i32; 2]],
    output: &mut SharedOutput,
) {
    let (mut addresses, mut next) = ([0; CLUSTER_TRIANGLES], 3 * output.records.len() as u32);
    selections.kept.append(&mut output.records, |slot| -> Shared {
        (addresses[slot], next) = (next, next + 3);
        let word = |column: usize| words[column][slot] as u32;
        let factor = |corner: usize| {
            cluster.vertices.factor[usize::from(cluster.triangles[slot].corners[corner])]
        };
        let scale = 1.0 / factor(0);
        let relative =
            |corner: usize| ((factor(corner) * scale) as f32).clamp(1e-30, 1e30).to_bits();
        let is_back = (words[DETERMINANT][slot] > 0) != cluster.transform.front_is_clockwise;
        [
            [word(0), word(1), word(2), word(3)],
            [word(4), word(5), word(6), word(7)],
            [word(8), cluster.id(slot), relative(1) | u32::from(is_back) << 31, relative(2)],
        ]
    });
    for (sample, lists) in output.pixels.iter_mut().enumerate().take(offsets.len()) {
        let starts = &words[STARTS + sample];
        for (selection, list) in selections.listed[sample].iter().zip(lists) {
            selection.append(list, |slot| [addresses[slot] << 4, starts[slot] as u32]);
        }
    }
    selections.outlined.append(&mut output.outlines, |slot| {
        let word = |column: usize| words[column][slot];
        let [a0, a1] = [0, 1].map(|edge| word(edge) << 16 >> 16);
        let [b0, b1] = [0, 1].map(|edge| word(edge) >> 16);
        let (a, b, start) = ([a0, a1, -a0 - a1, 0], [b0, b1, -b0 - b1, 0], word(OUTLINE));
        let mut c = [0; 4];
        for edge in 0..3 {
            // An edge has wrapped at the frame's corner, but not at the box's.
            let steps = a[edge] * (start & 0xffff) + b[edge] * (start >> 16);
            let value = word(4 + edge).wrapping_add(steps << 8);
            let best = offsets.iter().fold(0, |most, [x, y]| most.max(a[edge] * x + b[edge] * y));
            c[edge] = ((value + best) >> 8).wrapping_sub(steps);
        }
        let (start, end_and_shift) = (start as u32, word(OUTLINE + 1) as u32);
        Narrow { a, b, c, base: 0, id: addresses[slot], start, end_and_shift }
    });
}
