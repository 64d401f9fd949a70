//! Cuts a triangle's bounding box into blocks, and rejects those outside an edge or behind an
//! occluder.
//!
//! Whole strips of the box are rejected at once by solving for their span, so a sliver costs its
//! length and not its box.

use fearless_simd::{f32x8, i32x8, prelude::*};

use super::coarse_depth::{CELL, CoarseDepth, DepthBound};
use crate::region::Region;
use crate::setup::large::Large;
use crate::setup::record::{Linear, MAX_TESTS, Narrow, Wide};
use crate::setup::spans::{Columns, for_each_span};
use crate::setup::task::SetupOutput;

/// The block of small and thin triangles. It starts wherever its strip's span does.
pub(super) const SMALL_BLOCK: [i32; 2] = [4, 2];
/// The block of fat triangles, which is a cell of the coarse depth.
pub(super) const LARGE_BLOCK: [i32; 2] = [CELL; 2];

/// Whether a triangle is thick enough to fill most of the large blocks that it touches.
#[inline(always)]
pub(super) fn is_fat(area: i32, bounds: &Region) -> bool {
    // Its edges then cross under half of those blocks.
    area >= 6 * (bounds.width() + bounds.height())
}

/// `None` if the triangle covers no sample.
#[inline(never)]
fn narrow_depth(triangle: &Narrow, edges: &[Linear; 3]) -> Option<DepthBound> {
    let (bounds, mut covered) = (triangle.bounds(), None);
    let middle = bounds.y0 + bounds.height() / 2;
    for rows in [Region { y0: middle, y1: middle + 1, ..bounds }, bounds] {
        if covered.is_none() {
            for_each_span::<3>(edges, &rows, 1, Columns::Touched, |y, span| {
                covered = Some([span.start, y])
            });
        }
    }
    Some(DepthBound::of_narrow(triangle, covered?))
}

/// Enters the task's fat triangles, which must be opaque, as occluders.
pub(super) fn occlude(output: &SetupOutput, coarse: &CoarseDepth) {
    for triangle in output.narrow.iter().filter(|it| is_fat(it.area(), &it.bounds())) {
        let edges = triangle.edges();
        if let Some(depth) = narrow_depth(triangle, &edges) {
            coarse.occlude(&edges, &triangle.bounds(), &depth);
        }
    }
    for triangle in output.wide.iter().filter(|it| is_fat(it.area, &it.bounds)) {
        if let Some(depth) = DepthBound::of_wide(triangle) {
            coarse.occlude(output.tests_of(triangle), &triangle.bounds, &depth);
        }
    }
}

/// `None` if the triangle covers no centre.
fn large_depth(Large { centres, .. }: &Large) -> Option<DepthBound> {
    narrow_depth(centres, &centres.edges()).map(DepthBound::of_all_samples)
}

/// As [`occlude`], for the samples at all of these offsets.
pub(super) fn occlude_all_samples(triangles: &[Large], offsets: &[[i32; 2]], coarse: &CoarseDepth) {
    for triangle in triangles.iter().filter(|it| is_fat(it.centres.area(), &it.centres.bounds())) {
        if let Some(depth) = large_depth(triangle) {
            coarse.occlude(&triangle.interior(offsets).edges(), &triangle.centres.bounds(), &depth);
        }
    }
}

/// Adds `[header, x | y << 16]` for the top-left pixel of each block.
#[inline(always)]
pub(super) fn narrow_blocks<S: Simd>(
    simd: S,
    triangle: &Narrow,
    coarse: &CoarseDepth,
    list: (u32, &mut Vec<[u32; 2]>),
) {
    let may_hide = coarse.may_hide(&triangle.bounds());
    let depth = may_hide.then(|| narrow_depth(triangle, &triangle.edges())).flatten();
    outline_blocks(simd, (triangle, depth), coarse, list);
}

/// The same for all samples of a large triangle, which has this `outline`.
#[inline(always)]
pub(super) fn large_blocks<S: Simd>(
    simd: S,
    (triangle, outline): (&Large, &Narrow),
    coarse: &CoarseDepth,
    list: (u32, &mut Vec<[u32; 2]>),
) {
    let depth = coarse.may_hide(&outline.bounds()).then(|| large_depth(triangle)).flatten();
    outline_blocks(simd, (outline, depth), coarse, list);
}

/// The same for a record's edges alone. Without a depth, no block is hidden.
#[inline(always)]
pub(super) fn outline_blocks<S: Simd>(
    simd: S,
    (outline, depth): (&Narrow, Option<DepthBound>),
    coarse: &CoarseDepth,
    list: (u32, &mut Vec<[u32; 2]>),
) {
    let bounds = outline.bounds();
    if depth.is_some() || is_fat(outline.area(), &bounds) {
        tested_blocks(outline, depth, coarse, list);
    } else {
        small_blocks(simd, outline, &bounds, list);
    }
}

#[inline(never)]
fn tested_blocks(
    outline: &Narrow,
    depth: Option<DepthBound>,
    coarse: &CoarseDepth,
    (header, list): (u32, &mut Vec<[u32; 2]>),
) {
    let add = |x: i32, y: i32| list.push([header, (x | y << 16) as u32]);
    blocks::<3>(&outline.edges(), &outline.bounds(), outline.area(), depth, coarse, add);
}

/// The common case of [`blocks`], for eight strips at a time and without 64-bit divisions. A strip's
/// span need only be conservative, and `f32` places it within 2^-11 pixel wherever it ends inside the
/// box.
#[inline(always)]
fn small_blocks<S: Simd>(
    simd: S,
    triangle: &Narrow,
    bounds: &Region,
    (header, list): (u32, &mut Vec<[u32; 2]>),
) {
    const SLACK: f32 = 1.0 / 256.0;
    let [width, height] = SMALL_BLOCK;
    let (rows, mut top) = (i32x8::load_array(simd, [0, 1, 2, 3, 4, 5, 6, 7]) * height, bounds.y0);
    while top < bounds.y1 {
        let (mut first, mut last) =
            (f32x8::splat(simd, 0.0), f32x8::splat(simd, (bounds.width() - 1) as f32));
        for edge in 0..3 {
            // In each strip's best row, at the box's first column.
            let (a, b) = (triangle.a[edge], triangle.b[edge]);
            let values = rows * b + triangle.at(edge, bounds.x0, top) + b.max(0) * (height - 1);
            let crossings = values.to_float::<f32x8<S>>() * (-1.0 / a as f32);
            let a = i32x8::splat(simd, a);
            first = a.simd_gt(0).select(first.max(crossings), first);
            last = a.simd_lt(0).select(last.min(crossings), last);
        }
        let limit = bounds.width() as f32;
        let mut x: i32x8<S> = (first.min(limit) + (1.0 - SLACK)).to_int();
        let end: i32x8<S> = (last.max(-1.0) + (1.0 + SLACK)).to_int();
        let (corners, is_strip) = (((rows + top) << 16) + bounds.x0, rows.simd_lt(bounds.y1 - top));
        loop {
            let is_open = x.simd_lt(end) & is_strip;
            let length = list.len() + is_open.to_bitmask().count_ones() as usize;
            let pairs =
                i32x8::splat(simd, header as i32).interleave((corners + x).compress(is_open));
            list.extend_from_slice(&bytemuck::cast::<_, [[u32; 2]; 8]>([*pairs.0, *pairs.1]));
            list.truncate(length);
            x += width;
            if !(x.simd_lt(end) & is_strip).any_true() {
                break;
            }
        }
        top += 8 * height;
    }
}

/// Calls `visit(x, y)` with the top-left pixel of each block.
pub(super) fn wide_blocks(
    triangle: &Wide,
    tests: &[Linear],
    coarse: &CoarseDepth,
    visit: impl FnMut(i32, i32),
) {
    let depth = DepthBound::of_wide(triangle).filter(|_| coarse.has_occluders());
    blocks::<MAX_TESTS>(tests, &triangle.bounds, triangle.area, depth, coarse, visit);
}

#[inline(always)]
fn blocks<const N: usize>(
    tests: &[Linear],
    bounds: &Region,
    area: i32,
    depth: Option<DepthBound>,
    coarse: &CoarseDepth,
    mut visit: impl FnMut(i32, i32),
) {
    let is_fat = is_fat(area, bounds);
    let (size, strips) =
        if is_fat { (LARGE_BLOCK, coarse.align(bounds)) } else { (SMALL_BLOCK, *bounds) };
    for_each_span::<N>(tests, &strips, size[1], Columns::Touched, |y, span| {
        let mut x = if is_fat { coarse.cell_start(span.start) } else { span.start };
        while x < span.end {
            if !depth.as_ref().is_some_and(|depth| coarse.hides(x, y, size, depth)) {
                visit(x, y);
            }
            x += size[0];
        }
    });
}
