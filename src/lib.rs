//! A watertight triangle rasterizer in WGSL compute shaders and on the CPU, with the same bits on
//! both.
//!
//! A [`Renderer`] turns either of two inputs into a [`Frame`] of triangle IDs and depth, and of
//! whatever else the [`Options`] ask for:
//!
//! - [`Triangles`] in clip space, through [`Renderer::rasterize`];
//! - a [`Scene`] and a [`Camera`], through [`Renderer::render`].
//!
//! ```
//! use adjugate::{Camera, Config, Mesh, Options, Renderer, Scene, glam::DVec3};
//!
//! let positions = vec![[-1.0, -1.0, 0.0], [1.0, -1.0, 0.0], [0.0, 1.0, 0.0]];
//! let scene = Scene::from(Mesh::new(positions, vec![[0, 1, 2]])?);
//! let camera = Camera::look_at(DVec3::new(0.0, 0.0, 3.0), DVec3::ZERO, DVec3::Y, 45.0, [64, 64])?;
//!
//! let frame = Renderer::new(&Config::default())?.render(&scene, &camera, &Options::new(64, 64))?;
//! assert_eq!(frame.depth()[32 * 64 + 32], 3.0);
//! # Ok::<(), adjugate::Error>(())
//! ```
//!
//! Inside another wgpu program, [`Renderer::with_device`] and [`Renderer::record`] leave the
//! results in a [`GpuFrame`]. The [`wgpu`] and [`glam`] in use are re-exported.
//!
//! | Feature | Adds |
//! |---|---|
//! | `io` | The `io` module: model, camera and image files |
//! | `draco`, `meshopt` (default) | `io`, and glTF meshes in these compressions |
//! | `ktx2`, `webp` (default) | `io`, and textures in these formats |
//! | `cli` (default) | `io`, and the `adjugate` command |

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "io"))]
#[doc = include_str!("../docs/scenes.md")]
struct SceneGuide;

#[cfg(doctest)]
#[doc = include_str!("../docs/shadows.md")]
struct ShadowGuide;

#[cfg(all(doctest, feature = "io"))]
#[doc = include_str!("../docs/labels.md")]
struct LabelGuide;

#[macro_use]
mod error;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod cpu;
mod frame;
mod gpu;
pub mod gradients;
#[cfg(feature = "io")]
pub mod io;
mod labels;
pub mod limits;
mod options;
mod pipeline;
mod plan;
mod rays;
mod region;
mod renderer;
mod scene;
mod schedule;
mod setup;
mod shadows;
mod simd;
mod triangle;
mod view;
mod work_queue;

/// For the Python binding. It is not public API.
#[doc(hidden)]
pub mod stored {
    pub use crate::scene::stored::*;
}

pub use error::{Error, Result};
pub use frame::{Comparison, EMPTY, Frame, FrameLists, Stats};
pub use gpu::{Adapter, GpuFrame, adapters};
pub use labels::{Annotation, Annotations, Atlas, AtlasOptions, Flow, Hits, Mask};
#[doc(hidden)]
pub use options::Faults;
pub use options::{
    Backend, Background, Config, Cull, DepthAtomics, FastPath, FastPaths, Fragment, NormalSource,
    NormalSpace, Options, Outputs, Rect, Shader, Shading, Shadows, SimdLevel, ToneMap,
};
pub use renderer::{Renderer, Worlds};
pub use scene::srgb::linear_from_srgb;
pub use scene::{
    AlphaMode, Camera, DepthRange, Environment, EnvironmentMap, Filter, Framing, Instance,
    InstanceId, Lens, LensModel, Light, Lighting, Material, MaterialId, Mesh, MeshId, ObjectId,
    Projection, Scene, Texture, TextureMap, Topology, Triangles, Winding, Wrap, YAxis,
    choose_origin,
};
pub use view::outline::Outline;
pub use {glam, wgpu};
