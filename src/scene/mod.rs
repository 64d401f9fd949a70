//! What is drawn: meshes, materials, textures, instances, lights, cameras and lenses.
//!
//! These are what the user builds. `derived` holds the caches that are built from them.

pub(crate) mod animation;
mod bounds;
mod camera;
pub(crate) mod derived;
pub(crate) mod environment;
mod framing;
pub(crate) mod lens;
mod light;
pub(crate) mod material;
mod mesh;
mod movable;
pub(crate) mod origin;
pub(crate) mod srgb;
mod texture;
mod triangles;
mod world;

use std::sync::atomic::{AtomicU64, Ordering};

pub use camera::{Camera, Projection};
pub use environment::{Environment, EnvironmentMap};
pub use framing::Framing;
pub use lens::{Lens, LensModel};
pub use light::{Light, Lighting};
pub use material::{AlphaMode, Filter, Material, TextureMap, Wrap};
pub use mesh::{Mesh, Topology};
pub use origin::choose_origin;
pub use texture::Texture;
pub use triangles::{DepthRange, Triangles, Winding, YAxis};
pub(crate) use world::Placed;
pub(crate) use world::stored;
pub use world::{Instance, InstanceId, MaterialId, MeshId, ObjectId, Scene};

/// A number that no other call returns. It ties handles to their owner, and GPU copies to their
/// source.
pub(crate) fn unique_stamp() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}
