//! One output of a frame to one file. Values are converted a row at a time, so that saving the
//! largest frame takes next to no memory.

use std::path::Path;

use super::atomic::{Sink, write_atomically};
use super::kind::{Format, Output};
use super::{exr, jpeg, npy, palette, png};
use crate::error::check_limit;
use crate::frame::{EMPTY, Frame};
use crate::io::{Error, Result};

/// How [`save_frame_with`] writes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SaveOptions {
    /// A 16-bit PNG holds depth or range times this, rounded. The default of 1000 turns metres
    /// into millimetres.
    pub depth_scale: f64,
}

impl Default for SaveOptions {
    fn default() -> Self {
        Self { depth_scale: 1000.0 }
    }
}

impl SaveOptions {
    pub(super) fn validate(&self) -> crate::Result<()> {
        if self.depth_scale > 0.0 && self.depth_scale.is_finite() {
            return Ok(());
        }
        let cause = format!("the depth scale is {}, and must be positive", self.depth_scale);
        Err(crate::Error::InvalidValue(cause))
    }
}

/// The counts of values that a file could not hold.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saved {
    /// The drawn pixels whose scaled depth is outside 1 to 65535, and that a PNG holds as 0.
    pub depths_out_of_range: u64,
    /// How many of `depths_out_of_range` are zero or negative, which no scale can fix.
    pub depths_behind: u64,
    /// The drawn pixels whose scaled range is outside 1 to 65535, and that a PNG holds as 0.
    pub ranges_out_of_range: u64,
}

impl std::ops::AddAssign for Saved {
    fn add_assign(&mut self, other: Self) {
        self.depths_out_of_range += other.depths_out_of_range;
        self.depths_behind += other.depths_behind;
        self.ranges_out_of_range += other.ranges_out_of_range;
    }
}

/// Saves one output of a frame, in the format that the path's extension names.
///
/// It makes missing folders. A failure leaves no partial file, and an earlier file as it was.
///
/// ```
/// use adjugate::{Frame, io::{Output, save_frame}};
///
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path();
/// let frame = Frame::from_visibility(2, 1, &[5 << 32 | 7, u64::MAX])?;
/// save_frame(folder.join("ids.npy"), &frame, Output::Ids)?;
/// save_frame(folder.join("mask.png"), &frame, Output::Mask)?;
/// assert!(save_frame(folder.join("ids.jpg"), &frame, Output::Ids).is_err());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn save_frame(path: impl AsRef<Path>, frame: &Frame, output: Output) -> Result<Saved> {
    save_frame_with(path, frame, output, &SaveOptions::default())
}

/// Like [`save_frame`], with options.
pub fn save_frame_with(
    path: impl AsRef<Path>,
    frame: &Frame,
    output: Output,
    options: &SaveOptions,
) -> Result<Saved> {
    let path = path.as_ref();
    let format = output.format(path)?;
    check(frame, output, options).map_err(|error| Error::from(error).in_file(path))?;
    let size = [frame.width(), frame.height()];
    let mut saved = Saved::default();
    write_atomically(path, |sink| match (format, output) {
        (Format::Npy, _) => write_npy(sink, frame, output),
        (Format::Jpeg, _) => jpeg::write(sink, size, &frame.color),
        (Format::Exr, Output::Depth | Output::Range) => {
            exr::write(sink, size, exr::DISTANCE_CHANNELS, |_, y| distances(&row(frame, y), output))
        }
        (Format::Exr, Output::LinearColor) => {
            exr::write(sink, size, &["A", "B", "G", "R"], |channel, y| {
                let row = &frame.linear_color[y * size[0] as usize..][..size[0] as usize];
                let premultiplied =
                    |[red, green, blue, alpha]: [f32; 4]| [1.0, blue, green, red][channel] * alpha;
                row.iter().copied().map(premultiplied).collect()
            })
        }
        (Format::Exr, _) => exr::write(sink, size, &["B", "G", "R"], |channel, y| {
            let pick = |vectors: &[[f32; 3]]| vectors.iter().map(|at| at[2 - channel]).collect();
            let pixels = y * size[0] as usize..(y + 1) * size[0] as usize;
            match output {
                Output::Positions => pick(&row(frame, y).positions()),
                Output::ModelPositions => pick(&frame.model_positions[pixels]),
                Output::Uv => frame.uv[pixels].iter().map(|&[u, v]| [0.0, v, u][channel]).collect(),
                _ => pick(&frame.normals[pixels]),
            }
        }),
        (Format::Png, Output::Depth | Output::Range) => {
            let scaled = rows(frame).map(|row| {
                let pixels = row.ids.iter().map(|&id| id != EMPTY).zip(distances(&row, output));
                scale_distances(pixels, output, options.depth_scale, &mut saved)
            });
            png::write(sink, size, scaled)
        }
        (Format::Png | Format::Flo, _) => write_png(sink, frame, output),
    })?;
    Ok(saved)
}

fn check(frame: &Frame, output: Output, options: &SaveOptions) -> crate::Result<()> {
    if frame.ids.is_empty() {
        return Err(crate::Error::ZeroSize { what: "frame" });
    }
    if output.is_flow() {
        return Err(crate::Error::InvalidValue(
            "a frame has no flow: save_flow saves that of two views".into(),
        ));
    }
    if output == Output::Labels {
        let numbers = rows(frame).flat_map(|row| row.instances()).filter(|&it| it != EMPTY);
        let what = "an instance's number, for a 16-bit PNG of labels,";
        check_limit(what, numbers.max().unwrap_or(0).into(), u64::from(u16::MAX) - 1)?;
    }
    let mut needed = frame.metadata.outputs;
    output.request(&mut needed);
    if needed != frame.metadata.outputs {
        let cause = format!("the frame has no {}: ask for it in Options::outputs", output.noun());
        return Err(crate::Error::InvalidValue(cause));
    }
    options.validate()
}

/// The visibility of one row, as a frame of its own.
fn row(frame: &Frame, y: usize) -> Frame {
    let width = frame.width() as usize;
    let [ids, keys] = [&frame.ids, &frame.keys].map(|list| list[y * width..][..width].to_vec());
    let mut row = Frame { metadata: frame.metadata.clone(), ids, keys, ..Frame::default() };
    (row.metadata.height, row.metadata.rays.first_row) = (1, y as i32);
    row
}

fn rows(frame: &Frame) -> impl Iterator<Item = Frame> {
    (0..frame.height() as usize).map(|y| row(frame, y))
}

fn distances(row: &Frame, output: Output) -> Vec<f32> {
    if output == Output::Range { row.range() } else { row.depth() }
}

fn write_npy(sink: &mut Sink, frame: &Frame, output: Output) -> Result<()> {
    use std::iter::once;
    let vectors = [frame.height(), frame.width(), 3];
    let scalars = &vectors[..2];
    match output {
        Output::Depth | Output::Range => {
            npy::write(sink, "f4", scalars, rows(frame).map(|row| distances(&row, output)))
        }
        Output::Positions => {
            npy::write(sink, "f4", &vectors, rows(frame).map(|row| row.positions()))
        }
        Output::Ids => npy::write(sink, "i4", scalars, once(&frame.ids)),
        Output::Instances => {
            npy::write(sink, "i4", scalars, rows(frame).map(|row| row.instances()))
        }
        Output::Barycentrics => npy::write(sink, "f4", &vectors, once(&frame.barycentrics)),
        Output::Normals => npy::write(sink, "f4", &vectors, once(&frame.normals)),
        Output::Mask => npy::write(sink, "b1", scalars, rows(frame).map(|row| row.mask())),
        Output::Overdraw => npy::write(sink, "u4", scalars, once(&frame.overdraw)),
        Output::Visibility => {
            npy::write(sink, "u8", scalars, rows(frame).map(|row| row.visibility()))
        }
        Output::LinearColor => {
            npy::write(sink, "f4", &[frame.height(), frame.width(), 4], once(&frame.linear_color))
        }
        Output::Uv => npy::write(sink, "f4", &[frame.height(), frame.width(), 2], once(&frame.uv)),
        Output::ModelPositions => npy::write(sink, "f4", &vectors, once(&frame.model_positions)),
        Output::Attributes => {
            let shape = [frame.height(), frame.width(), frame.attribute_count() as u32];
            npy::write(sink, "f4", &shape, once(&frame.attributes))
        }
        Output::Color | Output::Labels | Output::Flow | Output::FlowVisible => {
            unreachable!("no frame has it as .npy")
        }
    }
}

fn write_png(sink: &mut Sink, frame: &Frame, output: Output) -> Result<()> {
    /// The rows of `values`, each value turned into a pixel.
    fn paint<T: Copy, P>(
        values: &[T],
        width: u32,
        pixel: impl Fn(T) -> P,
    ) -> impl Iterator<Item = Vec<P>> {
        values.chunks(width as usize).map(move |row| row.iter().map(|&at| pixel(at)).collect())
    }
    let size @ [width, _] = [frame.width(), frame.height()];
    match output {
        Output::Color => png::write(sink, size, frame.color.chunks(width as usize)),
        Output::Ids => png::write(sink, size, paint(&frame.ids, width, palette::false_color)),
        Output::Instances => {
            let colors =
                |row: Frame| row.instances().into_iter().map(palette::false_color).collect();
            png::write(sink, size, rows(frame).map::<Vec<_>, _>(colors))
        }
        Output::Barycentrics => {
            let color = |weights: [f32; 3]| weights.map(palette::unit);
            png::write(sink, size, paint(&frame.barycentrics, width, color))
        }
        Output::Normals => png::write(sink, size, paint(&frame.normals, width, palette::normal)),
        Output::Mask => {
            png::write(sink, size, paint(&frame.ids, width, |id| [u8::from(id != EMPTY) * 255]))
        }
        Output::Overdraw => png::write(sink, size, paint(&frame.overdraw, width, palette::heat)),
        Output::Labels => {
            let label = |number: u32| (number.wrapping_add(1) as u16).to_be_bytes();
            let labels = |row: Frame| Vec::from_iter(row.instances().into_iter().map(label));
            png::write(sink, size, rows(frame).map(labels))
        }
        _ => unreachable!("no other output is such a picture"),
    }
}

/// Big-endian 16-bit depth or range, from `(is_drawn, distance)` pairs. A value that does not fit
/// is counted and becomes 0, as an empty pixel is.
pub(super) fn scale_distances(
    pixels: impl Iterator<Item = (bool, f32)>,
    output: Output,
    scale: f64,
    saved: &mut Saved,
) -> Vec<[u8; 2]> {
    let values = pixels.map(|(is_drawn, distance)| {
        let scaled = f64::from(distance) * scale + 0.5;
        match output {
            _ if (1.0..65_536.0).contains(&scaled) => return (scaled as u16).to_be_bytes(),
            _ if !is_drawn => {}
            Output::Range => saved.ranges_out_of_range += 1,
            _ => {
                saved.depths_out_of_range += 1;
                saved.depths_behind += u64::from(distance <= 0.0);
            }
        }
        [0; 2]
    });
    values.collect()
}
