//! Tests each cluster's triangles against the rays in the cells of their boxes.

use fearless_simd::prelude::*;
use glam::UVec2;

use super::cells::{Cells, Rectangle, Sorted};
use super::few::{self, MAX_RAYS};
use super::hit::{MARGIN, Rules, Vertex, may_hit};
use super::targets::{Candidate, Targets};
use crate::simd::{thread_level, with_lanes};

/// Where a vertex is among a group's cells.
struct Located {
    /// The least and the greatest cell that it may lie in.
    cells: [UVec2; 2],
    /// A bit for each side of the group's rectangle that it is outside of, and one for being behind.
    outside: u32,
}

impl Located {
    #[inline(always)]
    fn new(vertex @ &Vertex { xy, w, .. }: &Vertex, cells: &Cells) -> Self {
        let (Rectangle { min, max }, margin) = (cells.rectangle, xy.abs() * MARGIN);
        let sides =
            (xy + margin).cmplt(min * w).bitmask() | (xy - margin).cmpgt(max * w).bitmask() << 2;
        Self {
            cells: cells.grid.cells_of(vertex.places),
            outside: sides | u32::from(w <= 0.0) << 4,
        }
    }
}

pub(super) fn draw(
    targets: &Targets<'_>,
    face: usize,
    clusters: &[Candidate<'_>],
    rays: Sorted<'_>,
) {
    with_lanes!(thread_level(), simd => draw_with(simd, (targets, face), clusters, rays));
}

#[inline(always)]
fn draw_with<S: Simd>(
    simd: S,
    (targets, face): (&Targets<'_>, usize),
    clusters: &[Candidate<'_>],
    mut rays: Sorted<'_>,
) {
    let (mut vertices, mut located, mut listed) = (Vec::new(), Vec::new(), Vec::new());
    let mut sides = [[0; 4]; 256];
    for &Candidate { target, section, cluster, places, least_depth } in clusters {
        let (Rectangle { min, max }, cells) = (places, rays.cells.grid.cells_of(places));
        let are_few = targets.lists_rays
            && rays.select(
                simd,
                (cells, MAX_RAYS),
                &mut listed,
                #[inline(always)]
                |[x, y, depth]| {
                    let is_within =
                        x.simd_ge(min.x) & x.simd_le(max.x) & y.simd_ge(min.y) & y.simd_le(max.y);
                    is_within & depth.simd_ge(least_depth)
                },
            );
        if are_few && listed.is_empty() {
            continue;
        }
        let matrix = target.face_from_model(face);
        vertices.clear();
        vertices.extend((0..cluster.vertices.len()).map(|corner| {
            let position = matrix.transform_point3(section.position(cluster, corner as u8));
            Vertex::new(position, targets.is_perspective)
        }));
        let (rules, triangles) =
            (Rules { targets, target, face }, &section.triangles[cluster.triangles.clone()]);
        if are_few {
            few::draw(&rules, (&vertices, triangles), &listed, &mut rays, &mut sides);
            continue;
        }
        located.clear();
        located.extend(vertices.iter().map(|it| Located::new(it, &rays.cells)));
        for triangle in triangles {
            let [a, b, c] = triangle.corners.map(|corner| &located[usize::from(corner)]);
            if a.outside & b.outside & c.outside != 0 {
                continue;
            }
            let min = a.cells[0].min(b.cells[0]).min(c.cells[0]);
            let max = a.cells[1].max(b.cells[1]).max(c.cells[1]);
            let corners = triangle.corners.map(|corner| &vertices[usize::from(corner)]);
            rays.select(
                simd,
                ([min, max], usize::MAX),
                &mut listed,
                #[inline(always)]
                |lanes| may_hit(lanes, corners),
            );
            for &index in &listed {
                rays.change(
                    index,
                    #[inline(always)]
                    |ray| rules.hit(ray, triangle.index, corners),
                );
            }
        }
    }
}
