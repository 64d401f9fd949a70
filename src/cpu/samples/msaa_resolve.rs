//! Shades each triangle once in a pixel whose samples are all known, and mixes the colours.
//!
//! A triangle is shaded at the centre if it shows there, and otherwise at the first sample that it has.

use fearless_simd::Level;
use glam::{IVec2, Vec4};

use super::buffers::SampleBuffers;
use super::compose::code;
use crate::cpu::shade::Painter;
use crate::cpu::shade::visible::{BLOCK_COLUMNS, Samples, Visible, covered};
use crate::frame::EMPTY;
use crate::scene::srgb::ENCODER;
use crate::setup::emit::packed::MAX_SAMPLES;
use crate::simd::{differences, set_bits};

const BLOCK_ROWS: usize = 16;

pub(crate) struct MsaaResolve<'a> {
    painter: &'a Painter<'a>,
    level: Level,
    /// The samples that a block has to shade. Those in pixels of several colours have a slot from 1 on.
    list: Vec<Visible>,
    /// For each slot, the number of its samples, and then the sum of their colours.
    slots: Vec<Vec4>,
    /// The pixels where a sample's triangle differs from the centre's, each with the end of its slots.
    mixed: Vec<(u32, u32)>,
    colors: Vec<Vec4>,
}

impl<'a> MsaaResolve<'a> {
    pub(crate) fn new(painter: &'a Painter<'a>, level: Level) -> Self {
        Self {
            painter,
            level,
            list: Vec::new(),
            slots: Vec::new(),
            mixed: Vec::new(),
            colors: Vec::new(),
        }
    }

    /// `sums` is empty unless the request keeps them.
    pub(crate) fn paint(
        &mut self,
        buffers: &SampleBuffers,
        samples: &mut Samples<'_>,
        srgb8: &mut [[u8; 4]],
        sums: &mut [Vec4],
    ) {
        let (globals, encoder) = (&self.painter.globals, &*ENCODER);
        let (height, count) = (buffers.band.height() as usize, (buffers.count - 1) as f32);
        srgb8.fill(globals.background_srgb8.to_le_bytes());
        sums.fill(Vec4::ZERO);
        for top in (0..height).step_by(BLOCK_ROWS) {
            for left in buffers.columns.clone().step_by(BLOCK_COLUMNS) {
                self.list.clear();
                self.mixed.clear();
                self.slots.resize(1, Vec4::ZERO);
                (top..height.min(top + BLOCK_ROWS))
                    .for_each(|row| self.add_row(buffers, left, row));

                let Self { painter, list, slots, mixed, colors, .. } = self;
                samples.visit_block(buffers.band, list, &mut |run| {
                    painter.paint(run, (&buffers.keys, buffers.stride()), colors);
                    for (sample, color) in run.samples.iter().zip(&*colors) {
                        let pixel = sample.pixel as usize;
                        slots[usize::from(sample.slot)] *= color.with_w(1.0);
                        srgb8[pixel] = encoder.srgb8(*color, u8::MAX);
                        if let Some(sum) = sums.get_mut(pixel) {
                            *sum = color.with_w(1.0) * count;
                        }
                    }
                });
                let mut start = 1;
                for &(pixel, end) in &*mixed {
                    let (pixel, sum) = (pixel as usize, slots[start..end as usize].iter().sum());
                    (srgb8[pixel], start) = (code(globals, encoder, sum), end as usize);
                    sums.get_mut(pixel).into_iter().for_each(|slot| *slot = sum);
                }
            }
        }
    }

    #[inline(always)]
    fn add_row(&mut self, buffers: &SampleBuffers, left: usize, row: usize) {
        let (first, stride) = (row * buffers.band.width() as usize + left, buffers.stride());
        let width = BLOCK_COLUMNS.min(buffers.columns.end - left);
        let ids = |sample: usize| &buffers.ids[sample * stride + first..][..width];
        let differ =
            (1..buffers.count).fold(0, |bits, it| bits | differences(self.level, ids(it), ids(0)));
        let visible = |column: usize, id: u32, sample: usize, slot: usize| Visible {
            id,
            pixel: (first + column) as u32,
            at: IVec2::new(buffers.band.x0 + (left + column) as i32, buffers.band.y0 + row as i32),
            sample: sample as u16,
            slot: slot as u16,
        };
        let centres = ids(0);
        let plain = set_bits(covered(self.level, centres) & !differ);
        self.list.extend(plain.map(|column| visible(column, centres[column], 0, 0)));
        for column in set_bits(differ) {
            let mut seen = [EMPTY; MAX_SAMPLES];
            for (sample, id) in seen.iter_mut().enumerate().take(buffers.count) {
                *id = buffers.ids[sample * stride + first + column];
            }
            let with =
                |id: u32| (0..8).fold(0_u32, |bits, it| bits | u32::from(seen[it + 1] == id) << it);
            let mut rest = !with(EMPTY) & 0xff;
            while rest != 0 {
                let sample = rest.trailing_zeros() as usize + 1;
                let (id, own) = (seen[sample], with(seen[sample]));
                let sample = if id == seen[0] { 0 } else { sample };
                self.list.push(visible(column, id, sample, self.slots.len()));
                self.slots.push(Vec4::splat(own.count_ones() as f32));
                rest &= !own;
            }
            self.mixed.push(((first + column) as u32, self.slots.len() as u32));
        }
    }
}
