//! Finds the pixels of each triangle in a band through a lens, eight at a time.

use fearless_simd::{i32x8, mask32x8, prelude::*, u32x8};
use glam::IVec2;

use super::pinhole::{Bin, ramp};
use super::sink::Sink;
use crate::cpu::lanes::LANES;
use crate::rays::{BLOCK_SIZES, FaceBox, Positions, SampleTable};
use crate::region::Region;
use crate::setup::lens::blocks::{Block, OnFace};
use crate::triangle::record::{LENS_DEPTH_FRACTION, Linear, Narrow};

/// The level of the blocks that are a row of lanes wide.
const LEVEL: usize = 1;
/// Up to this many pixels of a box, testing them all costs less than finding blocks.
const DIRECT_PIXELS: usize = 256;

#[inline(always)]
pub(crate) fn draw_band<S: Simd>(
    simd: S,
    bin: &Bin<'_>,
    table: &SampleTable,
    sink: &mut impl Sink,
) {
    const { assert!(BLOCK_SIZES[LEVEL][0] == LANES as i32) };
    let (band, positions, mut blocks) = (sink.band(), &*table.positions, Vec::new());
    prefetch(bin, &band, positions);
    for slot in bin.slots {
        slot.for_each_fragment(
            bin.index,
            #[inline(always)]
            |fragment| {
                sink.write_pixel(simd, fragment.x(), fragment.y(), fragment.key, fragment.id)
            },
        );
        let output = &slot.output;
        for index in slot.entries.of(bin.index).iter().map(|&entry| entry as usize) {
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

/// Triangles read sample positions down a band's columns, which defeats the hardware prefetcher. So
/// if they will read much of the box around them, that box is first prefetched row by row.
#[inline(never)]
fn prefetch(bin: &Bin<'_>, band: &Region, positions: &Positions) {
    let (mut union, mut pixels) = (None, 0);
    for slot in bin.slots {
        // Consecutive records lie close together, so one in eight is enough for an estimate.
        for some in slot.entries.of(bin.index).chunks(8) {
            let own = slot.output.bounds(some[some.len() - 1] as usize).intersect(band);
            (union, pixels) =
                (Some(own.union(&union.unwrap_or(own))), pixels + some.len() * own.pixels());
        }
    }
    if let Some(union) = union.filter(|union| 4 * pixels >= union.pixels()) {
        positions.prefetch(&union);
    }
}

#[inline(never)]
fn find_blocks(triangle: &OnFace<'_>, table: &SampleTable, blocks: &mut Vec<Block>) {
    blocks.clear();
    triangle.for_each_large_block(table, LEVEL, |block| blocks.push(block));
}

#[inline(always)]
fn part_of(&Block { corner, size, .. }: &Block, bounds: &Region) -> Region {
    Region { x0: corner.x, y0: corner.y, x1: corner.x + size.x, y1: corner.y + size.y }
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

/// A 64-bit function around one block, in parts that 32-bit lanes can sum.
#[derive(Clone, Copy, Default)]
struct Limbs([[i32; 3]; 3]);

impl Limbs {
    const BITS: u32 = LENS_DEPTH_FRACTION / 2;
    /// The most steps from the origin. Two of them times a limb, and a carry, then fit.
    const MAX_STEPS: i32 = 1 << 17;

    #[inline(always)]
    fn new(function: &Linear, origin: IVec2) -> Self {
        let (Linear { a, b, .. }, c) = (*function, function.at(origin.x, origin.y));
        let limb = |shift: u32, mask: i32| {
            [(a >> shift) as i32 & mask, (b >> shift) as i32 & mask, (c >> shift) as i32 & mask]
        };
        let mask = (1 << Self::BITS) - 1;
        Self([limb(0, mask), limb(Self::BITS, mask), limb(2 * Self::BITS, -1)])
    }

    /// The value without its 24 lowest bits, modulo 2^32.
    #[inline(always)]
    fn at<S: Simd>(&self, [u, v]: [i32x8<S>; 2]) -> i32x8<S> {
        let [low, middle, high] = self.0;
        let carry = (u * low[0] + v * low[1] + low[2]) >> Self::BITS;
        let carry = (u * middle[0] + v * middle[1] + middle[2] + carry) >> Self::BITS;
        u * high[0] + v * high[1] + high[2] + carry
    }
}

#[inline(always)]
fn fill_wide<S: Simd>(
    simd: S,
    (triangle, depth, id): (&OnFace<'_>, &Linear, u32),
    block: &Block,
    positions: &Positions,
    sink: &mut impl Sink,
) {
    let (part, FaceBox { min, max }) = (part_of(block, &triangle.bounds), block.samples);
    let (mut tests, mut count) = ([Limbs::default(); 3], 0);
    // Limbs serve where no key has to be clamped, and no test passes 55 bits.
    let (size, first_key) = (max - min, depth.at(min.x, min.y));
    let mut fits = size.max_element() < Limbs::MAX_STEPS
        && (depth.a.unsigned_abs() | depth.b.unsigned_abs()) < 1 << 44
        && first_key.unsigned_abs() < 1 << 62
        && depth.range(min, max).iter().all(|key| key >> (32 + LENS_DEPTH_FRACTION) == 0);
    for test in if block.is_covered { &[] } else { triangle.tests } {
        let [least, most] = test.range(min, max);
        if least < 0 {
            fits &= count < tests.len() && most.max(-least) < 1 << 55;
            tests[count.min(2)] = Limbs::new(test, min);
            count = tests.len().min(count + 1);
        }
    }
    let keys = Limbs::new(depth, min);
    for y in part.y0..part.y1 {
        let mut x = part.x0;
        while x < part.x1 && fits {
            let at @ [u, v] = load(simd, positions, x, y, triangle.on_face.min + min);
            let mut signs =
                (-ramp(simd) + (part.x1 - 1 - x)) | u | v | (-u + size.x) | (-v + size.y);
            for test in &tests[..count] {
                signs |= test.at(at);
            }
            sink.write(simd, x, y, signs.simd_ge(0), keys.at(at).cast_unsigned(), id);
            x += LANES as i32;
        }
        while x < part.x1 {
            let (covered, keys) =
                test_each(triangle, depth, positions, &Region { x0: x, ..part }, y);
            let (is_inside, keys) =
                (mask32x8::from_bitmask(simd, covered), u32x8::load_array(simd, keys));
            sink.write(simd, x, y, is_inside, keys, id);
            x += LANES as i32;
        }
    }
}

/// Tests the first eight samples of a row one by one. Returns a mask of the covered ones, and their
/// keys.
#[inline(never)]
fn test_each(
    triangle: &OnFace<'_>,
    depth: &Linear,
    positions: &Positions,
    part: &Region,
    y: i32,
) -> (u64, [u32; LANES]) {
    let (mut covered, mut keys) = (0, [0; LANES]);
    for ((lane, key), x) in keys.iter_mut().enumerate().zip(part.x0..part.x1) {
        let (position, at) = (positions.at(x, y), positions.at(x, y) - triangle.on_face.min);
        covered |= u64::from(triangle.covers(position)) << lane;
        *key = (depth.at(at.x, at.y) >> LENS_DEPTH_FRACTION).clamp(0, u32::MAX.into()) as u32;
    }
    (covered, keys)
}
