//! JPEG, which has no alpha: the picture is laid over white.

use image::codecs::jpeg::JpegEncoder;
use image::{GenericImageView, Rgb};

use super::atomic::Sink;
use crate::io::Result;
use crate::scene::srgb::{ENCODER, LINEAR_FROM_CODE};

const QUALITY: u8 = 92;

struct OverWhite<'a> {
    size: [u32; 2],
    pixels: &'a [[u8; 4]],
}

impl GenericImageView for OverWhite<'_> {
    type Pixel = Rgb<u8>;

    fn dimensions(&self) -> (u32, u32) {
        self.size.into()
    }

    /// Blends in linear light, as a render with a white background does.
    fn get_pixel(&self, x: u32, y: u32) -> Rgb<u8> {
        let [color @ .., alpha] = self.pixels[y as usize * self.size[0] as usize + x as usize];
        let cover = f32::from(alpha) / 255.0;
        let blend = |code| ENCODER.code(LINEAR_FROM_CODE[usize::from(code)] * cover + 1.0 - cover);
        Rgb(if alpha == u8::MAX { color } else { color.map(blend) })
    }
}

pub(super) fn write(sink: &mut Sink, size: [u32; 2], pixels: &[[u8; 4]]) -> Result<()> {
    let mut encoder = JpegEncoder::new_with_quality(sink, QUALITY);
    Ok(encoder.encode_image(&OverWhite { size, pixels }).map_err(std::io::Error::other)?)
}
