//! Takes each cluster of a task from model-space vertices to records.

use std::cell::Cell;
use std::ops::Range;

use fearless_simd::{Simd, dispatch};

use super::bundle::Bundle;
use super::cluster::SnappedCluster;
use super::context::{Context, Form};
use super::culling::may_show;
use super::duplicates::{Marks, Run};
use super::emit::output::SetupOutput;
use super::item::Item;
use super::lens::reach::Reach;
use super::simd::micro_culling::MicroCulling;
use super::simd::scratch::Scratch;
use super::vertices::{Model, Vertices};
use super::{lens, lines, points, simd};
use crate::options::FastPath;
use crate::plan::Plan;
use crate::scene::derived::clusters::{CLUSTER_VERTICES, LocalTriangle};
use crate::scene::derived::duplicates::Duplicate;
use crate::scene::{Topology, Triangles};
use crate::simd::prefetch;
use crate::triangle::snap::CENTRE;
use crate::view::draw::Geometry;

/// Clip-space triangles are taken this many at a time, each with its own three vertices.
const LOOSE_TRIANGLES: usize = CLUSTER_VERTICES / 3 / 16 * 16;

/// The memory that a thread sets up clusters in. It is too large to clear for each task.
#[derive(Default)]
struct Workspace {
    vertices: Vertices,
    scratch: Scratch,
    micro_culling: MicroCulling,
    reach: Reach,
    loose: Loose,
    bundle: Bundle,
    /// The triangles of a [`Run`].
    selected: Vec<LocalTriangle>,
}

/// Replaces the contents of `output` with the setup of `task`.
pub(crate) fn set_up_task(task: &[Item<'_>], context: &Context<'_>, output: &mut SetupOutput) {
    output.clear();
    thread_local!(static WORKSPACE: Cell<Option<Box<Workspace>>> = const { Cell::new(None) });
    let mut workspace = WORKSPACE.take().unwrap_or_default();
    dispatch!(context.tuning.simd, simd => set_up_items(simd, task, context, &mut workspace, output));
    WORKSPACE.set(Some(workspace));
    if output.fragments.len() > 0 && !context.form.serves_all_samples() {
        context.plan.note(FastPath::DirectFragments);
    }
}

#[inline(always)]
fn set_up_items<S: Simd>(
    simd: S,
    task: &[Item<'_>],
    context: &Context<'_>,
    Workspace { vertices, scratch, micro_culling, reach, loose, bundle, selected }: &mut Workspace,
    output: &mut SetupOutput,
) {
    let Some(mut last) = task.first() else { return };
    let (mut own_transform, mut rest) = (context.view.transform(last.face, last.draw), task);
    while let Some(item) = rest.first() {
        // The first item of a bundle stands for all of them.
        let bundled = bundle.fill(simd, rest, context);
        let members;
        (members, rest) = rest.split_at(bundled.as_ref().map_or(1, |it| it.0));
        if bundled.is_none() && !(std::ptr::eq(item.draw, last.draw) && item.face == last.face) {
            (last, own_transform) = (item, context.view.transform(item.face, item.draw));
        }
        let (transform, first_id) = match &bundled {
            Some((_, transform)) => (transform, 0),
            None => (&own_transform, item.draw.first_triangle),
        };
        let (draw, topology) = (item.draw, item.draw.topology());
        let fine = &context.view.faces[item.face].fine;
        let step = if item.section.is_some() { 1 } else { LOOSE_TRIANGLES };
        for first in item.range.clone().step_by(step) {
            let range = first..item.range.end.min(first + step);
            let (model, triangles) = match (item.section, draw.geometry) {
                _ if bundled.is_some() => bundle.cluster(),
                (Some(section), _) => {
                    let cluster = &section.clusters[first];
                    if !item.is_tested {
                        let boxes = (&cluster.bounds, cluster.reach);
                        let footprint = context.footprint(simd, boxes, transform);
                        if !may_show((section, first), footprint.as_ref(), transform, context) {
                            continue;
                        }
                    }
                    let triangles = &section.triangles[cluster.triangles.clone()];
                    prefetch(triangles, |triangle| triangle.index);
                    (Model::of(section, cluster), triangles)
                }
                (None, Geometry::ClipSpace(input)) => loose.load(input, range.clone()),
                (None, Geometry::Mesh(_)) => continue,
            };
            if triangles.is_empty() {
                continue;
            }
            let leave_out = |output: &mut SetupOutput| match members {
                [_] => output.left_out.push(item.part(range.clone())),
                _ => output.left_out.extend(members.iter().map(|it| it.part(it.range.clone()))),
            };
            let duplicates = draw.duplicates.filter(|duplicates| {
                triangles.iter().any(|it| duplicates[it.index as usize] != Duplicate::default())
            });
            let is_for_gpu = context.form.is_shared_on_gpu();
            let is_shareable = Plan::shares_cluster(draw, duplicates.is_some(), is_for_gpu);
            if context.form.serves_all_samples() && !is_shareable {
                leave_out(output);
                continue;
            }
            output.set_up += triangles.len() as u64;
            if let Some(section) = item.section.filter(|_| topology != Topology::Triangles) {
                let cluster = (section, &section.clusters[first]);
                if topology == Topology::Lines {
                    lines::set_up(cluster, draw, transform, context, output);
                } else if context.lens.is_some() {
                    points::set_up_through_lens(cluster, draw, transform, context, output);
                } else {
                    let vertices = (&model, &mut *vertices);
                    points::set_up(simd, vertices, triangles, (draw, transform), context, output);
                }
                continue;
            }

            let origin = if context.lens.is_some() { [0; 2] } else { CENTRE };
            vertices.snap(simd, &model, transform, origin);
            if !fine.is_empty() {
                vertices.set_aside_fine(model.count, fine, origin);
            }
            match rest.first() {
                _ if range.end < item.range.end => item.prefetch_vertices(range.end),
                Some(next) => next.prefetch_vertices(next.range.start),
                None => {}
            }
            let model = &model;
            let mut whole =
                SnappedCluster { model, vertices, triangles, first_id, transform, context };
            let mut fitted = None;
            match context.lens {
                Some(table) => {
                    fitted = reach.fit(simd, &whole, table);
                    if let Some(reach) = fitted {
                        whole.triangles = reach.cull(simd, triangles, &mut micro_culling.filter);
                    }
                }
                None if context.form.serves_all_samples() => {}
                None => whole.triangles = micro_culling.cull(simd, &whole),
            }
            let mut is_left_out = false;
            for run in &Run::ALL[..if duplicates.is_some() { Run::ALL.len() } else { 1 }] {
                let own = duplicates.map(|it| run.select(whole.triangles, it, transform, selected));
                let cluster = match &own {
                    Some(transform) => SnappedCluster { triangles: selected, transform, ..whole },
                    None => whole,
                };
                let form = match context.form {
                    // The first MSAA pass has skipped all of this cluster.
                    form if form.is_rest() && !is_shareable => Form::Narrow,
                    // A packed record cannot be put behind its duplicate afterwards.
                    Form::Tiny if run.goes_behind() => Form::Narrow,
                    form => form,
                };
                let marks = Marks::of(output);
                match context.lens {
                    Some(table) => {
                        lens::small::set_up(simd, &cluster, (table, fitted), scratch, output)
                    }
                    None => is_left_out |= set_up_in_form(simd, &cluster, form, scratch, output),
                }
                if let Some(duplicates) = duplicates {
                    run.restore(output, marks, context, |id| duplicates[(id - first_id) as usize]);
                }
            }
            if is_left_out {
                leave_out(output);
            }
        }
    }
}

/// Sets up a cluster's triangles for a pinhole. Returns whether a first MSAA pass has skipped any.
#[inline(always)]
fn set_up_in_form<S: Simd>(
    simd: S,
    cluster: &SnappedCluster<'_>,
    form: Form<'_>,
    scratch: &mut Scratch,
    output: &mut SetupOutput,
) -> bool {
    if cluster.triangles.is_empty() {
        return false;
    }
    scratch.gathered.fill(simd, cluster);
    match form {
        Form::Shared(offsets) => {
            simd::shared::set_up(simd, cluster, offsets, scratch, &mut output.shared)
        }
        Form::Samples(offsets) => simd::samples::set_up(simd, cluster, offsets, scratch, output),
        _ => {
            simd::single::set_up(simd, cluster, form, scratch, output);
            false
        }
    }
}

/// A cluster that is made of some clip-space triangles.
struct Loose {
    coordinates: [[f32; CLUSTER_VERTICES]; 4],
    triangles: [LocalTriangle; LOOSE_TRIANGLES],
}

impl Default for Loose {
    fn default() -> Self {
        Self { coordinates: [[0.0; _]; _], triangles: [LocalTriangle::default(); _] }
    }
}

impl Loose {
    #[inline(never)]
    fn load(
        &mut self,
        input: &Triangles<'_>,
        range: Range<usize>,
    ) -> (Model<'_>, &[LocalTriangle]) {
        for (slot, &index) in input.indices[range.clone()].as_flattened().iter().enumerate() {
            for (list, value) in self.coordinates.iter_mut().zip(input.positions[index as usize]) {
                list[slot] = value;
            }
        }
        for ((triangle, index), slot) in self.triangles.iter_mut().zip(range.clone()).zip(0..) {
            *triangle =
                LocalTriangle { index: index as u32, corners: [0, 1, 2].map(|it| 3 * slot + it) };
        }
        let [x, y, z, w] = &self.coordinates;
        (Model::of_clip_space([x, y, z, w], 3 * range.len()), &self.triangles[..range.len()])
    }
}
