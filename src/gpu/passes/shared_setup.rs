//! One setup for all MSAA samples. The records of narrow triangles stay on the device until every
//! sample's depth is known, and then run again so that the winners store their weights.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::Simd;
use rayon::prelude::*;

use super::batch::view_bits;
use super::dispatcher::Dispatcher;
use super::raster_programs::{Classes, Programs};
use super::rounds::{max_round_load, padding, relocate, starts};
use crate::error::Result;
use crate::gpu::binning::blocks::{large_blocks, occlude_all_samples, outline_blocks};
use crate::gpu::binning::class::{Class, is_fat};
use crate::gpu::binning::coarse_depth::CoarseDepth;
use crate::gpu::binning::small_blocks::Outlines;
use crate::gpu::binning::upload::Upload;
use crate::gpu::device::bindings::Slot;
use crate::gpu::device::data_texture::{ScratchTexture, Texel};
use crate::gpu::programs::wgsl::{Emit, Samples, Variant};
use crate::options::Options;
use crate::pipeline::{Pass, positions_from_centre};
use crate::schedule::{Work, for_each_joint_batch};
use crate::setup::context::{Context, Form};
use crate::setup::emit::output::SetupOutput;
use crate::setup::emit::packed::{Shared, SharedOutput};
use crate::setup::item::Part;
use crate::setup::task::set_up_task;
use crate::simd::{set_bits, with_lanes};
use crate::triangle::record::Narrow;
use crate::view::draw::Draw;

/// The limit on shared records, which is several million triangles. A tile with more is set up for
/// each sample.
const MAX_BYTES: u64 = 384 << 20;

/// Triangles per thread in the first batch and in the largest, whose records fill about one round.
const BATCH_SHARE: [usize; 2] = [1 << 14, 1 << 17];

/// A round's data texture, and where its lists are.
type Round = (wgpu::TextureView, Classes);

#[derive(Default)]
pub(crate) struct SharedSetup {
    /// Kept from frame to frame. The first ones are those of `rounds`.
    textures: Vec<ScratchTexture>,
    rounds: Vec<Round>,
    pub views: Vec<SharedView>,
}

/// What the shared setup of one view leaves for the passes of each sample.
#[derive(Default)]
pub(crate) struct SharedView {
    /// The occluders that hold for every sample.
    pub coarse: CoarseDepth,
    /// The clusters that hold triangles without a shared record.
    pub left_out: Vec<Part>,
}

/// Lists the blocks of all but tiny triangles, and packs the large records. A large triangle can
/// have any number of blocks, so their bytes are added to `listed`, and packing stops past
/// [`MAX_BYTES`].
#[inline(always)]
fn pack<S: Simd>(
    simd: S,
    (output, upload): (&SharedOutput, &mut Upload),
    (offsets, coarse): (&[[i32; 2]], &CoarseDepth),
    listed: &AtomicU64,
) {
    upload.records.clear();
    upload.blocks.iter_mut().for_each(Vec::clear);
    let class = |outline: &Narrow, classes: [Class; 2]| {
        classes[usize::from(is_fat(outline.area(), &outline.bounds()))] as usize
    };
    let header = |outline: &Narrow| outline.id << 4 | outline.shift();
    for some in output.outlines.chunks(8) {
        let mut short = 0;
        if let Some(eight) = some.first_chunk() {
            let (outlines, list) =
                (Outlines::of_eight(simd, eight), &mut upload.blocks[Class::NarrowSmall as usize]);
            short = outlines.short(0);
            outlines.add_blocks(short, (eight.each_ref().map(header), list));
        }
        for outline in set_bits(!u64::from(short) & ((1 << some.len()) - 1)).map(|lane| &some[lane])
        {
            let list = &mut upload.blocks[class(outline, [Class::NarrowSmall, Class::NarrowLarge])];
            outline_blocks(simd, (outline, None), coarse, (header(outline), list));
        }
    }
    for triangle in &output.large {
        let outline = triangle.outline(offsets);
        let list = &mut upload.blocks[class(&outline, [Class::WideSmall, Class::WideLarge])];
        let (address, before) =
            ((3 * output.records.len() + upload.records.len()) as u32, list.len());
        large_blocks(simd, (triangle, &outline), coarse, (address << 4 | outline.shift(), list));
        upload.records.extend(triangle.record());
        if listed.fetch_add(size_of_val(&list[before..]) as u64, Relaxed) > MAX_BYTES {
            break;
        }
    }
}

/// Sets `bits` in the word that holds the corner of each block and of each tiny triangle.
fn mark_corners(output: &mut SharedOutput, upload: &mut Upload, bits: u32) {
    if bits == 0 {
        return;
    }
    upload.blocks.iter_mut().flatten().for_each(|block| block[1] |= bits);
    let texels: &mut [[u32; 4]] = cast_slice_mut(&mut output.records);
    for entry in output.pixels.iter().flatten() {
        // A tiny triangle has its corner in place of a depth base.
        texels[(entry >> 8) as usize + 2][0] |= bits;
    }
}

fn records((output, upload): &(SetupOutput, Upload)) -> [&[u8]; 2] {
    [cast_slice(&output.shared.records), cast_slice(&upload.records)]
}

fn list((output, upload): &(SetupOutput, Upload), class: Class) -> &[u8] {
    match output.shared.pixels.get(class as usize) {
        Some(pixels) => cast_slice(pixels),
        None => cast_slice(&upload.blocks[class as usize]),
    }
}

fn bytes(slot: &(SetupOutput, Upload)) -> u64 {
    let lists = Class::ALL.map(|class| list(slot, class));
    records(slot).iter().chain(&lists).map(|part| part.len() as u64).sum()
}

fn programs(options: &Options, emits: &[Emit]) -> Programs {
    let shades_each = options.supersample && emits == [Emit::Winners];
    let shared = Some(Samples { count: options.samples, shades_each });
    Programs { emits: emits.to_vec(), variant: Variant { shared, ..Variant::default() } }
}

/// Dispatches a round, in as many parts as keep each within a round's invocations.
fn dispatch(
    dispatcher: &mut Dispatcher<'_, '_>,
    (view, classes): &Round,
    programs: &Programs,
) -> Result<()> {
    dispatcher.bindings.set_texture(Slot::Records, view.clone());
    let each = Class::ALL.iter().zip(classes).map(|(class, it)| class.lanes() * u64::from(it[1]));
    let parts = each.sum::<u64>().div_ceil(max_round_load(dispatcher.recorder).invocations);
    (0..parts).try_for_each(|part| {
        let cut = |[first, count, ..]: [u32; 4]| {
            let [from, to] = [part, part + 1].map(|it| (u64::from(count) * it / parts) as u32);
            [first + from, to - from, 0, 0]
        };
        programs.dispatch(dispatcher, classes.map(cut))
    })
}

impl SharedSetup {
    /// Sets up the triangles without an alpha cutoff once, and resolves their depth in every sample
    /// buffer. Returns `false` if their records do not fit the device. What was drawn is then right
    /// but incomplete, and the caller draws everything again.
    pub(crate) fn run(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        passes: &[Pass<'_>],
        slots: &mut Vec<(SetupOutput, Upload)>,
    ) -> Result<bool> {
        let programs = programs(dispatcher.request.options, dispatcher.depth_passes);
        programs.compile(dispatcher)?;
        self.rounds.clear();
        let pass = &passes[0];
        self.views.resize_with(passes.len(), SharedView::default);
        for view in &mut self.views {
            view.left_out.clear();
            view.coarse.reset(pass.context.region);
        }
        let positions = positions_from_centre(dispatcher.request.options.samples);
        let offsets = &Vec::from_iter(
            positions.map(|sample| Context { sample, ..pass.context }.offset()),
        )[..];
        let form = Form::Shared(offsets);
        let contexts = Vec::from_iter(passes.iter().map(|it| Context { form, ..it.context }));
        let draws: Vec<Vec<&Draw<'_>>> =
            passes.iter().map(|it| it.without_cutoff().collect()).collect();
        let work = draws.iter().zip(&contexts);
        let work =
            Vec::from_iter(work.map(|(draws, context)| Work { draws, parts: None, context }));
        let triangles: usize = draws.iter().flatten().map(|draw| draw.triangle_count()).sum();
        let (max_bytes, mut sent) = (max_round_load(dispatcher.recorder).bytes, 0);
        let occludes = pass.context.plan.may_use_coarse_depth(programs.keep_only_the_nearest(pass));
        let mut fits = (triangles * size_of::<Shared>()) as u64 <= MAX_BYTES;
        for_each_joint_batch(&work, BATCH_SHARE, |tasks, task_views| {
            if !fits {
                return Ok(());
            }
            slots.resize_with(tasks.len().max(slots.len()), Default::default);
            let (mut rest, views) = (&mut slots[..tasks.len()], &self.views);
            let each = (&mut *rest, tasks, task_views).into_par_iter().with_max_len(1);
            each.for_each(|((output, _), task, &view)| {
                set_up_task(task, &contexts[view], output);
                if occludes {
                    occlude_all_samples(&output.shared.large, offsets, &views[view].coarse);
                }
            });
            let listed = AtomicU64::new(sent);
            let each = rest.par_iter_mut().zip(task_views).with_max_len(1);
            each.for_each(|((output, upload), &view)| {
                let (lists, coarse) = ((&output.shared, &mut *upload), &views[view].coarse);
                let level = pass.context.tuning.simd;
                with_lanes!(level, simd => pack(simd, lists, (offsets, coarse), &listed));
                mark_corners(&mut output.shared, upload, view_bits(view));
            });
            fits = listed.into_inner() <= MAX_BYTES;
            for ((output, _), &view) in rest.iter_mut().zip(task_views) {
                output.count(dispatcher.stats_of(view));
                self.views[view].left_out.append(&mut output.left_out);
            }
            while fits && !rest.is_empty() {
                let sums = rest.iter().scan(0, |sum, slot| {
                    *sum += bytes(slot);
                    Some(*sum).filter(|&sum| sum <= max_bytes)
                });
                let (count, added) = (1..).zip(sums).last().unwrap_or_default();
                let slots = rest.split_off_mut(..count).unwrap_or_default();
                sent += added;
                fits = count > 0 && sent <= MAX_BYTES;
                if fits && added > 0 {
                    let round = self.upload(dispatcher, slots)?;
                    dispatch(dispatcher, &round, &programs)?;
                    self.rounds.push(round);
                }
            }
            Ok(())
        })?;
        Ok(fits)
    }

    /// Runs the shared records again to store the winners' weights, once all depth is known.
    pub(crate) fn store_weights(&self, dispatcher: &mut Dispatcher<'_, '_>) -> Result<()> {
        let programs = programs(dispatcher.request.options, &[Emit::Winners]);
        programs.compile(dispatcher)?;
        self.rounds.iter().try_for_each(|round| dispatch(dispatcher, round, &programs))
    }

    /// The data texture holds the records, and then each list of blocks.
    fn upload(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        slots: &mut [(SetupOutput, Upload)],
    ) -> Result<Round> {
        let texels = |slot| records(slot).iter().map(|part| part.len() / 16).sum();
        let (firsts, texels) = starts(0, slots.iter().map(texels));
        invariant!(texels < 1 << 24);
        slots.par_iter_mut().zip(firsts).for_each(|((output, upload), first)| {
            relocate(&mut upload.blocks, first);
            for list in &mut output.shared.pixels {
                list.iter_mut().for_each(|entry| *entry += first << 8);
            }
        });
        // Lists with one-word entries come last, so that every list is aligned to its entries.
        let lists = Class::ALL
            .into_iter()
            .rev()
            .map(|class| (class, slots.iter().map(move |it| list(it, class))));
        let (mut classes, mut end) = (Classes::default(), 16 * texels);
        for (class, lists) in lists.clone() {
            let bytes = lists.map(<[u8]>::len).sum::<usize>() as u32;
            let entry = if class.is_tiny() { 4 } else { 8 };
            classes[class as usize] = [end / entry, bytes / entry, 0, 0];
            end += bytes;
        }
        let parts = slots.iter().flat_map(records).chain(lists.flat_map(|(_, lists)| lists));
        let parts = parts.chain([padding(end)]);
        let index = self.rounds.len();
        self.textures.resize_with(self.textures.len().max(index + 1), Default::default);
        let view = self.textures[index].fill(dispatcher.recorder, Texel::FourWords, parts)?;
        Ok((view, classes))
    }
}
