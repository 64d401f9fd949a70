//! Outputs as NumPy's `.npy` files, in C order, and visibility read back from one.

use std::io::{BufReader, Read, Write};
use std::path::Path;

use bytemuck::NoUninit;

use super::atomic::{Sink, write_atomically};
use crate::error::{check_limit, try_resize};
use crate::frame::{EMPTY, Frame};
use crate::io::npy::{Header, MAGIC};
use crate::io::text::quote;
use crate::io::{Error, Result, file};
use crate::limits::MAX_FRAME_SIZE;

/// Writes rows of values in this machine's byte order. `code` is NumPy's, such as `f4`.
pub(super) fn write<T: NoUninit>(
    sink: &mut Sink,
    code: &str,
    shape: &[u32],
    rows: impl Iterator<Item = impl AsRef<[T]>>,
) -> Result<()> {
    let order = match code.as_bytes() {
        [_, b'1'] => '|',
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

/// Saves the bytes of an array of any shape, in this machine's byte order. It is not public API.
#[doc(hidden)]
pub fn save_array(path: impl AsRef<Path>, code: &str, shape: &[u32], bytes: &[u8]) -> Result<()> {
    write_atomically(path.as_ref(), |sink| write(sink, code, shape, std::iter::once(bytes)))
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
    let header = Header::read(reader)?;
    let decode = match header.code.as_str() {
        "<u8" => u64::from_le_bytes,
        ">u8" => u64::from_be_bytes,
        other => {
            let cause = format!("the array's type is {}, and visibility is uint64", quote(other));
            return Err(Error::invalid(cause));
        }
    };
    let Some([height @ (1..), width @ (1..)]) = header.sides() else {
        let cause = format!("the array's shape is {}, not (H, W)", quote(&header.shape));
        return Err(Error::invalid(cause));
    };
    check_limit("the frame's width", width, MAX_FRAME_SIZE.into())?;
    check_limit("the frame's height", height, MAX_FRAME_SIZE.into())?;
    header.check_length(8 * width * height, file_length)?;

    let mut frame = Frame::default();
    (frame.metadata.width, frame.metadata.height) = (width as u32, height as u32);
    let (width, height) = (width as usize, height as usize);
    try_resize(&mut frame.ids, width * height, EMPTY)?;
    try_resize(&mut frame.keys, width * height, EMPTY)?;
    let mut bytes = [0; 8];
    for at in 0..width * height {
        reader.read_exact(&mut bytes)?;
        let pixel = if header.by_columns { at % height * width + at / height } else { at };
        let value = decode(bytes);
        (frame.ids[pixel], frame.keys[pixel]) = (value as u32, (value >> 32) as u32);
    }
    Ok(frame)
}
