//! A task's triangles as the records and blocks that `raster.wgsl` reads.

use bytemuck::cast;

use super::blocks::{is_fat, narrow_blocks, wide_blocks};
use super::coarse_depth::CoarseDepth;
use super::wgsl::Class;
use crate::setup::record::{Linear, Narrow, Region, WeightTerms, Wide};
use crate::setup::task::SetupOutput;

type Record = [u32; 4];

/// The size of an upload, or of several.
#[derive(Clone, Copy, Default)]
pub(super) struct Load {
    pub bytes: u64,
    pub invocations: u64,
}

impl Load {
    pub(super) fn exceeds(self, limit: Self) -> bool {
        self.bytes > limit.bytes || self.invocations > limit.invocations
    }

    pub(super) fn plus(self, other: Self) -> Self {
        Self { bytes: self.bytes + other.bytes, invocations: self.invocations + other.invocations }
    }
}

#[derive(Default)]
pub(super) struct Upload {
    /// The records of the two tiny classes, which are their own blocks.
    pub tiny: [Vec<Record>; 2],
    pub records: Vec<Record>,
    /// The blocks of the other four classes. Addresses count from this upload's first record.
    pub blocks: [Vec<[u32; 2]>; 4],
    pub counts: [u64; Class::ALL.len()],
    /// How many of the task's triangles have been packed, in this upload and those before it.
    pub cursor: usize,
}

impl Upload {
    pub(super) fn load(&self) -> Load {
        let records = self.tiny[0].len() + self.tiny[1].len() + self.records.len();
        let blocks: usize = self.blocks.iter().map(Vec::len).sum();
        let invocations =
            Class::ALL.iter().map(|&class| class.lanes() * self.counts[class as usize]).sum();
        Load { bytes: (16 * records + 8 * blocks) as u64, invocations }
    }

    pub(super) fn is_last(&self, output: &SetupOutput) -> bool {
        self.cursor == output.narrow.len() + output.wide.len()
    }

    /// Replaces the contents with the task's next triangles, until one takes it past `budget`.
    pub(super) fn pack(&mut self, output: &SetupOutput, coarse: &CoarseDepth, budget: Load) {
        self.tiny.iter_mut().chain([&mut self.records]).for_each(Vec::clear);
        self.blocks.iter_mut().for_each(Vec::clear);
        self.counts = Default::default();
        let mut load = Load::default();
        while !self.is_last(output) && !load.exceeds(budget) {
            let (class, blocks, bytes) = match output.narrow.get(self.cursor) {
                Some(triangle) => {
                    self.add_narrow(triangle, output.narrow_terms.get(self.cursor), coarse)
                }
                None => self.add_wide(output, self.cursor - output.narrow.len(), coarse),
            };
            self.counts[class as usize] += blocks as u64;
            load =
                load.plus(Load { bytes: bytes as u64, invocations: class.lanes() * blocks as u64 });
            self.cursor += 1;
        }
    }

    /// Each `add` returns the class, and the blocks and the most bytes that it added.
    #[inline(always)]
    fn add_narrow(
        &mut self,
        triangle: &Narrow,
        terms: Option<&WeightTerms>,
        coarse: &CoarseDepth,
    ) -> (Class, usize, usize) {
        let bounds = triangle.bounds();
        let [a, b, c]: [Record; 3] = cast([triangle.a, triangle.b, triangle.c]);
        if is_tiny(triangle, &bounds) {
            let class = if bounds.pixels() == 1 { Class::Single } else { Class::Quad };
            let [c0, c1, c2] = [0, 1, 2].map(|edge| triangle.at(edge, bounds.x0, bounds.y0) as u32);
            let slopes = |edge: usize| a[edge] & 0x7ff | (b[edge] & 0x7ff) << 11;
            let list = &mut self.tiny[class as usize];
            list.extend([
                [
                    slopes(0) | c2 << 22,
                    slopes(1) | (c2 >> 10) << 22,
                    c0 & 0xffff | c1 << 16,
                    triangle.start,
                ],
                [a[3], b[3], triangle.key(bounds.x0, bounds.y0), triangle.id],
            ]);
            if let Some(terms) = terms {
                list.extend(term_records(terms));
            }
            return (class, 1, 64);
        }
        let class =
            if is_fat(triangle.area(), &bounds) { Class::NarrowLarge } else { Class::NarrowSmall };
        let (blocks, header) = (
            &mut self.blocks[class as usize - 2],
            (self.records.len() as u32) << 4 | triangle.shift(),
        );
        let before = blocks.len();
        narrow_blocks(triangle, coarse, |x, y| blocks.push([header, (x | y << 16) as u32]));
        let added = blocks.len() - before;
        if added > 0 {
            self.records.extend([
                [a[0], a[1], a[3], triangle.base],
                [b[0], b[1], b[3], triangle.id],
                c,
            ]);
            if let Some(terms) = terms {
                self.records.extend(term_records(terms));
            }
        }
        (class, added, 80 + 8 * added)
    }

    fn add_wide(
        &mut self,
        output: &SetupOutput,
        index: usize,
        coarse: &CoarseDepth,
    ) -> (Class, usize, usize) {
        let triangle @ Wide { depth, .. } = &output.wide[index];
        let (tests, first) = (output.tests_of(triangle), self.records.len());
        let class = if is_fat(triangle.area, &triangle.bounds) {
            Class::WideLarge
        } else {
            Class::WideSmall
        };
        let blocks = &mut self.blocks[class as usize - 2];
        let before = blocks.len();
        wide_blocks(triangle, tests, coarse, |x, y| {
            blocks.push([(first as u32) << 4, (x | y << 16) as u32])
        });
        let added = blocks.len() - before;
        if added > 0 {
            let (edges, clips) = tests.split_at(3);
            self.records.extend(edges.iter().chain([depth]).map(|it| pair(it.a, it.b)));
            self.records.extend([pair(edges[0].c, edges[1].c), pair(edges[2].c, depth.c)]);
            self.records.push([triangle.id, clips.len() as u32, 0, 0]);
            self.records
                .extend(clips.iter().flat_map(|&Linear { a, b, c }| [pair(a, b), pair(c, 0)]));
            if let Some((terms, true_from_snapped)) = output.wide_terms.get(index) {
                self.records.extend(term_records(terms));
                self.records.extend(
                    true_from_snapped
                        .to_cols_array_2d()
                        .map(|[x, y, z]| cast::<_, Record>([x, y, z, 0.0])),
                );
            }
        }
        (class, added, 16 * (self.records.len() - first) + 8 * added)
    }
}

/// Whether the triangle fits a tiny record: slopes of 11 bits. It is then under 8 pixels across, so
/// its edge values fit 16 bits.
#[inline(always)]
fn is_tiny(triangle: &Narrow, bounds: &Region) -> bool {
    let slopes = [triangle.a[0], triangle.a[1], triangle.b[0], triangle.b[1]];
    let spread = slopes.iter().fold(0, |bits, &slope| bits | (slope + 1024) as u32);
    bounds.width().max(bounds.height()) <= 2 && triangle.shift() == 0 && spread < 2048
}

fn pair(first: i64, second: i64) -> Record {
    [first as u32, (first >> 32) as u32, second as u32, (second >> 32) as u32]
}

fn term_records(terms: &WeightTerms) -> [Record; 2] {
    let ([p, q, r], [x, y, z]) = (terms.remainder, terms.factor);
    cast([[p, q, r, f32::from(terms.is_front)], [x, y, z, 0.0]])
}
