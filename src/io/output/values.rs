//! Saves one output from a plain array, without its [`Frame`].

use std::collections::BTreeSet;
use std::path::Path;

use bytemuck::pod_collect_to_vec;

use super::atomic::write_atomically;
use super::kind::{Format, Output};
use super::save::{SaveOptions, Saved, save_frame_with, scale_distances};
use super::{exr, npy, png};
use crate::error::check_length;
use crate::frame::{EMPTY, Frame};
use crate::io::{Error, Result};

/// Writes the file that [`save_frame_with`] writes, from the output's values alone: the bytes of
/// [its array](Output) of `[width, height]` pixels, in this machine's byte order. Colour is RGBA.
///
/// ```
/// use adjugate::io::{Output, SaveOptions, save_values};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("depth.png");
/// let depth = [1.5_f32, 70.0].map(f32::to_ne_bytes);
/// let options = SaveOptions::default();
/// let saved = save_values(&path, Output::Depth, [2, 1], depth.as_flattened(), &options)?;
/// assert_eq!(saved.depths_out_of_range, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[doc(hidden)]
pub fn save_values(
    path: impl AsRef<Path>,
    output: Output,
    size: [u32; 2],
    bytes: &[u8],
    options: &SaveOptions,
) -> Result<Saved> {
    let path = path.as_ref();
    output.format(path)?;
    check(output, size, bytes, options).map_err(|error| Error::from(error).in_file(path))?;

    // Outputs other than distances go through a stand-in frame, as themselves or as an output with
    // the same file format.
    let mut frame = Frame::default();
    [frame.metadata.width, frame.metadata.height] = size;
    frame.ids = vec![0; size[0] as usize * size[1] as usize];
    let mut alike = output;
    match output {
        Output::Depth | Output::Range => {
            return save_distances(path, output, size, &pod_collect_to_vec(bytes), options);
        }
        Output::Color => frame.color = pod_collect_to_vec(bytes),
        Output::LinearColor => frame.linear_color = pod_collect_to_vec(bytes),
        Output::Ids | Output::Instances => {
            (frame.ids, alike) = (pod_collect_to_vec(bytes), Output::Ids);
        }
        Output::Barycentrics => frame.barycentrics = pod_collect_to_vec(bytes),
        Output::Normals | Output::Positions | Output::ModelPositions => {
            (frame.normals, alike) = (pod_collect_to_vec(bytes), Output::Normals);
        }
        Output::Uv => frame.uv = pod_collect_to_vec(bytes),
        Output::Attributes => {
            frame.attributes = pod_collect_to_vec(bytes);
            frame.metadata.attribute_count = frame.attributes.len() / frame.ids.len();
        }
        Output::Labels => {
            // Each pixel's ID is its instance's number, which leads back to itself.
            frame.ids = pod_collect_to_vec(bytes);
            let numbers = BTreeSet::from_iter(frame.ids.chunk_by(PartialEq::eq).map(|run| run[0]));
            frame.metadata.objects = numbers.into_iter().map(|it| (it, it)).collect();
            frame.keys = frame.ids.clone();
        }
        Output::Flow | Output::FlowVisible => {}
        Output::Overdraw => frame.overdraw = pod_collect_to_vec(bytes),
        Output::Mask => {
            frame.ids = bytes.iter().map(|&drawn| if drawn == 0 { EMPTY } else { 0 }).collect();
            frame.keys = frame.ids.clone();
        }
        Output::Visibility => {
            frame = Frame::from_visibility(size[0], size[1], &pod_collect_to_vec(bytes))?;
        }
    }
    alike.request(&mut frame.metadata.outputs);
    save_frame_with(path, &frame, alike, options)
}

fn check(output: Output, size: [u32; 2], bytes: &[u8], options: &SaveOptions) -> crate::Result<()> {
    crate::Options::new(size[0], size[1]).validate()?;
    let pixel_bytes = match output {
        Output::Mask | Output::FlowVisible => 1,
        Output::Depth | Output::Range => 4,
        Output::Color | Output::Ids | Output::Instances | Output::Labels | Output::Overdraw => 4,
        Output::Visibility | Output::Uv | Output::Flow => 8,
        Output::Barycentrics | Output::Normals | Output::Positions | Output::ModelPositions => 12,
        Output::Attributes => bytes.len() / (4 * size[0] as usize * size[1] as usize) * 4,
        Output::LinearColor => 16,
    };
    check_length("bytes", pixel_bytes * size[0] as usize * size[1] as usize, bytes.len())?;
    options.validate()
}

fn save_distances(
    path: &Path,
    output: Output,
    size @ [width, height]: [u32; 2],
    distances: &[f32],
    options: &SaveOptions,
) -> Result<Saved> {
    let format = output.format(path)?;
    let rows = || distances.chunks(width as usize);
    let mut saved = Saved::default();
    write_atomically(path, |sink| match format {
        Format::Npy => npy::write(sink, "f4", &[height, width], rows()),
        Format::Exr => exr::write(sink, size, exr::DISTANCE_CHANNELS, |_, y| {
            rows().nth(y).unwrap_or(&[]).into()
        }),
        _ => {
            let scaled = rows().map(|row| {
                let pixels = row.iter().map(|&distance| (distance != 0.0, distance));
                scale_distances(pixels, output, options.depth_scale, &mut saved)
            });
            png::write(sink, size, scaled)
        }
    })?;
    Ok(saved)
}
