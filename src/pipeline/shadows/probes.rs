//! How much of the sky reaches the surfaces under a coarse grid of pixels.

use bytemuck::{Pod, Zeroable};
use glam::{Vec3, Vec4};

/// The `Probe` of `sky_probes.wgsl`. All zeros is a place that shows no surface.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Probe {
    pub position: Vec3,
    /// One over the distance from the probe's tangent plane at which its weight has fallen to a quarter.
    pub sharpness: f32,
    /// The unit vertex normal, turned to the eye's side.
    pub normal: Vec3,
    /// 1 on a surface.
    pub weight: f32,
    /// The share of the sky's red, green and blue diffuse light that arrives, and then the share of
    /// the light from around the mirror direction.
    pub open: Vec4,
}

/// Probes, row by row. All grids of a frame have one size.
pub(crate) struct ProbeGrid {
    pub size: [u32; 2],
    pub probes: Vec<Probe>,
}
