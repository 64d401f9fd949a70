//! Draws clusters roughly from front to back, and leaves out the sections and clusters that what
//! has been drawn already hides (Greene, Kass and Miller, "Hierarchical Z-Buffer Visibility", 1993).
//!
//! A sample keeps the least of `key << 32 | ID`, so order changes nothing. Only what is strictly
//! behind is left out, and ties still go to the earlier ID.

use rayon::prelude::*;

use super::batch::{Item, Tasks, tasks_of};
use super::footprint::Footprint;
use super::frustum::is_culled;
use super::task::Context;
use super::view::{Draw, Geometry, Transform};
use crate::region::Region;
use crate::scene::Topology;
use crate::scene::clusters::{Bounds, Section};

/// The sections that are sorted together. It bounds the memory of many instances.
const MOST_SECTIONS: usize = 1 << 15;
/// The triangles whose clusters are sorted together.
const WAVE_TRIANGLES: usize = 1 << 19;
/// The triangles of a batch, before any is left out. Each batch goes through the frame again.
const BATCH_TRIANGLES: usize = 1 << 16;
/// Sorted clusters lie scattered in memory, and take a third longer to set up. So their sections' boxes
/// must lie this many deep, on average. Those of a single closed surface lie 2 to 4 deep.
const LEAST_OVERLAP: usize = 6;
/// Sorting and testing a draw cost as much as setting up this many triangles.
const LEAST_DRAW: usize = 64;

/// What is drawn into.
pub(crate) trait DepthBuffer: Sync {
    /// Whether each of the pixels holds a key under `key`.
    fn hides(&self, pixels: &Region, key: u32) -> bool;
    fn draw(&mut self, tasks: &Tasks<'_>);
}

/// Draws nothing and returns `false` if too little could be hidden.
pub(crate) fn draw<'a>(
    draws: &[&'a Draw<'a>],
    context: &Context<'_>,
    target: &mut impl DepthBuffer,
) -> bool {
    let total: usize = draws.iter().map(|draw| draw.triangle_count()).sum();
    let has_footprint = |draw: &&Draw<'_>| match draw.topology() {
        Topology::Triangles => matches!(draw.geometry, Geometry::Mesh(_)),
        // Smaller ones leave gaps, and so hide no cluster.
        Topology::Points => context.lens.is_none() && context.view.options.point_size >= 2.0,
        Topology::Lines => false,
    };
    if !(context.tuning.rejects
        && draws.iter().all(has_footprint)
        && total >= wave_size(context).max(LEAST_DRAW * draws.len()))
    {
        return false;
    }
    let mut has_started = false;
    let mut sections = Vec::new();
    for (face, region) in context.faces() {
        for &draw in draws {
            let Geometry::Mesh(mesh) = draw.geometry else { continue };
            let transform = context.view.transform(face, draw);
            for section in &mesh.clusters().sections {
                if is_culled(&section.bounds, &transform, &region) {
                    continue;
                }
                let extent = Extent::new((&section.bounds, section.reach), &transform, context);
                sections.push((extent, Part { draw, face, section }));
                if sections.len() == MOST_SECTIONS {
                    if !(has_started || is_deep(&sections, context)) {
                        return false;
                    }
                    draw_sections(&mut sections, context, target);
                    has_started = true;
                }
            }
        }
    }
    let is_drawn = has_started || is_deep(&sections, context);
    if is_drawn {
        draw_sections(&mut sections, context, target);
    }
    is_drawn
}

fn wave_size(context: &Context<'_>) -> usize {
    WAVE_TRIANGLES / BATCH_TRIANGLES * batch_size(context)
}

fn batch_size(context: &Context<'_>) -> usize {
    context.tuning.batch_triangles.map_or(BATCH_TRIANGLES, |size| size as usize)
}

fn is_deep(sections: &[(Extent, Part<'_>)], context: &Context<'_>) -> bool {
    let triangles: usize = sections.iter().map(|(_, part)| part.section.triangles.len()).sum();
    let boxes = sections.iter().map(|(extent, _)| extent.pixels).filter(|it| !it.is_empty());
    let union = boxes.clone().reduce(|a, b| a.union(&b)).unwrap_or_default();
    // Through a lens, a box is rounded out to cells that may double it.
    let overlap = LEAST_OVERLAP << u32::from(context.lens.is_some());
    triangles >= wave_size(context)
        && boxes.map(|it| it.pixels()).sum::<usize>() >= overlap * union.pixels()
}

/// A section of a draw, on one face.
#[derive(Clone, Copy)]
struct Part<'a> {
    draw: &'a Draw<'a>,
    face: usize,
    section: &'a Section,
}

/// Where a box lies in the frame.
#[derive(Clone, Copy)]
struct Extent {
    pixels: Region,
    least_key: u32,
}

impl Extent {
    fn new(of: (&Bounds, glam::Vec3), transform: &Transform, context: &Context<'_>) -> Self {
        match Footprint::new(of, transform, context) {
            Some(it) => {
                Self { pixels: it.pixels(transform.face, context), least_key: it.least_key() }
            }
            None => Self { pixels: context.region, least_key: 0 },
        }
    }

    fn shows(&self, target: &impl DepthBuffer) -> bool {
        !(self.pixels.is_empty() || target.hides(&self.pixels, self.least_key))
    }
}

/// Empties the list.
fn draw_sections(
    sections: &mut Vec<(Extent, Part<'_>)>,
    context: &Context<'_>,
    target: &mut impl DepthBuffer,
) {
    sections.sort_by_key(|(extent, _)| extent.least_key);
    let count = |(_, part): &(Extent, Part<'_>)| part.section.triangles.len();
    for wave in runs(sections, wave_size(context), count) {
        let shown = wave.par_iter().filter(|(extent, _)| extent.shows(target));
        let clusters: Vec<(Extent, Item<'_>)> =
            shown.flat_map_iter(|&(_, part)| clusters_of(part, context)).collect();
        draw_clusters(&clusters, context, target);
    }
    sections.clear();
}

fn clusters_of<'a>(
    Part { draw, face, section }: Part<'a>,
    context: &Context<'_>,
) -> impl Iterator<Item = (Extent, Item<'a>)> {
    let (transform, region) = (context.view.transform(face, draw), context.region_on(face));
    section.clusters.iter().enumerate().filter_map(move |(index, cluster)| {
        let extent = Extent::new((&cluster.bounds, cluster.reach), &transform, context);
        let is_out = extent.pixels.is_empty()
            || (extent.least_key == 0 && is_culled(&cluster.bounds, &transform, &region));
        let item = Item { draw, face, section: Some(section), range: index..index + 1 };
        (!is_out).then_some((extent, item))
    })
}

fn draw_clusters(
    clusters: &[(Extent, Item<'_>)],
    context: &Context<'_>,
    target: &mut impl DepthBuffer,
) {
    let mut order: Vec<(u32, u32)> =
        clusters.iter().map(|(extent, _)| extent.least_key).zip(0..).collect();
    order.sort_unstable();
    let cluster = |index: u32| &clusters[index as usize];
    for batch in runs(&order, batch_size(context), |&(_, index)| cluster(index).1.triangle_count())
    {
        // A test takes a hundredth of a cluster's setup.
        let indices = batch.par_iter().with_min_len(64).map(|&(_, index)| index);
        let mut shown: Vec<u32> = indices.filter(|&it| cluster(it).0.shows(target)).collect();
        // Back into the order of their memory.
        shown.sort_unstable();
        if !shown.is_empty() {
            target.draw(&tasks_of(shown.iter().map(|&index| &cluster(index).1)));
        }
    }
}

/// Cuts a list wherever the sum of `size` reaches `least`.
fn runs<T>(mut list: &[T], least: usize, size: impl Fn(&T) -> usize) -> impl Iterator<Item = &[T]> {
    std::iter::from_fn(move || {
        let mut sum = 0;
        let last = list.iter().position(|item| {
            sum += size(item);
            sum >= least
        });
        list.split_off(..last.map_or(list.len(), |last| last + 1)).filter(|run| !run.is_empty())
    })
}
