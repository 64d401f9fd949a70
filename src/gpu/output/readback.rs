//! Copies a frame that stayed on the GPU back to the host.

use super::checksum::{Drawing, Drawings, read_checksum};
use super::targets::{Download, READABLE, Target};
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::gpu::device::Device;

/// Submitted copies of a frame's buffers into mappable memory.
pub(crate) struct Readback {
    device: Device,
    submission: wgpu::SubmissionIndex,
    targets: Vec<(Target, Download)>,
    checksum: Download,
    checksum_buffer: wgpu::Buffer,
}

impl Readback {
    pub(crate) fn start(
        device: &Device,
        targets: &[(Target, wgpu::Buffer)],
        checksum_buffer: &wgpu::Buffer,
    ) -> Result<Self> {
        let mut encoder = device.wgpu.create_command_encoder(&Default::default());
        let mut download = |source: &wgpu::Buffer| {
            let readable = device.wgpu.create_buffer(&wgpu::BufferDescriptor {
                label: Some("adjugate readback"),
                size: source.size(),
                usage: READABLE,
                mapped_at_creation: false,
            });
            Download::start(&mut encoder, source, readable, source.size())
        };
        let targets = targets.iter().map(|(target, source)| (*target, download(source))).collect();
        let checksum = download(checksum_buffer);
        let submission = device.submit(Some(encoder.finish()))?;
        let (device, checksum_buffer) = (device.clone(), checksum_buffer.clone());
        Ok(Self { device, submission, targets, checksum, checksum_buffer })
    }

    fn wait_for_checksum(self) -> Result<u32> {
        self.device.wait(&self.submission)?;
        read_checksum(&self.device, self.checksum)
    }

    /// Waits for the copies, and finds which of `drawings` they are of, if any was submitted.
    pub(crate) fn finish(self, drawings: Drawings) -> Result<Option<Drawing>> {
        let (device, buffer) = (self.device.clone(), self.checksum_buffer.clone());
        let read_again = || Self::start(&device, &[], &buffer)?.wait_for_checksum();
        drawings.identify(&device, self.wait_for_checksum()?, read_again)
    }

    pub(crate) fn into_frame(mut self, drawings: Drawings) -> Result<Frame> {
        let (device, targets) = (self.device.clone(), std::mem::take(&mut self.targets));
        let Some(Drawing { metadata, stats, .. }) = self.finish(drawings)? else {
            let cause = "the encoder that the GPU frame was recorded into has not been submitted";
            return Err(Error::InvalidValue(cause.into()));
        };
        let mut frame = Frame { stats, ..Frame::default() };
        frame.reshape(metadata)?;
        for (target, download) in targets {
            download.unpack(&device, target, 0, std::slice::from_mut(&mut frame))?;
        }
        Ok(frame)
    }
}
