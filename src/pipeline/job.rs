//! A checked request for a frame, in the one form that both levels of the API come down to.

use std::sync::LazyLock;

use glam::DMat4;

use crate::error::{Error, Result};
use crate::frame::{Legend, Stats};
use crate::options::Options;
use crate::scene::surface::Surface;
use crate::scene::{Camera, Material, Scene, Triangles};
use crate::setup::parcel::Tuning;
use crate::setup::view::{Draw, Geometry, View};

pub(crate) struct Job<'a> {
    pub options: &'a Options,
    pub tuning: Tuning,
    pub view: View<'a>,
    /// In the order of their triangle IDs, without those that have no triangles.
    pub draws: Vec<Draw<'a>>,
    /// By [`Draw::material_index`].
    pub materials: Vec<&'a Material>,
    pub legend: Legend,
    /// The counts that are known before any pass.
    pub stats: Stats,
    /// The shading vertices of clip-space triangles, if an output needs them.
    clip_surface: Option<Surface>,
}

impl<'a> Job<'a> {
    pub(crate) fn of_scene(
        scene: &'a Scene,
        camera: &Camera,
        options: &'a Options,
        tuning: Tuning,
    ) -> Result<Self> {
        options.validate()?;
        let view = View::of_scene(scene, camera, options)?;
        let (mut draws, mut skipped, mut attribute_count) = (Vec::new(), 0, 0);
        for placed in scene.placed().filter(|placed| !placed.mesh.triangles().is_empty()) {
            let draw = Draw {
                geometry: Geometry::Mesh(placed.mesh),
                material: placed.material,
                material_index: placed.material_index,
                world_from_model: placed.world_from_model,
                first_triangle: placed.first_triangle,
                object: placed.object,
            };
            // Positions are under 2^128, so this keeps every screen position finite.
            if !view.transform(&draw).rows.iter().all(|row| row.abs().element_sum() < 1e250) {
                let cause = "the camera and an instance's transform overflow together";
                return Err(Error::InvalidValue(cause.into()));
            }
            skipped += u64::from(placed.mesh.clusters().skipped);
            attribute_count = attribute_count.max(placed.mesh.attribute_count);
            draws.push(draw);
        }
        let job =
            Self::new(options, tuning, view, draws, scene.materials(), attribute_count, skipped);
        // Made here, where all threads can help, and not by the first pixel that needs them.
        for draw in job.draws.iter().filter(|draw| job.reads_surface(draw)) {
            job.surface(draw);
        }
        Ok(job)
    }

    pub(crate) fn of_triangles(
        triangles: &'a Triangles<'a>,
        options: &'a Options,
        tuning: Tuning,
    ) -> Result<Self> {
        static WHITE: LazyLock<Material> =
            LazyLock::new(|| Material { base_color: [1.0; 4], unlit: true, ..Material::default() });
        options.validate()?;
        triangles.validate()?;
        let draw = Draw {
            geometry: Geometry::ClipSpace(triangles),
            material: &WHITE,
            material_index: 0,
            world_from_model: &DMat4::IDENTITY,
            first_triangle: 0,
            object: 0,
        };
        let draws = if triangles.indices.is_empty() { Vec::new() } else { vec![draw] };
        let view = View::of_triangles(triangles, options);
        let (count, skipped) = (triangles.attribute_count, triangles.non_finite_count());
        let mut job = Self::new(options, tuning, view, draws, vec![&WHITE], count, skipped);
        job.clip_surface = job.reads_surface(&draw).then(|| Surface::of_triangles(triangles));
        Ok(job)
    }

    fn new(
        options: &'a Options,
        tuning: Tuning,
        view: View<'a>,
        draws: Vec<Draw<'a>>,
        materials: Vec<&'a Material>,
        attribute_count: usize,
        triangles_skipped: u64,
    ) -> Self {
        let legend = Legend {
            width: options.width,
            height: options.height,
            outputs: options.outputs,
            attribute_count,
            depth_scale: view.depth_scale,
            objects: draws.iter().map(|draw| (draw.first_triangle, draw.object)).collect(),
        };
        let triangles = draws.iter().map(|draw| draw.triangle_count() as u64).sum();
        let stats = Stats { triangles, triangles_skipped, ..Stats::default() };
        Self { options, tuning, view, draws, materials, legend, stats, clip_surface: None }
    }

    /// Whether a data output needs barycentric weights.
    pub(crate) fn resolves(&self) -> bool {
        let outputs = self.options.outputs;
        outputs.barycentrics || outputs.normals || outputs.attributes
    }

    /// Whether any pass reads the draw's vertex values.
    pub(crate) fn reads_surface(&self, draw: &Draw<'_>) -> bool {
        let outputs = self.options.outputs;
        outputs.normals || outputs.attributes || self.reads_maps(draw.material)
    }

    /// Whether any pass reads the material's textures.
    pub(crate) fn reads_maps(&self, material: &Material) -> bool {
        self.options.outputs.color || material.cutoff().is_some()
    }

    /// A bit for each kind of map that any material has, in the order of [`Material::maps`].
    pub(crate) fn map_kinds(&self) -> u8 {
        let kinds =
            self.materials.iter().flat_map(|material| material.maps().into_iter().enumerate());
        kinds.fold(0, |bits, (kind, map)| bits | u8::from(map.is_some()) << kind)
    }

    /// Only for draws of which [`reads_surface`](Self::reads_surface) holds.
    pub(crate) fn surface(&self, draw: &Draw<'a>) -> &Surface {
        match draw.geometry {
            Geometry::Mesh(mesh) => mesh.surface(),
            Geometry::ClipSpace(_) => {
                self.clip_surface.as_ref().expect("made when an output reads it")
            }
        }
    }

    /// The index of the draw that a triangle belongs to.
    pub(crate) fn draw_of(&self, id: u32) -> usize {
        self.legend.objects.partition_point(|&(first, _)| first <= id) - 1
    }
}
