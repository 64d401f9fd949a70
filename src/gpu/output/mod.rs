//! Frames on the device, and their way back to the host.

pub(crate) mod checksum;
pub(crate) mod frame;
pub(crate) mod in_flight;
pub(crate) mod readback;
pub(crate) mod targets;
