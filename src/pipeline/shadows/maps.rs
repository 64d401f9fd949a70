//! What one light sees: depth maps, as the leaves of a quadtree on each of its faces.
//!
//! A distant light has one orthographic face, and any other lamp the six perspective faces of a cube.
//! Each leaf is as fine as the pixels that look at it (Fernando et al., "Adaptive Shadow Maps", 2001).

use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec4};

/// The [`Node::map`] of an inner node, and of a leaf in which nothing casts a shadow.
pub(crate) const NO_MAP: u32 = u32::MAX;

#[derive(Default)]
pub(crate) struct LightMaps {
    /// None, one, or those that look along +x, −x, +y, −y, +z and −z.
    pub faces: Vec<Face>,
    pub nodes: Vec<Node>,
    pub maps: Vec<Arc<DepthMap>>,
}

/// The `LightFace` of `shadow_map.wgsl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Face {
    /// The rows of the transform to the face's x, y and depth. A point on the face is `(x, y)`, or in
    /// perspective `(x, y) / depth`.
    pub rows: [Vec4; 3],
    /// The rectangle on the face outside of which nothing casts a shadow. It may be empty.
    pub min: Vec2,
    pub max: Vec2,
    /// A point's nearness, less `reference`, is `scale · q + offset`. Here `q` is minus its depth,
    /// or in perspective one over its depth.
    pub scale: f32,
    pub offset: f32,
    /// Taken from texels as an integer, so that their floats are finest near the eye.
    pub reference: i32,
    /// The index of the quadtree's root.
    pub root: u32,
}

/// The `ShadowNode` of `shadow_map.wgsl`.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Node {
    /// Where an inner node is split, or the centre of a leaf's first texel.
    pub origin: Vec2,
    /// The index of the first of an inner node's four children, row by row. 0 for a leaf.
    pub children: u32,
    /// An index into [`LightMaps::maps`], or [`NO_MAP`].
    pub map: u32,
    /// The side of a texel on the face. It is a power of two.
    pub texel: f32,
}

/// The nearness of the first surface in each texel: from 2^31 − 1 at the near plane to 0 at the far
/// plane, and 0 where there is none.
#[derive(Default)]
pub(crate) struct DepthMap {
    pub columns: u32,
    pub rows: u32,
    /// The empty columns and rows that were cut off before its first.
    pub skipped: [u32; 2],
    /// A layer for opaque surfaces, row by row. Where light also passes through glass or translucent
    /// surfaces, two more follow: the nearness of the first of those, and the bits of the `f32` share
    /// of the light that all of them let through. Empty if nothing casts a shadow.
    pub texels: Vec<u32>,
}

impl DepthMap {
    pub(crate) fn layer_texels(&self) -> usize {
        self.columns as usize * self.rows as usize
    }

    pub(crate) fn has_translucent(&self) -> bool {
        self.texels.len() > self.layer_texels()
    }
}
