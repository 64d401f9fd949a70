//! Setup of ordinary triangles under 128 pixels across, one per SIMD lane. No operation is fused, and
//! every one is IEEE-exact.

pub(crate) mod columns;
pub(crate) mod depth;
pub(crate) mod edges;
pub(crate) mod filter;
pub(crate) mod micro_culling;
pub(crate) mod narrow;
pub(crate) mod samples;
pub(crate) mod scratch;
pub(crate) mod shared;
pub(crate) mod single;
pub(crate) mod tiny;
