//! Between NumPy's arrays and the library's lists and matrices.

use adjugate::glam::DMat4;
use bytemuck::Pod;
use numpy::ndarray::ArrayD;
use numpy::{Element, PyArrayDyn, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::errors::{Result, invalid};

pub type Array<'py, T> = Bound<'py, PyArrayDyn<T>>;
/// A 4×4 matrix as a list of rows.
pub type Rows4 = [[f64; 4]; 4];

/// Lends a C-ordered array as items of one or more numbers.
pub fn read<T: Element + Pod, Item: Pod, R>(
    array: &Array<'_, T>,
    reader: impl FnOnce(&[Item]) -> R,
) -> Result<R> {
    let unfit = || invalid(format!("an array of shape {:?} has the wrong layout", array.shape()));
    if array.is_empty() {
        return Ok(reader(&[]));
    }
    let guard = array.try_readonly().map_err(|_| unfit())?;
    let numbers = guard.as_slice().ok().filter(|_| array.is_c_contiguous()).ok_or_else(unfit)?;
    Ok(reader(bytemuck::try_cast_slice(numbers).map_err(|_| unfit())?))
}

pub fn to_vec<T: Element + Pod, Item: Pod>(array: &Array<'_, T>) -> Result<Vec<Item>> {
    read(array, <[Item]>::to_vec)
}

/// Hands a list's memory to NumPy, without a copy.
pub fn from_vec<'py, T: Element>(
    py: Python<'py>,
    shape: &[usize],
    numbers: Vec<T>,
) -> Result<Array<'py, T>> {
    let array =
        ArrayD::from_shape_vec(shape, numbers).map_err(|error| invalid(error.to_string()))?;
    Ok(PyArrayDyn::from_owned_array(py, array))
}

pub fn from_rows<'py, T: Element + Copy, const N: usize>(
    py: Python<'py>,
    rows: &[[T; N]],
) -> Result<Array<'py, T>> {
    from_vec(py, &[rows.len(), N], rows.as_flattened().to_vec())
}

pub fn matrix(rows: &Rows4) -> DMat4 {
    DMat4::from_cols_array_2d(rows).transpose()
}

pub fn rows(matrix: &DMat4) -> Rows4 {
    matrix.transpose().to_cols_array_2d()
}

/// The rows and the columns of an image. One that is too large is left for the library to refuse.
pub fn sides<T: Element>(image: &Array<'_, T>) -> [u32; 2] {
    [0, 1].map(|axis| image.shape().get(axis).map_or(0, |&n| n.try_into().unwrap_or(u32::MAX)))
}
