//! All that the backend has made on the device, and the recording of a frame with it.

use super::device::bindings::Slot;
use super::device::receipt::Receipt;
use super::device::recorder::Recorder;
use super::device::staging::Staging;
use super::device::{Blame, Device};
use super::output::checksum::{CHECKSUM_BYTES, Drawing};
use super::output::frame::GpuFrame;
use super::output::in_flight::TileInFlight;
use super::passes::dispatcher::Dispatcher;
use super::passes::tiling::{Resources, Run, Tiling};
use super::passes::workspace::Readables;
use super::passes::{batch, export, glass};
use super::programs::wgsl::Emit;
use super::resident::geometry::Frames;
use crate::error::Result;
use crate::frame::{Frame, Stats};
use crate::options::Backend;
use crate::pipeline::{FrameRequest, Product, for_each_picture};

#[derive(Default)]
pub(super) struct State {
    pub resources: Resources,
    staging: Staging,
    history: History,
}

/// The frames so far.
#[derive(Default)]
struct History {
    frames: u64,
    /// Frames in callers' encoders that may still run, oldest first.
    recordings: Vec<Recording>,
}

struct Recording {
    frame: u64,
    passes: u64,
    receipt: Receipt,
}

/// Frames for the host, of which all has been submitted.
pub(crate) struct Started {
    /// The number of frames.
    pub count: usize,
    pub(super) last_tile: TileInFlight,
    /// The buffers that the tile arrives in.
    pub(super) readables: Readables,
}

impl History {
    /// Counts a new frame, and forgets the recordings that can no longer run.
    fn begin(&mut self, recorder: &mut Recorder<'_>) -> Frames {
        self.frames += 1;
        self.recordings.retain(|recording| recording.receipt.is_pending());
        recorder.unsubmitted_passes = self.recordings.iter().map(|it| it.passes).sum();
        let oldest_pending = self.recordings.first().map_or(self.frames, |oldest| oldest.frame);
        Frames { current: self.frames, oldest_pending }
    }
}

impl State {
    pub(super) fn recover(&mut self, blame: Blame) {
        if blame == Blame::Request {
            // Uploads may have stopped half way.
            (self.resources.resident, self.resources.lens_tables) = Default::default();
        } else {
            // Any resource may be invalid, and the device may be out of memory, so drop them all.
            *self = Self { history: std::mem::take(&mut self.history), ..Self::default() };
        }
    }

    /// See [`GpuBackend::start`](super::GpuBackend::start).
    pub(super) fn start(
        &mut self,
        device: &Device,
        requests: &mut [FrameRequest<'_>],
        depth_passes: &'static [Emit],
        frames: &mut [Frame],
    ) -> Result<Started> {
        let recorder = &mut Recorder::new(device, &mut self.staging, None, requests[0].stats);
        let clock = self.history.begin(recorder);
        // A frame that the device cannot hold is refused before anything is changed.
        Tiling::check(recorder, &requests[0])?;
        let count = batch::length(recorder, requests)?;
        let (requests, frames) = (&mut requests[..count], &mut frames[..count]);
        for (frame, request) in frames.iter_mut().zip(&*requests) {
            frame.reshape(request.metadata.clone())?;
        }
        let checksum = self.resources.workspace.storage(recorder, Slot::Checksum, CHECKSUM_BYTES);
        let mut run = Run::new(recorder, &mut self.resources, depth_passes, clock, checksum);
        run.later_stats.extend(requests[1..].iter().map(|request| request.stats));

        let mut last_tile = None;
        let mut export = |tile: &mut Dispatcher<'_, '_>| {
            if tile.request.product == Product::LinearColor {
                return export::linear_color(tile, Some(&mut *frames), None);
            }
            let in_flight = export::to_host(tile)?;
            if tile.is_last_tile() {
                last_tile = Some(in_flight);
                return Ok(());
            }
            tile.recorder.stats.waits += 1;
            in_flight.finish(device, frames).map(|()| tile.recorder.rewind_staging())
        };
        if let [request] = requests {
            draw_pictures(&mut run, recorder, request, None, &mut export)?;
        } else {
            recorder.begin_batch();
            run.draw(recorder, &Tiling::new(recorder, requests)?, None, export)?;
        }

        let counts = [recorder.stats].into_iter().chain(run.later_stats);
        for ((frame, request), counts) in frames.iter_mut().zip(&*requests).zip(counts) {
            let resident_bytes = recorder.stats.resident_bytes;
            frame.stats = request.report(Backend::Gpu, Stats { resident_bytes, ..counts });
        }
        let last_tile = last_tile.expect("a frame has a tile");
        Ok(Started { count, last_tile, readables: self.resources.workspace.lend_readables() })
    }

    /// Draws a frame that stays on the device, into the caller's encoder if there is one.
    pub(super) fn render_on_device(
        &mut self,
        device: &Device,
        request: &mut FrameRequest<'_>,
        depth_passes: &'static [Emit],
        (frame, encoder): (&mut GpuFrame, Option<&mut wgpu::CommandEncoder>),
    ) -> Result<Stats> {
        let receipt = encoder.as_deref().map_or_else(Receipt::submitted, Receipt::of);
        let mut recorder = Recorder::new(device, &mut self.staging, encoder, request.stats);
        let clock = self.history.begin(&mut recorder);
        let earlier_passes = recorder.unsubmitted_passes;
        Tiling::check(&recorder, request)?;
        let checksum = frame.reshape(&mut recorder, &request.metadata)?;
        let mut run = Run::new(&mut recorder, &mut self.resources, depth_passes, clock, checksum);
        let drawn =
            draw_pictures(&mut run, &mut recorder, request, Some(frame), &mut |tile| match tile
                .request
                .product
            {
                Product::LinearColor => export::linear_color(tile, None, Some(frame)),
                _ => export::to_device(tile, frame),
            });
        let passes = recorder.unsubmitted_passes - earlier_passes;
        let recording = Recording { frame: clock.current, passes, receipt: receipt.clone() };
        self.history.recordings.push(recording);
        drawn?;

        let stats = request.report(Backend::Gpu, recorder.finish()?);
        let (checksum, metadata) = (run.checksum, request.metadata.clone());
        frame.drawings.push(Drawing { checksum, receipt, metadata, stats });
        Ok(stats)
    }
}

/// Draws each picture of a frame, and hands `export` the tiles of those that the frame keeps.
fn draw_pictures(
    run: &mut Run<'_>,
    recorder: &mut Recorder<'_>,
    request: &mut FrameRequest<'_>,
    on_device: Option<&GpuFrame>,
    export: &mut dyn FnMut(&mut Dispatcher<'_, '_>) -> Result<()>,
) -> Result<()> {
    for_each_picture(request, &mut |picture| {
        let tiling = Tiling::new(recorder, std::slice::from_ref(picture))?;
        // A frame of one tile is drawn straight into its output buffers.
        let is_direct = picture.product == Product::Frame && tiling.tiles.len() == 1;
        let targets = on_device.filter(|_| is_direct).map(|frame| frame.targets.clone());
        run.draw(recorder, &tiling, targets, |tile| {
            match (picture.product, &picture.transmission) {
                (Product::BehindGlass, Some(layout)) => glass::keep_behind_glass(tile, layout),
                _ => export(tile),
            }
        })
    })
}
