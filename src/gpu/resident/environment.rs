//! Environment maps, each resident in an array texture as `environment.wgsl` reads it.

use bytemuck::cast_slice;

use crate::error::{Result, check_limit};
use crate::gpu::device::data_texture::Texel;
use crate::gpu::device::recorder::Recorder;
use crate::scene::environment::{LEVELS, Radiance};

/// The rows of each array layer. Layers let a map fit a device whose textures are small.
const ROWS: u32 = 16;

/// How many environments stay resident, so that a program can draw a few scenes in turn.
const MAX_ENVIRONMENTS: usize = 4;

/// The environments that were used last, with their stamps. The current one is at the end.
#[derive(Default)]
pub(crate) struct Environments(Vec<(u64, wgpu::TextureView)>);

impl Environments {
    /// `sunless` is the same environment without its sun, if that casts a shadow.
    pub(crate) fn update(
        &mut self,
        recorder: &mut Recorder<'_>,
        radiance: &Radiance,
        sunless: Option<&Radiance>,
    ) -> Result<()> {
        let own_stamp = sunless.unwrap_or(radiance).stamp;
        if let Some(index) = self.0.iter().position(|(stamp, _)| *stamp == own_stamp) {
            self.0[index..].rotate_left(1);
            return Ok(());
        }
        let all = Vec::from_iter([radiance].into_iter().chain(sunless));
        let (mut header, mut texels) = (Vec::new(), (LEVELS * all.len()) as u32);
        for own in &all {
            header.extend(own.levels.map(|[first, side]| [texels + first, side, 0, 0]));
            texels += own.texels.len() as u32;
        }
        let parts =
            [cast_slice(&header)].into_iter().chain(all.iter().map(|it| cast_slice(&it.texels)));
        let width = Texel::FourWords.width(&recorder.limits);
        // OpenGL treats a texture with one layer as a plain 2D texture.
        let layers = texels.div_ceil(width * ROWS).max(2);
        let what = "the number of texture layers for the environment's light on this device";
        check_limit(what, layers.into(), recorder.limits.max_texture_array_layers.into())?;
        // A new texture, since a recorded frame may still read the one that it replaces.
        let usage = wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_DST;
        let texture =
            recorder.create_texture([width, ROWS, layers], wgpu::TextureFormat::Rgba32Uint, usage);
        recorder.write_resident(&texture, 0, parts)?;
        if self.0.len() == MAX_ENVIRONMENTS {
            self.0.remove(0);
        }
        self.0.push((own_stamp, texture.create_view(&Default::default())));
        Ok(())
    }

    pub(crate) fn view(&self) -> Option<wgpu::TextureView> {
        self.0.last().map(|(_, view)| view.clone())
    }
}
