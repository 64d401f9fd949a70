//! A mesh's vertices as both backends' shading reads them: interleaved, and with normals.

use glam::Vec3;

use super::normals::corner_normals;
use super::{Mesh, Triangles, unique_stamp};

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
        let mut triangles = mesh.triangles().to_vec();
        let sources = split_by_normal(mesh, triangles.as_flattened_mut());
        let mut vertices = Vec::with_capacity(sources.len() * layout.stride as usize);
        for (vertex, normal) in sources {
            let vertex = vertex as usize;
            vertices.extend(mesh.positions()[vertex]);
            vertices.extend(normal);
            let rest = vertices.len();
            vertices.extend(mesh.colors.iter().chain(&mesh.tangents).flat_map(|list| list[vertex]));
            vertices.extend(mesh.uv_sets.iter().flat_map(|list| list[vertex]));
            // GPUs do not agree on what NaN does to a colour or a texel address.
            vertices[rest..].iter_mut().filter(|value| !value.is_finite()).for_each(|v| *v = 0.0);
            vertices
                .extend(&mesh.attributes[vertex * mesh.attribute_count..][..mesh.attribute_count]);
        }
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

/// The mesh vertex and the unit normal of each shading vertex. Rewrites `indices` to match.
fn split_by_normal(mesh: &Mesh, indices: &mut [u32]) -> Vec<(u32, [f32; 3])> {
    /// How many earlier copies of a vertex are searched for the same normal. It bounds the work at
    /// the tip of a cone.
    const MOST_COPIES: usize = 8;
    let given = |vertex: u32| {
        let normal = Vec3::from(mesh.normals.as_ref()?[vertex as usize]).as_dvec3();
        Some(normal.try_normalize()?.as_vec3().to_array())
    };
    let all_given = (0..mesh.positions().len() as u32).map(|vertex| Some((vertex, given(vertex)?)));
    if let Some(sources) = all_given.collect() {
        return sources;
    }
    let computed = corner_normals(mesh.positions(), mesh.triangles(), mesh.crease_degrees);
    let mut sources: Vec<(u32, [f32; 3])> = Vec::with_capacity(mesh.positions().len());
    // The copies of a vertex form a list, newest first.
    let mut newest = vec![u32::MAX; mesh.positions().len()];
    let mut older: Vec<u32> = Vec::with_capacity(newest.len());
    for (index, computed) in indices.iter_mut().zip(computed) {
        let (vertex, normal) = (*index, given(*index).unwrap_or(computed));
        let head = &mut newest[vertex as usize];
        let found = std::iter::successors(Some(*head), |&copy| older.get(copy as usize).copied())
            .take(MOST_COPIES)
            .find(|&copy| sources.get(copy as usize).is_some_and(|source| source.1 == normal));
        *index = found.unwrap_or_else(|| {
            older.push(std::mem::replace(head, sources.len() as u32));
            sources.push((vertex, normal));
            *head
        });
    }
    sources
}
