//! A watertight triangle rasterizer in WGSL compute shaders and on the CPU, with the same bits on both.

mod error;
mod frame;
mod golden;
#[cfg(feature = "io")]
pub mod io;
pub mod limits;
mod options;
mod scene;
mod shader;

pub use error::{Error, Result};
pub use frame::{EMPTY, Frame, Stats};
pub use golden::Comparison;
pub use options::{Cull, Options, Outputs, Rect, Shading};
pub use scene::{
    AlphaMode, Camera, DepthRange, Filter, Framing, Instance, InstanceId, Light, Lighting,
    Material, MaterialId, Mesh, MeshId, Projection, Scene, Texture, TextureMap, Triangles, Winding,
    Wrap, YAxis,
};
pub use shader::Shader;
pub use {glam, wgpu};
