//! The error type of files.
