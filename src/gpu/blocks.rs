//! Cuts a triangle's bounding box into blocks, and rejects those outside an edge or behind an
//! occluder.
//!
//! Whole strips of the box are rejected at once by solving for their span, so a sliver costs its
//! length and not its box.

use glam::{BVec4A, IVec4, Vec4};

use super::coarse_depth::{CELL, CoarseDepth, DepthBound};
use crate::region::Region;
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

/// Calls `visit(x, y)` with the top-left pixel of each block.
#[inline(always)]
pub(super) fn narrow_blocks(triangle: &Narrow, coarse: &CoarseDepth, visit: impl FnMut(i32, i32)) {
    let bounds = triangle.bounds();
    if !coarse.has_occluders() && !is_fat(triangle.area(), &bounds) {
        return small_blocks(triangle, &bounds, visit);
    }
    let edges = triangle.edges();
    let depth = coarse.has_occluders().then(|| narrow_depth(triangle, &edges)).flatten();
    blocks::<3>(&edges, &bounds, triangle.area(), depth, coarse, visit);
}

/// The common case of [`blocks`], without its 64-bit divisions. A strip's span need only be
/// conservative, and `f32` places it within 2^-11 pixel wherever it ends inside the box.
#[inline(always)]
fn small_blocks(triangle: &Narrow, bounds: &Region, mut visit: impl FnMut(i32, i32)) {
    const SLACK: f32 = 1.0 / 256.0;
    let [width, height] = SMALL_BLOCK;
    let (a, b) = (IVec4::from(triangle.a).as_vec4(), IVec4::from(triangle.b));
    let is_edge = BVec4A::new(true, true, true, false);
    let (is_left, is_right) = (a.cmpgt(Vec4::ZERO) & is_edge, a.cmplt(Vec4::ZERO) & is_edge);
    let (reciprocal, last_column) = (-a.recip(), Vec4::splat((bounds.width() - 1) as f32));
    // Each edge in the strip's best row, at the box's first column.
    let corner = IVec4::from([0, 1, 2, 3].map(|edge| triangle.at(edge, bounds.x0, bounds.y0)));
    let mut values = corner.wrapping_add(b.max(IVec4::ZERO).wrapping_mul(IVec4::splat(height - 1)));
    for y in (bounds.y0..bounds.y1).step_by(height as usize) {
        let crossings = values.as_vec4() * reciprocal;
        let first = Vec4::select(is_left, crossings, Vec4::ZERO).max_element() + (1.0 - SLACK);
        let end = Vec4::select(is_right, crossings, last_column).min_element() + (1.0 + SLACK);
        let (mut x, end) = (first as i32, end as i32);
        while x < end {
            visit(bounds.x0 + x, y);
            x += width;
        }
        values = values.wrapping_add(b.wrapping_mul(IVec4::splat(height)));
    }
}

/// As [`narrow_blocks`].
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
