//! Model, camera and image files. Needs the `io` feature, which is on by default.

mod camera;
mod error;
mod model;
mod output;
mod text;

pub use camera::*;
pub use error::*;
pub use model::*;
pub use output::*;
