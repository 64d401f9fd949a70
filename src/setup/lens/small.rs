//! Setup of ordinary triangles under 128 pixels across, through a lens, one in each SIMD lane.
//!
//! Samples lie anywhere on the face, so the functions keep all their subpixels. Within 2^15 of the
//! box's corner they fit `i32`, and a backend tests no sample that is further from it.

use fearless_simd::prelude::*;
use glam::IVec2;

use super::depth::depth_plane;
use super::quad::Quad;
use super::reach::Reach;
use crate::rays::{FaceBox, SampleTable};
use crate::region::Region;
use crate::setup::cluster::{SMALL_EXTENT, SnappedCluster};
use crate::setup::context::Form;
use crate::setup::emit::output::SetupOutput;
use crate::setup::simd::columns::Selection;
use crate::setup::simd::edges::Function;
use crate::setup::simd::narrow;
use crate::setup::simd::scratch::Scratch;
use crate::setup::vertices::IRREGULAR;
use crate::simd::set_bits;
use crate::triangle::record::{Narrow, WeightTerms};

/// For the GPU, a box of up to this many pixels shrinks to the samples that are covered, often to
/// none. Testing them costs less than a record does.
const TESTED_PIXELS: usize = 12;

/// Sets up a cluster's triangles, and passes those that are not small to
/// [`general`](crate::setup::general).
#[inline(always)]
pub(crate) fn set_up<S: Simd>(
    simd: S,
    cluster: &SnappedCluster<'_>,
    (table, reach): (&SampleTable, Option<&Reach>),
    scratch: &mut Scratch,
    output: &mut SetupOutput,
) {
    if cluster.triangles.is_empty() {
        return;
    }
    let (form, keeps) = (cluster.context.form, cluster.transform.kept_lanes(simd));
    let face_origin = FaceBox::on_face(cluster.transform.face, IVec2::ZERO, IVec2::ZERO).min.x;
    let (zero, [mut narrows, mut others]) = (S::i32s::splat(simd, 0), [Selection::default(); 2]);
    scratch.gathered.fill_with(simd, cluster, reach.map(|it| &it.boxes));
    for (first, present) in cluster.vectors::<S>() {
        let [x, y, keys, boxes] = scratch.gathered.corners(simd, first);
        let min = [x[0].min(x[1]).min(x[2]), y[0].min(y[1]).min(y[2])];
        let max = [x[0].max(x[1]).max(x[2]), y[0].max(y[1]).max(y[2])];
        let extent = [max[0] - min[0], max[1] - min[1]];
        let is_small =
            extent[0].max(extent[1]).simd_lt(SMALL_EXTENT) & min[0].simd_gt(IRREGULAR / 2);
        let u = [x[0] - min[0], x[1] - min[0], x[2] - min[0]];
        let v = [y[0] - min[1], y[1] - min[1], y[2] - min[1]];
        let (exact, determinant) = Function::<S>::adjugate(&u, &v);
        let is_seen = (determinant.simd_gt(0) & keeps[0]) | (determinant.simd_lt(0) & keeps[1]);
        let is_drawn = is_small & is_seen & S::mask32s::from_bitmask(simd, present);
        others.add(first, (!is_small).to_bitmask() & present);

        let on_face = [min[0] + face_origin, min[1], max[0] + face_origin, max[1]];
        let pixels = match reach {
            Some(reach) => reach.pixels_of::<S>(boxes),
            None => search::<S>(on_face, is_drawn, cluster, table),
        };
        let edges = [exact[0].tied(), exact[1].tied(), exact[2].tied()];
        let origin = [on_face[0], on_face[1]];
        let quad = Quad::new(simd, (&edges, origin), (pixels, is_drawn), &table.positions);
        if !quad.is_kept.any_true() {
            continue;
        }
        let depth = depth_plane(simd, keys, exact, [determinant.abs(), extent[0] + extent[1]]);
        others.add(first, (quad.is_kept & !depth.fits).to_bitmask());

        let (mut is_kept, id) = (quad.is_kept & depth.fits, scratch.gathered.ids.load(simd, first));
        if form == Form::Fragments && (is_kept & quad.is_tiny).any_true() {
            quad.add_fragments(&depth, is_kept, id, &mut output.fragments);
            output.kept_elsewhere += u64::from((is_kept & quad.is_tiny).to_bitmask().count_ones());
            is_kept &= !quad.is_tiny;
        }
        if is_kept.any_true() {
            let [from, to] = quad.covered_pixels(simd);
            narrow::keep(
                simd,
                (edges, &depth),
                [[zero; 2], from, to],
                id,
                first,
                &mut scratch.narrow,
            );
            scratch.face_boxes.store(simd, first, on_face);
            scratch.words[0].store::<S>(first, determinant);
            narrows.add(first, is_kept.to_bitmask());
        }
    }
    add_records(cluster, table, (scratch, &narrows), output);
    others.for_each(|slot| cluster.set_up_generally(&cluster.triangles[slot], form, output));
}

/// Looks up the first and the last pixel of each `wanted` lane's box on the face.
#[inline(always)]
fn search<S: Simd>(
    [x0, y0, x1, y1]: [S::i32s; 4],
    wanted: S::mask32s,
    cluster: &SnappedCluster<'_>,
    table: &SampleTable,
) -> [[S::i32s; 2]; 2] {
    let [mut from, mut to] = [[x0; 2]; 2];
    for lane in set_bits(wanted.to_bitmask()) {
        let on_face =
            FaceBox { min: IVec2::new(x0[lane], y0[lane]), max: IVec2::new(x1[lane], y1[lane]) };
        let pixels =
            table.pixels_of(cluster.transform.face, &on_face).intersect(&cluster.context.region);
        (from[0][lane], from[1][lane]) = (pixels.x0, pixels.y0);
        (to[0][lane], to[1][lane]) = (pixels.x1 - 1, pixels.y1 - 1);
    }
    [from, to]
}

/// Appends the staged records of a selection, with their boxes on the face and their weights' terms.
#[inline(never)]
fn add_records(
    cluster: &SnappedCluster<'_>,
    table: &SampleTable,
    (scratch, selection): (&Scratch, &Selection),
    output: &mut SetupOutput,
) {
    let on_face = |slot: usize| {
        let [x0, y0, x1, y1] = scratch.face_boxes.0[slot];
        FaceBox { min: IVec2::new(x0, y0), max: IVec2::new(x1, y1) }
    };
    if cluster.context.form == Form::Fragments {
        narrow::add(&scratch.narrow, selection, &mut output.narrow);
        return selection.append(&mut output.narrow_boxes, on_face);
    }
    selection.for_each(|slot| {
        let mut record = narrow::staged(&scratch.narrow, slot);
        let bounds = record.bounds();
        if bounds.width().max(bounds.height()) > 2 && bounds.pixels() <= TESTED_PIXELS {
            let Some(bounds) = covered(&record, on_face(slot).min, table) else { return };
            [record.start, record.end_and_shift] = Narrow::pack(bounds, record.shift() as i32);
        }
        output.narrow.push(record);
        output.narrow_boxes.push(on_face(slot));
        // The tie rule took 1 from each edge that is not a top or a left one.
        let taken = |edge: usize| f32::from((record.a[edge], record.b[edge]) <= (0, 0));
        output.narrow_terms.extend(cluster.context.with_weights.then(|| WeightTerms {
            remainder: [taken(0), taken(1), taken(2)],
            factor: cluster.factors(&cluster.triangles[slot]),
            is_front: (scratch.words[0].0[slot] > 0) == cluster.transform.front_is_clockwise,
        }));
    });
}

/// The box of the pixels that a record covers, if any. Its functions count from `origin`.
#[inline(always)]
fn covered(record: &Narrow, origin: IVec2, table: &SampleTable) -> Option<Region> {
    let (bounds, mut columns, mut rows) = (record.bounds(), 0_u32, 0_u32);
    for y in bounds.y0..bounds.y1 {
        for x in bounds.x0..bounds.x1 {
            let IVec2 { x: u, y: v } = table.positions.at(x, y) - origin;
            let signs = record.at(0, u, v) | record.at(1, u, v) | record.at(2, u, v);
            let is_inside = u32::from((((u | v) as u32) < SMALL_EXTENT as u32) & (signs >= 0));
            columns |= is_inside << (x - bounds.x0);
            rows |= is_inside << (y - bounds.y0);
        }
    }
    let range = |bits: u32| (bits.trailing_zeros() as i32, 32 - bits.leading_zeros() as i32);
    let ((x0, x1), (y0, y1)) = (range(columns), range(rows));
    let Region { x0: left, y0: top, .. } = bounds;
    (rows != 0).then_some(Region { x0: left + x0, y0: top + y0, x1: left + x1, y1: top + y1 })
}
