//! What a frame needs of a scene, whatever the camera. It is made once, and shared by its views.

use std::sync::Arc;

use crate::error::Result;
use crate::frame::Stats;
use crate::options::{FastPath, FastPaths, Outputs};
use crate::plan::Plan;
use crate::scene::derived::uv_precision::UvPrecision;
use crate::scene::derived::vertex_buffer::VertexBuffer;
use crate::scene::{Material, Placed, Scene, Triangles};
use crate::view::draw::{Draw, Geometry};

/// A scene or a list of clip-space triangles, with all that is derived from it for some outputs.
pub(crate) struct PreparedScene<'a> {
    pub source: Source<'a>,
    pub outputs: Outputs,
    /// In the order of their triangle IDs, without those that have no triangles.
    pub draws: Vec<Draw<'a>>,
    /// By [`Draw::material_index`].
    pub materials: Vec<&'a Material>,
    /// The first triangle ID and the object number of each draw.
    pub objects: Arc<[(u32, u32)]>,
    pub attribute_count: usize,
    /// The counts that are known before any pass.
    pub stats: Stats,
    /// The shading vertices of clip-space triangles, if an output needs them.
    clip_vertex_buffer: Option<VertexBuffer>,
}

#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Scene(&'a Scene),
    Triangles(&'a Triangles<'a>),
}

impl<'a> PreparedScene<'a> {
    pub(crate) fn new(source: Source<'a>, outputs: Outputs, paths: FastPaths) -> Result<Self> {
        let outputs = Outputs { color: outputs.color || outputs.linear_color, ..outputs };
        match source {
            Source::Scene(scene) => Ok(Self::of_scene(scene, outputs, paths)),
            Source::Triangles(triangles) => Self::of_triangles(triangles, outputs),
        }
    }

    fn of_scene(scene: &'a Scene, outputs: Outputs, paths: FastPaths) -> Self {
        if scene.meshes().any(|mesh| mesh.has_moved()) {
            scene.drawn().for_each(|it| it.mesh.catch_up());
        }
        let cutoff_of = |it: &Placed<'_>| {
            it.material.cutoff().filter(|_| !Plan::is_solid_cutout(paths, it.mesh, it.material))
        };
        let is_drawn = |it: &Placed<'_>| {
            it.mesh.primitive_count() > 0 && !(it.is_collapsed() && Plan::skips_collapsed(paths))
        };
        // Vertex buffers are made here, where all threads can help, and not by the first pixel that
        // needs them. They and the search for duplicates both have serial steps, so they run together.
        let materials = scene.materials();
        let make_vertex_buffers = || {
            if materials.iter().any(|it| reads_vertices(outputs, it.cutoff())) {
                let read = scene
                    .placed()
                    .filter(|it| is_drawn(it) && reads_vertices(outputs, cutoff_of(it)));
                read.for_each(|it| _ = it.mesh.vertex_buffer());
            }
        };
        let (duplicates, ()) = rayon::join(|| scene.duplicates(), make_vertex_buffers);

        let mut stats = Stats { triangles: scene.primitive_count().into(), ..Stats::default() };
        let mut draws = Vec::with_capacity(scene.instances().len());
        // Hidden meshes count too, so that hiding changes the shape of no output.
        let meshes = scene.meshes().filter(|mesh| mesh.primitive_count() > 0);
        let attribute_count = meshes.map(|mesh| mesh.attribute_count).max().unwrap_or(0);
        let stitched = scene.stitched();
        for ((index, placed), duplicates) in scene.placed().enumerate().zip(duplicates) {
            let drawn = placed.stitched(stitched.get(&index));
            if placed.mesh.primitive_count() == 0 {
                continue;
            }
            let clusters = drawn.mesh.clusters();
            stats.triangles_skipped += u64::from(clusters.skipped);
            if !is_drawn(&placed) {
                continue;
            }
            let cutoff = cutoff_of(&placed);
            if cutoff != placed.material.cutoff() {
                stats.fast_paths = FastPath::SolidCutouts.into();
            }
            draws.push(Draw {
                geometry: Geometry::Mesh(drawn.mesh),
                clusters: Some(clusters),
                topology: drawn.mesh.topology(),
                primitive_count: drawn.mesh.primitive_count() as u32,
                material: placed.material,
                material_index: placed.material_index,
                world_from_model: drawn.world_from_model,
                shaded: Some(placed.mesh),
                world_from_shaded: placed.world_from_model,
                first_triangle: placed.first_triangle,
                object: placed.object,
                duplicates,
                uv_precision: match outputs.color {
                    true => UvPrecision::new(placed.mesh.vertex_buffer(), placed.material),
                    false => UvPrecision::Float,
                },
                cutoff,
            });
        }
        // Points and lines come last.
        if scene.triangle_count() < scene.primitive_count() {
            draws.sort_by_key(|draw| draw.first_triangle);
        }
        let objects = objects_of(&draws);
        let source = Source::Scene(scene);
        Self {
            source,
            outputs,
            draws,
            materials,
            objects,
            attribute_count,
            stats,
            clip_vertex_buffer: None,
        }
    }

    fn of_triangles(triangles: &'a Triangles<'a>, outputs: Outputs) -> Result<Self> {
        triangles.validate()?;
        let draw = Draw::of_triangles(triangles);
        let draws = if triangles.indices.is_empty() { Vec::new() } else { vec![draw] };
        Ok(Self {
            source: Source::Triangles(triangles),
            outputs,
            objects: objects_of(&draws),
            draws,
            materials: vec![draw.material],
            attribute_count: triangles.attribute_count,
            stats: Stats {
                triangles: triangles.indices.len() as u64,
                triangles_skipped: triangles.non_finite_count(),
                ..Stats::default()
            },
            clip_vertex_buffer: reads_vertices(outputs, None)
                .then(|| VertexBuffer::of_triangles(triangles)),
        })
    }

    /// The same scene with other draws, which are in the order of their IDs.
    pub(crate) fn with_draws(&self, draws: Vec<Draw<'a>>, materials: Vec<&'a Material>) -> Self {
        let triangles = draws.iter().map(|draw| u64::from(draw.primitive_count)).sum();
        Self {
            objects: objects_of(&draws),
            draws,
            materials,
            stats: Stats { triangles, ..Stats::default() },
            clip_vertex_buffer: None,
            ..*self
        }
    }

    /// Whether any pass reads the draw's vertex values.
    pub(crate) fn reads_vertices(&self, draw: &Draw<'_>) -> bool {
        reads_vertices(self.outputs, draw.cutoff)
    }

    /// Whether any pass may read the material's textures.
    pub(crate) fn reads_maps(&self, material: &Material) -> bool {
        self.outputs.color || material.cutoff().is_some()
    }

    /// A bit for each kind of map that any material has, in the order of [`Material::maps`].
    pub(crate) fn map_kinds(&self) -> u16 {
        let kinds =
            self.materials.iter().flat_map(|material| material.maps().into_iter().enumerate());
        kinds.fold(0, |bits, (kind, map)| bits | u16::from(map.is_some()) << kind)
    }

    /// The most that any draw needs.
    pub(crate) fn uv_precision(&self) -> UvPrecision {
        self.draws.iter().map(|draw| draw.uv_precision).max().unwrap_or_default()
    }

    /// Only for draws of which [`reads_vertices`](Self::reads_vertices) holds.
    pub(crate) fn vertex_buffer(&self, draw: &Draw<'a>) -> &VertexBuffer {
        match draw.shaded {
            Some(mesh) => mesh.vertex_buffer(),
            None => self.clip_vertex_buffer.as_ref().expect("made when an output reads it"),
        }
    }

    /// The draw that a triangle belongs to.
    pub(crate) fn draw_of(&self, id: u32) -> &Draw<'a> {
        &self.draws[self.index_of(id)]
    }

    /// The index in `draws` of the draw that a triangle belongs to.
    #[inline]
    pub(crate) fn index_of(&self, id: u32) -> usize {
        self.objects.partition_point(|&(first, _)| first <= id) - 1
    }
}

fn reads_vertices(outputs: Outputs, cutoff: Option<f32>) -> bool {
    outputs.color
        || outputs.normals
        || outputs.attributes
        || outputs.uv
        || outputs.model_positions
        || cutoff.is_some()
}

fn objects_of(draws: &[Draw<'_>]) -> Arc<[(u32, u32)]> {
    draws.iter().map(|draw| (draw.first_triangle, draw.object)).collect()
}
