//! From vertices to integer edge functions and depth planes. Pure functions, shared by both
//! backends.
//!
//! `batch` cuts the clusters in sight into tasks, or `front_to_back` does for a dense scene.
//! `cluster` runs one: `vertices` snaps, `sieve` drops what covers no sample, `small` sets up
//! ordinary triangles many at a time, and `general` takes the rest. Which of the last two a triangle
//! takes depends on that triangle alone, never on the tile, the batch or the SIMD level.

pub(crate) mod adjugate;
pub(crate) mod batch;
mod bounds;
mod cluster;
mod depth_range;
pub(crate) mod dots;
mod fine;
mod footprint;
pub(crate) mod front_to_back;
mod frustum;
mod general;
pub(crate) mod large;
pub(crate) mod lens_blocks;
mod lens_reach;
mod lines;
pub(crate) mod outline;
pub(crate) mod packed;
mod planes;
mod points;
mod projection;
pub(crate) mod range_limits;
pub(crate) mod record;
mod reduce;
mod sieve;
mod silhouette;
mod small;
mod small_lens;
pub(crate) mod snap;
pub(crate) mod spans;
mod strips;
pub(crate) mod task;
mod twins;
mod unsnap;
mod vertices;
pub(crate) mod view;
pub(crate) mod weights;
