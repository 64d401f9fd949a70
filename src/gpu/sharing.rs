//! One setup for all samples. The records of small triangles stay on the device, and each sample of the
//! tile runs them again.

use bytemuck::cast_slice;
use fearless_simd::Simd;
use rayon::prelude::*;

use super::blocks::{is_fat, narrow_blocks};
use super::coarse_depth::CoarseDepth;
use super::data_texture::ScratchTexture;
use super::kernels::Slot;
use super::raster::{BATCH_SHARE, Batches};
use super::rounds::{Classes, Programs, padding, relocate, starts};
use super::tile::Tile;
use super::upload::{Load, Upload};
use super::wgsl::{Class, Variant};
use crate::error::Result;
use crate::pipeline::{Pass, positions_from_centre};
use crate::setup::batch::{Part, for_each_batch};
use crate::setup::packed::{Shared, SharedOutput};
use crate::setup::task::{Context, Form, SetupOutput};
use crate::setup::view::Draw;
use crate::simd::with_lanes;

/// The most that stays on the device, which is several million triangles. A tile with more is set up
/// for each sample.
const MOST_BYTES: u64 = 384 << 20;

/// The classes whose blocks serve all samples. Each sample has its own of the two before them.
const COMMON: [Class; 2] = [Class::NarrowSmall, Class::NarrowLarge];

type Slots = [(SetupOutput, Upload)];

#[derive(Default)]
pub(super) struct Sharing {
    /// `None` until the tile has tried.
    is_shared: Option<bool>,
    /// Kept from frame to frame. The first ones are those of `rounds`.
    textures: Vec<ScratchTexture>,
    /// Each round's records, and its classes for each sample.
    rounds: Vec<(wgpu::TextureView, Vec<Classes>)>,
    /// The clusters that hold triangles without a shared record.
    pub left_out: Vec<Part>,
}

impl Sharing {
    /// Another tile starts.
    pub(super) fn forget(&mut self) {
        self.is_shared = None;
        self.rounds.clear();
        self.left_out.clear();
    }
}

/// Cuts the outlines into blocks, and stops once those are past `most`.
#[inline(always)]
fn add_blocks<S: Simd>(
    simd: S,
    output: &SharedOutput,
    upload: &mut Upload,
    coarse: &CoarseDepth,
    most: Load,
) {
    upload.blocks.iter_mut().for_each(Vec::clear);
    let mut invocations = 0;
    for outline in &output.outlines {
        let class = COMMON[usize::from(is_fat(outline.area(), &outline.bounds()))];
        let (blocks, header) =
            (&mut upload.blocks[class as usize], outline.id << 4 | outline.shift());
        let before = blocks.len();
        narrow_blocks(simd, outline, coarse, (header, blocks));
        invocations += class.lanes() * (blocks.len() - before) as u64;
        if invocations > most.invocations {
            break;
        }
    }
}

/// A task's lists: those of [`COMMON`], and then two for each sample.
fn list((output, upload): &(SetupOutput, Upload), index: usize) -> &[[u32; 2]] {
    match COMMON.get(index) {
        Some(&class) => &upload.blocks[class as usize],
        None => &output.shared.pixels[index / 2 - 1][index % 2],
    }
}

/// The invocations are those of its busiest sample.
fn load(slot @ (output, upload): &(SetupOutput, Upload), samples: usize) -> Load {
    let common = COMMON.map(|class| class.lanes() * upload.blocks[class as usize].len() as u64);
    let own = output.shared.pixels.iter().map(|[singles, quads]| singles.len() + 4 * quads.len());
    let blocks: usize = (0..2 + 2 * samples).map(|index| list(slot, index).len()).sum();
    Load {
        bytes: (size_of_val(&output.shared.records[..]) + 8 * blocks) as u64,
        invocations: common[0] + common[1] + own.max().unwrap_or(0) as u64,
    }
}

impl Tile<'_, '_, '_> {
    /// Runs the shared records of `draws`, and returns whether there are any. It makes them in the
    /// tile's first such pass.
    pub(super) fn run_shared(
        &mut self,
        draws: &[&Draw<'_>],
        pass: &Pass<'_>,
        programs: &Programs,
        batches: &mut Batches,
    ) -> Result<bool> {
        if !(pass.is_solid && self.request.shares_setup) || batches.sharing.is_shared == Some(false)
        {
            return Ok(false);
        }
        let variant = Variant { shared: true, ..programs.variant };
        let programs = Programs { emits: programs.emits.clone(), variant };
        self.compile(&programs)?;
        let positions = positions_from_centre(self.request.options.samples);
        let offsets =
            Vec::from_iter(positions.map(|sample| Context { sample, ..pass.context }.offset()));
        self.dispatch.sample_offset = pass.context.offset();
        let sample = offsets.iter().take_while(|&&it| it != pass.context.offset()).count();
        let run = |tile: &mut Self, (view, classes): &(wgpu::TextureView, Vec<Classes>)| {
            tile.bindings.set_texture(Slot::Records, view.clone());
            tile.dispatch_round(classes[sample], &programs)
        };
        let Batches { slots, coarse, sharing, .. } = batches;
        if sharing.is_shared == Some(true) {
            return sharing.rounds.iter().try_for_each(|round| run(self, round)).map(|()| true);
        }

        let (context, most) =
            (Context { form: Form::Shared(&offsets), ..pass.context }, self.most_of_a_round());
        let triangles: usize = draws.iter().map(|draw| draw.triangle_count()).sum();
        let (mut fits, mut bytes) = ((triangles * size_of::<Shared>()) as u64 <= MOST_BYTES, 0);
        // What has been drawn when it turns out not to fit is right, and is drawn again.
        for_each_batch(draws, &context, BATCH_SHARE, |tasks| {
            if !fits {
                return Ok(());
            }
            slots.resize_with(tasks.len().max(slots.len()), Default::default);
            let mut rest = &mut slots[..tasks.len()];
            rest.par_iter_mut().zip(tasks).with_max_len(1).for_each(|((output, upload), task)| {
                output.fill(task, &context);
                with_lanes!(context.tuning.simd, simd => add_blocks(simd, &output.shared, upload, coarse, most));
            });
            for (output, _) in rest.iter_mut() {
                output.count(&mut self.recorder.stats);
                sharing.left_out.append(&mut output.left_out);
            }
            while fits && !rest.is_empty() {
                let mut sum = Load::default();
                let count = rest.iter().take_while(|slot| {
                    sum = sum.plus(load(slot, offsets.len()));
                    !sum.exceeds(most)
                });
                let count = count.count();
                let round = rest.split_off_mut(..count).unwrap_or_default();
                let added: u64 = round.iter().map(|slot| load(slot, offsets.len()).bytes).sum();
                bytes += added;
                fits = count > 0 && bytes <= MOST_BYTES;
                if fits && added > 0 {
                    let round = self.send_shared(round, offsets.len(), sharing)?;
                    run(self, &round)?;
                    sharing.rounds.push(round);
                }
            }
            Ok(())
        })?;
        sharing.is_shared = Some(fits);
        Ok(fits)
    }

    /// The data texture holds the records, and then each list of blocks.
    fn send_shared(
        &mut self,
        slots: &mut Slots,
        samples: usize,
        sharing: &mut Sharing,
    ) -> Result<(wgpu::TextureView, Vec<Classes>)> {
        let (firsts, end) =
            starts(0, slots.iter().map(|(output, _)| 3 * output.shared.records.len()));
        slots.par_iter_mut().zip(firsts).for_each(|((output, upload), first)| {
            relocate(output.shared.pixels.iter_mut().flatten().chain(&mut upload.blocks), first);
        });
        let (slots, lists) = (&*slots, 0..2 + 2 * samples);
        let length = |index: usize| slots.iter().map(|slot| list(slot, index).len()).sum::<usize>();
        let (firsts, end) = starts(2 * end, lists.clone().map(length));
        let range = |index: usize| [firsts[index], length(index) as u32, 0, 0];
        let classes = (1..=samples).map(|sample| {
            [range(2 * sample), range(2 * sample + 1), range(0), range(1), [0; 4], [0; 4]]
        });

        let records = slots.iter().map(|(output, _)| cast_slice(&output.shared.records));
        let blocks =
            lists.flat_map(|index| slots.iter().map(move |slot| cast_slice(list(slot, index))));
        let index = sharing.rounds.len();
        sharing.textures.resize_with(sharing.textures.len().max(index + 1), Default::default);
        let view = sharing.textures[index]
            .fill(self.recorder, records.chain(blocks).chain([padding(end)]))?;
        Ok((view, classes.collect()))
    }
}
