//! The instances as the renderer reads them, and the way back from a triangle's ID.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::LazyLock;

use glam::{DMat3, DMat4};

use super::{Counts, InstanceId, Scene};
use crate::error::{Error, Result};
use crate::scene::derived::duplicates::Duplicate;
use crate::scene::derived::stitches::Stitched;
use crate::scene::{Material, Mesh, Topology};

/// Stands in for the mesh of a hidden instance.
static NOTHING: LazyLock<Mesh> = LazyLock::new(Mesh::empty);

/// An instance with its handles looked up.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a> {
    /// Empty if the instance is hidden.
    pub mesh: &'a Mesh,
    #[cfg(feature = "io")]
    pub mesh_index: usize,
    pub material: &'a Material,
    /// 0 is the default material.
    pub material_index: usize,
    pub world_from_model: &'a DMat4,
    pub first_triangle: u32,
    pub object: u32,
}

impl<'a> Placed<'a> {
    /// With the shape and the transform that stitching has given it, if any.
    #[inline(always)]
    pub(crate) fn stitched(self, stitched: Option<&'a Stitched>) -> Self {
        stitched.map_or(self, |own| Self {
            mesh: own.mesh.as_deref().unwrap_or(self.mesh),
            world_from_model: &own.world_from_model,
            ..self
        })
    }

    /// Whether it is triangles that its transform scales to a point.
    pub(crate) fn is_collapsed(&self) -> bool {
        DMat3::from_mat4(*self.world_from_model) == DMat3::ZERO
            && self.mesh.topology() == Topology::Triangles
    }
}

impl Scene {
    /// The instance that an ID belongs to, and the index of the triangle, point or line in that
    /// instance's mesh.
    pub fn locate(&self, triangle: u32) -> Option<(InstanceId, u32)> {
        self.entry_of(triangle).map(|(index, face)| (self.entries[index].id, face))
    }

    /// For each of a frame's IDs, the number of its object, and the index of the triangle, point or
    /// line among that object's own. Both are [`EMPTY`](crate::EMPTY) where the ID is.
    pub fn locate_all(&self, ids: &[u32]) -> Result<(Vec<u32>, Vec<u32>)> {
        // For each instance, the primitives of its kind in the object's earlier instances.
        let mut counted = HashMap::new();
        let firsts = Vec::from_iter(self.entries.iter().map(|entry| {
            let mesh = self.mesh_of(entry);
            let count = counted.entry((entry.id.object.number, mesh.topology() as u8)).or_insert(0);
            std::mem::replace(count, *count + mesh.primitive_count() as u32)
        }));
        let locate = |&id: &u32| match id {
            u32::MAX => Ok((id, id)),
            _ => {
                let (index, face) = self.entry_of(id).ok_or_else(|| {
                    let count = self.primitive_count();
                    Error::InvalidValue(format!(
                        "ids must be under {count}, and one is {id}: is the frame from another \
                         scene, or from before a removal?"
                    ))
                })?;
                Ok((self.entries[index].id.object.number, firsts[index] + face))
            }
        };
        ids.iter().map(locate).collect()
    }

    /// Whether the object of this number is there, and not hidden.
    pub(crate) fn is_drawn(&self, number: u32) -> bool {
        self.objects.get(&number).is_some_and(|object| !object.is_hidden)
    }

    /// From the vertices of the mesh that has this ID to the model space of its object.
    pub(crate) fn model_from_mesh(&self, id: u32) -> DMat4 {
        let Some((index, _)) = self.entry_of(id) else { return DMat4::IDENTITY };
        let own = self.entries[index].id;
        let object = &self.objects[&own.object.number];
        object.parts[object.rank(own)].1.model_from_mesh
    }

    fn entry_of(&self, id: u32) -> Option<(usize, u32)> {
        let (side, place) = id.checked_sub(self.triangle_count()).map_or((0, id), |it| (1, it));
        let index = self.entries.partition_point(|it| it.before.0[side] <= place).checked_sub(1)?;
        (id < self.primitive_count()).then(|| (index, place - self.entries[index].before.0[side]))
    }

    /// For each instance, what its triangles know of others on the same positions, if anything.
    pub(crate) fn duplicates(&self) -> impl Iterator<Item = Option<&[Duplicate]>> {
        self.duplicates.by_instance(self).iter().map(Option::as_deref)
    }

    /// The instances as setup takes them: with the shape and the transform of those that are stitched.
    pub(crate) fn drawn(&self) -> impl ExactSizeIterator<Item = Placed<'_>> {
        self.drawn_in(0..self.entries.len())
    }

    pub(crate) fn drawn_in(
        &self,
        range: Range<usize>,
    ) -> impl ExactSizeIterator<Item = Placed<'_>> {
        let stitched = self.stitched();
        range.map(|index| self.placed_at(index).stitched(stitched.get(&index)))
    }

    /// The instances that are stitched, by their index.
    pub(crate) fn stitched(&self) -> &HashMap<usize, Stitched> {
        self.stitches.by_instance(self)
    }

    pub(crate) fn placed(&self) -> impl ExactSizeIterator<Item = Placed<'_>> {
        (0..self.entries.len()).map(|index| self.placed_at(index))
    }

    #[inline(always)]
    fn placed_at(&self, index: usize) -> Placed<'_> {
        let entry = &self.entries[index];
        let (instance, before, mesh) = (&entry.instance, entry.before, self.mesh_of(entry));
        Placed {
            mesh: if entry.is_hidden { &NOTHING } else { mesh },
            #[cfg(feature = "io")]
            mesh_index: instance.mesh.0.index,
            material: self.material_of(instance),
            material_index: instance.material.map_or(0, |id| id.0.index + 1),
            world_from_model: &instance.world_from_model,
            first_triangle: [before.0[0], self.triangle_count() + before.0[1]]
                [Counts::side_of(mesh)],
            object: entry.id.object.number,
        }
    }

    /// The meshes by `Placed::mesh_index`. Those that no instance uses are empty.
    pub(crate) fn meshes(&self) -> impl Iterator<Item = &Mesh> {
        let used = self.meshes.iter().map(|slot| slot.filter(|it| !it.users.is_empty()));
        used.map(|slot| slot.map_or_else(|| &*NOTHING, |it| &*it.item))
    }

    /// The materials by `Placed::material_index`.
    pub(crate) fn materials(&self) -> Vec<&Material> {
        let slots = std::iter::once(None).chain(self.materials.iter());
        slots.map(|slot| slot.map_or(&self.default_material, |it| &it.item)).collect()
    }
}
