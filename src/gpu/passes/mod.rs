//! The passes of a frame, as dispatches.

pub(crate) mod batch;
pub(crate) mod dispatcher;
pub(crate) mod export;
pub(crate) mod glass;
pub(crate) mod multisample;
pub(crate) mod raster;
pub(crate) mod raster_programs;
pub(crate) mod rounds;
pub(crate) mod shared_setup;
pub(crate) mod tile;
pub(crate) mod tiling;
mod underlay;
pub(crate) mod working_set;
pub(crate) mod workspace;
