//! The tables that lead shading from a triangle ID to its vertices and its material.

use std::collections::{BTreeMap, HashMap};

use bytemuck::{Pod, Zeroable, bytes_of};

use super::environment::Environments;
use super::geometry::{Frames, Geometry};
use super::texels::Texels;
use crate::error::Result;
use crate::gpu::device::data_texture::Texel;
use crate::gpu::device::recorder::Recorder;
use crate::pipeline::FrameRequest;
use crate::pipeline::uniforms::{Lobes, Placement};
use crate::scene::derived::vertex_buffer::{Layout, VertexBuffer};
use crate::scene::material::kind;
use crate::scene::{Filter, Material, TextureMap, Wrap};
use crate::view::draw::Draw;

/// The `Draw` of `surface.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct DrawRecord {
    pub placement: Placement,
    pub first_id: u32,
    pub triangle_count: u32,
    pub first_index: u32,
    pub first_vertex: u32,
    pub vertex_layout: Layout,
    pub material: u32,
    pub object: u32,
    pub lacks_normals: u32,
    pub faces_by_normal: u32,
    pub unused: u32,
}

/// The `TextureMap` of `material.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct MapRecord {
    pub transform: [f32; 6],
    pub size: [u32; 2],
    pub wrap: [u32; 2],
    pub is_nearest_magnified: u32,
    pub is_nearest_minified: u32,
    pub uv_set: u32,
    pub last_level: u32,
    pub unused: [u32; 2],
}

/// The `Material` of `material.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct MaterialRecord {
    pub base_color: [f32; 4],
    pub emissive: [f32; 3],
    pub cutoff: f32,
    pub metallic: f32,
    pub roughness: f32,
    pub normal_scale: f32,
    pub occlusion_strength: f32,
    pub is_unlit: u32,
    pub has_lobes: u32,
    pub unused: [u32; 2],
}

/// A map, with the address of each level's first texel.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct MapEntry {
    pub map: MapRecord,
    pub levels: [u32; 16],
}

/// The table bytes of a material with extra lobes, such as clear coat or sheen.
const MAX_MATERIAL_BYTES: usize =
    size_of::<MaterialRecord>() + size_of::<Lobes>() + kind::COUNT * size_of::<MapEntry>();

/// Draws that one dispatch can shade: they share their pages, and their tables fit a binding.
#[derive(Default)]
pub(crate) struct Group {
    pub geometry_page: usize,
    /// `None` if no material in sight has a map.
    pub texel_page: Option<usize>,
    /// In the order of their IDs.
    pub draws: Vec<DrawRecord>,
    /// As `material.wgsl` lays them out.
    pub materials: Vec<u8>,
    /// The indices in the request of those draws that have an alpha cutoff.
    pub with_cutoff: Vec<usize>,
    /// From a material's address to its first texel in `materials`.
    material_slots: HashMap<*const Material, u32>,
}

/// A draw whose vertices are read.
struct Entry<'a> {
    request: &'a FrameRequest<'a>,
    /// Its index in the request.
    index: usize,
    draw: &'a Draw<'a>,
    /// Its first triangle ID in the tables.
    first_id: u32,
    material: &'a Material,
    vertex_buffer: &'a VertexBuffer,
}

/// The meshes and textures on the GPU.
#[derive(Default)]
pub(crate) struct Resident {
    pub geometry: Geometry,
    pub texels: Texels,
    pub environments: Environments,
}

impl Resident {
    fn bytes(&self) -> u64 {
        self.geometry.bytes() + self.texels.bytes()
    }

    /// Uploads what the requests read and the GPU lacks, and makes their tables. There, the triangle
    /// IDs of each request start `view_ids` after those of the one before.
    pub(crate) fn prepare(
        &mut self,
        recorder: &mut Recorder<'_>,
        (requests, view_ids): (&[&FrameRequest<'_>], u32),
        frames: Frames,
    ) -> Result<Vec<Group>> {
        let plain = Material::default();
        let mut draws = Vec::new();
        for (view, &request) in (0..).zip(requests) {
            let scene = request.scene;
            let read = scene.draws.iter().enumerate().filter(|(_, it)| scene.reads_vertices(it));
            draws.extend(read.map(|(index, draw)| Entry {
                request,
                index,
                draw,
                first_id: view * view_ids + draw.first_triangle,
                material: Some(draw.material).filter(|it| scene.reads_maps(it)).unwrap_or(&plain),
                vertex_buffer: scene.vertex_buffer(draw),
            }));
        }
        // Frames of IDs alone leave what is resident as it is, for the frames between them.
        if draws.is_empty() && requests.iter().any(|it| !it.scene.draws.is_empty()) {
            recorder.stats.resident_bytes = self.bytes();
            return Ok(Vec::new());
        }
        let mut materials =
            Vec::from_iter(draws.iter().map(|it| (it.draw.material_index, it.material)));
        materials.sort_by_key(|&(index, _)| index);
        materials.dedup_by_key(|&mut (_, material)| std::ptr::from_ref(material));

        let (request, before) = (requests[0], recorder.stats.upload_bytes);
        let vertex_buffers = Vec::from_iter(draws.iter().map(|it| it.vertex_buffer));
        self.geometry.update(recorder, &vertex_buffers, frames)?;
        let materials = Vec::from_iter(materials.into_iter().map(|(_, material)| material));
        self.texels.update(recorder, &materials, frames)?;
        let radiance = request.radiance().filter(|_| !draws.is_empty());
        let sunless = request.sunless_radiance();
        radiance.map(|it| self.environments.update(recorder, it, sunless)).transpose()?;
        recorder.stats.resident_bytes = self.bytes();
        recorder.stats.scene_upload_bytes += recorder.stats.upload_bytes - before;

        let table_bytes = Texel::FourWords.capacity(recorder).min(16 << 20) as usize;
        let mut groups: BTreeMap<(usize, Option<usize>), Vec<Group>> = BTreeMap::new();
        draws.retain(|it| it.request.view.sees(it.draw) && !it.request.leaves_out(it.draw));
        // Materials without maps join a page that is shaded anyway.
        let any_page = draws.iter().find_map(|it| self.texels.page_of(it.material));
        for Entry { request, index, draw, first_id, material, vertex_buffer } in draws {
            let placement = Placement::new(request, draw);
            let texel_page = self.texels.page_of(material).or(any_page);
            for piece in self.geometry.pieces(vertex_buffer) {
                let list = groups.entry((piece.page, texel_page)).or_default();
                if list.last().is_none_or(|group| group.is_full(table_bytes)) {
                    list.push(Group { geometry_page: piece.page, texel_page, ..Group::default() });
                }
                let last = list.len() - 1;
                let group = &mut list[last];
                let slot = *group.material_slots.entry(material).or_insert_with(|| {
                    let first = group.materials.len() / 16;
                    let address = |map: (&TextureMap, bool)| {
                        self.texels
                            .address(texel_page.expect("a material with maps has a page"), map)
                    };
                    write_material(material, address, &mut group.materials);
                    first as u32
                });
                let triangle_count = piece.triangles.len() as u32;
                group.draws.push(DrawRecord {
                    placement,
                    first_id: first_id + piece.triangles.start,
                    triangle_count,
                    first_index: piece.words.start,
                    first_vertex: piece.words.start + 3 * triangle_count,
                    vertex_layout: vertex_buffer.layout,
                    material: slot,
                    object: draw.object,
                    lacks_normals: draw.lacks_normals().into(),
                    faces_by_normal: draw.faces_by_normal().into(),
                    unused: 0,
                });
                if draw.cutoff.is_some() && group.with_cutoff.last() != Some(&index) {
                    group.with_cutoff.push(index);
                }
            }
        }
        Ok(groups.into_values().flatten().collect())
    }
}

impl Group {
    fn is_full(&self, table_bytes: usize) -> bool {
        (self.draws.len() + 1) * size_of::<DrawRecord>() + self.materials.len() + MAX_MATERIAL_BYTES
            > table_bytes
    }
}

fn write_material(
    material: &Material,
    address: impl Fn((&TextureMap, bool)) -> u32,
    table: &mut Vec<u8>,
) {
    let map_record = |(map, is_srgb): (&TextureMap, bool)| {
        let (levels, mut starts, mut next) =
            (map.levels(is_srgb), [0; 16], address((map, is_srgb)));
        for (start, level) in starts.iter_mut().zip(&levels) {
            *start = next;
            next += level.len() as u32;
        }
        let record = MapRecord {
            transform: map.transform.to_cols_array(),
            size: [map.texture.width(), map.texture.height()],
            wrap: map.wrap.map(|wrap| match wrap {
                Wrap::Repeat => 0,
                Wrap::Mirror => 1,
                Wrap::Clamp => 2,
            }),
            is_nearest_magnified: (map.mag_filter == Filter::Nearest).into(),
            is_nearest_minified: (map.min_filter == Filter::Nearest).into(),
            uv_set: map.uv_set,
            last_level: levels.len() as u32 - 1,
            unused: [0; 2],
        };
        MapEntry { map: record, levels: starts }
    };
    let maps = material.maps().map(|map| map.map_or(MapEntry::zeroed(), map_record));
    let record = MaterialRecord {
        base_color: material.base_color,
        emissive: material.emissive,
        cutoff: material.cutoff().unwrap_or(0.0),
        metallic: material.metallic,
        roughness: material.roughness,
        normal_scale: material.normal_scale,
        occlusion_strength: material.occlusion_strength,
        is_unlit: material.unlit.into(),
        has_lobes: material.has_lobes().into(),
        unused: [0; 2],
    };
    let (plain, others) = maps.split_at(kind::SPECULAR);
    table.extend(bytes_of(&record));
    table.extend(bytemuck::cast_slice::<_, u8>(plain));
    if material.has_lobes() {
        table.extend(bytes_of(&Lobes::new(material)));
        table.extend(bytemuck::cast_slice::<_, u8>(others));
    }
}
