//! The largest inputs that the library takes.
//!
//! A size or a count past its limit gives [`Error::LimitExceeded`](crate::Error::LimitExceeded)
//! before anything is allocated. A setting out of its range, such as the exposure, gives
//! [`Error::InvalidValue`](crate::Error::InvalidValue). Later releases may raise the limits.
//!
//! ```
//! use adjugate::{Error, Texture, limits};
//!
//! let error = Texture::new(limits::MAX_TEXTURE_SIZE + 1, 1, Vec::new()).unwrap_err();
//! assert!(matches!(error, Error::LimitExceeded { .. }));
//! ```

/// The width and the height of a frame, in pixels. The edge arithmetic needs `x, y < 2^14`.
pub const MAX_FRAME_SIZE: u32 = 16_384;
/// The triangles, points and lines of a scene, counting those of every instance. IDs fit a signed
/// 32-bit integer.
pub const MAX_TRIANGLES: u32 = i32::MAX as u32;
/// The instances of a scene, after a model's node hierarchy is expanded.
pub const MAX_INSTANCES: u32 = 1 << 22;
/// The depth of a model's node hierarchy.
pub const MAX_NODE_DEPTH: u32 = 1_024;
/// The width and the height of a texture, in texels.
pub const MAX_TEXTURE_SIZE: u32 = 16_384;
/// The views of one camera file or turntable.
pub const MAX_VIEWS: u32 = 1_000_000;
/// The user clip planes of a frame.
pub const MAX_CLIP_PLANES: u32 = 8;
/// The lights of a frame.
pub const MAX_LIGHTS: u32 = 16;
/// The four-float uniforms of a custom shader.
pub const MAX_UNIFORMS: u32 = 64;
/// The translucent surfaces over one sample, each of which takes a pass. Surfaces that under 2^-14
/// of the light reaches do not count, except in [`Renderer::record`](crate::Renderer::record),
/// which cannot read the transmittance back.
pub const MAX_TRANSLUCENT_LAYERS: u32 = 4_096;
/// The largest [`Options::layer`](crate::Options::layer). Each depth layer takes a pass.
pub const MAX_LAYER: u32 = 4_095;
/// The size of a point and the width of a line, in pixels.
pub const MAX_POINT_SIZE: u32 = 64;
/// The largest ratio of anisotropic texture filtering.
pub const MAX_ANISOTROPY: u32 = 16;
/// The threads of a renderer. This is more than a machine has cores, and few enough that their
/// stacks fit in memory.
pub const MAX_THREADS: u32 = 1_024;
/// The exposure, in stops above or below zero.
pub const MAX_EXPOSURE: u32 = 64;
/// The numbers of colour samples that a pixel may have.
pub const SAMPLE_COUNTS: &[u32] = &[1, 4, 8];
/// The command and Python read only shader files of fewer bytes than this. It is not public API.
#[doc(hidden)]
pub const MAX_SHADER_BYTES: u32 = 1 << 20;
/// The greatest [`AtlasOptions::padding`](crate::AtlasOptions::padding), in texels.
pub const MAX_PADDING: u32 = 256;
