//! Cuts a pass's triangles into tasks for threads, and the tasks into batches that bound its
//! memory.

use std::ops::Range;

use crate::error::Result;
use crate::scene::derived::clusters::CLUSTER_TRIANGLES;
use crate::setup::context::Context;
use crate::setup::item::{Item, Part};
use crate::view::draw::{Draw, Geometry};

/// The most triangles of a batch, unless the renderer is configured otherwise. Its records then
/// take 32 MiB.
const BATCH_TRIANGLES: usize = 1 << 19;
/// The most triangles of a batch of several small views, most of which cover no sample.
const JOINT_TRIANGLES: usize = 1 << 20;
/// The most triangles of a task. Its records then stay in a core's own cache.
const TASK_TRIANGLES: usize = 8 * CLUSTER_TRIANGLES;

/// A batch's work, as lists of items that one thread each sets up.
pub(crate) type Tasks<'a> = [Vec<Item<'a>>];

/// Calls `run` for each batch of the draws' triangles, leaving out draws and sections that are out
/// of sight. `share` is a thread's triangles in the first batch, and the most that they double to.
/// The batches depend on the scene and the number of threads, never on timing.
pub(crate) fn for_each_batch<'a>(
    draws: &[&'a Draw<'a>],
    context: &Context<'_>,
    share: [usize; 2],
    mut run: impl FnMut(&Tasks<'a>) -> Result<()>,
) -> Result<()> {
    for_each_joint_batch(&[Work { draws, parts: None, context }], share, |tasks, _| run(tasks))
}

/// The triangles of one view in a pass.
pub(crate) struct Work<'a, 'b> {
    pub draws: &'b [&'a Draw<'a>],
    /// Set if only these parts of the draws are wanted.
    pub parts: Option<&'b [Part]>,
    pub context: &'b Context<'b>,
}

impl Work<'_, '_> {
    fn cost(&self) -> usize {
        let cost = |draw: &&Draw<'_>| draw.triangle_count() * self.context.primitive_cost(draw);
        match self.parts {
            Some(parts) => parts.len() * CLUSTER_TRIANGLES,
            None => self.draws.iter().map(cost).sum(),
        }
    }
}

/// As [`for_each_batch`], for one or more views. `run` is also given the view of each task.
pub(crate) fn for_each_joint_batch<'a>(
    views: &[Work<'a, '_>],
    share: [usize; 2],
    run: impl FnMut(&Tasks<'a>, &[usize]) -> Result<()>,
) -> Result<()> {
    let mut batch = Batch::new(views.iter().map(Work::cost).sum(), views[0].context, share, run);
    if views.len() > 1 && views[0].context.tuning.batch_triangles.is_none() {
        (batch.batch_size, batch.largest) = (JOINT_TRIANGLES, JOINT_TRIANGLES);
    }
    for (view, &Work { draws, parts, context }) in views.iter().enumerate() {
        batch.view = view;
        if let Some(parts) = parts {
            parts.iter().try_for_each(|part| batch.add(part.item(draws), context))?;
        } else if !context.region.is_empty() {
            for (face, _) in context.faces() {
                for &draw in draws.iter().filter(|draw| context.sets_up_on(face, draw)) {
                    batch.add_draw(draw, face, context)?;
                }
            }
        }
    }
    batch.flush()
}

/// `0..count` in ranges of `step`.
fn runs(count: usize, step: usize) -> impl Iterator<Item = Range<usize>> {
    (0..count).step_by(step).map(move |first| first..count.min(first + step))
}

/// Small scenes get small tasks, since their few triangles may be large.
fn task_size(total: usize) -> usize {
    (total / (8 * rayon::current_num_threads())).clamp(16, TASK_TRIANGLES)
}

struct Batch<'a, F> {
    tasks: Vec<Vec<Item<'a>>>,
    /// The view of each task, and of the items that are being added.
    views: Vec<usize>,
    view: usize,
    in_task: usize,
    in_batch: usize,
    task_size: usize,
    batch_size: usize,
    largest: usize,
    run: F,
}

impl<'a, F: FnMut(&Tasks<'a>, &[usize]) -> Result<()>> Batch<'a, F> {
    fn new(total: usize, context: &Context<'_>, share: [usize; 2], run: F) -> Self {
        let [batch_size, largest] = share.map(|share| match context.tuning.batch_triangles {
            Some(size) => size as usize,
            None => (share * rayon::current_num_threads()).min(BATCH_TRIANGLES),
        });
        let task_size = task_size(total).min(batch_size);
        let (tasks, views) = Default::default();
        Self { tasks, views, view: 0, in_task: 0, in_batch: 0, task_size, batch_size, largest, run }
    }

    /// Adds a draw's sections that may be in sight, in items of at most a task each.
    #[inline(always)]
    fn add_draw(&mut self, draw: &'a Draw<'a>, face: usize, context: &Context<'_>) -> Result<()> {
        let item = |section, range| Item { draw, face, section, range, is_tested: false };
        if let Geometry::ClipSpace(_) = draw.geometry {
            let mut runs = runs(draw.triangle_count(), self.task_size);
            return runs.try_for_each(|range| self.add(item(None, range), context));
        }
        // The task tests a lone cluster by itself, and does so on any thread.
        if let [section] = draw.sections()
            && section.clusters.len() == 1
        {
            let cost = draw.triangle_count() * context.primitive_cost(draw);
            return self.push(item(Some(section), 0..1), cost);
        }
        let transform = context.view.transform(face, draw);
        let step = self.task_size.div_ceil(CLUSTER_TRIANGLES * context.primitive_cost(draw));
        for section in draw.sections().iter().filter(|it| context.may_see(&it.bounds, &transform)) {
            for range in runs(section.clusters.len(), step) {
                self.add(item(Some(section), range), context)?;
            }
        }
        Ok(())
    }

    fn add(&mut self, item: Item<'a>, context: &Context<'_>) -> Result<()> {
        let cost = item.cost(context);
        self.push(item, cost)
    }

    #[inline(always)]
    fn push(&mut self, item: Item<'a>, triangles: usize) -> Result<()> {
        let fits = self.in_task + triangles <= self.task_size;
        match self.tasks.last_mut() {
            Some(task) if fits && self.views.last() == Some(&self.view) => task.push(item),
            _ => {
                // Tasks of many small draws have about as many items as the one before.
                let mut task = Vec::with_capacity(self.tasks.last().map_or(1, Vec::len));
                task.push(item);
                self.tasks.push(task);
                self.views.push(self.view);
                self.in_task = 0;
            }
        }
        self.in_task += triangles;
        self.in_batch += triangles;
        if self.in_batch >= self.batch_size { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        if !self.tasks.is_empty() {
            (self.run)(&self.tasks, &self.views)?;
        }
        self.tasks.clear();
        self.views.clear();
        self.in_batch = 0;
        self.batch_size = (2 * self.batch_size).min(self.largest);
        Ok(())
    }
}
