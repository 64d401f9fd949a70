//! Undoes snapping in the values of a triangle that passes behind the eye.
//!
//! In front of the eye, snapping moves no sample's value by more than 1/512 pixel's worth. Through
//! `w = 0` a distant vertex has leverage: on a ground plane 1,000 eye heights across, its error is
//! a whole pixel at the viewer's feet. Coverage has to keep the snapped edges, but depth, clipping
//! and weights need not.

use glam::{DMat3, DVec3, DVec4};

use super::snap::Snapped;

/// Takes weights of the snapped vertices, each times its factor, to weights of the true ones.
/// Column `i` is snapped vertex `i` as a sum of the true vertices.
#[inline]
pub(crate) fn true_from_snapped(
    screen: &[DVec4; 3],
    snapped: &[Snapped; 3],
    sample: [i32; 2],
) -> DMat3 {
    if snapped.iter().all(|vertex| vertex.w > 0) {
        return DMat3::IDENTITY;
    }
    let exact = screen.map(|at| DVec3::new(at.x, at.y, at.w));
    let errors: [DVec3; 3] = std::array::from_fn(|i| {
        let Snapped { x, y, w, factor, .. } = snapped[i];
        let [x, y] = [x + i64::from(sample[0]) * w, y + i64::from(sample[1]) * w];
        DVec3::new(x as f64, y as f64, w as f64) / factor - exact[i]
    });
    let rows = [exact[1].cross(exact[2]), exact[2].cross(exact[0]), exact[0].cross(exact[1])];
    let determinant = rows[0].dot(exact[0]);
    let [x, y, z] = errors.map(|error| DVec3::from(rows.map(|row| row.dot(error))) / determinant);
    // Seen edge-on, the true triangle says little about the samples that the snapped one covers.
    if [x, y, z].iter().all(|column| column.abs().element_sum() < 0.5) {
        DMat3::IDENTITY + DMat3::from_cols(x, y, z)
    } else {
        DMat3::IDENTITY
    }
}
