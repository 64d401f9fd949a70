//! The most triangles over any one sample: the number of passes that peeling them takes.

use rayon::prelude::*;

use crate::error::{Result, try_resize};
use crate::setup::batch::for_each_batch;
use crate::setup::record::{Linear, MAX_TESTS, Region};
use crate::setup::spans::{Columns, for_each_span};
use crate::setup::task::{Context, SetupOutput};
use crate::setup::view::Draw;

/// Counts exactly, at the cost of two additions per span.
pub(super) fn deepest<'a>(draws: &[&'a Draw<'a>], context: &Context<'_>) -> Result<u32> {
    let region = context.region;
    if region.is_empty() {
        return Ok(0);
    }
    let width = region.width() as usize + 1;
    // Along each row, the change in the count from one pixel to the next.
    let mut changes: Vec<i32> = Vec::new();
    try_resize(&mut changes, width * region.height() as usize, 0)?;
    let mut add = |tests: &[Linear], bounds: Region| {
        for_each_span::<MAX_TESTS>(tests, &bounds, 1, Columns::Touched, |y, columns| {
            let row = &mut changes[(y - region.y0) as usize * width..];
            row[(columns.start - region.x0) as usize] += 1;
            row[(columns.end - region.x0) as usize] -= 1;
        });
    };
    let mut outputs: Vec<SetupOutput> = Vec::new();
    for_each_batch(draws, context, [1 << 16; 2], |tasks| {
        outputs.resize_with(tasks.len(), SetupOutput::default);
        outputs.par_iter_mut().zip(tasks).for_each(|(output, task)| output.fill(task, context));
        for output in &outputs {
            output.narrow.iter().for_each(|triangle| add(&triangle.edges(), triangle.bounds()));
            output.wide.iter().for_each(|triangle| add(output.tests_of(triangle), triangle.bounds));
        }
        Ok(())
    })?;
    let counts = changes.iter().scan(0, |count, change| {
        *count += change;
        Some(*count)
    });
    Ok(counts.max().unwrap_or(0) as u32)
}
