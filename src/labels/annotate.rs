//! Finds each object's visible and whole masks.
//!
//! The whole mask is the object drawn alone, in a window around it. Past the image's sides it is drawn for
//! eight more cameras, whose principal points are a whole image away.

use std::ops::Range;

use glam::{DVec3, IVec2};
use rayon::prelude::*;

use super::annotations::{Annotation, Annotations, Mask};
use crate::cpu::CpuBackend;
use crate::error::{Error, Result};
use crate::frame::{EMPTY, Frame};
use crate::options::{Rect, Tuning};
use crate::pipeline::{self, FrameRequest, Selections};
use crate::region::Region;
use crate::scene::{Camera, Scene};
use crate::view::draw::Draw;
use crate::work_queue::WorkQueue;

/// A mask while it is found.
#[derive(Default)]
struct Tally {
    pixels: u64,
    bounds: Option<Region>,
    runs: Vec<Range<u32>>,
}

impl Tally {
    /// Counts some columns of a row, which may lie outside the frame.
    #[inline]
    fn count(&mut self, Range { start: x0, end: x1 }: Range<i32>, y: i32) {
        let own = Region { x0, y0: y, x1, y1: y + 1 };
        self.pixels += (x1 - x0) as u64;
        self.bounds = Some(own.union(&self.bounds.unwrap_or(own)));
    }

    /// Counts and keeps some columns of one of the frame's rows.
    #[inline]
    fn keep(&mut self, columns: Range<i32>, y: i32, width: i32) {
        self.runs.push((y * width + columns.start) as u32..(y * width + columns.end) as u32);
        self.count(columns, y);
    }

    fn into_mask(self) -> Mask {
        let rect = |it: Region| Rect::new(it.x0, it.y0, it.width() as u32, it.height() as u32);
        Mask {
            pixels: self.pixels,
            bounds: self.bounds.map(rect).unwrap_or_default(),
            runs: self.runs,
        }
    }
}

/// `frame` has the IDs of `request`. There is a backend for each thread.
pub(crate) fn annotate(
    (scene, camera): (&Scene, &Camera),
    (request, frame): (&FrameRequest<'_>, &Frame),
    backends: &mut [CpuBackend],
) -> Result<Annotations> {
    let numbers =
        Vec::from_iter(scene.objects().map(|it| it.number()).filter(|&it| scene.is_drawn(it)));
    let row_of = |draw: &Draw<'_>| numbers.partition_point(|&number| number < draw.object);
    let mut draws = vec![Vec::new(); numbers.len()];
    request.scene.draws.iter().for_each(|draw| draws[row_of(draw)].push(draw));

    let mut amodal = Vec::from_iter(numbers.iter().map(|_| Tally::default()));
    let size = IVec2::new(camera.width as i32, camera.height as i32);
    for shift in (0..9).map(|index| IVec2::new(index % 3 - 1, index / 3 - 1) * size) {
        let mut shifted = camera.clone();
        shifted.intrinsics.z_axis -= DVec3::new(shift.x.into(), shift.y.into(), 0.0);
        let tuning = Tuning { is_serial: numbers.len() >= backends.len(), ..request.tuning };
        request.derived((request.scene, Some(&shifted)), (request.options, tuning), |view| {
            draw_alone(view, shift, &draws, &mut amodal, backends)
        })?;
    }
    let mut visible = Vec::from_iter(numbers.iter().map(|_| Tally::default()));
    count_visible(request, frame, |draw, columns, y| {
        visible[row_of(draw)].keep(columns, y, size.x)
    });

    let objects =
        numbers.into_iter().zip(visible).zip(amodal).map(|((instance, visible), amodal)| {
            Annotation { instance, visible: visible.into_mask(), amodal: amodal.into_mask() }
        });
    Ok(Annotations { width: camera.width, height: camera.height, objects: objects.collect() })
}

/// Adds each object's pixels in one view, whose first pixel is at `shift` in the frame.
fn draw_alone(
    view: &FrameRequest<'_>,
    shift: IVec2,
    objects: &[Vec<&Draw<'_>>],
    tallies: &mut [Tally],
    backends: &mut [CpuBackend],
) -> Result<()> {
    for tile in pipeline::tiles(view.options, view.tuning.tile_pixels) {
        let mut work = Vec::new();
        for (draws, tally) in objects.iter().zip(&mut *tallies) {
            let boxes =
                pipeline::boxes_of(view, draws, tile)?.into_iter().filter(|it| !it.is_empty());
            work.extend(boxes.reduce(|a, b| a.union(&b)).map(|window| (window, draws, tally)));
        }
        let threads = backends.len().min(work.len());
        let work = WorkQueue::new(work.into_iter());
        backends[..threads].par_iter_mut().with_max_len(1).try_for_each(|backend| {
            for (window, draws, tally) in &work {
                let ids =
                    backend.draw_window(view, &Selections::of(draws.clone()), [tile, window])?;
                for (y, row) in (window.y0..).zip(ids.chunks(window.width() as usize)) {
                    for_each_run(row, |run| {
                        let columns =
                            window.x0 + shift.x + run.start..window.x0 + shift.x + run.end;
                        match shift == IVec2::ZERO {
                            true => tally.keep(columns, y, tile.width()),
                            false => tally.count(columns, y + shift.y),
                        }
                    });
                }
            }
            Ok::<_, Error>(())
        })?;
    }
    Ok(())
}

/// The number of IDs at the start of a list that lie in `first..first + count`, which may wrap.
#[inline(always)]
fn leading(ids: &[u32], first: u32, count: u32) -> usize {
    let is_own = |id: &u32| id.wrapping_sub(first) < count;
    // Whole blocks are tested without a branch, which vectorizes.
    let blocks = ids.as_chunks::<16>().0.iter();
    let whole =
        16 * blocks.take_while(|block| block.iter().fold(true, |all, id| all & is_own(id))).count();
    whole + ids[whole..].iter().take_while(|id| is_own(id)).count()
}

/// Calls `found` for each run of a row that is not empty.
#[inline(always)]
fn for_each_run(row: &[u32], mut found: impl FnMut(Range<i32>)) {
    let mut start = leading(row, EMPTY, 1);
    while start < row.len() {
        let end = start + leading(&row[start..], 0, EMPTY);
        found(start as i32..end as i32);
        start = end + leading(&row[end..], EMPTY, 1);
    }
}

/// Calls `found` with each run of a row that shows one draw, and with that row.
fn count_visible(
    request: &FrameRequest<'_>,
    frame: &Frame,
    mut found: impl FnMut(&Draw<'_>, Range<i32>, i32),
) {
    for (y, row) in (0..).zip(frame.ids.chunks(frame.width() as usize)) {
        let mut start = leading(row, EMPTY, 1);
        while let Some(&id) = row.get(start) {
            let draw = request.scene.draw_of(id);
            let end = start + leading(&row[start..], draw.first_triangle, draw.primitive_count);
            found(draw, start as i32..end as i32, y);
            start = end + leading(&row[end..], EMPTY, 1);
        }
    }
}
