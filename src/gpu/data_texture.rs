//! A texture used as plain read-only memory, addressed row after row.
//!
//! Mesa's software drivers load a storage buffer one lane and one word at a time. A storage
//! texture's four words take them a tenth of the time of that one word, and half the time of a
//! sampled texture's.

use super::recorder::Recorder;

/// What a texel holds.
#[derive(Clone, Copy, Default)]
pub(super) enum Texel {
    #[default]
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

    /// A power of two, for rows of 16 KiB where the device allows, as `texel_xy` in WGSL expects.
    fn width(self, limits: &wgpu::Limits) -> u32 {
        (1 << limits.max_texture_dimension_2d.max(1).ilog2()).min(16384 / self.bytes() as u32)
    }

    /// The most bytes of a data texture.
    pub(super) fn capacity(self, recorder: &Recorder<'_>) -> u64 {
        let texels = u64::from(self.width(&recorder.limits))
            * u64::from(recorder.limits.max_texture_dimension_2d);
        (texels * self.bytes()).min(recorder.binding_bytes())
    }
}

#[derive(Default)]
pub(super) struct DataTexture {
    texel: Texel,
    texture: Option<(wgpu::Texture, wgpu::TextureView)>,
}

impl DataTexture {
    pub(super) fn new(texel: Texel) -> Self {
        Self { texel, texture: None }
    }

    pub(super) fn view(&self) -> Option<wgpu::TextureView> {
        self.texture.as_ref().map(|(_, view)| view.clone())
    }

    /// Writes `parts` end to end from the byte `offset` on, and grows the data texture to hold them. A
    /// data texture that grows is copied on the GPU, not sent again. The offset and the total are whole
    /// texels.
    pub(super) fn write<'a>(
        &mut self,
        recorder: &mut Recorder<'_>,
        offset: u64,
        parts: impl Iterator<Item = &'a [u8]> + Clone,
    ) -> crate::error::Result<()> {
        let end = offset + parts.clone().map(|part| part.len() as u64).sum::<u64>();
        let (texture, texel_bytes) = (self.reserve(recorder, end), self.texel.bytes());
        recorder.stage(parts, texel_bytes as usize, |encoder, chunk, start, before, length| {
            copy_texels(
                encoder,
                (chunk, start),
                &texture,
                (offset + before) / texel_bytes,
                length / texel_bytes,
            );
        })
    }

    fn reserve(&mut self, recorder: &mut Recorder<'_>, bytes: u64) -> wgpu::Texture {
        use wgpu::{TextureFormat, TextureUsages as Usage};
        let width = self.texel.width(&recorder.limits);
        let rows = |bytes: u64| bytes.div_ceil(u64::from(width) * self.texel.bytes()).max(1) as u32;
        let old = self.texture.as_ref().map(|(texture, _)| texture.clone());
        let old_rows = old.as_ref().map_or(0, wgpu::Texture::height);
        if let Some(old) = old.as_ref().filter(|_| old_rows >= rows(bytes)) {
            return old.clone();
        }
        let height =
            (old_rows + old_rows / 2).min(rows(self.texel.capacity(recorder))).max(rows(bytes));
        let format = match self.texel {
            Texel::FourWords => TextureFormat::Rgba32Uint,
            Texel::Word => TextureFormat::R32Uint,
        };
        let texture = recorder.create_texture(
            [width, height, 1],
            format,
            Usage::STORAGE_BINDING | Usage::COPY_DST | Usage::COPY_SRC,
        );
        if let Some(old) = old {
            recorder.encoder().copy_texture_to_texture(
                old.as_image_copy(),
                texture.as_image_copy(),
                old.size(),
            );
        }
        self.texture = Some((texture.clone(), texture.create_view(&Default::default())));
        texture
    }
}

/// Copies `count` texels from a place in a buffer to the texture's texels from `first` on, counting
/// along its rows and then through its layers.
pub(super) fn copy_texels(
    encoder: &mut wgpu::CommandEncoder,
    (buffer, start): (&wgpu::Buffer, u64),
    texture: &wgpu::Texture,
    first: u64,
    count: u64,
) {
    let (width, height) = (u64::from(texture.width()), u64::from(texture.height()));
    let texel_bytes = texture.format().block_copy_size(None).unwrap_or(4);
    let mut done = 0;
    while done < count {
        let (x, row) = ((first + done) % width, (first + done) / width);
        let columns = (width - x).min(count - done);
        let rows =
            if columns < width { 1 } else { ((count - done) / width).min(height - row % height) };
        let offset = start + done * u64::from(texel_bytes);
        let layout = wgpu::TexelCopyBufferLayout {
            offset,
            bytes_per_row: Some(texel_bytes * texture.width()),
            rows_per_image: None,
        };
        let origin =
            wgpu::Origin3d { x: x as u32, y: (row % height) as u32, z: (row / height) as u32 };
        encoder.copy_buffer_to_texture(
            wgpu::TexelCopyBufferInfo { buffer, layout },
            wgpu::TexelCopyTextureInfo { origin, ..texture.as_image_copy() },
            wgpu::Extent3d { width: columns as u32, height: rows as u32, depth_or_array_layers: 1 },
        );
        done += columns * rows;
    }
}
