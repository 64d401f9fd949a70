//! Flow to a file.

use std::io::Write;
use std::iter::once;
use std::path::Path;

use super::atomic::write_atomically;
use super::kind::{Format, Output};
use super::{npy, png};
use crate::Flow;
use crate::error::check_length;
use crate::io::{Error, Result};

/// What Middlebury's format holds where the flow is unknown.
const UNKNOWN: f32 = 1e10;

/// Saves [`Output::Flow`] or [`Output::FlowVisible`], in the format that the path's extension names.
pub fn save_flow(path: impl AsRef<Path>, flow: &Flow, output: Output) -> Result<()> {
    let (path, &Flow { width, height, .. }) = (path.as_ref(), flow);
    let (format, pixels) = (output.format(path)?, width as usize * height as usize);
    let checked = match output {
        _ if pixels == 0 => Err(crate::Error::ZeroSize { what: "flow" }),
        Output::Flow => check_length("flow vectors", pixels, flow.vectors.len()),
        Output::FlowVisible => check_length("flow visibilities", pixels, flow.visible.len()),
        _ => Err(crate::Error::InvalidValue(format!("flow has no {}", output.noun()))),
    };
    checked.map_err(|error| Error::from(error).in_file(path))?;
    write_atomically(path, |sink| match (format, output) {
        (Format::Flo, _) => {
            sink.write_all([*b"PIEH", width.to_le_bytes(), height.to_le_bytes()].as_flattened())?;
            let known =
                |&value: &f32| if value.is_finite() { value } else { UNKNOWN }.to_le_bytes();
            Ok(sink.write_all(
                Vec::from_iter(flow.vectors.as_flattened().iter().map(known)).as_flattened(),
            )?)
        }
        (_, Output::Flow) => npy::write(sink, "f4", &[height, width, 2], once(&flow.vectors)),
        (Format::Npy, _) => npy::write(sink, "b1", &[height, width], once(&flow.visible)),
        _ => {
            let grey = |row: &[bool]| Vec::from_iter(row.iter().map(|&it| [255 * u8::from(it)]));
            png::write(sink, [width, height], flow.visible.chunks(width as usize).map(grey))
        }
    })
}
