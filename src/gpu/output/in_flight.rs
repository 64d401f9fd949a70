//! Downloads that have been submitted, while the host goes on with other work.

use super::checksum::read_checksum;
use super::targets::{Download, Target};
use crate::error::Result;
use crate::frame::Frame;
use crate::gpu::device::Device;

pub(crate) struct InFlight {
    pub submission: wgpu::SubmissionIndex,
    pub downloads: Vec<Download>,
    pub checksum: Download,
    /// The checksum of a device that has run every pass.
    pub expected: u32,
}

impl InFlight {
    /// Waits for the downloads, and checks that the device has done all its work.
    pub(crate) fn wait(self, device: &Device) -> Result<Vec<Download>> {
        device.wait(&self.submission)?;
        if read_checksum(device, self.checksum)? != self.expected {
            return Err(device.give_up());
        }
        Ok(self.downloads)
    }
}

/// A tile's outputs on their way to the host.
pub(crate) struct TileInFlight {
    pub in_flight: InFlight,
    /// What each download holds.
    pub targets: Vec<Target>,
    pub first_pixel: usize,
}

impl TileInFlight {
    /// Waits for the tile, and unpacks it into the frame of each of its views.
    pub(crate) fn finish(self, device: &Device, frames: &mut [Frame]) -> Result<()> {
        let mut downloads = self.in_flight.wait(device)?.into_iter().zip(self.targets);
        downloads.try_for_each(|(it, target)| it.unpack(device, target, self.first_pixel, frames))
    }
}
