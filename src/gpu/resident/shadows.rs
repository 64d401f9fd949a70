//! A frame's shadows in one data texture, as `shadow_map.wgsl` and `sky_probes.wgsl` read them.
//!
//! | Words | Hold |
//! |---|---|
//! | 2 for each of 17 lights | The number of its faces, and their address. The sun follows the last lamp. |
//! | 4 | The number of probe grids, their columns and rows, and the address of the first |
//! | | Each light's faces and nodes, with addresses in place of indices |
//! | | The maps, and then the probes |

use bytemuck::{Pod, Zeroable, cast_slice};
use glam::Vec2;

use crate::error::{Result, check_limit};
use crate::gpu::device::data_texture::{ScratchTexture, Texel};
use crate::gpu::device::recorder::Recorder;
use crate::limits::MAX_LIGHTS;
use crate::pipeline::shadows::{Face, FrameShadows, LightMaps};

/// The address of the four words that describe the probes.
pub(crate) const SKY_HEADER: usize = 2 * (MAX_LIGHTS as usize + 1);

/// A [`Node`](crate::pipeline::shadows::Node) with its map's description.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct NodeRecord {
    origin: Vec2,
    children: u32,
    texel: f32,
    /// The address of the map's first texel, or 0.
    first: u32,
    size: [u32; 2],
    has_translucent: u32,
}

const FACE_WORDS: usize = size_of::<Face>() / 4;
const NODE_WORDS: usize = size_of::<NodeRecord>() / 4;

/// Uploads the shadows in order with the frame's commands, since they do not outlive it.
pub(crate) fn upload(
    recorder: &mut Recorder<'_>,
    texture: &mut ScratchTexture,
    shadows: &FrameShadows,
) -> Result<wgpu::TextureView> {
    let lights = || shadows.lamps.iter().chain(&shadows.sun);
    let tree_words =
        |light: &LightMaps| FACE_WORDS * light.faces.len() + NODE_WORDS * light.nodes.len();
    let mut tables = vec![0; SKY_HEADER + 4];
    let mut next_map = tables.len() + lights().map(tree_words).sum::<usize>();
    for (index, light) in lights().enumerate() {
        (tables[2 * index], tables[2 * index + 1]) =
            (light.faces.len() as u32, tables.len() as u32);
        write_tree(light, &mut next_map, &mut tables);
    }
    let [columns, rows] = shadows.sky.first().map_or([1; 2], |grid| grid.size);
    tables[SKY_HEADER..][..4].copy_from_slice(&[
        shadows.sky.len() as u32,
        columns,
        rows,
        next_map as u32,
    ]);

    let maps = lights().flat_map(|light| &light.maps).map(|map| cast_slice(&map.texels));
    let probes = shadows.sky.iter().map(|grid| cast_slice(&grid.probes));
    let parts: Vec<&[u8]> = [cast_slice(&tables)].into_iter().chain(maps).chain(probes).collect();
    let bytes = parts.iter().map(|part| part.len() as u64).sum();
    check_limit(
        "the size in bytes of the shadow maps on this device",
        bytes,
        Texel::Word.capacity(recorder),
    )?;
    texture.fill(recorder, Texel::Word, parts.into_iter())
}

/// Appends a light's faces and nodes. Its maps lie from the address `next_map` on.
fn write_tree(light: &LightMaps, next_map: &mut usize, tables: &mut Vec<u32>) {
    let first_node = tables.len() + FACE_WORDS * light.faces.len();
    let address = |node: u32| (first_node + NODE_WORDS * node as usize) as u32;
    let faces =
        Vec::from_iter(light.faces.iter().map(|face| Face { root: address(face.root), ..*face }));
    tables.extend(cast_slice::<_, u32>(&faces));
    let firsts =
        light.maps.iter().map(|map| std::mem::replace(next_map, *next_map + map.texels.len()));
    let firsts = Vec::from_iter(firsts);
    for node in &light.nodes {
        let map = light.maps.get(node.map as usize);
        tables.extend(cast_slice::<_, u32>(&[NodeRecord {
            origin: node.origin,
            children: if node.children == 0 { 0 } else { address(node.children) },
            texel: node.texel,
            first: firsts.get(node.map as usize).map_or(0, |&first| first as u32),
            size: map.map_or([0; 2], |map| [map.columns, map.rows]),
            has_translucent: map.is_some_and(|map| map.has_translucent()).into(),
        }]));
    }
}
