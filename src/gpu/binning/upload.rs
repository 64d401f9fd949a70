//! A task's triangles as the records and blocks that `raster.wgsl` reads.

use bytemuck::{cast, cast_slice_mut};
use fearless_simd::{Level, i32x4, mask32x4, prelude::*};
use glam::Mat3;

use super::blocks::{narrow_blocks, wide_blocks};
use super::class::{Class, SMALL_BLOCK, is_fat};
use super::coarse_depth::CoarseDepth;
use super::fine_weights::{FineRecord, FineWeights};
use super::lens_blocks;
use super::small_blocks::{MAX_BLOCKS_OF_EIGHT, Outlines};
use crate::pipeline::cutout::{Cutout, Cutouts};
use crate::rays::{FaceBox, SampleTable};
use crate::region::Region;
use crate::setup::emit::output::SetupOutput;
use crate::setup::emit::packed::{MAX_SINGLE_EDGE, TinyWords, single_edges, tiny_edges};
use crate::simd::{set_bits, with_lanes};
use crate::triangle::packing::pack_start;
use crate::triangle::record::{Linear, Narrow, WeightTerms, Wide};

type Record = [u32; 4];

const CUTOUT_RECORDS: usize = size_of::<Cutout>() / size_of::<Record>();

/// The longest side of a tiny triangle's box.
const TINY_SIDE: i32 = 2;

/// The largest load of eight short triangles, with the terms of their weights.
const EIGHT_SHORT: Load = Load {
    bytes: 16 * 5 * 8 + 8 * MAX_BLOCKS_OF_EIGHT,
    invocations: (SMALL_BLOCK[0] * SMALL_BLOCK[1]) as u64 * MAX_BLOCKS_OF_EIGHT,
};

/// The size of an upload, or of several.
#[derive(Clone, Copy, Default)]
pub(crate) struct Load {
    pub bytes: u64,
    pub invocations: u64,
}

impl Load {
    pub(crate) fn exceeds(self, limit: Self) -> bool {
        self.bytes > limit.bytes || self.invocations > limit.invocations
    }

    pub(crate) fn plus(self, other: Self) -> Self {
        Self { bytes: self.bytes + other.bytes, invocations: self.invocations + other.invocations }
    }
}

#[derive(Default)]
pub(crate) struct Upload {
    /// The records of the two tiny classes, which need no list of blocks.
    pub tiny: [Vec<Record>; 2],
    /// More tiny records, which setup has packed itself.
    pub packed: [Vec<TinyWords>; 2],
    pub records: Vec<Record>,
    /// The listed blocks, by class. Addresses count from this upload's first record.
    pub blocks: [Vec<[u32; 2]>; Class::ALL.len()],
    pub counts: [u64; Class::ALL.len()],
    /// How many of the task's triangles have been packed, in this upload and those before it.
    cursor: usize,
    /// A bit for each triangle from the cursor on that has been packed ahead of it.
    ahead: u8,
}

impl Upload {
    pub(crate) fn load(&self) -> Load {
        let tiny = self.tiny.iter().map(Vec::len).chain(self.packed.iter().map(Vec::len));
        let records = tiny.sum::<usize>() + self.records.len();
        let blocks: usize = self.blocks.iter().map(Vec::len).sum();
        let invocations =
            Class::ALL.iter().map(|&class| class.lanes() * self.counts[class as usize]).sum();
        Load { bytes: (16 * records + 8 * blocks) as u64, invocations }
    }

    /// Starts on another task.
    pub(crate) fn rewind(&mut self) {
        (self.cursor, self.ahead) = (0, 0);
    }

    pub(crate) fn is_last(&self, output: &SetupOutput) -> bool {
        self.cursor == output.narrow.len() + output.wide.len()
            && output.tiny.iter().all(Vec::is_empty)
    }

    /// Replaces the contents with the task's packed records, as far as each class fits `budget`.
    pub(crate) fn take_packed(&mut self, output: &mut SetupOutput, budget: Load) {
        self.tiny.iter_mut().chain([&mut self.records]).for_each(Vec::clear);
        self.blocks.iter_mut().for_each(Vec::clear);
        self.counts = Default::default();
        for ((own, rest), class) in self.packed.iter_mut().zip(&mut output.tiny).zip(Class::ALL) {
            let stride = u64::from(tiny_strides(false, false)[class as usize]);
            let max = (budget.bytes / (16 * stride)).min(budget.invocations / class.lanes());
            own.clear();
            match rest.len().checked_sub((max.max(1) * stride) as usize) {
                Some(left) => own.extend(rest.drain(left..)),
                None => std::mem::swap(own, rest),
            }
            self.counts[class as usize] = own.len() as u64 / stride;
        }
    }

    /// Sets `bits` in the word that holds the corner of each block and of each tiny record.
    pub(crate) fn mark_corners(&mut self, bits: u32, tiny_strides: [u32; 2]) {
        /// That word of a `Single` and of a `Quad` record.
        const CORNER: [usize; 2] = [1, 3];
        if bits == 0 {
            return;
        }
        self.blocks.iter_mut().flatten().for_each(|block| block[1] |= bits);
        for class in 0..2 {
            for list in [&mut self.tiny[class][..], cast_slice_mut(&mut self.packed[class])] {
                let firsts = list.iter_mut().step_by(tiny_strides[class] as usize);
                firsts.for_each(|record| record[CORNER[class]] |= bits);
            }
        }
    }

    /// Adds the task's next triangles, until one takes it past `budget`.
    pub(crate) fn pack(&mut self, packing: &mut Packing<'_>, budget: Load) {
        with_lanes!(packing.simd, simd => self.pack_with(simd, packing, budget));
    }

    #[inline(always)]
    fn pack_with<S: Simd>(&mut self, simd: S, packing: &mut Packing<'_>, budget: Load) {
        let (output, mut load) = (packing.output, self.load());
        while self.cursor < output.narrow.len() + output.wide.len() && !load.exceeds(budget) {
            if self.cursor.is_multiple_of(8) && !load.plus(EIGHT_SHORT).exceeds(budget) {
                let added = self.add_short(simd, packing);
                load = load.plus(self.count(added));
            }
            if self.ahead & 1 == 0 {
                let added = match self.cursor.checked_sub(output.narrow.len()) {
                    None => self.add_narrow(simd, packing, self.cursor),
                    Some(index) => self.add_wide(packing, index),
                };
                load = load.plus(self.count(added));
            }
            let step = (self.ahead | 1).trailing_ones();
            (self.cursor, self.ahead) =
                (self.cursor + step as usize, self.ahead.unbounded_shr(step));
        }
    }

    #[inline(always)]
    fn count(&mut self, (class, blocks, records): (Class, usize, usize)) -> Load {
        self.counts[class as usize] += blocks as u64;
        Load {
            bytes: (16 * records + 8 * blocks) as u64,
            invocations: class.lanes() * blocks as u64,
        }
    }

    /// Of the next eight triangles, packs with SIMD those that are short, too large to be tiny, and
    /// not near an occluder. Each `add_` method returns the class, and the numbers of blocks and of
    /// records that it added.
    #[inline(always)]
    fn add_short<S: Simd>(&mut self, simd: S, packing: &Packing<'_>) -> (Class, usize, usize) {
        let (class, &Packing { output, coarse, .. }) = (Class::NarrowSmall, packing);
        let eight = output.narrow.get(self.cursor..).and_then(<[_]>::first_chunk);
        let Some(eight) = eight.filter(|_| packing.lens.is_none() && packing.cutouts.is_none())
        else {
            return (class, 0, 0);
        };
        let outlines = Outlines::of_eight(simd, eight);
        let (mut lanes, mut headers) = (outlines.short(TINY_SIDE + 1), [0; 8]);
        let (first, before) = (self.records.len(), self.blocks[class as usize].len());
        for lane in set_bits(lanes.into()).map(|lane| lane % 8) {
            let triangle = &eight[lane];
            if coarse.may_hide(&triangle.bounds())
                || packing.fine_narrow(self.cursor + lane).is_some()
            {
                lanes ^= 1 << lane;
                continue;
            }
            headers[lane] = (self.records.len() as u32) << 4 | triangle.shift();
            self.records.extend(narrow_record(simd, triangle));
            if let Some(terms) = output.narrow_terms.get(self.cursor + lane) {
                self.records.extend(terms_record(terms));
            }
        }
        let blocks = &mut self.blocks[class as usize];
        outlines.add_blocks(lanes, (headers, blocks));
        self.ahead = lanes;
        (class, blocks.len() - before, self.records.len() - first)
    }

    #[inline(always)]
    fn add_narrow<S: Simd>(
        &mut self,
        simd: S,
        packing: &mut Packing<'_>,
        index: usize,
    ) -> (Class, usize, usize) {
        let (triangle, on_face) =
            (&packing.output.narrow[index], packing.output.narrow_boxes.get(index));
        let (bounds, terms) = (triangle.bounds(), packing.output.narrow_terms.get(index));
        let [mut a, mut b, c] = narrow_record(simd, triangle);
        let fine = packing.fine_narrow(index);
        if packing.allows_tiny && fine.is_none() && is_tiny(triangle, &bounds) {
            invariant!(on_face.is_none());
            let class = if bounds.pixels() == 1 { Class::Single } else { Class::Quad };
            let values = [0, 1, 2].map(|edge| triangle.at(edge, bounds.x0, bounds.y0));
            invariant!(values.iter().all(|&value| i16::try_from(value).is_ok()));
            let [a0, a1, b0, b1] = [triangle.a[0], triangle.a[1], triangle.b[0], triangle.b[1]];
            let [x, y, z] = cast(tiny_edges([a0, a1], [b0, b1], values));
            let list = &mut self.tiny[class as usize];
            let first = list.len();
            let (Narrow { start, id, .. }, key) = (*triangle, triangle.key(bounds.x0, bounds.y0));
            if class == Class::Single {
                let clamped = values.map(|value| value.clamp(-MAX_SINGLE_EDGE, MAX_SINGLE_EDGE));
                list.push([single_edges(clamped) as u32, start, key, id]);
                list.extend(terms.map(|_| [x, y, z, 0]));
            } else {
                list.extend([[x, y, z, start], [a[3], b[3], key, id]]);
            }
            packing.add_extras(list, terms.map(|terms| (terms, None)), triangle.id, None, None);
            return (class, 1, list.len() - first);
        }
        let class = match on_face {
            Some(_) => lens_blocks::narrow_class(triangle),
            None if is_fat(triangle.area(), &bounds) => Class::NarrowLarge,
            None => Class::NarrowSmall,
        };
        let (first, blocks) = (self.records.len(), &mut self.blocks[class as usize]);
        let (before, header) = (blocks.len(), (first as u32) << 4 | triangle.shift());
        if let Some((table, on_face)) = packing.lens.zip(on_face) {
            let add = |x: i32, y: i32| blocks.push([header, pack_start([x, y]) as u32]);
            lens_blocks::narrow_blocks(triangle, on_face, class, (table, packing.coarse), add);
            // Slopes have 16 bits, and leave room for the origin.
            [a[0], a[1]] = [0, 1].map(|edge| a[edge] & 0xffff | b[edge] << 16);
            [b[0], b[1]] = cast(on_face.min);
        } else {
            narrow_blocks(simd, triangle, packing.coarse, (header, blocks));
        }
        let added = blocks.len() - before;
        if added > 0 {
            self.records.extend([a, b, c]);
            packing.add_extras(
                &mut self.records,
                terms.map(|terms| (terms, None)),
                triangle.id,
                on_face,
                fine.map(|fine| fine.record(triangle.id, &bounds, on_face)),
            );
        }
        (class, added, self.records.len() - first)
    }

    #[inline(never)]
    fn add_wide(&mut self, packing: &mut Packing<'_>, index: usize) -> (Class, usize, usize) {
        let output = packing.output;
        let (triangle @ Wide { depth, .. }, on_face) =
            (&output.wide[index], output.wide_boxes.get(index));
        let (tests, first) = (output.tests_of(triangle), self.records.len());
        let class = if is_fat(triangle.area, &triangle.bounds) {
            Class::WideLarge
        } else {
            Class::WideSmall
        };
        let blocks = &mut self.blocks[class as usize];
        let before = blocks.len();
        let add = |x: i32, y: i32| blocks.push([(first as u32) << 4, pack_start([x, y]) as u32]);
        match packing.lens {
            Some(table) => {
                lens_blocks::wide_blocks(output, index, class, (table, packing.coarse), add)
            }
            None => wide_blocks(triangle, tests, packing.coarse, add),
        }
        let added = blocks.len() - before;
        if added > 0 {
            let ((edges, clips), [x, y]) =
                (tests.split_at(3), on_face.map_or([0; 2], |it| cast(it.min)));
            self.records.extend(edges.iter().chain([depth]).map(|it| pair(it.a, it.b)));
            self.records.extend([pair(edges[0].c, edges[1].c), pair(edges[2].c, depth.c)]);
            self.records.push([triangle.id, clips.len() as u32, x, y]);
            self.records
                .extend(clips.iter().flat_map(|&Linear { a, b, c }| [pair(a, b), pair(c, 0)]));
            let terms =
                output.wide_terms.get(index).map(|(terms, correction)| (terms, Some(correction)));
            let fine = packing.fine.filter(|fine| fine.wants_wide(triangle.id));
            let fine = fine.map(|fine| fine.record(triangle.id, &triangle.bounds, on_face));
            packing.add_extras(&mut self.records, terms, triangle.id, on_face, fine);
        }
        (class, added, self.records.len() - first)
    }
}

/// What an upload is made from.
pub(crate) struct Packing<'a> {
    pub simd: Level,
    pub output: &'a SetupOutput,
    pub coarse: &'a CoarseDepth,
    pub lens: Option<&'a SampleTable>,
    /// Whether the smallest triangles get tiny records. Never true with a lens.
    pub allows_tiny: bool,
    /// Set if every triangle has an alpha cutoff. Otherwise none has.
    pub cutouts: Option<Cutouts<'a>>,
    /// Set if any triangle may need fine weights.
    pub fine: Option<FineWeights<'a>>,
}

impl<'a> Packing<'a> {
    /// The source of a narrow triangle's fine weights, if it needs them.
    #[inline(always)]
    fn fine_narrow(&self, index: usize) -> Option<FineWeights<'a>> {
        let SetupOutput { narrow, narrow_terms, .. } = self.output;
        self.fine.filter(|fine| fine.wants_narrow(&narrow[index], &narrow_terms[index]))
    }

    /// Appends what follows a triangle's record: the terms of its weights, its cutout, and its fine
    /// weights.
    #[inline(always)]
    fn add_extras(
        &mut self,
        records: &mut Vec<Record>,
        terms: Option<(&WeightTerms, Option<&Mat3>)>,
        id: u32,
        on_face: Option<&FaceBox>,
        fine: Option<FineRecord>,
    ) {
        let first = records.len();
        if let Some((terms, correction)) = terms {
            records.extend(terms_record(terms));
            let columns = correction.into_iter().flat_map(Mat3::to_cols_array_2d);
            records.extend(columns.map(|[x, y, z]| cast::<_, Record>([x, y, z, 0.0])));
        }
        if let Some(cutouts) = &mut self.cutouts {
            let (cutout, _) =
                cutouts.get(id, on_face.map_or(0, FaceBox::face)).expect("it has a cutoff");
            records.extend(cast::<_, [Record; CUTOUT_RECORDS]>(cutout));
        }
        if let Some(fine) = fine {
            // The last word of the terms is the offset from them to the fine weights.
            records[first + 1][3] = (records.len() - first) as u32;
            records.extend(fine);
        }
    }
}

/// A narrow record as `narrow.wgsl` reads it.
#[inline(always)]
fn narrow_record<S: Simd>(simd: S, triangle: &Narrow) -> [Record; 3] {
    // The third edge's slopes follow from the others.
    let third = mask32x4::from_bitmask(simd, 0b0100);
    let a = third.select(i32x4::splat(simd, triangle.base as i32), triangle.a.simd_into(simd));
    let b = third.select(i32x4::splat(simd, triangle.id as i32), triangle.b.simd_into(simd));
    cast([*a, *b, triangle.c])
}

#[inline(always)]
fn terms_record(terms: &WeightTerms) -> [Record; 2] {
    let ([p, q, r], [x, y, z]) = (terms.remainder, terms.factor);
    cast([[p, q, r, f32::from(terms.is_front)], [x, y, z, 0.0]])
}

/// The texels of a `Single` and of a `Quad` record, with their weight terms and cutout.
pub(crate) fn tiny_strides(with_weights: bool, with_cutout: bool) -> [u32; 2] {
    let extras = 2 * u32::from(with_weights) + CUTOUT_RECORDS as u32 * u32::from(with_cutout);
    [1 + u32::from(with_weights) + extras, 2 + extras]
}

/// Whether the triangle fits a tiny record: slopes of 11 bits. It is then under 8 pixels across, so
/// its edge values fit 16 bits.
#[inline(always)]
fn is_tiny(triangle: &Narrow, bounds: &Region) -> bool {
    let slopes = [triangle.a[0], triangle.a[1], triangle.b[0], triangle.b[1]];
    let spread = slopes.iter().fold(0, |bits, &slope| bits | (slope + 1024) as u32);
    bounds.width().max(bounds.height()) <= TINY_SIDE && triangle.shift() == 0 && spread < 2048
}

fn pair(first: i64, second: i64) -> Record {
    [first as u32, (first >> 32) as u32, second as u32, (second >> 32) as u32]
}
