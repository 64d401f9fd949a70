//! PNG, a row at a time and with the fastest compression.

use std::io::Write;
use std::path::Path;

use png::{BitDepth, ColorType, Compression, Encoder, SrgbRenderingIntent};

use super::atomic::{Sink, write_atomically};
use crate::error::check_length;
use crate::io::{Error, Result};

/// Saves sRGB pixels with straight alpha, row by row from the top left, as a PNG.
///
/// Like every writer here, it makes missing folders, and writes under a temporary name that it
/// renames at the end: a failure leaves no partial file, and an earlier file as it was.
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("flag.png");
/// adjugate::io::save_png(&path, 2, 1, &[[255, 0, 0, 255], [0, 0, 255, 128]])?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn save_png(path: impl AsRef<Path>, width: u32, height: u32, pixels: &[[u8; 4]]) -> Result<()> {
    let path = path.as_ref();
    let count = (width as usize).saturating_mul(height as usize);
    let checked = match count {
        0 => Err(crate::Error::ZeroSize { what: "picture" }),
        _ => check_length("pixels", count, pixels.len()),
    };
    checked.map_err(|error| Error::from(error).in_file(path))?;
    write_atomically(path, |sink| write(sink, [width, height], pixels.chunks(width as usize)))
}

/// Writes rows of `N`-byte pixels: 8-bit grey, big-endian 16-bit grey, RGB data, or sRGB with alpha.
pub(super) fn write<const N: usize>(
    sink: &mut Sink,
    [width, height]: [u32; 2],
    rows: impl Iterator<Item = impl AsRef<[[u8; N]]>>,
) -> Result<()> {
    let mut encoder = Encoder::new(sink, width, height);
    encoder.set_compression(Compression::Fast);
    encoder.set_depth(if N == 2 { BitDepth::Sixteen } else { BitDepth::Eight });
    match N {
        1 | 2 => encoder.set_color(ColorType::Grayscale),
        3 => encoder.set_color(ColorType::Rgb),
        _ => {
            encoder.set_color(ColorType::Rgba);
            encoder.set_source_srgb(SrgbRenderingIntent::Perceptual);
        }
    }
    let encode = || {
        let mut writer = encoder.write_header()?;
        let mut stream = writer.stream_writer_with_size(1 << 18)?;
        for row in rows {
            stream.write_all(row.as_ref().as_flattened())?;
        }
        stream.finish()?;
        writer.finish()
    };
    Ok(encode().map_err(std::io::Error::from)?)
}
