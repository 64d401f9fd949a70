//! Custom shading.

/// A shading function of your own.
#[derive(Clone, Debug)]
pub struct Shader {}
