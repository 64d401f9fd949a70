//! The buffers that a tile is drawn in, kept from frame to frame.

use std::collections::HashMap;

use bytemuck::bytes_of;
use glam::Vec4;

use super::batch;
use crate::error::Result;
use crate::gpu::device::bindings::{Bindings, Slot};
use crate::gpu::device::data_texture::ScratchTexture;
use crate::gpu::device::recorder::Recorder;
use crate::gpu::device::scratch::Scratch;
use crate::gpu::device::staging::Staging;
use crate::gpu::output::targets::{READABLE, Target, Targets};
use crate::gpu::programs::kernels::Dispatch;
use crate::pipeline::FrameRequest;
use crate::pipeline::uniforms::{Globals, uniforms};

pub(crate) type Readables = HashMap<usize, wgpu::Buffer>;

#[derive(Default)]
pub(crate) struct Workspace {
    pub tables: ScratchTexture,
    pub shadows: ScratchTexture,
    /// A tile's underlay on its way to the device.
    pub underlay: Vec<Vec4>,
    /// By slot.
    storage: HashMap<usize, Scratch>,
    /// By slot and size.
    uniform: HashMap<(usize, usize), wgpu::Buffer>,
    /// By the target's place in the frame's list.
    outputs: Vec<Scratch>,
    /// The buffers that downloads go through, and a second set for while those are in flight.
    readable: Readables,
    spare_readable: Readables,
    ones: Option<wgpu::Buffer>,
    spare_texture: Option<wgpu::Texture>,
    workgroups: Option<wgpu::Buffer>,
}

impl Workspace {
    pub(crate) fn storage(
        &mut self,
        recorder: &mut Recorder<'_>,
        slot: Slot,
        bytes: u64,
    ) -> wgpu::Buffer {
        self.storage.entry(slot as usize).or_default().reserve(
            recorder,
            "adjugate working buffer",
            bytes,
        )
    }

    pub(crate) fn uniform(
        &mut self,
        recorder: &mut Recorder<'_>,
        slot: Slot,
        bytes: usize,
    ) -> wgpu::Buffer {
        let usage = wgpu::BufferUsages::UNIFORM | wgpu::BufferUsages::COPY_DST;
        let create = || recorder.create_buffer("adjugate uniforms", bytes as u64, usage);
        self.uniform.entry((slot as usize, bytes)).or_insert_with(create).clone()
    }

    pub(crate) fn readable(
        &mut self,
        recorder: &mut Recorder<'_>,
        index: usize,
        bytes: u64,
    ) -> wgpu::Buffer {
        self.readable.retain(|&at, buffer| at != index || buffer.size() >= bytes);
        self.readable
            .entry(index)
            .or_insert_with(|| recorder.create_buffer("adjugate readback", bytes, READABLE))
            .clone()
    }

    /// Gives away the readable buffers, so that no download uses them until they are taken back.
    pub(crate) fn lend_readables(&mut self) -> Readables {
        std::mem::replace(&mut self.readable, std::mem::take(&mut self.spare_readable))
    }

    pub(crate) fn take_back(&mut self, readables: Readables) {
        self.spare_readable = std::mem::replace(&mut self.readable, readables);
    }

    /// The argument buffer of an indirect dispatch.
    pub(crate) fn workgroups(&mut self, recorder: &mut Recorder<'_>) -> wgpu::Buffer {
        use wgpu::BufferUsages as Usage;
        let usage = Usage::STORAGE | Usage::INDIRECT | Usage::COPY_DST;
        let create = || recorder.create_buffer("adjugate workgroups", 16, usage);
        self.workgroups.get_or_insert_with(create).clone()
    }

    pub(crate) fn spare_texture(&mut self, recorder: &mut Recorder<'_>) -> wgpu::Texture {
        let (format, usage) =
            (wgpu::TextureFormat::Rgba8Unorm, wgpu::TextureUsages::STORAGE_BINDING);
        self.spare_texture
            .get_or_insert_with(|| recorder.create_texture([1; 3], format, usage))
            .clone()
    }

    /// Output buffers for a tile of `pixels`.
    pub(crate) fn targets(
        &mut self,
        recorder: &mut Recorder<'_>,
        request: &FrameRequest<'_>,
        pixels: u64,
    ) -> Targets {
        let targets = Target::all_of(&request.metadata);
        self.outputs.resize_with(targets.len().max(self.outputs.len()), Scratch::default);
        let reserve = |(target, scratch): (Target, &mut Scratch)| {
            (target, scratch.reserve(recorder, "adjugate tile", target.pixel_bytes() * pixels))
        };
        targets.into_iter().zip(&mut self.outputs).map(reserve).collect()
    }

    /// Everything that stays bound through a frame, with its uniforms uploaded. A buffer that the
    /// frame does not need gets a small placeholder.
    pub(crate) fn bindings(
        &mut self,
        recorder: &mut Recorder<'_>,
        requests: &[&FrameRequest<'_>],
        working: &[(Slot, u64)],
        targets: &Targets,
        pixels: u64,
    ) -> Result<Bindings> {
        let (request, mut bindings) = (requests[0], Bindings::default());
        bindings.set(Slot::Dispatch, self.uniform(recorder, Slot::Dispatch, size_of::<Dispatch>()));
        for &(slot, pixel_bytes) in working {
            bindings.set(slot, self.storage(recorder, slot, pixel_bytes * pixels));
        }
        for (target, buffer) in targets {
            match target {
                Target::Visibility => bindings.set(Slot::Visibility, buffer.clone()),
                Target::Color => bindings.set(Slot::Srgb8, buffer.clone()),
                Target::Overdraw => bindings.set(Slot::Overdraw, buffer.clone()),
                _ => {}
            }
        }
        if request.options.outputs.color || request.options.resolves() {
            let globals = match requests {
                [_] => bytes_of(&Globals::new(request)).to_vec(),
                _ => batch::globals(recorder, requests),
            };
            for (slot, bytes) in
                [(Slot::Globals, &globals[..]), (Slot::Uniforms, bytes_of(&uniforms(request)))]
            {
                let buffer = self.uniform(recorder, slot, bytes.len());
                recorder.write_buffer(&buffer, bytes)?;
                bindings.set(slot, buffer);
            }
        }
        Ok(bindings)
    }

    /// `clear_buffer` writes only zeros, and copies are faster than a shader on software adapters.
    pub(crate) fn fill_with_ones(
        &mut self,
        recorder: &mut Recorder<'_>,
        buffer: &wgpu::Buffer,
        bytes: u64,
    ) -> Result<()> {
        let ones = match &self.ones {
            Some(ones) => ones,
            None => {
                let ones = recorder.device.wgpu.create_buffer(&wgpu::BufferDescriptor {
                    label: Some("adjugate ones"),
                    size: Staging::chunk_bytes(&recorder.limits),
                    usage: wgpu::BufferUsages::COPY_SRC,
                    mapped_at_creation: true,
                });
                recorder.stats.resources_created += 1;
                ones.get_mapped_range_mut(..)
                    .map_err(|error| recorder.device.lost(&error.to_string()))?
                    .slice(..)
                    .fill(0xff);
                ones.unmap();
                self.ones.insert(ones)
            }
        };
        for offset in (0..bytes).step_by(ones.size() as usize) {
            recorder.encoder().copy_buffer_to_buffer(
                ones,
                0,
                buffer,
                offset,
                ones.size().min(bytes - offset),
            );
        }
        // Counted as work, so that the GPU can start on it while setup runs.
        recorder.add_work(bytes / 8, 0)
    }
}
