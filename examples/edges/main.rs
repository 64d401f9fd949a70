//! Declared in the manifest.

fn main() {}
