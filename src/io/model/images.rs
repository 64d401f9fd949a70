//! Decodes a model's textures. Every header is checked against the limits before any image is decoded.

use std::borrow::Cow;
use std::collections::HashMap;
use std::io::{BufRead, BufReader, Cursor, Seek};

use image::{ImageDecoder, ImageFormat, ImageReader};
use rayon::prelude::*;

use super::loader::{Found, Loader};
use super::warnings::Omission;
use crate::Texture;
use crate::error::check_limit;
use crate::io::{Cause, Error, Result, file};
use crate::limits::MAX_TEXTURE_SIZE;

/// The texels of all of a model's textures: 32 of 8192×8192.
const MAX_TEXELS: u64 = 1 << 31;

/// Where an image is.
pub(super) enum Source<'a> {
    File(Found),
    Embedded { index: usize, bytes: Cow<'a, [u8]> },
}

/// The texture of each source, or `None` after a warning. Sources that are one file share a texture.
pub(super) fn decode_all(
    loader: &mut Loader<'_>,
    sources: Vec<Result<Source<'_>>>,
) -> Result<Vec<Option<Texture>>> {
    let (mut distinct, mut places, mut texels) = (Vec::new(), Vec::new(), 0);
    let mut place_of_file = HashMap::new();
    for source in sources {
        let Some(source) = loader.tolerate(Omission::Texture, source)? else {
            places.push(None);
            continue;
        };
        let real = if let Source::File(found) = &source { Some(found.real.clone()) } else { None };
        if let Some(&place) = real.as_ref().and_then(|real| place_of_file.get(real)) {
            places.push(place);
            continue;
        }
        let size =
            source.open().map(|image| image.dimensions()).map_err(|error| source.blame(error));
        let place = loader.tolerate(Omission::Texture, size)?.map(|(width, height)| {
            texels += u64::from(width) * u64::from(height);
            distinct.push(source);
            distinct.len() - 1
        });
        check_texels(texels)?;
        place_of_file.extend(real.map(|real| (real, place)));
        places.push(place);
    }
    let decode = |source: &Source<'_>| source.open().and_then(decode).map_err(|e| source.blame(e));
    let decoded: Vec<Result<Texture>> = distinct.par_iter().map(decode).collect();
    let decoded = decoded.into_iter().map(|texture| loader.tolerate(Omission::Texture, texture));
    let decoded = decoded.collect::<Result<Vec<_>>>()?;
    Ok(places.into_iter().map(|place| decoded[place?].clone()).collect())
}

pub(super) fn check_texels(texels: u64) -> Result<()> {
    Ok(check_limit("the number of texels in the model's textures", texels, MAX_TEXELS)?)
}

/// Zeros, or an error where `vec!` would abort.
pub(super) fn allocate(bytes: u64) -> Result<Vec<u8>> {
    bytemuck::try_zeroed_vec(usize::try_from(bytes).unwrap_or(usize::MAX)).map_err(|()| {
        crate::Error::OutOfMemory(format!("cannot allocate {} MiB for a texture", bytes >> 20))
            .into()
    })
}

impl Source<'_> {
    fn open(&self) -> Result<Box<dyn ImageDecoder + '_>> {
        match self {
            Self::File(Found { path, .. }) => {
                let (file, length) = file::open(path)?;
                let mut reader = ImageReader::new(BufReader::new(file));
                // TGA has no signature, so the extension stands unless the contents tell better.
                if let Ok(format) = ImageFormat::from_path(path) {
                    reader.set_format(format);
                }
                read_header(reader, length)
            }
            Self::Embedded { bytes, .. } => {
                read_header(ImageReader::new(Cursor::new(&**bytes)), bytes.len() as u64)
            }
        }
    }

    fn blame(&self, error: Error) -> Error {
        match (self, error.cause()) {
            (Self::File(found), _) => error.in_file(&found.path),
            (Self::Embedded { .. }, Cause::Library(_)) => error,
            (Self::Embedded { index, .. }, cause) => {
                Error::invalid(format!("images[{index}]: {cause}"))
            }
        }
    }
}

fn read_header<'a>(
    reader: ImageReader<impl BufRead + Seek + 'a>,
    length: u64,
) -> Result<Box<dyn ImageDecoder + 'a>> {
    let reader = reader.with_guessed_format()?;
    // The most texels that a byte can hold. Deflate shrinks 1032 bytes of 8 texels to one.
    let texels_per_byte = match reader.format() {
        Some(ImageFormat::Png) if length > 0 => 8 * 1032,
        Some(ImageFormat::Jpeg | ImageFormat::Bmp | ImageFormat::Tga) if length > 0 => 1024,
        _ => return Err(Error::unsupported("the image is not a PNG, JPEG, BMP or TGA file")),
    };
    let image = reader.into_decoder().map_err(|error| Error::invalid(error.to_string()))?;
    let (width, height) = image.dimensions();
    check_limit("the texture's size", width.max(height).into(), MAX_TEXTURE_SIZE.into())?;
    if !(1..=length.saturating_mul(texels_per_byte))
        .contains(&(u64::from(width) * u64::from(height)))
    {
        return Err(Error::invalid(format!("{length} bytes cannot hold a {width}×{height} image")));
    }
    Ok(Box::new(image))
}

fn decode(image: Box<dyn ImageDecoder + '_>) -> Result<Texture> {
    let ((width, height), color) = (image.dimensions(), image.color_type());
    let mut samples = allocate(image.total_bytes())?;
    image.read_image_boxed(&mut samples).map_err(|error| Error::invalid(error.to_string()))?;
    let channels = usize::from(color.channel_count());
    if usize::from(color.bytes_per_pixel()) == 2 * channels {
        let count = samples.len() / 2;
        for at in 0..count {
            let wide = u16::from_ne_bytes([samples[2 * at], samples[2 * at + 1]]);
            samples[at] = ((u32::from(wide) + 128) / 257) as u8;
        }
        samples.truncate(count);
        samples.shrink_to_fit();
    }
    if channels < 4 {
        let mut rgba = allocate(4 * u64::from(width) * u64::from(height))?;
        for (texel, source) in rgba.as_chunks_mut().0.iter_mut().zip(samples.chunks_exact(channels))
        {
            *texel = match *source {
                [red, green, blue] => [red, green, blue, 255],
                [grey, alpha] => [grey, grey, grey, alpha],
                _ => [source[0], source[0], source[0], 255],
            };
        }
        samples = rgba;
    }
    Ok(Texture::new(width, height, samples)?)
}
