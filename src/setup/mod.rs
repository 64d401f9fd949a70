//! From vertices to integer edge functions and depth planes. Pure functions, shared by both
//! backends.
//!
//! `batch` cuts the visible clusters into tasks, and `task` runs one: `vertices` snaps, `small`
//! sets up ordinary triangles many at a time, and `general` takes the rest. Which of the two a
//! triangle takes depends on that triangle alone, never on the tile, the batch or the SIMD level.

pub(crate) mod adjugate;
pub(crate) mod batch;
mod bounds;
mod depth_range;
mod frustum;
mod general;
pub(crate) mod outline;
pub(crate) mod record;
pub(crate) mod simd;
mod small;
pub(crate) mod snap;
pub(crate) mod spans;
pub(crate) mod task;
pub(crate) mod unsnap;
mod vertices;
pub(crate) mod view;
