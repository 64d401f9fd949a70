//! Finds the pixels of each triangle in a band through a lens, eight at a time.

use fearless_simd::{i32x8, mask32x8, prelude::*, u32x8};
use glam::IVec2;

use super::lanes::LANES;
use super::raster::{Bin, ramp};
use super::sink::Sink;
use crate::rays::{BLOCK_SIZES, FACE_BITS, Positions, SampleTable};
use crate::region::Region;
use crate::setup::lens_blocks::{Block, OnFace};
use crate::setup::record::{LENS_DEPTH_FRACTION, Linear, Narrow};

/// The level of the blocks that are a row of lanes wide.
const LEVEL: usize = 1;
/// Up to this many pixels of a box, testing them all costs less than finding blocks.
const DIRECT_PIXELS: usize = 256;

#[inline(always)]
pub(super) fn draw_band<S: Simd>(
    simd: S,
    bin: &Bin<'_>,
    table: &SampleTable,
    sink: &mut impl Sink,
) {
    const { assert!(BLOCK_SIZES[LEVEL][0] == LANES as i32) };
    let (band, positions, mut blocks) = (sink.band(), &*table.positions, Vec::new());
    for slot in bin.slots {
        let output = &slot.output;
        for index in slot.entries(bin.index).iter().copied().map(usize::from) {
            let Some(triangle) = output.narrow.get(index) else {
                let index = index - output.narrow.len();
                let triangle = &output.wide[index];
                let (tests, bounds) = (output.tests_of(triangle), triangle.bounds.intersect(&band));
                let on_face = OnFace { tests, on_face: &output.wide_boxes[index], bounds };
                find_blocks(&on_face, table, &mut blocks);
                for block in &blocks {
                    fill_wide(
                        simd,
                        (&on_face, &triangle.depth, triangle.id),
                        block,
                        positions,
                        sink,
                    );
                }
                continue;
            };
            let (on_face, bounds) =
                (&output.narrow_boxes[index], triangle.bounds().intersect(&band));
            if bounds.pixels() == 1 {
                test_pixel(
                    simd,
                    triangle,
                    positions.at(bounds.x0, bounds.y0) - on_face.min,
                    &bounds,
                    sink,
                );
                continue;
            }
            blocks.clear();
            if bounds.pixels() > DIRECT_PIXELS {
                find_blocks(
                    &OnFace { tests: &triangle.lens_edges(), on_face, bounds },
                    table,
                    &mut blocks,
                );
            }
            let whole = (bounds.pixels() <= DIRECT_PIXELS).then_some(bounds);
            for part in whole.into_iter().chain(blocks.iter().map(|block| part_of(block, &bounds)))
            {
                fill_narrow(simd, triangle, on_face.min, &part, positions, sink);
            }
        }
    }
}

#[inline(never)]
fn find_blocks(triangle: &OnFace<'_>, table: &SampleTable, blocks: &mut Vec<Block>) {
    blocks.clear();
    triangle.for_each_block(table, LEVEL, |block| blocks.push(block));
}

#[inline(always)]
fn part_of(&Block { corner, .. }: &Block, bounds: &Region) -> Region {
    let [width, height] = BLOCK_SIZES[LEVEL];
    Region { x0: corner.x, y0: corner.y, x1: corner.x + width, y1: corner.y + height }
        .intersect(bounds)
}

/// Eight positions in a row, counted from `origin`.
#[inline(always)]
fn load<S: Simd>(simd: S, positions: &Positions, x: i32, y: i32, origin: IVec2) -> [i32x8<S>; 2] {
    let index = positions.index(x, y);
    [
        i32x8::from_slice(simd, &positions.x[index..index + LANES]) - origin.x,
        i32x8::from_slice(simd, &positions.y[index..index + LANES]) - origin.y,
    ]
}

#[inline(always)]
fn test_pixel<S: Simd>(
    simd: S,
    triangle: &Narrow,
    at: IVec2,
    pixel: &Region,
    sink: &mut impl Sink,
) {
    let signs =
        triangle.at(0, at.x, at.y) | triangle.at(1, at.x, at.y) | triangle.at(2, at.x, at.y);
    if signs >= 0 && (at.x | at.y) >> 15 == 0 {
        sink.write_pixel(simd, pixel.x0, pixel.y0, triangle.key(at.x, at.y), triangle.id);
    }
}

#[inline(always)]
fn fill_narrow<S: Simd>(
    simd: S,
    triangle: &Narrow,
    origin: IVec2,
    part: &Region,
    positions: &Positions,
    sink: &mut impl Sink,
) {
    let Narrow { a, b, c, .. } = *triangle;
    let mut x = part.x0;
    while x < part.x1 {
        let room = -ramp(simd) + (part.x1 - 1 - x);
        for y in part.y0..part.y1 {
            let [u, v] = load(simd, positions, x, y, origin);
            let signs = (u * a[0] + v * b[0] + c[0])
                | (u * a[1] + v * b[1] + c[1])
                | (u * a[2] + v * b[2] + c[2]);
            let is_inside = (signs | room).simd_ge(0) & ((u | v) >> 15).simd_eq(0);
            let keys = ((u * a[3] + v * b[3] + c[3]) >> triangle.shift()) + triangle.base as i32;
            sink.write(simd, x, y, is_inside, keys.cast_unsigned(), triangle.id);
        }
        x += LANES as i32;
    }
}

/// Plain loops, which the compiler turns into products of 32-bit halves.
#[inline(always)]
fn evaluate(function: &Linear, u: &[u32; LANES], v: &[u32; LANES]) -> [i64; LANES] {
    let mut values = [function.c; LANES];
    for lane in 0..LANES {
        let steps = function
            .a
            .wrapping_mul(u[lane].into())
            .wrapping_add(function.b.wrapping_mul(v[lane].into()));
        values[lane] = values[lane].wrapping_add(steps);
    }
    values
}

#[inline(always)]
fn fill_wide<S: Simd>(
    simd: S,
    (triangle, depth, id): (&OnFace<'_>, &Linear, u32),
    block: &Block,
    positions: &Positions,
    sink: &mut impl Sink,
) {
    let part = part_of(block, &triangle.bounds);
    let in_part = ramp(simd).simd_lt(part.width());
    for y in part.y0..part.y1 {
        let [u, v] = load(simd, positions, part.x0, y, triangle.on_face.min);
        let mut is_inside: mask32x8<S> = in_part & ((u | v) >> FACE_BITS).simd_eq(0);
        let (u, v) = (u.cast_unsigned().to_array(), v.cast_unsigned().to_array());
        if !block.is_covered {
            let mut signs = [0; LANES];
            for test in triangle.tests {
                let values = evaluate(test, &u, &v);
                (0..LANES).for_each(|lane| signs[lane] |= (values[lane] >> 32) as i32);
            }
            is_inside &= i32x8::load_array(simd, signs).simd_ge(0);
        }
        let (values, mut keys) = (evaluate(depth, &u, &v), [0; LANES]);
        for lane in 0..LANES {
            keys[lane] = (values[lane].clamp(0, (1 << (32 + LENS_DEPTH_FRACTION)) - 1)
                >> LENS_DEPTH_FRACTION) as u32;
        }
        sink.write(simd, part.x0, y, is_inside, u32x8::load_array(simd, keys), id);
    }
}
