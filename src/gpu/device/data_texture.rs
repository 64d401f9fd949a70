//! A texture used as plain read-only memory, addressed row after row.
//!
//! Mesa's software drivers load a storage buffer one lane and one word at a time. They load four
//! words from a storage texture in a tenth of the time of that one word, and in half the time that
//! a sampled texture takes.

use super::recorder::Recorder;
use super::rectangle::texel_bytes;
use crate::error::Result;

/// What a texel holds.
#[derive(Clone, Copy)]
pub(crate) enum Texel {
    FourWords,
    Word,
}

impl Texel {
    fn bytes(self) -> u64 {
        match self {
            Self::FourWords => 16,
            Self::Word => 4,
        }
    }

    /// The texture's width: a power of two, for rows of 16 KiB where the device allows, as
    /// `texel_xy` in WGSL expects.
    pub(crate) fn width(self, limits: &wgpu::Limits) -> u32 {
        (1 << limits.max_texture_dimension_2d.max(1).ilog2()).min(16384 / self.bytes() as u32)
    }

    /// The most bytes of a data texture.
    pub(crate) fn capacity(self, recorder: &Recorder<'_>) -> u64 {
        let texels = u64::from(self.width(&recorder.limits))
            * u64::from(recorder.limits.max_texture_dimension_2d);
        (texels * self.bytes()).min(recorder.binding_bytes())
    }
}

#[derive(Clone)]
pub(crate) struct DataTexture {
    pub texture: wgpu::Texture,
    pub view: wgpu::TextureView,
}

impl DataTexture {
    pub(crate) fn new(recorder: &mut Recorder<'_>, texel: Texel, bytes: u64) -> Self {
        let width = texel.width(&recorder.limits);
        let rows = bytes.div_ceil(u64::from(width) * texel.bytes()).max(1) as u32;
        let format = match texel {
            Texel::FourWords => wgpu::TextureFormat::Rgba32Uint,
            Texel::Word => wgpu::TextureFormat::R32Uint,
        };
        let usage = wgpu::TextureUsages::STORAGE_BINDING | wgpu::TextureUsages::COPY_DST;
        let texture = recorder.create_texture([width, rows, 1], format, usage);
        Self { view: texture.create_view(&Default::default()), texture }
    }

    fn bytes(&self) -> u64 {
        u64::from(self.texture.width() * texel_bytes(&self.texture))
            * u64::from(self.texture.height())
    }
}

/// A data texture that each use fills anew, and that is replaced when it is too small.
#[derive(Default)]
pub(crate) struct ScratchTexture(Option<DataTexture>);

impl ScratchTexture {
    /// Writes `parts` end to end. Together they are whole texels, of the same kind in every call.
    pub(crate) fn fill<'a>(
        &mut self,
        recorder: &mut Recorder<'_>,
        texel: Texel,
        parts: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> Result<wgpu::TextureView> {
        let bytes: u64 = parts.clone().map(|part| part.len() as u64).sum();
        let old = self.0.as_ref().map_or(0, DataTexture::bytes);
        self.0.take_if(|_| old < bytes);
        let data = self.0.get_or_insert_with(|| {
            let grown = (old + old / 2).min(texel.capacity(recorder));
            DataTexture::new(recorder, texel, grown.max(bytes))
        });
        recorder.write_texels(&data.texture, 0, parts)?;
        Ok(data.view.clone())
    }
}
