//! Camera files.
