//! The light from all around, resident in a data texture as `environment.wgsl` reads it.

use bytemuck::cast_slice;

use super::data_texture::{DataTexture, Texel};
use super::recorder::Recorder;
use crate::error::{Result, check_limit};
use crate::scene::environment::{LEVELS, Radiance};

/// The last one that was used, with its stamp.
#[derive(Default)]
pub(super) struct Environment(Option<(u64, DataTexture)>);

impl Environment {
    pub(super) fn update(
        &mut self,
        recorder: &mut Recorder<'_>,
        radiance: &Radiance,
    ) -> Result<()> {
        if self.0.as_ref().is_some_and(|(stamp, _)| *stamp == radiance.stamp) {
            return Ok(());
        }
        let header = radiance.levels.map(|[first, side]| [first + LEVELS as u32, side, 0, 0]);
        let parts: [&[u8]; 2] = [cast_slice(&header), cast_slice(&radiance.texels)];
        let bytes = (parts[0].len() + parts[1].len()) as u64;
        let what = "the size in bytes of the environment's light on this device";
        check_limit(what, bytes, Texel::FourWords.capacity(recorder))?;
        // A new texture, since a recorded frame may still read the old one.
        let data = DataTexture::new(recorder, Texel::FourWords, bytes);
        recorder.write_resident(&data.texture, 0, parts.into_iter())?;
        self.0 = Some((radiance.stamp, data));
        Ok(())
    }

    pub(super) fn view(&self) -> Option<wgpu::TextureView> {
        self.0.as_ref().map(|(_, data)| data.view.clone())
    }
}
