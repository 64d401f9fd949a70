//! Cameras fitted to a scene.

/// A camera by hand. What is left out is fitted to the scene.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Framing {}
