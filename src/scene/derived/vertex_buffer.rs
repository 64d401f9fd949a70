//! A mesh's vertices as both backends' shading reads them: interleaved, and with normals.

use glam::DVec3;
use rayon::prelude::*;

use super::normals;
use super::uv_precision::UvExtent;
use crate::scene::{Mesh, Triangles, unique_stamp};

/// Fewer vertices are not worth a task.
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

    /// Writes the mesh's vertices from `first` on. Returns whether all have a normal; the others get zero.
    fn fill(&self, mesh: &Mesh, first: usize, vertices: &mut [f32]) -> bool {
        let (stride, mut is_complete) = (self.stride as usize, true);
        for (vertex, values) in (first..).zip(vertices.chunks_exact_mut(stride)) {
            let normal = normals::given(mesh, vertex);
            is_complete &= normal.is_some();
            values[..3].copy_from_slice(&mesh.positions()[vertex]);
            normal.unwrap_or_default().write_to_slice(&mut values[3..]);
        }
        let quads = [(&mesh.colors, self.color), (&mesh.tangents, self.tangent)];
        let quads = quads.map(|(list, offset)| Some((list.as_ref()?.as_flattened(), offset, 4)));
        let pairs = mesh.uv_sets.iter().zip((self.uvs..).step_by(2));
        let pairs = pairs.map(|(list, offset)| (list.as_flattened(), offset, 2));
        for (list, offset, size) in quads.into_iter().flatten().chain(pairs) {
            let sources = list[first * size..].chunks_exact(size);
            for (values, source) in vertices.chunks_exact_mut(stride).zip(sources) {
                let slots = values[offset as usize..].iter_mut();
                slots.zip(source).for_each(|(slot, &value)| *slot = finite(value));
            }
        }
        let offset = self.attributes as usize;
        let sources = mesh.attributes[first * mesh.attribute_count..]
            .chunks_exact(mesh.attribute_count.max(1));
        let pairs = vertices.chunks_exact_mut(stride).zip(sources);
        pairs.for_each(|(values, source)| values[offset..].copy_from_slice(source));
        is_complete
    }
}

/// Zero in place of NaN and infinity. GPUs do not agree on what those do to a colour or a texel address.
#[inline(always)]
pub(super) fn finite(value: f32) -> f32 {
    if value.is_finite() { value } else { 0.0 }
}

#[derive(Clone, Debug)]
pub(crate) struct VertexBuffer {
    /// Identifies the contents, so that the GPU's copy can be reused.
    pub stamp: u64,
    pub layout: Layout,
    pub vertices: Vec<f32>,
    /// The mesh's triangles, in their order. At a crease they refer to copies of their vertices.
    pub triangles: Vec<[u32; 3]>,
    /// One for each UV set.
    pub uv_extents: Vec<UvExtent>,
}

impl VertexBuffer {
    /// Reuses the memory of `stale`.
    pub(crate) fn of_mesh(mesh: &Mesh, stale: Option<Self>) -> Self {
        let layout = Layout::new(
            mesh.colors.is_some() || mesh.face_colors.is_some(),
            mesh.tangents.is_some(),
            mesh.uv_sets.len(),
            mesh.attribute_count,
        );
        let (stride, count) = (layout.stride as usize, mesh.positions().len());
        let (mut vertices, mut triangles, uv_extents) = match stale.filter(|it| it.layout == layout)
        {
            Some(stale) => (stale.vertices, stale.triangles, stale.uv_extents),
            None => (vec![0.0; count * stride], Vec::new(), Vec::new()),
        };
        vertices.resize(count * stride, 0.0);
        let tasks = vertices.par_chunks_mut(TASK_VERTICES * stride).enumerate();
        let is_complete = tasks
            .map(|(task, vertices)| layout.fill(mesh, task * TASK_VERTICES, vertices))
            .reduce(|| true, |a, b| a & b);
        mesh.primitives
            .par_iter()
            .with_min_len(TASK_VERTICES)
            .copied()
            .collect_into_vec(&mut triangles);
        let mut vertex_buffer =
            Self { stamp: unique_stamp(), layout, vertices, triangles, uv_extents };
        if vertex_buffer.uv_extents.is_empty() {
            vertex_buffer.uv_extents = UvExtent::of_sets(&vertex_buffer);
        }
        if !(is_complete || mesh.triangles().is_empty()) {
            normals::complete(mesh, &mut vertex_buffer);
        }
        if let Some(colors) = &mesh.face_colors {
            vertex_buffer.paint_faces(colors, mesh.colors.is_some());
        }
        vertex_buffer
    }

    /// Gives each triangle vertices of its own, in its colour.
    fn paint_faces(&mut self, colors: &[[f32; 4]], has_vertex_colors: bool) {
        let stride = self.layout.stride as usize;
        let mut vertices = Vec::with_capacity(3 * stride * self.triangles.len());
        for (triangle, color) in self.triangles.iter().zip(colors) {
            for &corner in triangle {
                let start = vertices.len() + self.layout.color as usize;
                vertices.extend_from_slice(self.vertex(corner));
                for (own, &of_face) in vertices[start..].iter_mut().zip(color) {
                    *own = finite(of_face * if has_vertex_colors { *own } else { 1.0 });
                }
            }
        }
        self.vertices = vertices;
        self.triangles.as_flattened_mut().iter_mut().zip(0..).for_each(|(it, own)| *it = own);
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
            uv_extents: Vec::new(),
        }
    }

    /// `N` consecutive values from `offset` on, at a place on a triangle.
    #[inline]
    pub(crate) fn interpolated<const N: usize>(
        &self,
        triangle: u32,
        offset: u32,
        weights: DVec3,
    ) -> [f64; N] {
        let corners =
            self.triangles[triangle as usize].map(|it| &self.vertex(it)[offset as usize..][..N]);
        std::array::from_fn(|index| {
            weights.dot(corners.map(|values| f64::from(values[index])).into())
        })
    }

    pub(crate) fn vertex(&self, index: u32) -> &[f32] {
        let stride = self.layout.stride as usize;
        &self.vertices[index as usize * stride..][..stride]
    }
}
