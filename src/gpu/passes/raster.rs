//! The raster stage: sets up batches, uploads them, and dispatches each class of block.

use rayon::prelude::*;

use super::batch::{passes_of, view_bits};
use super::dispatcher::Dispatcher;
use super::raster_programs::Programs;
use super::rounds::{Rounds, max_round_load};
use super::shared_setup::SharedSetup;
use crate::error::Result;
use crate::gpu::binning::blocks::occlude;
use crate::gpu::binning::coarse_depth::CoarseDepth;
use crate::gpu::binning::fine_weights::FineWeights;
use crate::gpu::binning::lens_blocks;
use crate::gpu::binning::upload::{Load, Packing, Upload, tiny_strides};
use crate::gpu::device::bindings::Slot;
use crate::gpu::programs::wgsl::{Emit, Variant};
use crate::options::FastPath;
use crate::pipeline::Pass;
use crate::pipeline::cutout::Cutouts;
use crate::schedule::{Tasks, Work, for_each_joint_batch};
use crate::setup::context::{Context, Form};
use crate::setup::emit::output::SetupOutput;
use crate::setup::task::set_up_task;
use crate::view::draw::Draw;

/// Triangles per thread in the first batch and in the largest. A small first batch starts the GPU
/// early, and larger ones need fewer dispatches.
const BATCH_SHARE: [usize; 2] = [1 << 14, 1 << 18];

/// Draws the triangles of a pass. Its memory is kept from frame to frame.
#[derive(Default)]
pub(crate) struct Rasterizer {
    /// One for each task of a batch.
    slots: Vec<(SetupOutput, Upload)>,
    /// One for each view.
    coarse: Vec<CoarseDepth>,
    rounds: Rounds,
    pub shared: SharedSetup,
}

impl Rasterizer {
    /// Starts a pass over an empty visibility buffer.
    pub(crate) fn begin_pass(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        context: &Context<'_>,
    ) {
        let region = context.region;
        dispatcher.dispatch.region =
            [region.x0, region.y0, region.width(), region.height()].map(|n| n as u32);
        dispatcher.dispatch.has_ids = 0;
        self.coarse.resize_with(dispatcher.views.len(), CoarseDepth::default);
        for (view, coarse) in self.coarse.iter_mut().enumerate() {
            // Through a lens, the coarse depth's cells are the blocks of the lens's table.
            coarse.reset(context.lens.map_or(region, |table| table.positions.tile));
            if context.form == Form::SharedRest {
                coarse.copy_from(&self.shared.views[view].coarse);
            }
        }
    }

    /// As [`SharedSetup::run`], in the memory that the other passes use.
    pub(crate) fn run_shared(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        pass: &Pass<'_>,
    ) -> Result<bool> {
        let passes = passes_of(dispatcher.views, pass);
        let fits = self.shared.run(dispatcher, &passes, &mut self.slots)?;
        for (pass, own) in passes.iter().zip(&self.shared.views) {
            if fits {
                pass.context.plan.note(FastPath::SharedMsaaSetup);
            }
            if own.coarse.has_occluders() {
                pass.context.plan.note(FastPath::CoarseDepth);
            }
        }
        Ok(fits)
    }

    /// Runs a pass's blocks through each of `emits`. In [`Form::SharedRest`], only the triangles
    /// that the shared setup skipped are drawn.
    pub(crate) fn run_blocks(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        pass: &Pass<'_>,
        emits: &[Emit],
    ) -> Result<()> {
        let mut programs = Programs {
            emits: emits.to_vec(),
            variant: Variant {
                lens: pass.context.lens.is_some(),
                peel: pass.peel,
                fine_weights: FineWeights::new(dispatcher.request.scene, &pass.context).is_some(),
                ..Variant::default()
            },
        };
        if let Some(table) = pass.context.lens {
            dispatcher.bindings.set_texture(
                Slot::LensSamples,
                dispatcher.lens_tables.view(dispatcher.recorder, table)?,
            );
        }
        if pass.context.with_weights {
            programs.emits.push(Emit::Winners);
        }
        if let Some(classes) = self.rounds.only_round()
            && pass.context.plan.reuses_layer_records(pass.is_layer && pass.peel)
        {
            programs.compile(dispatcher)?;
            return programs.dispatch(dispatcher, classes);
        }
        self.rounds.begin_pass();

        let solid: Vec<&Draw<'_>> = pass.without_cutoff().collect();
        let in_form = |form| Pass { context: Context { form, ..pass.context }, ..*pass };
        let form = match pass.context.form {
            Form::Narrow
                if pass.context.plan.may_pack_tiny_records() && !pass.context.with_weights =>
            {
                Form::Tiny
            }
            form => form,
        };
        self.run_draws(dispatcher, &Pass { draws: &solid, ..in_form(form) }, &programs)?;
        if solid.len() < pass.draws.len() {
            programs.variant.cutoff = true;
            for (index, group) in dispatcher
                .groups
                .iter()
                .enumerate()
                .filter(|(_, group)| !group.with_cutoff.is_empty())
            {
                dispatcher.bind_group(index)?;
                let draws: Vec<&Draw<'_>> = group
                    .with_cutoff
                    .iter()
                    .map(|&draw| &dispatcher.request.scene.draws[draw])
                    .collect();
                let cutouts = Pass { draws: &draws, ..in_form(Form::Narrow) };
                self.run_draws(dispatcher, &cutouts, &programs)?;
            }
        }
        Ok(())
    }

    fn run_draws(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        pass: &Pass<'_>,
        programs: &Programs,
    ) -> Result<()> {
        let (views, passes) = (dispatcher.views, passes_of(dispatcher.views, pass));
        if passes.iter().all(|pass| pass.draws.is_empty()) {
            return Ok(());
        }
        programs.compile(dispatcher)?;
        let (context, cutoff) = (pass.context, programs.variant.cutoff);
        dispatcher.dispatch.has_weights = context.with_weights.into();
        let strides = tiny_strides(context.with_weights, cutoff);
        let fine = (views.iter().zip(&passes))
            .map(|(view, pass)| FineWeights::new(view.request.scene, &pass.context));
        let fine = Vec::from_iter(fine);
        let allows_tiny = pass.context.plan.may_pack_tiny_records();
        let occludes = pass.context.plan.may_use_coarse_depth(programs.keep_only_the_nearest(pass));
        let round = max_round_load(dispatcher.recorder);
        // An upload exceeds its budget by at most one triangle, whose load the tile's size bounds.
        let budget = Load { bytes: round.bytes / 16, invocations: round.invocations / 4 };

        let Self { slots, coarse, rounds, shared } = self;
        let share = if pass.is_layer { [BATCH_SHARE[1]; 2] } else { BATCH_SHARE };
        let run = |tasks: &Tasks<'_>, task_views: &[usize]| {
            if slots.len() < tasks.len() {
                slots.resize_with(tasks.len(), Default::default);
            }
            let slots = &mut slots[..tasks.len()];
            let each = (&mut *slots, tasks, task_views).into_par_iter().with_max_len(1);
            each.for_each(|((output, upload), task, &view)| {
                set_up_task(task, &passes[view].context, output);
                upload.rewind();
                match context.lens {
                    _ if !occludes => {}
                    Some(table) => lens_blocks::occlude(output, table, &coarse[view]),
                    None => occlude(output, &coarse[view]),
                }
            });
            for ((output, _), &view) in slots.iter().zip(task_views) {
                output.count(dispatcher.stats_of(view));
                if coarse[view].has_occluders() {
                    passes[view].context.plan.note(FastPath::CoarseDepth);
                }
            }
            while slots.iter().any(|(output, upload)| !upload.is_last(output)) {
                let each = slots.par_iter_mut().zip(task_views).with_max_len(1);
                each.for_each(|((output, upload), &view)| {
                    upload.take_packed(output, budget);
                    let (scene, context) = (views[view].request.scene, &passes[view].context);
                    let cutouts = cutoff.then(|| Cutouts::new(scene, context));
                    upload.pack(
                        &mut Packing {
                            simd: context.tuning.simd,
                            output,
                            coarse: &coarse[view],
                            lens: context.lens.map(|it| &**it),
                            allows_tiny,
                            cutouts,
                            fine: fine[view],
                        },
                        budget,
                    );
                    upload.mark_corners(view_bits(view), strides);
                });
                let (mut uploads, mut load) = (Vec::new(), Load::default());
                let each = slots.iter_mut().map(|(_, upload)| upload).zip(task_views);
                for (upload, &view) in each.filter(|(upload, _)| upload.load().invocations > 0) {
                    if load.plus(upload.load()).exceeds(round) {
                        rounds.run(dispatcher, &mut uploads, strides, programs)?;
                        load = Load::default();
                    }
                    if allows_tiny && upload.counts[..2] != [0; 2] {
                        passes[view].context.plan.note(FastPath::TinyRecords);
                    }
                    load = load.plus(upload.load());
                    uploads.push(upload);
                }
                rounds.run(dispatcher, &mut uploads, strides, programs)?;
            }
            Ok(())
        };
        let work = passes.iter().enumerate().map(|(view, Pass { draws, context, .. })| {
            let parts =
                (context.form == Form::SharedRest).then(|| &shared.views[view].left_out[..]);
            Work { draws, parts, context }
        });
        for_each_joint_batch(&Vec::from_iter(work), share, run)
    }
}
