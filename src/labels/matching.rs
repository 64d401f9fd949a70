//! Pairs each drawn instance of a scene with what it is in a later state of that scene.

use std::collections::HashMap;

use glam::{DMat3, DMat4, Vec3};

use crate::error::{Error, Result};
use crate::scene::{Mesh, Scene};
use crate::simd::prefetch_item;

/// A mesh where a camera sees it.
#[derive(Clone, Copy)]
pub(super) struct Pose<'a> {
    pub mesh: &'a Mesh,
    pub camera_from_model: DMat4,
}

impl Pose<'_> {
    /// Three vertices in the camera's space, as columns.
    #[inline(always)]
    pub(super) fn corners(&self, [a, b, c]: [u32; 3]) -> DMat3 {
        let positions = self.mesh.positions();
        let place = |index: u32| {
            self.camera_from_model.transform_point3(Vec3::from(positions[index as usize]).into())
        };
        DMat3::from_cols(place(a), place(b), place(c))
    }
}

/// An instance now and later.
pub(super) struct Motion<'a> {
    pub first_triangle: u32,
    pub poses: [Pose<'a>; 2],
    /// False if it is hidden or removed later. One that is removed counts as standing still.
    pub is_drawn_later: bool,
}

impl Motion<'_> {
    /// Starts to load three vertices, as they are now and later.
    #[inline(always)]
    pub(super) fn prefetch(&self, indices: [u32; 3]) {
        for pose in &self.poses {
            indices.iter().for_each(|&index| prefetch_item(pose.mesh.positions(), index as usize));
        }
    }
}

/// In the order of their triangle IDs. Each scene comes with its `camera_from_world`.
pub(super) fn motions<'a>([now, later]: [(&'a Scene, DMat4); 2]) -> Result<Vec<Motion<'a>>> {
    let (mut motions, mut later_parts) = (Vec::new(), HashMap::new());
    for placed in now.0.placed().filter(|it| now.0.is_drawn(it.object)) {
        let own = Pose { mesh: placed.mesh, camera_from_model: now.1 * *placed.world_from_model };
        let (mut mesh, mut world_from_model) = (placed.mesh, placed.world_from_model);
        if let Ok(object) = later.0.object(placed.object) {
            let mismatch = |what: &str| {
                Error::InvalidValue(format!(
                    "the scenes do not match: instance {} has {what} in the later one",
                    placed.object
                ))
            };
            let parts = later_parts.entry(placed.object).or_insert(later.0.parts(object)?);
            if now.0.parts(now.0.object(placed.object)?)?.len() != later.0.parts(object)?.len() {
                return Err(mismatch("another number of meshes"));
            }
            let (_, instance) = parts.next().ok_or_else(|| mismatch("fewer meshes"))?;
            (mesh, world_from_model) = (later.0.mesh(instance.mesh)?, &instance.world_from_model);
            if !std::ptr::eq(mesh, placed.mesh) && mesh.primitives != placed.mesh.primitives {
                return Err(mismatch("other faces"));
            }
        }
        motions.push(Motion {
            first_triangle: placed.first_triangle,
            poses: [own, Pose { mesh, camera_from_model: later.1 * *world_from_model }],
            is_drawn_later: later.0.is_drawn(placed.object),
        });
    }
    motions.retain(|motion| motion.poses[0].mesh.primitive_count() > 0);
    motions.sort_by_key(|motion| motion.first_triangle);
    Ok(motions)
}
