//! The raster stage: sets up batches, uploads them, and dispatches each class of block.

use bytemuck::cast_slice;
use rayon::prelude::*;

use super::blocks::occlude;
use super::coarse_depth::CoarseDepth;
use super::data_texture::{ScratchTexture, Texel};
use super::kernels::{Dispatch, Slot};
use super::lens_blocks;
use super::recorder::Size;
use super::tile::Tile;
use super::upload::{Load, Packing, Upload, tiny_records};
use super::wgsl::{Class, Emit, Program, Variant};
use crate::error::Result;
use crate::pipeline::Pass;
use crate::pipeline::cutout::Cutouts;
use crate::setup::batch::for_each_batch;
use crate::setup::task::SetupOutput;
use crate::setup::view::Draw;

/// What one round of dispatches may hold, unless a single triangle needs more. It is milliseconds
/// of work for a GPU, and enough that the cost of a dispatch does not show.
const ROUND: Load = Load { bytes: 16 << 20, invocations: 8 << 20 };

/// A thread's triangles in a batch. A small first batch starts the GPU early, and larger ones need
/// fewer dispatches.
const BATCH_SHARE: [usize; 2] = [1 << 14, 1 << 17];

/// The memory that is kept from frame to frame.
#[derive(Default)]
pub(super) struct Batches {
    slots: Vec<(SetupOutput, Upload)>,
    coarse: CoarseDepth,
    rounds: Rounds,
}

/// What the last pass sent.
#[derive(Default)]
struct Rounds {
    count: usize,
    /// Those of the last one.
    records: ScratchTexture,
    dispatch: Dispatch,
}

/// The programs that a batch's blocks run, in order.
struct Programs {
    emits: Vec<Emit>,
    variant: Variant,
}

impl Programs {
    fn of(&self, class: Class, emit: Emit) -> Program {
        // A pixel's winner has passed the filters already.
        let unfiltered = Variant { lens: self.variant.lens, ..Variant::default() };
        Program::Raster {
            class,
            emit,
            variant: if emit == Emit::Winners { unfiltered } else { self.variant },
        }
    }
}

impl Tile<'_, '_, '_> {
    /// Runs a pass's blocks through each of `emits`.
    pub(super) fn run_blocks(
        &mut self,
        pass: &Pass<'_>,
        emits: &[Emit],
        batches: &mut Batches,
    ) -> Result<()> {
        let mut programs = Programs {
            emits: emits.to_vec(),
            variant: Variant { lens: pass.context.lens.is_some(), peel: pass.peel, cutoff: false },
        };
        if let Some(table) = pass.context.lens {
            self.bindings
                .set_texture(Slot::LensSamples, self.lens_tables.view(self.recorder, table)?);
        }
        if pass.context.with_weights {
            programs.emits.push(Emit::Winners);
        }
        let region = pass.context.region;
        self.dispatch.region =
            [region.x0, region.y0, region.width(), region.height()].map(|n| n as u32);
        self.dispatch.has_ids = 0;
        if pass.is_layer && pass.peel && batches.rounds.count == 1 {
            self.compile(&programs)?;
            return self.dispatch_round(&batches.rounds.dispatch, &programs);
        }
        batches.rounds.count = 0;
        // Through a lens, the cells are the blocks of its table.
        batches.coarse.reset(pass.context.lens.map_or(region, |table| table.positions.tile));

        let solid: Vec<&Draw<'_>> =
            pass.draws.iter().copied().filter(|draw| draw.material.cutoff().is_none()).collect();
        self.run_draws(&solid, pass, &programs, batches)?;
        if solid.len() < pass.draws.len() {
            programs.variant.cutoff = true;
            for (index, group) in
                self.groups.iter().enumerate().filter(|(_, group)| !group.with_cutoff.is_empty())
            {
                self.bind_group(index)?;
                let draws: Vec<&Draw<'_>> =
                    group.with_cutoff.iter().map(|&draw| &self.request.scene.draws[draw]).collect();
                self.run_draws(&draws, pass, &programs, batches)?;
            }
        }
        Ok(())
    }

    /// All classes at once, so that no later view has to stop and compile one.
    fn compile(&mut self, programs: &Programs) -> Result<()> {
        for class in Class::ALL {
            for &emit in &programs.emits {
                self.kernels.get(self.recorder, programs.of(class, emit), None)?;
            }
        }
        Ok(())
    }

    fn run_draws(
        &mut self,
        draws: &[&Draw<'_>],
        pass: &Pass<'_>,
        programs: &Programs,
        batches: &mut Batches,
    ) -> Result<()> {
        if draws.is_empty() {
            return Ok(());
        }
        self.compile(programs)?;
        let (context, Variant { peel, cutoff, .. }, scene) =
            (pass.context, programs.variant, self.request.scene);
        self.dispatch.has_weights = context.with_weights.into();
        self.dispatch.tiny_stride = tiny_records(context.with_weights, cutoff);
        let has_limits = context.view.range_limits.is_some();
        let occludes =
            !(peel || cutoff || has_limits || pass.is_layer || programs.emits == [Emit::Overdraw]);
        let round = Load {
            bytes: ROUND.bytes.min(Texel::FourWords.capacity(self.recorder) - 16),
            invocations: ROUND.invocations.min(self.recorder.most_invocations()),
        };
        // An upload ends within one triangle of its budget, and the tile's size bounds that
        // triangle.
        let budget = Load { bytes: round.bytes / 16, invocations: round.invocations / 4 };

        let Batches { slots, coarse, rounds } = batches;
        let share = if pass.is_layer { [BATCH_SHARE[1]; 2] } else { BATCH_SHARE };
        for_each_batch(draws, &context, share, |tasks| {
            if slots.len() < tasks.len() {
                slots.resize_with(tasks.len(), Default::default);
            }
            let slots = &mut slots[..tasks.len()];
            slots.par_iter_mut().zip(tasks).with_max_len(1).for_each(|((output, upload), task)| {
                output.fill(task, &context);
                upload.cursor = 0;
                match context.lens {
                    _ if !occludes => {}
                    Some(table) => lens_blocks::occlude(output, table, coarse),
                    None => occlude(output, coarse),
                }
            });
            slots.iter().for_each(|(output, _)| output.count(&mut self.recorder.stats));
            while slots.iter().any(|(output, upload)| !upload.is_last(output)) {
                slots.par_iter_mut().with_max_len(1).for_each(|(output, upload)| {
                    let cutouts = cutoff.then(|| Cutouts::new(scene, &context));
                    upload.pack(
                        &mut Packing {
                            output,
                            coarse,
                            lens: context.lens.map(|it| &**it),
                            cutouts,
                        },
                        budget,
                    );
                });
                let (mut uploads, mut load) = (Vec::new(), Load::default());
                for (_, upload) in
                    slots.iter_mut().filter(|(_, upload)| upload.load().invocations > 0)
                {
                    if load.plus(upload.load()).exceeds(round) {
                        self.run_round(&mut uploads, programs, rounds)?;
                        load = Load::default();
                    }
                    load = load.plus(upload.load());
                    uploads.push(upload);
                }
                self.run_round(&mut uploads, programs, rounds)?;
            }
            Ok(())
        })
    }

    /// Sends the uploads as one, dispatches each class that has blocks, and empties the list.
    fn run_round(
        &mut self,
        uploads: &mut Vec<&mut Upload>,
        programs: &Programs,
        rounds: &mut Rounds,
    ) -> Result<()> {
        if uploads.is_empty() {
            return Ok(());
        }
        // The data texture holds the two tiny classes, all other records, and then the lists of
        // blocks, two to a texel.
        let mut dispatch: Dispatch = self.dispatch;
        let is_listed = |class: &Class| class.is_listed(programs.variant.lens);
        let (mut next_record, mut next_block) = (0, 0);
        for (class, range) in Class::ALL.iter().zip(&mut dispatch.classes) {
            let count =
                uploads.iter().map(|upload| upload.counts[*class as usize]).sum::<u64>() as u32;
            let (next, size) = match is_listed(class) {
                true => (&mut next_block, 1),
                false => (&mut next_record, dispatch.tiny_stride),
            };
            *range = [*next, count, 0, 0];
            *next += count * size;
        }
        for upload in uploads.iter_mut() {
            upload.blocks.iter_mut().flatten().for_each(|block| block[0] += next_record << 4);
            next_record += upload.records.len() as u32;
        }
        debug_assert!(next_record < 1 << 28);
        for class in Class::ALL.into_iter().filter(is_listed) {
            dispatch.classes[class as usize][0] += 2 * next_record;
        }

        let tiny = (0..2).flat_map(|class| uploads.iter().map(move |upload| &upload.tiny[class]));
        let all_records =
            tiny.chain(uploads.iter().map(|upload| &upload.records)).map(|list| cast_slice(list));
        let blocks = (0..Class::ALL.len())
            .flat_map(|class| uploads.iter().map(move |upload| cast_slice(&upload.blocks[class])));
        let padding = &[0; 8][..8 * (next_block as usize % 2)];
        let view =
            rounds.records.fill(self.recorder, all_records.chain(blocks).chain([padding]))?;
        self.bindings.set_texture(Slot::Records, view);
        uploads.clear();
        (rounds.count, rounds.dispatch) = (rounds.count + 1, dispatch);
        self.dispatch_round(&dispatch, programs)
    }

    fn dispatch_round(&mut self, dispatch: &Dispatch, programs: &Programs) -> Result<()> {
        let mut runs = Vec::new();
        for &emit in &programs.emits {
            for class in Class::ALL {
                let invocations = class.lanes() * u64::from(dispatch.classes[class as usize][1]);
                if invocations > 0 {
                    self.recorder.stats.invocations +=
                        invocations.next_multiple_of(self.recorder.workgroup_size());
                    runs.push((
                        self.kernels.get(self.recorder, programs.of(class, emit), None)?,
                        Size::Fixed(invocations),
                    ));
                }
            }
        }
        self.dispatch.has_ids = 1;
        self.run(dispatch, &runs)
    }
}
