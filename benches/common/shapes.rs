//! Generated geometry, for the benchmarks and the rendering tests.

use std::collections::HashMap;
use std::f64::consts::TAU;

use adjugate::glam::{DMat4, DVec3, IVec3, Vec3};
use adjugate::{Mesh, Scene};

/// Indexed triangles in world space.
#[derive(Clone, Default)]
pub struct Shape {
    pub positions: Vec<[f32; 3]>,
    pub triangles: Vec<[u32; 3]>,
}

impl Shape {
    /// Every instance of a scene, so that a triangle's index is its ID.
    pub fn of_scene(scene: &Scene) -> Self {
        let mut shape = Self::default();
        for (_, instance) in scene.instances() {
            let mesh = scene.mesh(instance.mesh).unwrap();
            shape.append(mesh.positions(), mesh.triangles(), instance.world_from_model);
        }
        shape
    }

    /// Unconnected triangles, from three corners each.
    pub fn soup(corners: impl IntoIterator<Item = [DVec3; 3]>) -> Self {
        let positions: Vec<_> =
            corners.into_iter().flatten().map(|corner| corner.as_vec3().to_array()).collect();
        let triangles = (0..positions.len() as u32).step_by(3).map(|i| [i, i + 1, i + 2]).collect();
        Self { positions, triangles }
    }

    /// A closed surface of `12 · cells²` triangles that face outwards: a cube from −1 to 1 with a
    /// grid on each side, whose vertices `place` moves.
    pub fn closed(cells: i32, mut place: impl FnMut(DVec3) -> DVec3) -> Self {
        let mut shape = Self::default();
        let mut indices = HashMap::new();
        for side in 0..6 {
            let sign = if side < 3 { 1 } else { -1 };
            let [normal, across, up] = [0, 1, 2].map(|turn| IVec3::AXES[(side + turn) % 3]);
            for cell in 0..cells * cells {
                let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(i, j)| {
                    let (u, v) = (2 * (cell % cells + i) - cells, 2 * (cell / cells + j) - cells);
                    let lattice = sign * (cells * normal + u * across) + v * up;
                    *indices.entry(lattice).or_insert_with(|| {
                        let position = place(lattice.as_dvec3() / f64::from(cells));
                        shape.positions.push(position.as_vec3().to_array());
                        shape.positions.len() as u32 - 1
                    })
                });
                shape.triangles.extend([[a, b, c], [a, c, d]]);
            }
        }
        shape
    }

    /// A lumpy ball with a radius near 1.
    pub fn blob(cells: i32) -> Self {
        Self::closed(cells, |point| {
            let at = point.normalize();
            let lumps = (5.0 * at.x + 1.0).sin() * (4.0 * at.y).cos() * (6.0 * at.z + 2.0).sin();
            at * (1.0 + 0.22 * lumps)
        })
    }

    /// A grid of `columns × rows` cells, row by row, over `place(u, v)` for `u` and `v` from 0 to 1.
    pub fn sheet([columns, rows]: [u32; 2], mut place: impl FnMut(f64, f64) -> DVec3) -> Self {
        let share = |index: u32, count: u32| f64::from(index) / f64::from(count);
        let mut positions = Vec::with_capacity(((columns + 1) * (rows + 1)) as usize);
        let mut triangles = Vec::with_capacity(2 * (columns * rows) as usize);
        for (row, column) in (0..=rows).flat_map(|row| (0..=columns).map(move |at| (row, at))) {
            let (a, below) = (positions.len() as u32, positions.len() as u32 + columns + 1);
            positions.push(place(share(column, columns), share(row, rows)).as_vec3().to_array());
            if row < rows && column < columns {
                triangles.extend([[a, below, below + 1], [a, below + 1, a + 1]]);
            }
        }
        Self { positions, triangles }
    }

    /// A hall around the origin, with a ring of pillars: about 10,000 triangles.
    pub fn hall() -> Self {
        let mut hall = Self::closed(4, |point| point * DVec3::new(30.0, 4.0, 30.0));
        let pillar = Self::closed(4, |point| point * DVec3::new(0.6, 3.9, 0.6));
        for index in 0..52 {
            let turn = DMat4::from_rotation_y(f64::from(index) * TAU * 0.382);
            let offset = DMat4::from_translation(DVec3::X * (4.0 + 0.45 * f64::from(index)));
            hall.append(&pillar.positions, &pillar.triangles, turn * offset);
        }
        hall
    }

    /// Copies side by side in x and y, as one mesh.
    pub fn repeated(&self, [columns, rows]: [u32; 2]) -> Self {
        let [min, max] = self.bounds();
        let mut copies = Self::default();
        copies.positions.reserve_exact(self.positions.len() * (columns * rows) as usize);
        copies.triangles.reserve_exact(self.triangles.len() * (columns * rows) as usize);
        for copy in 0..columns * rows {
            let cell = DVec3::new((copy % columns).into(), (copy / columns).into(), 0.0);
            let offset = DMat4::from_translation(cell * (max - min));
            copies.append(&self.positions, &self.triangles, offset);
        }
        copies
    }

    pub fn append(&mut self, positions: &[[f32; 3]], triangles: &[[u32; 3]], transform: DMat4) {
        let first = self.positions.len() as u32;
        let place = |&at| transform.transform_point3(Vec3::from_array(at).as_dvec3());
        self.positions.extend(positions.iter().map(|at| place(at).as_vec3().to_array()));
        self.triangles.extend(triangles.iter().map(|triangle| triangle.map(|i| first + i)));
    }

    pub fn points(&self) -> impl Iterator<Item = DVec3> {
        self.positions.iter().map(|&position| Vec3::from(position).as_dvec3())
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        let empty = [DVec3::INFINITY, DVec3::NEG_INFINITY];
        self.points().fold(empty, |[min, max], point| [min.min(point), max.max(point)])
    }

    pub fn into_mesh(self) -> Mesh {
        Mesh::new(self.positions, self.triangles).unwrap()
    }

    pub fn into_scene(self) -> Scene {
        self.into_mesh().into()
    }
}
