//! A watertight triangle rasterizer in WGSL compute shaders and on the CPU, with the same bits on both.

mod config;
mod cpu;
mod error;
mod frame;
mod golden;
mod gpu;
#[cfg(feature = "io")]
pub mod io;
pub mod limits;
mod options;
mod pipeline;
mod renderer;
mod scene;
mod setup;
mod shader;
mod wgsl;

pub use config::{Backend, Config, DepthAtomics};
pub use error::{Error, Result};
pub use frame::{EMPTY, Frame, Stats};
pub use golden::Comparison;
pub use gpu::{Adapter, GpuFrame, adapters};
pub use options::{Cull, Options, Outputs, Rect, Shading};
pub use renderer::Renderer;
pub use scene::{
    AlphaMode, Camera, DepthRange, Filter, Framing, Instance, InstanceId, Light, Lighting,
    Material, MaterialId, Mesh, MeshId, Projection, Scene, Texture, TextureMap, Triangles, Winding,
    Wrap, YAxis,
};
pub use setup::outline::Outline;
pub use setup::simd::SimdLevel;
pub use shader::{Fragment, Shader};
pub use {glam, wgpu};
