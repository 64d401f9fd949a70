//! A round is one upload: the records and blocks of some tasks in one data texture, drawn by a
//! dispatch for each class.

use bytemuck::cast_slice;
use rayon::prelude::*;

use super::dispatcher::Dispatcher;
use super::raster_programs::{Classes, Programs};
use crate::error::Result;
use crate::gpu::binning::class::Class;
use crate::gpu::binning::upload::{Load, Upload};
use crate::gpu::device::bindings::Slot;
use crate::gpu::device::data_texture::{ScratchTexture, Texel};
use crate::gpu::device::recorder::Recorder;

/// What one round of dispatches may hold, unless a single triangle needs more. It is milliseconds
/// of work for a GPU, and enough that the cost of a dispatch does not show.
const ROUND: Load = Load { bytes: 16 << 20, invocations: 8 << 20 };

/// What one round may hold on this device.
pub(crate) fn max_round_load(recorder: &Recorder<'_>) -> Load {
    Load {
        bytes: ROUND.bytes.min(Texel::FourWords.capacity(recorder) - 16),
        invocations: ROUND.invocations.min(recorder.max_invocations()),
    }
}

/// The rounds that the last pass uploaded.
#[derive(Default)]
pub(crate) struct Rounds {
    count: usize,
    /// The last round's.
    records: ScratchTexture,
    classes: Classes,
}

/// Adds `records` to the record address in each block's header.
pub(crate) fn relocate<'a>(lists: impl IntoIterator<Item = &'a mut Vec<[u32; 2]>>, records: u32) {
    invariant!(records < 1 << 28);
    for list in lists {
        list.iter_mut().for_each(|block| block[0] += records << 4);
    }
}

/// Lays lists end to end from `first`. Returns the start of each, and the end of the last.
pub(crate) fn starts(first: u32, lengths: impl Iterator<Item = usize>) -> (Vec<u32>, u32) {
    let mut end = first;
    let starts = lengths.map(|length| {
        end += length as u32;
        end - length as u32
    });
    (starts.collect(), end)
}

/// The zeros that pad `bytes` to whole texels of 16 bytes.
pub(crate) fn padding(bytes: u32) -> &'static [u8] {
    &[0; 16][..(bytes.next_multiple_of(16) - bytes) as usize]
}

impl Rounds {
    pub(crate) fn begin_pass(&mut self) {
        self.count = 0;
    }

    /// The last pass's blocks, if it was a single round, whose records are then still bound.
    pub(crate) fn only_round(&self) -> Option<Classes> {
        (self.count == 1).then_some(self.classes)
    }

    /// Sends the uploads as one, dispatches each class that has blocks, and empties the list.
    pub(crate) fn run(
        &mut self,
        dispatcher: &mut Dispatcher<'_, '_>,
        uploads: &mut Vec<&mut Upload>,
        tiny_strides: [u32; 2],
        programs: &Programs,
    ) -> Result<()> {
        if uploads.is_empty() {
            return Ok(());
        }
        // The data texture holds the two tiny classes, all other records, and then the lists of
        // blocks, two to a texel.
        let is_listed = |class: &Class| class.is_listed(programs.variant.lens);
        let (mut classes, mut next_record, mut next_block) = (Classes::default(), 0, 0);
        for (class, range) in Class::ALL.iter().zip(&mut classes) {
            let count =
                uploads.iter().map(|upload| upload.counts[*class as usize]).sum::<u64>() as u32;
            let (next, size) = match is_listed(class) {
                true => (&mut next_block, 1),
                false => (&mut next_record, tiny_strides[*class as usize]),
            };
            *range = [*next, count, size, 0];
            *next += count * size;
        }
        let (firsts, end) = starts(next_record, uploads.iter().map(|upload| upload.records.len()));
        uploads
            .par_iter_mut()
            .zip(firsts)
            .for_each(|(upload, first)| relocate(&mut upload.blocks, first));
        for class in Class::ALL.into_iter().filter(is_listed) {
            classes[class as usize][0] += 2 * end;
        }

        let each = || uploads.iter();
        let tiny = (0..2).flat_map(|class| {
            each().flat_map(move |it| [cast_slice(&it.packed[class]), cast_slice(&it.tiny[class])])
        });
        let records = tiny.chain(each().map(|upload| cast_slice(&upload.records)));
        let blocks = (0..Class::ALL.len())
            .flat_map(|class| each().map(move |upload| cast_slice(&upload.blocks[class])));
        let view = self.records.fill(
            dispatcher.recorder,
            Texel::FourWords,
            records.chain(blocks).chain([padding(8 * next_block)]),
        )?;
        dispatcher.bindings.set_texture(Slot::Records, view);
        uploads.clear();
        (self.count, self.classes) = (self.count + 1, classes);
        programs.dispatch(dispatcher, classes)
    }
}
