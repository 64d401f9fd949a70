//! Tests each cluster's triangles against the rays in the cells of their boxes.

use glam::{DVec3, UVec2};

use super::Ray;
use super::cells::{Cells, Rectangle};
use super::few::{self, MAX_RAYS};
use super::hit::{MARGIN, Rules, Vertex};
use super::targets::{Candidate, Targets};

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
            cells: cells.grid.cells_of(vertex.places()),
            outside: sides | u32::from(w <= 0.0) << 4,
        }
    }
}

/// `rays` are in the order of `cells`.
pub(super) fn draw(
    targets: &Targets<'_>,
    face: usize,
    clusters: &[Candidate<'_>],
    cells: &Cells,
    rays: &mut [Ray],
) {
    let (mut vertices, mut located, mut reaching) = (Vec::new(), Vec::new(), Vec::new());
    for candidate @ &Candidate { target, section, cluster, .. } in clusters {
        let are_few = targets.lists_rays && list_reaching(candidate, cells, rays, &mut reaching);
        if are_few && reaching.is_empty() {
            continue;
        }
        let matrix = target.face_from_model(face);
        vertices.clear();
        vertices.extend((0..cluster.vertices.len()).map(|corner| {
            let DVec3 { x, y, z } =
                matrix.transform_point3(section.position(cluster, corner as u8));
            Vertex { xy: [x, y].into(), depth: z, w: if targets.is_perspective { z } else { 1.0 } }
        }));
        let (rules, triangles) =
            (Rules { targets, target, face }, &section.triangles[cluster.triangles.clone()]);
        if are_few {
            few::draw(&rules, (&vertices, triangles), &reaching, rays);
            continue;
        }
        located.clear();
        located.extend(vertices.iter().map(|it| Located::new(it, cells)));
        for triangle in triangles {
            let [a, b, c] = triangle.corners.map(|corner| &located[usize::from(corner)]);
            if a.outside & b.outside & c.outside != 0 {
                continue;
            }
            let min = a.cells[0].min(b.cells[0]).min(c.cells[0]);
            let max = a.cells[1].max(b.cells[1]).max(c.cells[1]);
            let corners = triangle.corners.map(|corner| &vertices[usize::from(corner)]);
            for row in cells.rays_in([min, max]) {
                rays[row].iter_mut().for_each(|ray| rules.test(ray, triangle.index, corners));
            }
        }
    }
}

/// Lists the rays that go as far as a cluster's box. It returns false as soon as they are many.
fn list_reaching(
    candidate: &Candidate<'_>,
    cells: &Cells,
    rays: &[Ray],
    list: &mut Vec<usize>,
) -> bool {
    list.clear();
    cells.rays_in(cells.grid.cells_of(candidate.places)).all(|row| {
        list.extend(row.filter(|&index| rays[index].depth >= candidate.least_depth));
        list.len() <= MAX_RAYS
    })
}
