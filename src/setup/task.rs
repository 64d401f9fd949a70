//! One thread's share of a batch, from model-space vertices to records.

use std::sync::Arc;

use fearless_simd::{Simd, dispatch};
use glam::Mat3;

use super::adjugate::Unit;
use super::batch::Item;
use super::footprint::faces_away;
use super::frustum::is_culled;
use super::lens_reach::Reach;
use super::record::{Dot, Linear, Narrow, WeightTerms, Wide};
use super::small::{self, Corners, SnappedCluster};
use super::twins::Run;
use super::vertices::Vertices;
use super::view::{Draw, Geometry, Transform, View};
use super::{lines, points, small_lens};
use crate::frame::Stats;
use crate::options::Tuning;
use crate::rays::{FaceBox, SampleTable};
use crate::region::Region;
use crate::scene::Topology;
use crate::scene::clusters::{
    CLUSTER_TRIANGLES, CLUSTER_VERTICES, Cluster, LocalTriangle, Section,
};
use crate::simd::prefetch;

/// Sets up a cluster by itself, without SIMD.
type SetUp = fn((&Section, &Cluster), &Draw<'_>, &Transform, &Context<'_>, &mut SetupOutput);

/// What setup needs to know of a pass.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub view: &'a View<'a>,
    pub tuning: &'a Tuning,
    /// The pixels to draw.
    pub region: Region,
    /// The sample's place in its pixel, in subpixels.
    pub sample: [i32; 2],
    /// Whether each record needs its [`WeightTerms`].
    pub with_weights: bool,
    /// Where the samples are, if they look through a lens.
    pub lens: Option<&'a Arc<SampleTable>>,
}

impl Context<'_> {
    pub(crate) fn unit(&self) -> Unit {
        if self.lens.is_some() { Unit::Subpixel } else { Unit::Pixel }
    }

    /// What snapping takes from a vertex, so that samples lie on whole units.
    pub(super) fn grid_offset(&self) -> [i32; 2] {
        if self.lens.is_some() { [0; 2] } else { self.sample }
    }

    /// The faces that hold samples to draw, each with its [`region_on`](Self::region_on).
    pub(super) fn faces(&self) -> impl Iterator<Item = (usize, Region)> {
        let faces = (0..self.view.faces.len()).map(|face| (face, self.region_on(face)));
        faces.filter(|(_, region)| !(region.is_empty() || self.region.is_empty()))
    }

    /// The pixels of a face's screen space that hold the samples to draw.
    pub(super) fn region_on(&self, face: usize) -> Region {
        self.lens.map_or(self.region, |table| table.region_on(face))
    }
}

/// The triangles of a task that may cover a sample.
#[derive(Default)]
pub(crate) struct SetupOutput {
    pub narrow: Vec<Narrow>,
    pub wide: Vec<Wide>,
    pub tests: Vec<Linear>,
    /// One for each of `narrow`, if the pass needs weights.
    pub narrow_terms: Vec<WeightTerms>,
    /// One for each of `wide`, with its [`weight_correction`](super::unsnap::weight_correction).
    pub wide_terms: Vec<(WeightTerms, Mat3)>,
    /// Through a lens, one for each of `narrow` and of `wide`.
    pub narrow_boxes: Vec<FaceBox>,
    pub wide_boxes: Vec<FaceBox>,
    /// `Some` if the backend takes these in place of records.
    pub dots: Option<Vec<Dot>>,
    set_up: u64,
}

impl SetupOutput {
    /// Replaces the contents with the setup of `task`.
    pub(crate) fn fill(&mut self, task: &[Item<'_>], context: &Context<'_>) {
        self.narrow.clear();
        self.wide.clear();
        self.tests.clear();
        self.narrow_terms.clear();
        self.wide_terms.clear();
        self.narrow_boxes.clear();
        self.wide_boxes.clear();
        self.dots.iter_mut().for_each(Vec::clear);
        self.set_up = 0;
        dispatch!(context.tuning.simd, simd => self.set_up_task(simd, task, context));
    }

    pub(crate) fn tests_of(&self, triangle: &Wide) -> &[Linear] {
        &self.tests[triangle.tests.clone()]
    }

    pub(crate) fn count(&self, stats: &mut Stats) {
        stats.triangles_set_up += self.set_up;
        stats.triangles_kept +=
            (self.narrow.len() + self.wide.len() + self.dots.as_ref().map_or(0, Vec::len)) as u64;
    }

    #[inline(always)]
    fn set_up_task<S: Simd>(&mut self, simd: S, task: &[Item<'_>], context: &Context<'_>) {
        /// Clip-space triangles are taken this many at a time, each with its own three vertices.
        const LOOSE_TRIANGLES: usize = CLUSTER_VERTICES / 3 / 16 * 16;
        let (mut vertices, mut corners) = (Vertices::new(), Corners::new());
        let mut loose = [LocalTriangle::default(); LOOSE_TRIANGLES];
        let (mut selected, mut near) = (Vec::new(), [LocalTriangle::default(); CLUSTER_TRIANGLES]);
        for item in task {
            let transform = context.view.transform(item.face, item.draw);
            let (region, fine) =
                (context.region_on(item.face), &context.view.faces[item.face].fine);
            let step = if item.section.is_some() { 1 } else { LOOSE_TRIANGLES };
            for first in item.range.clone().step_by(step) {
                let (count, triangles) = match (item.section, item.draw.geometry) {
                    (Some(section), _) => {
                        let cluster = &section.clusters[first];
                        if is_culled(&cluster.bounds, &transform, &region)
                            || faces_away(section, first, &transform, context)
                        {
                            continue;
                        }
                        let set_up_alone = match (item.draw.topology(), context.lens) {
                            (Topology::Points, Some(_)) => {
                                Some(points::set_up_through_lens as SetUp)
                            }
                            (Topology::Lines, _) => Some(lines::set_up as SetUp),
                            _ => None,
                        };
                        if let Some(set_up) = set_up_alone {
                            self.set_up += cluster.triangles.len() as u64;
                            set_up((section, cluster), item.draw, &transform, context, self);
                            continue;
                        }
                        let (count, triangles) =
                            (cluster.vertices.len(), &section.triangles[cluster.triangles.clone()]);
                        prefetch(triangles, |triangle| triangle.index);
                        for (list, source) in vertices.model.iter_mut().zip(&section.coordinates) {
                            list[..count].copy_from_slice(&source[cluster.vertices.clone()]);
                        }
                        (count, triangles)
                    }
                    (None, Geometry::ClipSpace(input)) => {
                        let indices = &input.indices[first..item.range.end.min(first + step)];
                        for (slot, &index) in indices.as_flattened().iter().enumerate() {
                            for (list, value) in
                                vertices.model.iter_mut().zip(input.positions[index as usize])
                            {
                                list[slot] = value;
                            }
                        }
                        for (slot, triangle) in loose.iter_mut().enumerate() {
                            let corners = [0, 1, 2].map(|corner| 3 * slot as u8 + corner);
                            *triangle = LocalTriangle { index: (first + slot) as u32, corners };
                        }
                        (3 * indices.len(), &loose[..indices.len()])
                    }
                    (None, Geometry::Mesh(_)) => continue,
                };
                self.set_up += triangles.len() as u64;
                if item.draw.topology() == Topology::Points {
                    let (vertices, draw) = ((&mut vertices, count), (item.draw, &transform));
                    points::set_up(simd, vertices, triangles, draw, context, self);
                    continue;
                }
                vertices.snap(simd, count, &transform, context.grid_offset());
                if !fine.is_empty() {
                    vertices.set_aside(count, fine, context.grid_offset());
                }
                let (triangles, reach) = match context.lens {
                    Some(table) => (triangles, Reach::new(&vertices, count, item.face, table)),
                    None => (vertices.near_samples(count, triangles, &mut near), None),
                };
                let (first_id, twins) = (item.draw.first_triangle, item.draw.twins);
                let whole = SnappedCluster {
                    vertices: &vertices,
                    triangles,
                    first_id,
                    transform: &transform,
                    context,
                };
                for run in &Run::ALL[..if twins.is_some() { Run::ALL.len() } else { 1 }] {
                    let own =
                        twins.map(|twins| run.select(triangles, twins, &transform, &mut selected));
                    let cluster = match &own {
                        Some(transform) => {
                            SnappedCluster { triangles: &selected, transform, ..whole }
                        }
                        None => whole,
                    };
                    let firsts = [self.narrow.len(), self.wide.len()];
                    match context.lens {
                        Some(table) => {
                            small_lens::set_up(simd, &cluster, table, reach.as_ref(), self)
                        }
                        None => small::set_up(simd, &cluster, &mut corners, self),
                    }
                    if let Some(twins) = twins {
                        run.restore(self, firsts, context.unit(), |id| {
                            twins[(id - first_id) as usize]
                        });
                    }
                }
            }
        }
    }
}
