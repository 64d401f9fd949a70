//! Turns a frame into NumPy arrays. Stored outputs are moved without a copy, and the others, such
//! as depth, are computed.

use adjugate::io::Output;
use adjugate::{EMPTY, Frame, Stats};
use bytemuck::allocation::cast_vec;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyDict, PyString};

use crate::arrays::{Array, from_vec, read, sides};
use crate::errors::{Result, Words, failed};

const OUTPUTS: Words<Output> = Words(&[
    ("color", Output::Color),
    ("depth", Output::Depth),
    ("range", Output::Range),
    ("positions", Output::Positions),
    ("ids", Output::Ids),
    ("instances", Output::Instances),
    ("bary", Output::Barycentrics),
    ("normals", Output::Normals),
    ("mask", Output::Mask),
    ("overdraw", Output::Overdraw),
    ("visibility", Output::Visibility),
    ("attributes", Output::Attributes),
    ("linear_color", Output::LinearColor),
    ("uv", Output::Uv),
    ("model_positions", Output::ModelPositions),
]);

pub fn output_named(argument: &str, name: &str) -> Result<Output> {
    OUTPUTS.value(argument, name)
}

/// An output's values, if the frame computes them from its visibility.
fn derive(output: Output, frame: &Frame) -> Option<Plane> {
    let values = match output {
        Output::Depth => Values::F32(frame.depth()),
        Output::Range => Values::F32(frame.range()),
        Output::Positions => return Some(floats(frame.positions())),
        Output::Instances => Values::I32(cast_vec(frame.instances())),
        Output::Mask => Values::Bool(frame.mask()),
        Output::Visibility => Values::U64(frame.visibility()),
        _ => return None,
    };
    Some((values, None))
}

/// An output's values, if the frame held them.
fn take(output: Output, lists: &mut adjugate::FrameLists, attribute_count: usize) -> Option<Plane> {
    use std::mem::take;
    Some(match output {
        Output::Color => (Values::U8(take(&mut lists.color).into_flattened()), Some(4)),
        Output::LinearColor => floats(take(&mut lists.linear_color)),
        Output::Ids => (Values::I32(cast_vec(take(&mut lists.ids))), None),
        Output::Barycentrics => floats(take(&mut lists.barycentrics)),
        Output::Normals => floats(take(&mut lists.normals)),
        Output::Uv => floats(take(&mut lists.uv)),
        Output::ModelPositions => floats(take(&mut lists.model_positions)),
        Output::Overdraw => (Values::U32(take(&mut lists.overdraw)), None),
        Output::Attributes => (Values::F32(take(&mut lists.attributes)), Some(attribute_count)),
        _ => return None,
    })
}

fn floats<const N: usize>(list: Vec<[f32; N]>) -> Plane {
    (Values::F32(list.into_flattened()), Some(N))
}

/// An output's values, and the length of its third axis if it has one.
type Plane = (Values, Option<usize>);

enum Values {
    Bool(Vec<bool>),
    U8(Vec<u8>),
    I32(Vec<i32>),
    U32(Vec<u32>),
    U64(Vec<u64>),
    F32(Vec<f32>),
}

/// A frame that is ready for Python.
pub struct Drawn {
    size: [usize; 2],
    planes: Vec<(Output, Plane)>,
    hash: u64,
    is_empty: bool,
    stats: Stats,
    /// Why the renderer has given up its GPU, if it has.
    pub fallback_cause: Option<String>,
    /// Every warning that the renderer has given so far.
    pub warnings: Vec<String>,
}

impl Drawn {
    /// The hash is taken now, because Python may write to the IDs and never sees the depth keys.
    pub fn new(frame: Frame, outputs: &[Output]) -> Result<Self> {
        let derive = || Vec::from_iter(outputs.iter().map(|&output| derive(output, &frame)));
        let (derived, hash) = rayon::join(derive, || frame.hash());
        let size = [frame.height() as usize, frame.width() as usize];
        let is_empty = frame.ids().iter().all(|&id| id == EMPTY);
        let (stats, attribute_count) = (frame.stats(), frame.attribute_count());
        let mut lists = frame.into_lists();
        let planes = outputs.iter().zip(derived).map(|(&output, plane)| {
            let plane = plane.or_else(|| take(output, &mut lists, attribute_count));
            Ok((output, plane.ok_or_else(|| failed("an output has no values"))?))
        });
        let planes = planes.collect::<Result<_>>()?;
        Ok(Self { size, planes, hash, is_empty, stats, fallback_cause: None, warnings: Vec::new() })
    }

    pub fn into_dict(self, py: Python<'_>) -> Result<Bound<'_, PyDict>> {
        let arrays = PyDict::new(py);
        for (output, (values, channels)) in self.planes {
            let shape = Vec::from_iter(self.size.into_iter().chain(channels));
            let array = match values {
                Values::Bool(list) => from_vec(py, &shape, list)?.into_any(),
                Values::U8(list) => from_vec(py, &shape, list)?.into_any(),
                Values::I32(list) => from_vec(py, &shape, list)?.into_any(),
                Values::U32(list) => from_vec(py, &shape, list)?.into_any(),
                Values::U64(list) => from_vec(py, &shape, list)?.into_any(),
                Values::F32(list) => from_vec(py, &shape, list)?.into_any(),
            };
            arrays.set_item(OUTPUTS.word(output)?, array)?;
        }
        // Making the keys anew would take a fifth of the time of a tiny frame.
        static KEYS: PyOnceLock<Vec<Py<PyString>>> = PyOnceLock::new();
        let key = |(name, _)| PyString::intern(py, name).unbind();
        let keys = KEYS.get_or_init(py, || self.stats.counts().into_iter().map(key).collect());
        let stats = PyDict::new(py);
        for (key, (_, count)) in keys.iter().zip(self.stats.counts()) {
            stats.set_item(key, count)?;
        }
        stats.set_item(intern!(py, "fast_paths"), self.stats.fast_path_names())?;
        stats.set_item(intern!(py, "backend"), self.stats.backend_name())?;
        let drawn = PyDict::new(py);
        drawn.set_item(intern!(py, "arrays"), arrays)?;
        drawn.set_item(intern!(py, "hash"), format!("{:016x}", self.hash))?;
        drawn.set_item(intern!(py, "stats"), stats)?;
        drawn.set_item(intern!(py, "is_empty"), self.is_empty)?;
        drawn.set_item(intern!(py, "fallback_cause"), self.fallback_cause)?;
        drawn.set_item(intern!(py, "warnings"), self.warnings)?;
        Ok(drawn)
    }
}

fn frame_of(visibility: &Array<'_, u64>) -> Result<Frame> {
    let [height, width] = sides(visibility);
    Ok(read(visibility, |values| Frame::from_visibility(width, height, values))??)
}

#[pyfunction]
pub fn hash_visibility(visibility: Array<'_, u64>) -> Result<String> {
    Ok(format!("{:016x}", frame_of(&visibility)?.hash()))
}

/// The pixels that differ in coverage, triangle and depth, and the picture of them.
#[pyfunction]
pub fn compare<'py>(
    first: Array<'py, u64>,
    second: Array<'py, u64>,
) -> Result<(usize, usize, usize, Array<'py, u8>)> {
    let it = frame_of(&first)?.compare(&frame_of(&second)?)?;
    let shape = [it.height as usize, it.width as usize, 4];
    Ok((it.coverage, it.ids, it.depths, from_vec(first.py(), &shape, it.picture.into_flattened())?))
}
