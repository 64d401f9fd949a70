//! What stays on the device from frame to frame: meshes, textures, environments and lens tables.

pub(crate) mod environment;
pub(crate) mod geometry;
pub(crate) mod lens_tables;
pub(crate) mod shadows;
pub(crate) mod tables;
mod texel_page;
pub(crate) mod texels;
