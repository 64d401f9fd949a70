//! A mesh's vertices as both backends' shading reads them: interleaved, and with normals.

use rayon::prelude::*;

use super::normals::Normals;
use super::{Mesh, Triangles, unique_stamp};

/// Fewer are not worth a thread.
const TASK_VERTICES: usize = 4096;

/// Where each value lies in a vertex, in floats. The position is at 0 and the normal at 3;
/// elsewhere 0 means that the value is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(crate) struct Layout {
    pub stride: u32,
    pub color: u32,
    pub tangent: u32,
    pub uvs: u32,
    pub uv_sets: u32,
    pub attributes: u32,
    pub attribute_count: u32,
}

impl Layout {
    pub(crate) const NORMAL: u32 = 3;

    fn new(has_color: bool, has_tangent: bool, uv_sets: usize, attribute_count: usize) -> Self {
        let mut stride = 6;
        let mut place = |floats: u32| {
            stride += floats;
            if floats == 0 { 0 } else { stride - floats }
        };
        let (uv_sets, attribute_count) = (uv_sets as u32, attribute_count as u32);
        let (color, tangent) = (place(4 * u32::from(has_color)), place(4 * u32::from(has_tangent)));
        let (uvs, attributes) = (place(2 * uv_sets), place(attribute_count));
        Self { stride, color, tangent, uvs, uv_sets, attributes, attribute_count }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Surface {
    /// Names the contents, for the GPU's copy.
    pub stamp: u64,
    pub layout: Layout,
    pub vertices: Vec<f32>,
    /// The mesh's triangles, in their order. A crease gives them other vertices.
    pub triangles: Vec<[u32; 3]>,
}

impl Surface {
    pub(super) fn of_mesh(mesh: &Mesh) -> Self {
        let layout = Layout::new(
            mesh.colors.is_some(),
            mesh.tangents.is_some(),
            mesh.uv_sets.len(),
            mesh.attribute_count,
        );
        let Normals { normals, copies, triangles } = Normals::of(mesh);
        let mut vertices = vec![0.0; normals.len() * layout.stride as usize];
        let each = vertices.par_chunks_mut(layout.stride as usize).zip(normals).enumerate();
        each.with_min_len(TASK_VERTICES).for_each(|(index, (values, normal))| {
            let copy = index.checked_sub(mesh.positions().len());
            let vertex = copy.map_or(index, |copy| copies[copy] as usize);
            values[..3].copy_from_slice(&mesh.positions()[vertex]);
            normal.write_to_slice(&mut values[3..]);
            let quads = mesh.colors.iter().chain(&mesh.tangents).flat_map(|list| list[vertex]);
            let pairs = mesh.uv_sets.iter().flat_map(|list| list[vertex]);
            // GPUs do not agree on what NaN does to a colour or a texel address.
            let finite =
                quads.chain(pairs).map(|value| if value.is_finite() { value } else { 0.0 });
            let own = &mesh.attributes[vertex * mesh.attribute_count..][..mesh.attribute_count];
            let rest = finite.chain(own.iter().copied());
            values[6..].iter_mut().zip(rest).for_each(|(slot, value)| *slot = value);
        });
        Self { stamp: unique_stamp(), layout, vertices, triangles }
    }

    /// Clip-space triangles have no normals, and their position is clip-space x, y and z.
    pub(crate) fn of_triangles(input: &Triangles<'_>) -> Self {
        let count = input.attribute_count;
        let vertices = input.positions.iter().enumerate().flat_map(|(vertex, &[x, y, z, _])| {
            let attributes = &input.attributes[vertex * count..][..count];
            [x, y, z, 0.0, 0.0, 0.0].into_iter().chain(attributes.iter().copied())
        });
        Self {
            stamp: unique_stamp(),
            layout: Layout::new(false, false, 0, count),
            vertices: vertices.collect(),
            triangles: input.indices.to_vec(),
        }
    }

    pub(crate) fn vertex(&self, index: u32) -> &[f32] {
        let stride = self.layout.stride as usize;
        &self.vertices[index as usize * stride..][..stride]
    }
}
