//! Panoramas of light, as Radiance `.hdr` or OpenEXR.

use std::io::Cursor;
use std::path::Path;

use exr::prelude::{ReadChannels, ReadLayers};
use image::ImageDecoder;
use image::codecs::hdr::HdrDecoder;

use super::decoder::guarded;
use super::{Error, Result, file};
use crate::EnvironmentMap;
use crate::error::{check_limit, try_resize};
use crate::limits::MAX_TEXTURE_SIZE;

/// Both formats hold a plain image in few bytes. One may have this many pixels whatever its length,
/// and beyond that this many for each byte.
const FREE_PIXELS: u64 = 1 << 23;
const PIXELS_PER_BYTE: u64 = 64;

/// Reads an equirectangular panorama from a Radiance `.hdr` or an OpenEXR file.
///
/// ```no_run
/// use adjugate::{Environment, Lighting, Options, io::load_environment};
///
/// let mut options = Options::new(640, 480);
/// options.lighting = Lighting::of(Environment::Map(load_environment("courtyard.hdr")?));
/// # Ok::<(), adjugate::io::Error>(())
/// ```
pub fn load_environment(path: impl AsRef<Path>) -> Result<EnvironmentMap> {
    let path = path.as_ref();
    let bytes = file::read(path)?;
    let read = || match bytes[..] {
        [b'#', b'?', ..] => read_hdr(&bytes),
        [0x76, 0x2f, 0x31, 0x01, ..] => read_exr(&bytes),
        _ => Err(Error::unsupported("an environment must be a Radiance .hdr or an OpenEXR file")),
    };
    guarded("environment", read).map_err(|error| error.in_file(path))
}

/// Black pixels for an image of the size that a header claims, if a file can hold it.
fn pixels_for([width, height]: [usize; 2], bytes: &[u8]) -> Result<Vec<[f32; 3]>> {
    check_limit("the environment map's size", width.max(height) as u64, MAX_TEXTURE_SIZE.into())?;
    let (mut pixels, length) = (Vec::new(), bytes.len());
    if (width * height) as u64 > FREE_PIXELS + PIXELS_PER_BYTE * length as u64 {
        return Err(Error::invalid(format!("{length} bytes cannot hold a {width}×{height} image")));
    }
    try_resize(&mut pixels, width * height, [0.0; 3])?;
    Ok(pixels)
}

fn read_hdr(bytes: &[u8]) -> Result<EnvironmentMap> {
    let broken = |error| Error::invalid(format!("the HDR image is broken: {error}"));
    // Many programs sign their files `#?RGBE`, which the decoder does not know.
    let header = &bytes[bytes.iter().position(|&byte| byte == b'\n').unwrap_or(0)..];
    let signed = std::io::Read::chain(&b"#?RADIANCE"[..], header);
    let decoder = HdrDecoder::new(signed).map_err(broken)?;
    let (width, height) = decoder.dimensions();
    let mut pixels = pixels_for([width as usize, height as usize], bytes)?;
    if !pixels.is_empty() {
        decoder.read_image(bytemuck::cast_slice_mut(&mut pixels)).map_err(broken)?;
    }
    Ok(EnvironmentMap::new(width, height, pixels)?)
}

fn read_exr(bytes: &[u8]) -> Result<EnvironmentMap> {
    let broken = |error| Error::invalid(format!("the EXR image cannot be read as RGB: {error}"));
    let meta = exr::meta::MetaData::read_from_buffered(bytes, false).map_err(broken)?;
    for header in &meta.headers {
        pixels_for([header.layer_size.0, header.layer_size.1], bytes)?;
    }
    let image = (exr::prelude::read().no_deep_data().largest_resolution_level())
        .rgb_channels(
            |size, _| (size.0, vec![[0.0; 3]; size.area()]),
            |(width, pixels), at, color: (f32, f32, f32)| {
                pixels[at.1 * *width + at.0] = color.into()
            },
        )
        .first_valid_layer()
        .all_attributes()
        .from_buffered(Cursor::new(bytes))
        .map_err(broken)?;
    let (size, (_, pixels)) = (image.layer_data.size, image.layer_data.channel_data.pixels);
    Ok(EnvironmentMap::new(size.0 as u32, size.1 as u32, pixels)?)
}
