//! Vertex normals with a crease angle.
//!
//! Faces are weighted by their angle at the vertex (Thürmer and Wüthrich, 1998), so the result does
//! not depend on how a polygon was cut into triangles. Vertices at one position count as one, which
//! smooths unindexed meshes and UV seams.

use std::f32::consts::{FRAC_PI_2, PI};

use fearless_simd::Level;
use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::Mesh;
use super::mesh::built;
use super::weld::Weld;
use crate::simd::with_lanes;

/// The faces around a vertex that are compared with each other. A busier vertex compares each face
/// with an even selection of this many, which keeps the work linear.
const MOST_NEIGHBOURS: usize = 256;
/// How many earlier normals at a position are searched for the same one. It bounds the work at the
/// tip of a cone.
const MOST_COPIES: usize = 8;
/// The positions that one task handles, and the tasks whose results are held at a time.
const TASK_POINTS: usize = 2048;
const WAVE_TASKS: usize = 128;
/// The faces that are measured side by side.
const BLOCK_FACES: usize = 64;

/// A unit normal for each vertex. A vertex on a crease gets a copy for each further normal.
pub(super) struct Normals {
    /// Those of the mesh's vertices, and then those of the copies.
    pub normals: Vec<Vec3>,
    /// The vertex that each copy is of.
    pub copies: Vec<u32>,
    /// The mesh's, with the copies in their places.
    pub triangles: Vec<[u32; 3]>,
}

impl Normals {
    pub(super) fn of(mesh: &Mesh) -> Self {
        let vertices = (0..mesh.positions().len() as u32).into_par_iter().with_min_len(TASK_POINTS);
        let normals: Vec<Vec3> = vertices.map(|it| given(mesh, it).unwrap_or(Vec3::NAN)).collect();
        let is_complete = mesh.triangles().is_empty() || !normals.iter().any(|it| it.is_nan());
        let triangles = mesh.primitives.par_iter().with_min_len(TASK_POINTS).copied().collect();
        let mut result = Self { normals, copies: Vec::new(), triangles };
        if !is_complete {
            // Flat faces share nothing, also at one position.
            let weld = if mesh.crease_degrees == 0.0 { Default::default() } else { mesh.weld() };
            let fans = built(&weld.fans, || Fans::new(mesh, &weld));
            let firsts = Vec::from_iter((0..mesh.positions().len()).step_by(TASK_POINTS));
            for wave in firsts.chunks(WAVE_TASKS) {
                let tasks: Vec<_> =
                    wave.par_iter().map(|&it| fans.smooth(mesh, &weld, it)).collect();
                tasks.into_iter().for_each(|computed| result.add(computed));
            }
        }
        // No triangle uses these.
        result.normals.iter_mut().filter(|it| it.is_nan()).for_each(|it| *it = Vec3::ZERO);
        result
    }

    fn add(&mut self, Computed { mut normals, on_creases }: Computed) {
        for (vertex, normal) in &mut normals {
            if self.normals[*vertex as usize].is_nan() {
                self.normals[*vertex as usize] = *normal;
            } else {
                self.copies.push(std::mem::replace(vertex, self.normals.len() as u32));
                self.normals.push(*normal);
            }
        }
        for (corner, index) in on_creases {
            self.triangles.as_flattened_mut()[corner] = normals[index].0;
        }
    }
}

fn given(mesh: &Mesh, vertex: u32) -> Option<Vec3> {
    let normal = Vec3::from(mesh.normals.as_ref()?[vertex as usize]).as_dvec3();
    Some(normal.try_normalize()?.as_vec3())
}

/// One task's results.
#[derive(Default)]
struct Computed {
    /// Vertices, each with one of its normals.
    normals: Vec<(u32, Vec3)>,
    /// The corners that may need a copy of their vertex, each with its place in `normals`.
    on_creases: Vec<(usize, usize)>,
}

/// The triangles around each position, which goes by the first vertex that is there.
#[derive(Debug)]
pub(super) struct Fans {
    starts: Vec<usize>,
    triangles: Vec<u32>,
}

impl Fans {
    fn new(mesh: &Mesh, weld: &Weld) -> Self {
        let point = |&vertex: &u32| weld.first(vertex) as usize;
        // A counting sort.
        let (corners, mut total) = (mesh.triangles().as_flattened(), 0);
        let mut starts = vec![0_usize; mesh.positions().len() + 1];
        corners.iter().for_each(|vertex| starts[point(vertex)] += 1);
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut triangles = vec![0; corners.len()];
        for (index, triangle) in mesh.triangles().iter().enumerate().rev() {
            for point in triangle.iter().map(point) {
                starts[point] -= 1;
                triangles[starts[point]] = index as u32;
            }
        }
        Self { starts, triangles }
    }

    /// The faces around the points from `first` on, whose fans have these `starts`.
    fn faces(&self, mesh: &Mesh, weld: &Weld, starts: &[usize], first: usize) -> Vec<Face> {
        let mut faces = Vec::with_capacity(starts[starts.len() - 1] - starts[0]);
        for (range, point) in starts.windows(2).zip(first as u32..) {
            let is_here = |vertex: u32| weld.first(vertex) == point;
            faces.extend(self.triangles[range[0]..range[1]].iter().map(|&index| {
                let vertices = &mesh.triangles()[index as usize];
                let own = usize::from(!is_here(vertices[0])) << usize::from(!is_here(vertices[1]));
                let corner = 3 * index as usize + own;
                Face { corner, vertex: vertices[own], normal: Vec3::ZERO, angle: 0.0 }
            }));
        }
        with_lanes!(Level::new(), _simd => for block in faces.chunks_mut(BLOCK_FACES) {
            Face::measure(block, mesh);
        });
        faces
    }

    /// The normals that are missing at the points from `first` on.
    fn smooth(&self, mesh: &Mesh, weld: &Weld, first: usize) -> Computed {
        // The margin keeps coplanar faces together at the smallest angles.
        let least_cosine = libm::cosf(mesh.crease_degrees.to_radians()) - 1e-6;
        // Faces that are this near to one direction are within the crease angle of each other.
        let half_cosine = libm::cosf(mesh.crease_degrees.to_radians() / 2.0) + 1e-6;
        let starts = &self.starts[first..self.starts.len().min(first + TASK_POINTS + 1)];
        let (mut computed, all) = (Computed::default(), self.faces(mesh, weld, starts, first));
        for (range, point) in starts.windows(2).zip(first as u32..) {
            let faces = &all[range[0] - starts[0]..range[1] - starts[0]];
            let mean = faces.iter().map(Face::weighted).sum::<Vec3>().normalize_or_zero();
            let is_smooth = faces.iter().all(|face| face.normal.dot(mean) >= half_cosine);
            if is_smooth && !faces.is_empty() && faces.iter().all(|face| face.vertex == point) {
                computed.normals.extend(given(mesh, point).is_none().then_some((point, mean)));
                continue;
            }
            for face in faces.iter().filter(|face| given(mesh, face.vertex).is_none()) {
                let normal = match mesh.crease_degrees {
                    0.0 => face.normal,
                    _ if is_smooth => mean,
                    _ => smooth(face.normal, faces, least_cosine),
                };
                let Computed { normals, on_creases } = &mut computed;
                let mut recent = (0..normals.len()).rev().take(MOST_COPIES);
                let index = recent.find(|&index| normals[index] == (face.vertex, normal));
                on_creases.push((face.corner, index.unwrap_or(normals.len())));
                normals.extend(index.is_none().then_some((face.vertex, normal)));
            }
        }
        computed
    }
}

/// A triangle at one of its corners.
struct Face {
    /// Its place among the corners of all triangles.
    corner: usize,
    vertex: u32,
    /// Both are zero for a face without area.
    normal: Vec3,
    angle: f32,
}

impl Face {
    /// Fills in normals and angles. Fetching and arithmetic have a loop each, so that the loads overlap
    /// and the arithmetic is vectorized.
    #[inline(always)]
    fn measure(block: &mut [Self], mesh: &Mesh) {
        let mut points = [[[0.0; BLOCK_FACES]; 3]; 3];
        for (lane, face) in block.iter().enumerate().take(BLOCK_FACES) {
            let (vertices, own) = (&mesh.triangles()[face.corner / 3], face.corner % 3);
            for (step, [xs, ys, zs]) in points.iter_mut().enumerate() {
                let vertex = vertices[[0, 1, 2, 0, 1][own + step]];
                [xs[lane], ys[lane], zs[lane]] = mesh.positions()[vertex as usize];
            }
        }
        let [mut xs, mut ys, mut zs, mut angles] = [[0.0; BLOCK_FACES]; 4];
        for lane in 0..BLOCK_FACES {
            let point = |[xs, ys, zs]: &[[f32; BLOCK_FACES]; 3]| -> DVec3 {
                Vec3::new(xs[lane], ys[lane], zs[lane]).into()
            };
            let own = point(&points[0]);
            let (next, previous) = (point(&points[1]) - own, point(&points[2]) - own);
            let cross = next.cross(previous);
            let sine = cross.length_squared().sqrt();
            (xs[lane], ys[lane], zs[lane]) = (cross * sine.recip()).as_vec3().into();
            angles[lane] = angle(sine, next.dot(previous));
        }
        for (lane, face) in block.iter_mut().enumerate().take(BLOCK_FACES) {
            // Without a finite area above zero, one of its parts is NaN.
            let normal = Vec3::new(xs[lane], ys[lane], zs[lane]);
            if !normal.element_sum().is_nan() {
                (face.normal, face.angle) = (normal, angles[lane]);
            }
        }
    }

    fn weighted(&self) -> Vec3 {
        self.normal * self.angle
    }
}

/// `atan2` of a positive sine within 1e-6, without a branch (Abramowitz and Stegun, 4.4.49).
#[inline(always)]
fn angle(sine: f64, cosine: f64) -> f32 {
    let is_steep = sine > cosine.abs();
    let (small, large) = if is_steep { (cosine.abs(), sine) } else { (sine, cosine.abs()) };
    let t = (small / large) as f32;
    let (t2, t4) = (t * t, (t * t) * (t * t));
    let low = (1.0 - 0.333_331_45 * t2) + (0.199_935_51 - 0.142_089 * t2) * t4;
    let high = (0.106_562_64 - 0.075_289_64 * t2) + (0.042_909_61 - 0.016_165_737 * t2) * t4;
    let least = t * (low + (high + 0.002_866_226 * (t4 * t4)) * (t4 * t4));
    let acute = if is_steep { FRAC_PI_2 - least } else { least };
    if cosine < 0.0 { PI - acute } else { acute }
}

fn smooth(own: Vec3, faces: &[Face], least_cosine: f32) -> Vec3 {
    let neighbours = faces.iter().step_by(faces.len().div_ceil(MOST_NEIGHBOURS));
    let near = neighbours.filter(|face| face.normal.dot(own) >= least_cosine);
    near.map(Face::weighted).sum::<Vec3>().normalize_or(own)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two unindexed faces that meet along the y axis, the second bent away by `degrees`.
    fn normal_on_the_fold(degrees: f32) -> Vec3 {
        let (sine, cosine) = degrees.to_radians().sin_cos();
        let (bottom, top) = ([0.0, 0.0, 0.0], [0.0, 1.0, 0.0]);
        let positions = [bottom, top, [-1.0, 0.0, 0.0], bottom, [cosine, 0.0, -sine], top];
        let mesh = Mesh::new(positions.into(), vec![[0, 1, 2], [3, 4, 5]]).unwrap();
        let Normals { normals, triangles, .. } = Normals::of(&mesh);
        normals[triangles[0][0] as usize]
    }

    #[test]
    fn the_angle_keeps_its_bound() {
        for radians in (1..3141).map(|step| f64::from(step) / 1000.0) {
            assert!((f64::from(angle(radians.sin(), radians.cos())) - radians).abs() < 1e-6);
        }
    }

    #[test]
    fn a_gentle_fold_is_smoothed_and_a_sharp_one_is_kept() {
        let (sine, cosine) = 15_f32.to_radians().sin_cos();
        assert!(normal_on_the_fold(30.0).abs_diff_eq(Vec3::new(sine, 0.0, cosine), 1e-6));
        assert_eq!(normal_on_the_fold(50.0), Vec3::Z);
    }
}
