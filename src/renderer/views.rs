//! Draws the many views of one call: side by side on the CPU backend, and in batches on the GPU's.

use std::ops::Range;

use rayon::prelude::*;

use super::engines::Engines;
use super::worlds::Worlds;
use crate::cpu::{CpuBackend, surfaces};
use crate::error::Result;
use crate::frame::Frame;
use crate::gpu::{Blame, Destination, Failure, Started};
use crate::options::{Options, Shadows, Tuning};
use crate::pipeline::{FrameRequest, PreparedScene, Source};
use crate::plan::Plan;
use crate::rays::LensCache;
use crate::scene::Scene;
use crate::shadows::{self, ShadowCache};
use crate::work_queue::WorkQueue;

pub(super) struct Views<'a> {
    pub scene: &'a Scene,
    /// The scene as every view sees it. `None` if the worlds edit it.
    pub shared: Option<&'a PreparedScene<'a>>,
    pub worlds: &'a Worlds<'a>,
    pub options: &'a Options,
    pub tuning: Tuning,
    pub lenses: &'a LensCache,
    pub shadows: &'a ShadowCache,
}

/// Where the GPU backend has got to in the views.
#[derive(Default)]
struct Progress {
    /// The views before this one are complete.
    finished: usize,
    /// The views from `finished` on that the device is working on.
    in_flight: Option<Started>,
}

impl Views<'_> {
    /// Hands `draw` the requests of some views. `copies` are scenes that the caller keeps for them, so
    /// that a world costs an edit and no copy.
    fn with_requests<T>(
        &self,
        views: Range<usize>,
        copies: &mut Vec<Scene>,
        draw: impl FnOnce(&mut [FrameRequest<'_>]) -> Result<T>,
    ) -> Result<T> {
        let (first, count) = (views.start, if self.shared.is_some() { 0 } else { views.len() });
        copies.resize_with(count.max(copies.len()), || self.scene.clone());
        let edited = (copies[..count].par_iter_mut().enumerate()).map(|(index, copy)| {
            self.worlds.edit(first + index, copy)?;
            PreparedScene::new(Source::Scene(copy), self.options.outputs, self.tuning.paths)
        });
        let edited = in_order(edited)?;
        let prepared = |view: usize| self.shared.unwrap_or_else(|| &edited[view - first]);
        let options = views.clone().map(|view| match prepared(view).source {
            Source::Scene(scene) => self.worlds.options(view, scene, self.options),
            Source::Triangles(_) => unreachable!("views are of a scene"),
        });
        let options = options.collect::<Result<Vec<_>>>()?;
        let requests = views.zip(&options).map(|(view, options)| {
            let camera = Some(self.worlds.camera(view));
            let mut request =
                FrameRequest::new(prepared(view), camera, options, self.tuning, self.lenses)?;
            shadows::add_to(&mut request, self.shadows).map(|()| request)
        });
        draw(&mut requests.collect::<Result<Vec<_>>>()?)
    }

    /// Draws the views from `first` on, each with all threads and on whichever backend suits it.
    pub(super) fn one_by_one(
        &self,
        engines: &mut Engines,
        first: usize,
        frames: &mut [Frame],
    ) -> Result<()> {
        let mut copies = Vec::new();
        frames.iter_mut().enumerate().skip(first).try_for_each(|(view, frame)| {
            self.with_requests(view..view + 1, &mut copies, |requests| {
                engines.draw(&mut requests[0], Destination::Host(frame)).map(drop)
            })
        })
    }

    /// Gives each of the CPU's `backends` a thread, and whole views.
    pub(super) fn side_by_side(
        &self,
        backends: &mut [CpuBackend],
        frames: &mut [Frame],
    ) -> Result<()> {
        let views = WorkQueue::new(frames.iter_mut().enumerate());
        backends.par_iter_mut().with_max_len(1).try_for_each(|cpu| {
            let mut copies = Vec::new();
            (&views).try_for_each(|(view, frame)| {
                self.with_requests(view..view + 1, &mut copies, |requests| {
                    cpu.render(&mut requests[0], frame)?;
                    surfaces::complete(&requests[0], frame)
                })
            })
        })
    }

    /// Draws on the GPU backend, and sets up each batch while the device works on the one before.
    pub(super) fn in_batches(&self, engines: &mut Engines, frames: &mut [Frame]) -> Result<()> {
        // A view with shadow maps is drawn alone, and those of many would take much memory.
        let has_maps = self.options.shadows != Shadows::None || self.options.ground;
        let step = match has_maps && self.options.has_any_color() {
            true => 1,
            false => Plan::views_in_batch(self.worlds.most_pixels()),
        };
        let (mut progress, mut copies) = (Progress::default(), Vec::new());
        let mut outcome = Ok(());
        for first in (0..frames.len()).step_by(step) {
            let views = first..frames.len().min(first + step);
            let drawn = self.with_requests(views, &mut copies, |requests| {
                Ok(progress.draw(engines, requests, frames))
            });
            outcome = drawn.map_err(Failure::from).flatten();
            if outcome.is_err() {
                break;
            }
        }
        // After a failure too, nothing is left running.
        match outcome.and(progress.finish(engines, frames)) {
            Ok(()) => Ok(()),
            Err(failure) => {
                engines.fall_back_for(self.options, failure)?;
                self.one_by_one(engines, progress.finished, frames)
            }
        }
    }
}

impl Progress {
    /// Submits the next views, in as many batches as they make.
    fn draw(
        &mut self,
        engines: &mut Engines,
        mut requests: &mut [FrameRequest<'_>],
        frames: &mut [Frame],
    ) -> Result<(), Failure> {
        requests.iter().try_for_each(|request| engines.check_for(request))?;
        while !requests.is_empty() {
            let first = self.finished + self.in_flight.as_ref().map_or(0, |it| it.count);
            let started = engines.gpu_in_use().start(requests, &mut frames[first..])?;
            let batch = requests.split_off_mut(..started.count).unwrap_or_default();
            self.finish(engines, frames)?;
            self.in_flight = Some(started);
            // What the host adds to a frame needs its request, which does not outlive this call.
            if engines.completes_on_host(batch[0].options) {
                self.finish(engines, frames)?;
                let mut each = batch.iter().zip(&mut frames[first..]);
                // A frame that fails verification is an error under any backend.
                each.try_for_each(|(request, frame)| engines.complete(request, frame))
                    .map_err(|error| Failure { error, blame: Blame::Request })?;
            }
        }
        Ok(())
    }

    /// Waits for the views in flight.
    fn finish(&mut self, engines: &mut Engines, frames: &mut [Frame]) -> Result<(), Failure> {
        let Some(started) = self.in_flight.take() else { return Ok(()) };
        let count = started.count;
        engines.gpu_in_use().finish(started, &mut frames[self.finished..])?;
        self.finished += count;
        Ok(())
    }
}

/// Collects results, and of several errors takes the first.
fn in_order<T: Send>(results: impl ParallelIterator<Item = Result<T>>) -> Result<Vec<T>> {
    results.collect::<Vec<_>>().into_iter().collect()
}
