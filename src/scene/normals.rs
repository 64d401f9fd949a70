//! Vertex normals with a crease angle.
//!
//! Faces are weighted by their angle at the vertex (Thürmer and Wüthrich, 1998), so the result does
//! not depend on how a polygon was cut into triangles. Vertices at one position count as one, which
//! smooths unindexed meshes and UV seams.

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::clusters::hash_position;

/// The faces around a vertex that are compared with each other. A busier vertex compares each face
/// with an even selection of this many, which keeps the work linear.
const MOST_NEIGHBOURS: usize = 256;
/// The positions that one task handles.
const TASK_POINTS: usize = 4096;

/// The normal at each corner of each triangle, in the order of `triangles.as_flattened()`.
pub(super) fn corner_normals(
    positions: &[[f32; 3]],
    triangles: &[[u32; 3]],
    crease_degrees: f32,
) -> Vec<[f32; 3]> {
    if crease_degrees == 0.0 {
        let own = |at: usize| [face_at(positions, triangles, 3 * at).0.to_array(); 3];
        return (0..triangles.len()).into_par_iter().map(own).collect::<Vec<_>>().into_flattened();
    }
    let point_of_vertex = weld(positions);
    let indices = triangles.as_flattened();
    let point_of_corner = |corner: usize| point_of_vertex[indices[corner] as usize] as usize;

    // A counting sort of the corners by their point.
    let mut starts = vec![0_usize; positions.len() + 1];
    (0..indices.len()).for_each(|corner| starts[point_of_corner(corner)] += 1);
    (1..starts.len()).for_each(|point| starts[point] += starts[point - 1]);
    let mut sorted = vec![0_usize; indices.len()];
    for corner in (0..indices.len()).rev() {
        starts[point_of_corner(corner)] -= 1;
        sorted[starts[point_of_corner(corner)]] = corner;
    }

    // The margin keeps coplanar faces together at the smallest angles.
    let least_cosine = libm::cosf(crease_degrees.to_radians()) - 1e-6;
    let smooth_points = |first: usize| {
        let (mut normals, mut faces) = (Vec::new(), Vec::new());
        for range in starts[first..].windows(2).take(TASK_POINTS) {
            faces.clear();
            let corners = sorted[range[0]..range[1]].iter();
            faces.extend(corners.map(|&corner| face_at(positions, triangles, corner)));
            normals.extend(faces.iter().map(|face| smooth(face.0, &faces, least_cosine)));
        }
        normals
    };
    let mut normals = vec![[0.0; 3]; indices.len()];
    let firsts: Vec<usize> = (0..positions.len()).step_by(TASK_POINTS).collect();
    for wave in firsts.chunks(64) {
        let results: Vec<Vec<Vec3>> = wave.par_iter().map(|&first| smooth_points(first)).collect();
        for (normal, &corner) in results.iter().flatten().zip(&sorted[starts[wave[0]]..]) {
            normals[corner] = normal.to_array();
        }
    }
    normals
}

/// For each vertex, the first vertex at its position.
fn weld(positions: &[[f32; 3]]) -> Vec<u32> {
    // Adding zero turns −0 into +0.
    let bits = |vertex: u32| positions[vertex as usize].map(|value| (value + 0.0).to_bits());
    let mut order: Vec<(u64, u32)> = (0..positions.len() as u32)
        .into_par_iter()
        .map(|vertex| (hash_position(bits(vertex)), vertex))
        .collect();
    order.par_sort_unstable();
    let mut firsts = vec![0; positions.len()];
    for run in order.chunk_by(|a, b| a.0 == b.0 && bits(a.1) == bits(b.1)) {
        run.iter().for_each(|&(_, vertex)| firsts[vertex as usize] = run[0].1);
    }
    firsts
}

/// The unit normal of a corner's face and its angle there. Both are zero for a face without area.
fn face_at(positions: &[[f32; 3]], triangles: &[[u32; 3]], corner: usize) -> (Vec3, f32) {
    let at = |step: usize| -> DVec3 {
        Vec3::from(positions[triangles[corner / 3][(corner + step) % 3] as usize]).into()
    };
    let (next, previous) = (at(1) - at(0), at(2) - at(0));
    let cross = next.cross(previous);
    let sine = cross.length();
    if !sine.is_normal() {
        return (Vec3::ZERO, 0.0);
    }
    ((cross / sine).as_vec3(), libm::atan2(sine, next.dot(previous)) as f32)
}

fn smooth(own: Vec3, faces: &[(Vec3, f32)], least_cosine: f32) -> Vec3 {
    let neighbours = faces.iter().step_by(faces.len().div_ceil(MOST_NEIGHBOURS));
    let sum: Vec3 = neighbours
        .filter(|(normal, _)| normal.dot(own) >= least_cosine)
        .map(|&(normal, angle)| normal * angle)
        .sum();
    sum.normalize_or(own)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two unindexed faces that meet along the y axis, the second bent away by `degrees`.
    fn normal_on_the_fold(degrees: f32) -> Vec3 {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        let (bottom, top) = ([0.0, 0.0, 0.0], [0.0, 1.0, 0.0]);
        let positions = [bottom, top, [-1.0, 0.0, 0.0], bottom, [cosine, 0.0, -sine], top];
        corner_normals(&positions, &[[0, 1, 2], [3, 4, 5]], 40.0)[0].into()
    }

    #[test]
    fn a_gentle_fold_is_smoothed_and_a_sharp_one_is_kept() {
        let (sine, cosine) = 15_f32.to_radians().sin_cos();
        assert!(normal_on_the_fold(30.0).abs_diff_eq(Vec3::new(sine, 0.0, cosine), 1e-6));
        assert_eq!(normal_on_the_fold(50.0), Vec3::Z);
    }
}
