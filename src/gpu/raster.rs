//! The raster stage: sets up batches, uploads them, and dispatches each class of block.

use bytemuck::cast_slice;
use rayon::prelude::*;

use super::blocks::occlude;
use super::coarse_depth::CoarseDepth;
use super::data_texture::{DataTexture, Texel};
use super::kernels::{Dispatch, Slot};
use super::tile::Tile;
use super::upload::{Load, Upload};
use super::wgsl::{Class, Emit, Program};
use crate::error::Result;
use crate::pipeline::Pass;
use crate::setup::batch::for_each_batch;
use crate::setup::task::SetupOutput;
use crate::setup::view::Draw;

/// What one round of dispatches may hold, unless a single triangle needs more.
const ROUND: Load = Load { bytes: 16 << 20, invocations: 8 << 20 };

/// A thread's triangles in a batch. A small first batch starts the GPU early, and larger ones need
/// fewer dispatches.
const BATCH_SHARE: [usize; 2] = [1 << 14, 1 << 17];

/// The memory that is kept from frame to frame.
#[derive(Default)]
pub(super) struct Batches {
    slots: Vec<(SetupOutput, Upload)>,
    coarse: CoarseDepth,
    records: DataTexture,
}

/// The programs that a batch's blocks run, in order.
struct Programs {
    emits: Vec<Emit>,
    peel: bool,
    cutoff: bool,
}

impl Programs {
    fn of(&self, class: Class, emit: Emit) -> Program {
        // A pixel's winner has passed these tests already.
        let filters = emit != Emit::Winners;
        Program::Raster { class, emit, peel: self.peel && filters, cutoff: self.cutoff && filters }
    }
}

impl<'a> Tile<'a, '_, '_> {
    /// Runs a pass's blocks through each of `emits`.
    pub(super) fn run_blocks(
        &mut self,
        pass: &Pass<'a>,
        emits: &[Emit],
        batches: &mut Batches,
    ) -> Result<()> {
        let mut programs = Programs { emits: emits.to_vec(), peel: pass.peel, cutoff: false };
        if pass.context.with_weights {
            programs.emits.push(Emit::Winners);
        }
        let region = pass.context.region;
        self.dispatch.region =
            [region.x0, region.y0, region.width(), region.height()].map(|n| n as u32);
        self.dispatch.has_ids = 0;
        batches.coarse.reset(region);

        let solid: Vec<&Draw<'a>> =
            pass.draws.iter().copied().filter(|draw| draw.material.cutoff().is_none()).collect();
        self.run_draws(&solid, pass, &programs, batches)?;
        if solid.len() < pass.draws.len() {
            programs.cutoff = true;
            for (index, group) in
                self.groups.iter().enumerate().filter(|(_, group)| !group.with_cutoff.is_empty())
            {
                self.bind_group(index)?;
                let draws: Vec<&Draw<'a>> =
                    group.with_cutoff.iter().map(|&draw| &self.request.scene.draws[draw]).collect();
                self.run_draws(&draws, pass, &programs, batches)?;
            }
        }
        Ok(())
    }

    fn run_draws(
        &mut self,
        draws: &[&'a Draw<'a>],
        pass: &Pass<'a>,
        programs: &Programs,
        batches: &mut Batches,
    ) -> Result<()> {
        if draws.is_empty() {
            return Ok(());
        }
        // All classes at once, so that no later view has to stop and compile one.
        for (class, &emit) in Class::ALL
            .into_iter()
            .flat_map(|class| programs.emits.iter().map(move |emit| (class, emit)))
        {
            self.kernels.get(self.recorder, programs.of(class, emit), None)?;
        }
        let mut context = pass.context;
        context.with_weights |= programs.cutoff;
        self.dispatch.tiny_stride = if context.with_weights { 4 } else { 2 };
        let occludes = !(programs.peel || programs.cutoff || programs.emits == [Emit::Overdraw]);
        let round = Load {
            bytes: ROUND.bytes.min(Texel::FourWords.capacity(self.recorder) - 16),
            invocations: ROUND.invocations.min(self.recorder.most_invocations()),
        };
        // An upload ends within one triangle of its budget, and the tile's size bounds that
        // triangle.
        let budget = Load { bytes: round.bytes / 16, invocations: round.invocations / 4 };

        let Batches { slots, coarse, records } = batches;
        for_each_batch(draws, &context, BATCH_SHARE, |tasks| {
            if slots.len() < tasks.len() {
                slots.resize_with(tasks.len(), Default::default);
            }
            let slots = &mut slots[..tasks.len()];
            slots.par_iter_mut().zip(tasks).with_max_len(1).for_each(|((output, upload), task)| {
                output.fill(task, &context);
                upload.cursor = 0;
                if occludes {
                    occlude(output, coarse);
                }
            });
            slots.iter().for_each(|(output, _)| output.count(&mut self.recorder.stats));
            while slots.iter().any(|(output, upload)| !upload.is_last(output)) {
                slots
                    .par_iter_mut()
                    .with_max_len(1)
                    .for_each(|(output, upload)| upload.pack(output, coarse, budget));
                let (mut uploads, mut load) = (Vec::new(), Load::default());
                for (_, upload) in
                    slots.iter_mut().filter(|(_, upload)| upload.load().invocations > 0)
                {
                    if load.plus(upload.load()).exceeds(round) {
                        self.run_round(&mut uploads, programs, records)?;
                        load = Load::default();
                    }
                    load = load.plus(upload.load());
                    uploads.push(upload);
                }
                self.run_round(&mut uploads, programs, records)?;
            }
            Ok(())
        })
    }

    /// Uploads the uploads as one, dispatches each class that has blocks, and empties the list.
    fn run_round(
        &mut self,
        uploads: &mut Vec<&mut Upload>,
        programs: &Programs,
        records: &mut DataTexture,
    ) -> Result<()> {
        if uploads.is_empty() {
            return Ok(());
        }
        // The data texture holds the two tiny classes, all other records, and then the other classes'
        // blocks, two to a texel.
        let mut dispatch: Dispatch = self.dispatch;
        let (mut next_record, mut next_block) = (0, 0);
        for (index, range) in dispatch.classes.iter_mut().enumerate() {
            let count = uploads.iter().map(|upload| upload.counts[index]).sum::<u64>() as u32;
            let (next, size) = if index < 2 {
                (&mut next_record, dispatch.tiny_stride)
            } else {
                (&mut next_block, 1)
            };
            *range = [*next, count, 0, 0];
            *next += count * size;
        }
        for upload in uploads.iter_mut() {
            upload.blocks.iter_mut().flatten().for_each(|block| block[0] += next_record << 4);
            next_record += upload.records.len() as u32;
        }

        dispatch.classes[2..].iter_mut().for_each(|range| range[0] += 2 * next_record);
        let tiny = (0..2).flat_map(|class| uploads.iter().map(move |upload| &upload.tiny[class]));
        let all_records =
            tiny.chain(uploads.iter().map(|upload| &upload.records)).map(|list| cast_slice(list));
        let blocks = (0..4)
            .flat_map(|class| uploads.iter().map(move |upload| cast_slice(&upload.blocks[class])));
        let padding = &[0; 8][..8 * (next_block as usize % 2)];
        records.write(self.recorder, 0, all_records.chain(blocks).chain([padding]))?;
        self.bindings.set_texture(Slot::Records, records.view());
        uploads.clear();

        let mut runs = Vec::new();
        for &emit in &programs.emits {
            for class in Class::ALL {
                let invocations = class.lanes() * u64::from(dispatch.classes[class as usize][1]);
                if invocations > 0 {
                    self.recorder.stats.invocations +=
                        invocations.next_multiple_of(self.recorder.workgroup_size());
                    runs.push((
                        self.kernels.get(self.recorder, programs.of(class, emit), None)?,
                        invocations,
                    ));
                }
            }
        }
        self.dispatch.has_ids = 1;
        self.run(&dispatch, &runs)
    }
}
