//! NumPy's `.npy` format: a magic string, a Python dictionary, and the array in C order.

use std::io::{BufReader, Read, Write};
use std::path::Path;

use bytemuck::NoUninit;

use super::atomic::Sink;
use crate::error::{check_limit, try_resize};
use crate::frame::{EMPTY, Frame};
use crate::io::text::quote;
use crate::io::{Error, Result, file};
use crate::limits::MAX_FRAME_SIZE;

const MAGIC: &[u8; 6] = b"\x93NUMPY";
/// NumPy's own limit on a header.
const MOST_HEADER_BYTES: u32 = 10_000;

/// Writes rows of values in this machine's byte order. `code` is NumPy's, such as `f4`.
pub(super) fn write<T: NoUninit>(
    sink: &mut Sink,
    code: &str,
    shape: &[u32],
    rows: impl Iterator<Item = impl AsRef<[T]>>,
) -> Result<()> {
    let order = match size_of::<T>() {
        1 => '|',
        _ if cfg!(target_endian = "little") => '<',
        _ => '>',
    };
    let shape = shape.iter().map(u32::to_string).collect::<Vec<_>>().join(", ");
    let header =
        format!("{{'descr': '{order}{code}', 'fortran_order': False, 'shape': ({shape}), }}");
    // Ten bytes come before the header. Spaces and a line feed pad it so that the data is aligned.
    let length = (10 + header.len() + 1).next_multiple_of(64) - 10;
    sink.write_all(&[MAGIC, &[1, 0][..], &(length as u16).to_le_bytes()].concat())?;
    writeln!(sink, "{header:0$}", length - 1)?;
    for row in rows {
        sink.write_all(bytemuck::cast_slice(row.as_ref()))?;
    }
    Ok(())
}

/// Reads an [`Output::Visibility`](crate::io::Output::Visibility) file, to hash or to compare with.
/// The frame is like one from [`Frame::from_visibility`].
///
/// ```
/// use adjugate::{Frame, io::{Output, load_visibility, save_frame}};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("golden.npy");
/// let frame = Frame::from_visibility(2, 1, &[5 << 32 | 7, u64::MAX])?;
/// save_frame(&path, &frame, Output::Visibility)?;
/// assert_eq!(load_visibility(&path)?.compare(&frame)?.differing(), 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn load_visibility(path: impl AsRef<Path>) -> Result<Frame> {
    let (file, length) = file::open(path.as_ref())?;
    read_visibility(&mut BufReader::new(file), length).map_err(|error| error.in_file(path))
}

fn read_visibility(reader: &mut impl Read, file_length: u64) -> Result<Frame> {
    let (header, data_start) = read_header(reader)?;
    let entry = |key: &str| {
        let after_key = header.split_once(&format!("'{key}'")).map(|(_, rest)| rest);
        let value = after_key.and_then(|rest| rest.trim_start().strip_prefix(':'));
        value.map(str::trim_start).ok_or_else(|| Error::invalid(format!("the header has no {key}")))
    };
    let decode = match entry("descr")?.split('\'').nth(1).unwrap_or_default() {
        "<u8" => u64::from_le_bytes,
        ">u8" => u64::from_be_bytes,
        other => {
            let cause = format!("the array's type is {}, and visibility is uint64", quote(other));
            return Err(Error::invalid(cause));
        }
    };
    let by_columns = entry("fortran_order")?.starts_with("True");
    let shape = entry("shape")?.split_inclusive(')').next().unwrap_or_default();
    let sides = shape.trim_matches(['(', ')']).split(',').map(|side| side.trim().parse::<u64>());
    let [Ok(height @ 1..), Ok(width @ 1..)] = sides.take(3).collect::<Vec<_>>()[..] else {
        return Err(Error::invalid(format!("the array's shape is {}, not (H, W)", quote(shape))));
    };
    check_limit("the frame's width", width, MAX_FRAME_SIZE.into())?;
    check_limit("the frame's height", height, MAX_FRAME_SIZE.into())?;
    let (expected, found) = (8 * width * height, file_length.saturating_sub(data_start));
    if found != expected {
        let cause = format!("the shape {shape} needs {expected} bytes, and the file holds {found}");
        return Err(Error::invalid(cause));
    }

    let mut frame = Frame::default();
    (frame.metadata.width, frame.metadata.height) = (width as u32, height as u32);
    let (width, height) = (width as usize, height as usize);
    try_resize(&mut frame.ids, width * height, EMPTY)?;
    try_resize(&mut frame.keys, width * height, EMPTY)?;
    let mut bytes = [0; 8];
    for at in 0..width * height {
        reader.read_exact(&mut bytes)?;
        let pixel = if by_columns { at % height * width + at / height } else { at };
        let value = decode(bytes);
        (frame.ids[pixel], frame.keys[pixel]) = (value as u32, (value >> 32) as u32);
    }
    Ok(frame)
}

/// The dictionary, and the offset of the data.
fn read_header(reader: &mut impl Read) -> Result<(String, u64)> {
    let not_numpy = || Error::invalid("this is not a NumPy .npy file");
    let mut start = [0; 8];
    reader.read_exact(&mut start).map_err(|_| not_numpy())?;
    let length_bytes = match start.split_at(MAGIC.len()) {
        (magic, [1, _]) if magic == MAGIC => 2,
        (magic, [2 | 3, _]) if magic == MAGIC => 4,
        _ => return Err(not_numpy()),
    };
    let cut_short = |_| Error::invalid("the file ends inside its header");
    let mut length = [0; 4];
    reader.read_exact(&mut length[..length_bytes]).map_err(cut_short)?;
    let length = u32::from_le_bytes(length);
    check_limit("the header's length", length.into(), MOST_HEADER_BYTES.into())?;
    let mut header = vec![0; length as usize];
    reader.read_exact(&mut header).map_err(cut_short)?;
    let data_start = (start.len() + length_bytes + header.len()) as u64;
    Ok((String::from_utf8_lossy(&header).replace('"', "'"), data_start))
}
