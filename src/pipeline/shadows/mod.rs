//! A frame's shadows, as shading reads them on both backends. `src/shadows/` makes them.
//!
//! All positions are along the world's axes with the eye at the origin, as in shading.

mod maps;
mod probes;

use glam::DVec3;

pub(crate) use self::maps::{DepthMap, Face, LightMaps, NO_MAP, Node};
pub(crate) use self::probes::{Probe, ProbeGrid};
use crate::region::Region;

#[derive(Default)]
pub(crate) struct FrameShadows {
    /// Whether the scene's own surfaces receive them. If not, only the ground does.
    pub on_surfaces: bool,
    /// For each lamp of the frame. A lamp that casts no shadow has no faces.
    pub lamps: Vec<LightMaps>,
    /// The sun of the environment, if it has one and the sky casts shadows.
    pub sun: Option<LightMaps>,
    /// The frame's pixels that the probe grids are stretched over.
    pub region: Region,
    /// The probes on opaque surfaces, and then any on the nearest glass or translucent surface.
    /// Empty if the sky casts no shadows.
    pub sky: Vec<ProbeGrid>,
    pub ground: Option<Ground>,
}

/// The plane of [`Options::ground`](crate::Options::ground).
pub(crate) struct Ground {
    /// The unit normal.
    pub up: DVec3,
    /// The plane is `up · p = height`.
    pub height: f64,
    /// One grid, or none if the sky casts no shadows.
    pub sky: Vec<ProbeGrid>,
}

impl Ground {
    /// Where a ray meets the ground from above.
    #[inline]
    pub(crate) fn hit(&self, [origin, way]: [DVec3; 2]) -> Option<DVec3> {
        let (gap, descent) = (self.up.dot(origin) - self.height, -self.up.dot(way));
        // Rays that are level within rounding would meet it out of the range of `f32`.
        (gap >= 0.0 && descent > 1e-6).then(|| origin + way * (gap / descent))
    }
}
