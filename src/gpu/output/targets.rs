//! The per-pixel outputs of a frame on the GPU, and their way back into a [`Frame`].

use std::sync::mpsc;

use rayon::prelude::*;

use crate::error::Result;
use crate::frame::{Frame, Metadata};
use crate::gpu::device::Device;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Target {
    Visibility,
    Color,
    Overdraw,
    Barycentrics,
    Normals,
    /// Group `n` holds the four attributes from `4 * n` on.
    Attributes(usize),
    /// A picture of its own fills it, so the frame's tiles have none.
    LinearColor,
}

impl Target {
    /// What a frame that stays on the device holds.
    pub(crate) fn of_frame(metadata: &Metadata) -> Vec<Self> {
        let linear = metadata.outputs.linear_color.then_some(Self::LinearColor);
        Self::all_of(metadata).into_iter().chain(linear).collect()
    }

    /// What a tile is drawn into.
    pub(crate) fn all_of(metadata: &Metadata) -> Vec<Self> {
        let outputs = metadata.outputs;
        let optional = [
            (true, Self::Visibility),
            (outputs.color, Self::Color),
            (outputs.overdraw, Self::Overdraw),
            (outputs.barycentrics, Self::Barycentrics),
            (outputs.normals, Self::Normals),
        ];
        let groups = if outputs.attributes { metadata.attribute_count.div_ceil(4) } else { 0 };
        let wanted =
            optional.into_iter().filter_map(|(is_wanted, target)| is_wanted.then_some(target));
        wanted.chain((0..groups).map(Self::Attributes)).collect()
    }

    pub(crate) fn pixel_bytes(self) -> u64 {
        match self {
            Self::Color | Self::Overdraw => 4,
            Self::Visibility => 8,
            _ => 16,
        }
    }

    /// Unpacks the target's bytes into the frame, from pixel `first` on.
    fn unpack(self, bytes: &[u8], first: usize, frame: &mut Frame) {
        const TASK: usize = 1 << 16;
        let words: &[u32] = bytemuck::cast_slice(bytes);
        let vectors = || bytemuck::cast_slice::<u32, [f32; 4]>(words).par_iter().with_min_len(TASK);
        match self {
            Self::Visibility => {
                let pixels = frame.ids[first..].par_iter_mut().zip(&mut frame.keys[first..]);
                (pixels.zip(words.as_chunks::<2>().0).with_min_len(TASK))
                    .for_each(|((id, key), &pair)| [*id, *key] = pair);
            }
            Self::Color => frame.color[first..][..words.len()].copy_from_slice(bytes.as_chunks().0),
            Self::LinearColor => {
                vectors().zip(&mut frame.linear_color[first..]).for_each(|(&own, slot)| *slot = own)
            }
            Self::Overdraw => frame.overdraw[first..][..words.len()].copy_from_slice(words),
            Self::Barycentrics | Self::Normals => {
                let list = if self == Self::Normals {
                    &mut frame.normals
                } else {
                    &mut frame.barycentrics
                };
                vectors()
                    .zip(&mut list[first..])
                    .for_each(|(&[x, y, z, _], slot)| *slot = [x, y, z]);
            }
            Self::Attributes(group) => {
                let count = frame.metadata.attribute_count;
                vectors().zip(frame.attributes[first * count..].par_chunks_mut(count)).for_each(
                    |(values, pixel)| {
                        pixel[4 * group..]
                            .iter_mut()
                            .zip(values)
                            .for_each(|(slot, &value)| *slot = value);
                    },
                );
            }
        }
    }
}

/// A buffer for each target of a frame or of a tile.
pub(crate) type Targets = Vec<(Target, wgpu::Buffer)>;

pub(crate) fn find(targets: &Targets, wanted: Target) -> Option<&wgpu::Buffer> {
    targets.iter().find(|(target, _)| *target == wanted).map(|(_, buffer)| buffer)
}

pub(crate) const READABLE: wgpu::BufferUsages =
    wgpu::BufferUsages::MAP_READ.union(wgpu::BufferUsages::COPY_DST);

/// A copy of the start of a buffer, on its way to the host.
pub(crate) struct Download {
    buffer: wgpu::Buffer,
    bytes: u64,
    mapped: mpsc::Receiver<bool>,
}

impl Download {
    /// Records a copy of `source` into `buffer`, which is [`READABLE`].
    pub(crate) fn start(
        encoder: &mut wgpu::CommandEncoder,
        source: &wgpu::Buffer,
        buffer: wgpu::Buffer,
        bytes: u64,
    ) -> Self {
        let (sender, mapped) = mpsc::channel();
        encoder.copy_buffer_to_buffer(source, 0, &buffer, 0, bytes);
        encoder.map_buffer_on_submit(&buffer, wgpu::MapMode::Read, ..bytes, move |result| {
            let _ = sender.send(result.is_ok());
        });
        Self { buffer, bytes, mapped }
    }

    /// Reads the bytes, once the submission has been waited for.
    pub(crate) fn read<T>(self, device: &Device, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        // Another thread's poll may be the one that runs the callback.
        if self.mapped.recv_timeout(std::time::Duration::from_secs(10)) != Ok(true) {
            return Err(device.lost("a result could not be read back"));
        }
        let view = self
            .buffer
            .get_mapped_range(..self.bytes)
            .map_err(|error| device.lost(&error.to_string()))?;
        let value = read(&view);
        drop(view);
        self.buffer.unmap();
        Ok(value)
    }

    /// Unpacks an equal part of the bytes into each frame.
    pub(crate) fn unpack(
        self,
        device: &Device,
        target: Target,
        first_pixel: usize,
        frames: &mut [Frame],
    ) -> Result<()> {
        self.read(device, |bytes| {
            let parts = bytes.par_chunks(bytes.len() / frames.len());
            parts.zip(frames).for_each(|(own, frame)| target.unpack(own, first_pixel, frame));
        })
    }
}
