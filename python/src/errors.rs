//! The library's errors as Python's exceptions.

use adjugate::io::{self, Cause};
use pyo3::exceptions::{PyMemoryError, PyOSError, PyValueError};
use pyo3::prelude::*;

pyo3::import_exception!(adjugate._errors, Error);
pyo3::import_exception!(adjugate._errors, FileError);

pub type Result<T> = std::result::Result<T, Failure>;

/// An exception that `?` makes from any error here, with or without the GIL.
pub struct Failure(PyErr);

impl From<Failure> for PyErr {
    fn from(failure: Failure) -> Self {
        failure.0
    }
}

impl From<PyErr> for Failure {
    fn from(error: PyErr) -> Self {
        Self(error)
    }
}

impl From<adjugate::Error> for Failure {
    fn from(error: adjugate::Error) -> Self {
        use adjugate::Error::*;
        let text = error.to_string();
        Self(match error {
            IndexOutOfRange { .. }
            | LengthMismatch { .. }
            | ZeroSize { .. }
            | LimitExceeded { .. }
            | InvalidCamera(_)
            | InvalidValue(_)
            | Shader(_) => PyValueError::new_err(text),
            OutOfMemory(_) => PyMemoryError::new_err(text),
            _ => Error::new_err(text),
        })
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        let Cause::Io(cause) = error.cause() else {
            return Self(FileError::new_err(error.to_string()));
        };
        Self(match (cause.raw_os_error(), error.path()) {
            // From these three Python picks the subclass, and fills `errno` and `filename`.
            (Some(code), Some(path)) if cfg!(unix) => {
                let text = cause.to_string().replace(&format!(" (os error {code})"), "");
                PyOSError::new_err((code, text, path.as_os_str().to_owned()))
            }
            _ => std::io::Error::new(cause.kind(), error.to_string()).into(),
        })
    }
}

pub fn invalid(cause: impl Into<String>) -> Failure {
    Failure(PyValueError::new_err(cause.into()))
}

pub fn failed(cause: impl Into<String>) -> Failure {
    Failure(Error::new_err(cause.into()))
}

/// The words that stand for the values of an enum.
pub struct Words<T: 'static>(pub &'static [(&'static str, T)]);

impl<T: Copy + PartialEq> Words<T> {
    /// The value for a word that was passed as `argument`.
    pub fn value(&self, argument: &str, word: &str) -> Result<T> {
        self.0.iter().find(|pair| pair.0 == word).map(|pair| pair.1).ok_or_else(|| {
            let words = Vec::from_iter(self.0.iter().map(|pair| format!("'{}'", pair.0)));
            let word = io::escape(word);
            invalid(format!("{argument} must be one of {}, not '{word}'", words.join(", ")))
        })
    }

    pub fn word(&self, value: T) -> Result<&'static str> {
        let pair = self.0.iter().find(|pair| pair.1 == value);
        let unknown = || format!("Python has no name for this {}", std::any::type_name::<T>());
        pair.map(|pair| pair.0).ok_or_else(|| failed(unknown()))
    }
}
