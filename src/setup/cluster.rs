//! Takes each cluster of a task from model-space vertices to records.

use std::ops::Range;

use fearless_simd::Simd;

use super::batch::Item;
use super::footprint::faces_away;
use super::frustum::is_culled;
use super::lens_reach::Reach;
use super::small::{self, Scratch, SnappedCluster};
use super::snap::CENTRE;
use super::task::{Context, Form, SetupOutput};
use super::twins::Run;
use super::vertices::Vertices;
use super::view::{Geometry, Transform};
use super::{lines, points, small_lens};
use crate::scene::clusters::{CLUSTER_TRIANGLES, CLUSTER_VERTICES, LocalTriangle};
use crate::scene::twins::Twin;
use crate::scene::{Topology, Triangles};
use crate::simd::prefetch;

/// Clip-space triangles are taken this many at a time, each with its own three vertices.
const LOOSE_TRIANGLES: usize = CLUSTER_VERTICES / 3 / 16 * 16;

#[inline(always)]
pub(super) fn set_up_task<S: Simd>(
    simd: S,
    task: &[Item<'_>],
    context: &Context<'_>,
    output: &mut SetupOutput,
) {
    let (mut vertices, mut scratch) = (Vertices::new(), Scratch::default());
    let mut loose = [LocalTriangle::default(); LOOSE_TRIANGLES];
    let (mut selected, mut near) = (Vec::new(), [LocalTriangle::default(); CLUSTER_TRIANGLES]);
    let is_shared = matches!(context.form, Form::Shared(_));
    for item in task {
        let (transform, topology) =
            (context.view.transform(item.face, item.draw), item.draw.topology());
        let (region, fine) = (context.region_on(item.face), &context.view.faces[item.face].fine);
        let step = if item.section.is_some() { 1 } else { LOOSE_TRIANGLES };
        for first in item.range.clone().step_by(step) {
            let range = first..item.range.end.min(first + step);
            let (count, triangles) = match (item.section, item.draw.geometry) {
                (Some(section), _) => {
                    let cluster = &section.clusters[first];
                    if is_culled(&cluster.bounds, &transform, &region)
                        || faces_away(section, first, &transform, context)
                    {
                        continue;
                    }
                    let triangles = &section.triangles[cluster.triangles.clone()];
                    prefetch(triangles, |triangle| triangle.index);
                    for (list, source) in vertices.model.iter_mut().zip(&section.coordinates) {
                        list[..cluster.vertices.len()]
                            .copy_from_slice(&source[cluster.vertices.clone()]);
                    }
                    (cluster.vertices.len(), triangles)
                }
                (None, Geometry::ClipSpace(input)) => {
                    load_loose(input, range.clone(), &mut vertices, &mut loose);
                    (3 * range.len(), &loose[..range.len()])
                }
                (None, Geometry::Mesh(_)) => continue,
            };
            let twins = item.draw.twins.filter(|twins| {
                triangles.iter().any(|it| twins[it.index as usize] != Twin::default())
            });
            if is_shared && (twins.is_some() || topology != Topology::Triangles) {
                output.left_out.push(item.part(range));
                continue;
            }
            output.set_up += triangles.len() as u64;
            if let Some(section) = item.section.filter(|_| topology != Topology::Triangles) {
                let (cluster, draw) = ((section, &section.clusters[first]), item.draw);
                if topology == Topology::Lines {
                    lines::set_up(cluster, draw, &transform, context, output);
                } else if context.lens.is_some() {
                    points::set_up_through_lens(cluster, draw, &transform, context, output);
                } else {
                    let vertices = (&mut vertices, count);
                    points::set_up(simd, vertices, triangles, (draw, &transform), context, output);
                }
                continue;
            }

            let origin = if context.lens.is_some() { [0; 2] } else { CENTRE };
            vertices.snap(simd, count, &transform, origin);
            if !fine.is_empty() {
                vertices.set_aside(count, fine, origin);
            }
            let (triangles, reach) = match context.lens {
                Some(table) => (triangles, Reach::new(&vertices, count, item.face, table)),
                None if is_shared => (triangles, None),
                None => {
                    (vertices.near_samples((count, context.offset()), triangles, &mut near), None)
                }
            };
            let (first_id, vertices, transform) = (item.draw.first_triangle, &vertices, &transform);
            let whole = SnappedCluster { vertices, triangles, first_id, transform, context };
            if let Form::Shared(offsets) = context.form {
                if small::shared::set_up(simd, &whole, offsets, &mut scratch, &mut output.shared) {
                    output.left_out.push(item.part(range));
                }
                continue;
            }
            let form = if twins.is_some() { Form::Narrow } else { context.form };
            for run in &Run::ALL[..if twins.is_some() { Run::ALL.len() } else { 1 }] {
                let own: Option<Transform> =
                    twins.map(|twins| run.select(triangles, twins, transform, &mut selected));
                let cluster = match &own {
                    Some(transform) => SnappedCluster { triangles: &selected, transform, ..whole },
                    None => whole,
                };
                let firsts = [output.narrow.len(), output.wide.len()];
                match context.lens {
                    Some(table) => {
                        small_lens::set_up(simd, &cluster, table, reach.as_ref(), output)
                    }
                    None => small::set_up(simd, &cluster, form, &mut scratch, output),
                }
                if let Some(twins) = twins {
                    run.restore(output, firsts, context.unit(), |id| {
                        twins[(id - first_id) as usize]
                    });
                }
            }
        }
    }
}

/// Makes a cluster of some clip-space triangles.
#[inline(never)]
fn load_loose(
    input: &Triangles<'_>,
    range: Range<usize>,
    vertices: &mut Vertices,
    triangles: &mut [LocalTriangle; LOOSE_TRIANGLES],
) {
    for (slot, &index) in input.indices[range.clone()].as_flattened().iter().enumerate() {
        for (list, value) in vertices.model.iter_mut().zip(input.positions[index as usize]) {
            list[slot] = value;
        }
    }
    for ((triangle, index), slot) in triangles.iter_mut().zip(range).zip(0..) {
        *triangle =
            LocalTriangle { index: index as u32, corners: [0, 1, 2].map(|it| 3 * slot + it) };
    }
}
