//! The `euc` crate as a contender. It runs on one thread.
//!
//! euc has no index buffers and cannot draw a triangle that passes behind the eye. So that neither
//! costs it more than it must, each vertex is transformed once, and the few triangles that cross the
//! near plane are cut there.

use adjugate::EMPTY;
use adjugate::glam::{DMat4, Mat4, Vec3, Vec4};
use euc::buffer::Buffer2d;
use euc::rasterizer::{BackfaceCullingDisabled, Triangles};
use euc::{Interpolate, Pipeline, Target};

use crate::common::shapes::Shape;

/// A triangle's ID, which is the same at all three corners.
#[derive(Clone, Copy)]
struct Id(u32);

impl Interpolate for Id {
    fn lerp2(id: Self, _: Self, _: f32, _: f32) -> Self {
        id
    }

    fn lerp3(id: Self, _: Self, _: Self, _: f32, _: f32, _: f32) -> Self {
        id
    }
}

struct Ids;

impl Pipeline for Ids {
    type Vertex = (Vec4, Id);
    type VsOut = Id;
    type Pixel = u32;

    fn vert(&self, &(position, id): &Self::Vertex) -> ([f32; 4], Id) {
        (position.to_array(), id)
    }

    fn frag(&self, id: &Id) -> u32 {
        id.0
    }
}

pub struct Euc<'a> {
    shape: &'a Shape,
    clip_from_world: Mat4,
    transformed: Vec<Vec4>,
    corners: Vec<(Vec4, Id)>,
    ids: Buffer2d<u32>,
    depth: Buffer2d<f32>,
}

impl<'a> Euc<'a> {
    pub fn new(shape: &'a Shape, clip_from_world: DMat4, size: [u32; 2]) -> Self {
        let size = size.map(|side| side as usize);
        Self {
            shape,
            clip_from_world: clip_from_world.as_mat4(),
            transformed: Vec::new(),
            corners: Vec::new(),
            ids: Buffer2d::new(size, EMPTY),
            depth: Buffer2d::new(size, 1.0),
        }
    }

    pub fn draw(&mut self) {
        /// Few enough that their corners stay in the first-level cache.
        const TRIANGLES_PER_DRAW: usize = 256;
        self.ids.clear(EMPTY);
        self.depth.clear(1.0);
        self.transformed.clear();
        let transform = |&at| self.clip_from_world * Vec3::from_array(at).extend(1.0);
        self.transformed.extend(self.shape.positions.iter().map(transform));
        let mut ids = (0..).map(Id);
        for triangles in self.shape.triangles.chunks(TRIANGLES_PER_DRAW) {
            self.corners.clear();
            for (triangle, id) in triangles.iter().zip(&mut ids) {
                let corners = triangle.map(|index| self.transformed[index as usize]);
                clip_at_near(corners, |kept| self.corners.extend(kept.map(|at| (at, id))));
            }
            let depth = Some(&mut self.depth);
            Ids.draw::<Triangles<_, BackfaceCullingDisabled>, _>(
                &self.corners,
                &mut self.ids,
                depth,
            );
        }
    }

    pub fn ids(&self) -> Vec<u32> {
        self.ids.as_ref().to_vec()
    }
}

/// Emits the part of a triangle where `z ≥ 0`, as up to two triangles (Sutherland and Hodgman).
fn clip_at_near(corners: [Vec4; 3], mut emit: impl FnMut([Vec4; 3])) {
    if corners.iter().all(|corner| corner.z >= 0.0) {
        return emit(corners);
    }
    let mut polygon = Vec::new();
    for (from, to) in [(0, 1), (1, 2), (2, 0)].map(|(from, to)| (corners[from], corners[to])) {
        if from.z >= 0.0 {
            polygon.push(from);
        }
        if (from.z >= 0.0) != (to.z >= 0.0) {
            polygon.push(from.lerp(to, from.z / (from.z - to.z)));
        }
    }
    (2..polygon.len()).for_each(|last| emit([polygon[0], polygon[last - 1], polygon[last]]));
}
