//! Tests a cluster that few rays reach, and whose triangles mostly lie between them.
//!
//! Each ray is a bit. A vertex has a word of the rays on each of its four sides, so a few bitwise
//! operations give the rays in a triangle's box.

use glam::{DVec2, UVec2};

use super::cells::{Grid, Rectangle, Sorted};
use super::hit::{Rules, Vertex};
use crate::scene::derived::clusters::LocalTriangle;

pub(super) const MAX_RAYS: usize = 3 * u64::BITS as usize;
/// The steps in which places are compared, each way. No ray is in the first or the last.
const STEPS: usize = 64;

/// `listed` has the indices of the rays to test. `sides` is room for the vertices' words.
pub(super) fn draw(
    rules: &Rules<'_>,
    (vertices, triangles): (&[Vertex], &[LocalTriangle]),
    listed: &[usize],
    rays: &mut Sorted<'_>,
    sides: &mut [[u64; 4]; 256],
) {
    for listed in listed.chunks(u64::BITS as usize) {
        let Some(around) = Rectangle::around(listed.iter().map(|&it| rays.ray(it).place)) else {
            return;
        };
        let scale = (STEPS - 3) as f64 / around.size();
        let grid = Grid::new(around.min - 1.5 / scale, scale, DVec2::splat(STEPS as f64));
        // For x and for y, the rays in all steps before each.
        let mut before = [[0_u64; 2]; STEPS + 1];
        for (bit, &index) in listed.iter().enumerate() {
            let UVec2 { x, y } = grid.cell_of(rays.ray(index).place);
            before[x as usize + 1][0] |= 1 << bit;
            before[y as usize + 1][1] |= 1 << bit;
        }
        for step in 0..STEPS {
            before[step + 1] = [0, 1].map(|axis| before[step][axis] | before[step + 1][axis]);
        }
        for (sides, vertex) in sides.iter_mut().zip(vertices) {
            let [min, max] = grid.cells_of(vertex.places);
            let at = |step: u32, axis: usize| before[step as usize][axis];
            *sides = [!at(min.x, 0), !at(min.y, 1), at(max.x + 1, 0), at(max.y + 1, 1)];
        }
        for triangle in triangles {
            let [a, b, c] = triangle.corners.map(|corner| &sides[usize::from(corner)]);
            let mut inside = (0..4).fold(u64::MAX, |all, side| all & (a[side] | b[side] | c[side]));
            while inside != 0 {
                let corners = triangle.corners.map(|corner| &vertices[usize::from(corner)]);
                let index = listed[inside.trailing_zeros() as usize];
                rays.change(
                    index,
                    #[inline(always)]
                    |ray| rules.hit(ray, triangle.index, corners),
                );
                inside &= inside - 1;
            }
        }
    }
}
