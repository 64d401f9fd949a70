//! Draws a dense scene in strips of rows, each from front to back, and leaves out the sections and
//! clusters that what has been drawn already hides (Greene, Kass and Miller, "Hierarchical Z-Buffer
//! Visibility", 1993).
//!
//! One thread sets up and draws all of a strip, so its records never leave the cache and no thread
//! waits for another. A cluster is set up for each strip that it crosses.
//!
//! A sample keeps the least of `key << 32 | ID`, so order changes nothing. Only what is strictly
//! behind is left out, and ties still go to the earlier ID.

use std::cmp::Reverse;

use rayon::prelude::*;

use super::batch::Item;
use super::footprint::{Footprint, Standing};
use super::frustum::is_culled;
use super::task::Context;
use super::view::{Draw, Geometry};
use crate::region::Region;
use crate::scene::Topology;
use crate::scene::clusters::Section;
use crate::simd::{baseline, with_lanes};

/// Fewer triangles in sight take less time than a frame's clearing.
const LEAST_TRIANGLES: usize = 1 << 14;
/// Sorting and testing a draw cost as much as setting up this many triangles.
const LEAST_DRAW: usize = 64;
/// The rows of an average cluster up to which strips are faster than batches, though nothing is hidden.
const MOST_CLUSTER_ROWS: f64 = 40.0;
/// Larger clusters gain only if there are this many triangles, and their sections' boxes lie this many
/// deep on average. Those of a single closed surface lie 2 to 4 deep.
const DEEP: [usize; 2] = [1 << 19, 6];
/// Enough that a thread seldom waits for another's last one.
const THREAD_STRIPS: usize = 4;
/// The most pixels of a strip, which bounds the memory of its samples.
const STRIP_PIXELS: usize = 1 << 18;
/// The clusters that are tested, and then drawn, at a time.
const TASK_CLUSTERS: usize = 8;
/// The fewest clusters that are sorted at a time.
const WAVE_CLUSTERS: usize = 256;

/// What a strip is drawn into.
pub(crate) trait DepthBuffer<'a> {
    /// Whether each sample of the pixels holds a key under `key`.
    fn hides(&self, pixels: &Region, key: u32) -> bool;
    fn draw(&mut self, task: &[Item<'a>]);
}

/// A section of a draw, on one face.
#[derive(Clone, Copy)]
struct Part<'a> {
    draw: &'a Draw<'a>,
    face: usize,
    section: &'a Section,
    extent: Extent,
}

/// Where a box lies in the frame.
#[derive(Clone, Copy)]
struct Extent {
    pixels: Region,
    least_key: u32,
}

impl Extent {
    #[inline(always)]
    fn new(footprint: Option<&Footprint>, face: usize, context: &Context<'_>) -> Self {
        match footprint {
            Some(it) => Self { pixels: it.pixels(face, context), least_key: it.least_key() },
            None => Self { pixels: context.region, least_key: 0 },
        }
    }

    #[inline(always)]
    fn shows<'a>(&self, region: &Region, target: &impl DepthBuffer<'a>) -> bool {
        let pixels = self.pixels.intersect(region);
        !(pixels.is_empty() || target.hides(&pixels, self.least_key))
    }
}

/// A pass's sections in sight, the nearest first.
pub(crate) struct FrontToBack<'a> {
    parts: Vec<Part<'a>>,
    /// Whole rows, which together are the tile.
    pub strips: Vec<Region>,
}

impl<'a> FrontToBack<'a> {
    /// `None` if batches would be faster.
    pub(crate) fn new(draws: &[&'a Draw<'a>], context: &Context<'_>, tile: Region) -> Option<Self> {
        let total: usize = draws.iter().map(|draw| draw.triangle_count()).sum();
        let has_footprint = |draw: &&Draw<'_>| match draw.topology() {
            Topology::Triangles => matches!(draw.geometry, Geometry::Mesh(_)),
            Topology::Points => context.lens.is_none(),
            Topology::Lines => false,
        };
        if !(context.tuning.rejects
            && draws.iter().all(has_footprint)
            && total >= LEAST_TRIANGLES.max(LEAST_DRAW * draws.len()))
        {
            return None;
        }
        let mut parts = Vec::new();
        for face in context.faces() {
            let each = draws.par_iter().with_min_len(256);
            parts.par_extend(each.flat_map_iter(|draw| parts_in_sight(draw, face, context)));
        }
        let count = strip_count(&parts, context)?;
        parts.sort_by_key(|part| part.extent.least_key);
        Some(Self { strips: strips(&parts, count, tile), parts })
    }

    /// The box of all that may be drawn in a region.
    pub(crate) fn reach(&self, region: &Region) -> Region {
        let boxes = self.parts.iter().map(|part| part.extent.pixels.intersect(region));
        boxes.filter(|it| !it.is_empty()).reduce(|a, b| a.union(&b)).unwrap_or_default()
    }

    /// Draws the context's region.
    pub(crate) fn draw(&self, context: &Context<'_>, target: &mut impl DepthBuffer<'a>) {
        let region = &context.region;
        let is_near = |part: &&Part<'_>| !part.extent.pixels.intersect(region).is_empty();
        let mut parts = self.parts.iter().filter(is_near).peekable();
        // Those that wait for their turn are in `order`, the nearest last.
        let (mut clusters, mut order, mut task) = (Vec::new(), Vec::new(), Vec::new());
        while parts.peek().is_some() {
            if order.is_empty() {
                clusters.clear();
            }
            let (first, wanted) = (clusters.len(), WAVE_CLUSTERS.max(order.len() / 2));
            while let Some(part) = parts.next_if(|_| clusters.len() < first + wanted) {
                if part.extent.shows(region, target) {
                    part.add_clusters(context, &mut clusters);
                }
            }
            let added = clusters.iter().zip(0_u32..).skip(first);
            order.extend(added.map(|(it, index)| (Reverse(it.extent.least_key), index)));
            order.sort_by_key(|&(key, _)| key);

            let next = parts.peek().map_or(u32::MAX, |part| part.extent.least_key);
            while let Some((_, index)) = order.pop_if(|(Reverse(key), _)| *key <= next) {
                let Waiting { part, index, extent, standing } = clusters[index as usize];
                if extent.shows(region, target) {
                    let (section, range) = (Some(part.section), index..index + 1);
                    task.push(Item { draw: part.draw, face: part.face, section, range, standing });
                    // Setup asks for the others.
                    if let [first] = &task[..] {
                        first.prefetch_vertices(index);
                    }
                }
                if task.len() == TASK_CLUSTERS {
                    target.draw(&task);
                    task.clear();
                }
            }
            if !task.is_empty() {
                target.draw(&task);
                task.clear();
            }
        }
    }
}

/// A cluster in sight.
#[derive(Clone, Copy)]
struct Waiting<'a, 'b> {
    part: &'b Part<'a>,
    /// In its section.
    index: usize,
    extent: Extent,
    standing: Standing,
}

impl<'a> Part<'a> {
    #[inline(never)]
    fn add_clusters<'b>(&'b self, context: &Context<'_>, list: &mut Vec<Waiting<'a, 'b>>) {
        let (section, transform) = (self.section, &context.view.transform(self.face, self.draw));
        with_lanes!(context.tuning.simd, simd => for (index, cluster) in section.clusters.iter().enumerate() {
            let footprint = Footprint::new(simd, (&cluster.bounds, cluster.reach), transform, context);
            let extent = Extent::new(footprint.as_ref(), self.face, context);
            if !extent.pixels.is_empty()
                && let Some(standing) = Standing::new((section, index), footprint.as_ref(), transform, context)
            {
                list.push(Waiting { part: self, index, extent, standing });
            }
        });
    }
}

fn parts_in_sight<'a>(
    draw: &'a Draw<'a>,
    (face, region): (usize, Region),
    context: &Context<'_>,
) -> impl Iterator<Item = Part<'a>> {
    let transform = context.view.transform(face, draw);
    draw.sections().iter().filter_map(move |section| {
        if is_culled(&section.bounds, &transform, &region) {
            return None;
        }
        let footprint =
            Footprint::new(baseline(), (&section.bounds, section.reach), &transform, context);
        let extent = Extent::new(footprint.as_ref(), face, context);
        (!extent.pixels.is_empty()).then_some(Part { draw, face, section, extent })
    })
}

/// How many strips the triangles are best shared among. `None` if batches would be faster.
fn strip_count(parts: &[Part<'_>], context: &Context<'_>) -> Option<usize> {
    let triangles: usize = parts.iter().map(|part| part.section.triangles.len()).sum();
    let boxes = parts.iter().map(|part| part.extent.pixels);
    let union = boxes.clone().reduce(|a, b| a.union(&b))?;
    // A section is a surface, whose clusters lie side by side.
    let rows = |Part { section, extent, .. }: &Part<'_>| {
        let share = section.triangles.len() as f64 / triangles as f64;
        share * f64::from(extent.pixels.height()) / (section.clusters.len() as f64).sqrt()
    };
    let cluster_rows: f64 = parts.iter().map(rows).sum();
    let threads = context.tuning.threads();
    // In more strips, most clusters would be set up twice.
    let most = (f64::from(union.height()) / cluster_rows.max(1.0)) as usize;
    // Through a lens, a box is rounded out to cells that may double it.
    let overlap = DEEP[1] << u32::from(context.lens.is_some());
    let is_deep = triangles >= DEEP[0]
        && boxes.map(|it| it.pixels()).sum::<usize>() >= overlap * union.pixels();
    let is_dense = triangles >= LEAST_TRIANGLES && cluster_rows <= MOST_CLUSTER_ROWS;
    let count = if threads == 1 { 1 } else { (most / 3).clamp(threads, THREAD_STRIPS * threads) };
    (is_deep || (is_dense && most >= threads)).then_some(count)
}

/// Cuts a tile into about `count` strips with equal shares of the triangles, or more if they are large.
fn strips(parts: &[Part<'_>], count: usize, tile: Region) -> Vec<Region> {
    // From one row to the next, the change in its triangles.
    let (mut changes, mut total) = (vec![0.0; tile.height() as usize + 1], 0.0);
    for Part { section, extent: Extent { pixels, .. }, .. } in parts {
        let triangles = section.triangles.len() as f64;
        changes[(pixels.y0 - tile.y0) as usize] += triangles / f64::from(pixels.height());
        changes[(pixels.y1 - tile.y0) as usize] -= triangles / f64::from(pixels.height());
        total += triangles;
    }
    let (mut strips, mut y0, mut in_row, mut shares) = (Vec::new(), tile.y0, 0.0, 0.0);
    for (y1, change) in (tile.y0 + 1..=tile.y1).zip(changes) {
        let (strip, before) = (Region { y0, y1, ..tile }, shares as usize);
        in_row += change;
        shares += in_row * count as f64 / total;
        let is_full = (before + 1..count).contains(&(shares as usize));
        if is_full || strip.pixels() >= STRIP_PIXELS || y1 == tile.y1 {
            strips.push(strip);
            y0 = y1;
        }
    }
    strips
}
