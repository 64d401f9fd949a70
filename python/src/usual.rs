//! Arguments in their usual forms, read without Python's help.
//!
//! These give `None` for anything else, right or wrong. The caller then goes through the checks in
//! Python, which convert what they can, and word every error.

use adjugate::glam::DMat4;
use numpy::{Element, PyArray1, PyArray2, PyArrayMethods, PyUntypedArrayMethods};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyString};

use crate::arrays::matrix;

/// An `int` that is no `bool`.
pub fn whole(value: &Bound<'_, PyAny>) -> Option<u32> {
    value.cast_exact::<PyInt>().ok()?.extract().ok()
}

/// A `float`, or a small `int`.
pub fn number(value: &Bound<'_, PyAny>) -> Option<f64> {
    match value.cast::<PyFloat>() {
        Ok(float) => Some(float.value()),
        Err(_) => value.cast_exact::<PyInt>().ok()?.extract::<i32>().ok().map(f64::from),
    }
}

pub fn text(value: &Bound<'_, PyAny>) -> Option<String> {
    value.cast_exact::<PyString>().ok()?.extract().ok()
}

/// `Some(None)` for Python's `None`.
pub fn optional<'py, T>(
    value: &Bound<'py, PyAny>,
    read: impl FnOnce(&Bound<'py, PyAny>) -> Option<T>,
) -> Option<Option<T>> {
    if value.is_none() { Some(None) } else { read(value).map(Some) }
}

/// A list of numbers, or a `float64` array with one axis.
pub fn numbers(value: &Bound<'_, PyAny>) -> Option<Vec<f64>> {
    match value.cast_exact::<PyList>() {
        Ok(list) => list.iter().map(|item| number(&item)).collect(),
        Err(_) => value.cast::<PyArray1<f64>>().ok()?.to_vec().ok(),
    }
}

/// A matrix of three or four rows of `N` numbers, and the count of its rows. The rows are those of
/// `usual` where it has none.
fn rows<const N: usize>(
    value: &Bound<'_, PyAny>,
    mut usual: [[f64; N]; 4],
) -> Option<([[f64; N]; 4], usize)> {
    fn copy<T: Element + Copy + Into<f64>, const N: usize>(
        value: &Bound<'_, PyAny>,
        rows: &mut [[f64; N]; 4],
    ) -> Option<usize> {
        let array = value.cast::<PyArray2<T>>().ok().filter(|it| it.is_aligned())?;
        let &[count @ (3 | 4), columns] = array.shape() else { return None };
        let guard = array.try_readonly().ok().filter(|_| columns == N)?;
        let numbers = rows.as_flattened_mut().iter_mut().zip(guard.as_array());
        numbers.for_each(|(own, &given)| *own = given.into());
        Some(count)
    }
    let count = match value.cast_exact::<PyList>() {
        Ok(list) if matches!(list.len(), 3 | 4) => {
            for (own, row) in usual.iter_mut().zip(list) {
                *own = numbers(&row)?.try_into().ok()?;
            }
            list.len()
        }
        _ => copy::<f64, N>(value, &mut usual).or_else(|| copy::<f32, N>(value, &mut usual))?,
    };
    Some((usual, count))
}

/// A (4, 4) or (3, 4) transform.
pub fn transform(value: &Bound<'_, PyAny>) -> Option<DMat4> {
    rows(value, DMat4::IDENTITY.to_cols_array_2d()).map(|(rows, _)| matrix(&rows))
}

/// The rows of a (3, 3) matrix.
pub fn square(value: &Bound<'_, PyAny>) -> Option<[[f64; 3]; 3]> {
    let ([first, second, third, _], count) = rows(value, [[0.0; 3]; 4])?;
    (count == 3).then_some([first, second, third])
}
