//! Records a frame's uploads and dispatches, into the caller's encoder or into bounded submissions.

use super::device::Device;
use super::kernels::{Bindings, Kernel};
use super::staging::{OpenChunk, Staging};
use crate::error::Result;
use crate::frame::Stats;

/// Work is submitted once it reaches one of these, so that the GPU starts while setup goes on, and
/// so that no submission comes near the two seconds after which Windows resets a GPU.
const SUBMIT_INVOCATIONS: u64 = 1 << 17;
const SUBMIT_DISPATCHES: u64 = 128;
const SUBMIT_BYTES: u64 = 16 << 20;

enum Encoder<'a> {
    Own(wgpu::CommandEncoder),
    Callers(&'a mut wgpu::CommandEncoder),
}

pub(super) struct Recorder<'a> {
    pub device: &'a Device,
    pub limits: wgpu::Limits,
    pub stats: Stats,
    encoder: Encoder<'a>,
    staging: &'a mut Staging,
    chunk: Option<OpenChunk>,
    /// The invocations, dispatches and uploaded bytes since the last submission.
    pending: [u64; 3],
}

impl<'a> Recorder<'a> {
    pub(super) fn new(
        device: &'a Device,
        staging: &'a mut Staging,
        callers: Option<&'a mut wgpu::CommandEncoder>,
        stats: Stats,
    ) -> Self {
        // Collects the chunks that earlier frames are done with.
        let _ = device.wgpu.poll(wgpu::PollType::Poll);
        staging.rewind();
        let encoder = callers.map_or_else(|| Encoder::Own(new_encoder(device)), Encoder::Callers);
        Self {
            device,
            limits: device.wgpu.limits(),
            stats,
            encoder,
            staging,
            chunk: None,
            pending: [0; 3],
        }
    }

    pub(super) fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        match &mut self.encoder {
            Encoder::Own(encoder) => encoder,
            Encoder::Callers(encoder) => encoder,
        }
    }

    pub(super) fn can_submit(&self) -> bool {
        matches!(self.encoder, Encoder::Own(_))
    }

    /// The most bytes that one storage binding can have.
    pub(super) fn binding_bytes(&self) -> u64 {
        self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size).min(1 << 30)
            / 16
            * 16
    }

    /// Software drivers pay for each workgroup, so it is as large as WebGPU's default limit where
    /// it can be.
    pub(super) fn workgroup_size(&self) -> u64 {
        let most = self
            .limits
            .max_compute_invocations_per_workgroup
            .min(self.limits.max_compute_workgroup_size_x);
        1 << most.clamp(1, 256).ilog2()
    }

    /// The most invocations that one dispatch can have.
    pub(super) fn most_invocations(&self) -> u64 {
        u64::from(self.limits.max_compute_workgroups_per_dimension).saturating_pow(3).min(1 << 24)
            * self.workgroup_size()
    }

    pub(super) fn create_buffer(
        &mut self,
        label: &str,
        size: u64,
        usage: wgpu::BufferUsages,
    ) -> wgpu::Buffer {
        self.stats.resources_created += 1;
        self.device.wgpu.create_buffer(&wgpu::BufferDescriptor {
            label: Some(label),
            size,
            usage,
            mapped_at_creation: false,
        })
    }

    pub(super) fn create_texture(
        &mut self,
        size: [u32; 3],
        format: wgpu::TextureFormat,
        usage: wgpu::TextureUsages,
    ) -> wgpu::Texture {
        self.stats.resources_created += 1;
        self.device.wgpu.create_texture(&wgpu::TextureDescriptor {
            label: Some("adjugate"),
            size: wgpu::Extent3d {
                width: size[0],
                height: size[1],
                depth_or_array_layers: size[2],
            },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
    }

    /// Writes `parts` end to end into `buffer`, from `offset` on. Their lengths are multiples of 4.
    pub(super) fn upload<'b>(
        &mut self,
        buffer: &wgpu::Buffer,
        offset: u64,
        parts: impl IntoIterator<Item = &'b [u8]>,
    ) -> Result<()> {
        self.stage(parts, 4, |encoder, chunk, start, done, length| {
            encoder.copy_buffer_to_buffer(chunk, start, buffer, offset + done, length);
        })
    }

    /// Copies `parts` into staging memory, and calls
    /// `copy(encoder, chunk, start, bytes before, length)` for each stretch. A stretch starts at a
    /// multiple of `unit`, and only the last may end elsewhere.
    pub(super) fn stage<'b>(
        &mut self,
        parts: impl IntoIterator<Item = &'b [u8]>,
        unit: usize,
        mut copy: impl FnMut(&mut wgpu::CommandEncoder, &wgpu::Buffer, u64, u64, u64),
    ) -> Result<()> {
        let mut parts = parts.into_iter().filter(|part| !part.is_empty());
        let (mut rest, mut done) = (parts.next(), 0);
        while rest.is_some() {
            let mut chunk = self.chunk_with_room(unit)?;
            let (start, end) = (chunk.used, chunk.view.len() / unit * unit);
            while let Some(part) = rest.filter(|_| chunk.used < end) {
                let (now, later) = part.split_at(part.len().min(end - chunk.used));
                chunk.view.slice(chunk.used..chunk.used + now.len()).copy_from_slice(now);
                chunk.used += now.len();
                rest = if later.is_empty() { parts.next() } else { Some(later) };
            }
            let length = (chunk.used - start) as u64;
            copy(self.encoder(), &chunk.buffer, start as u64, done, length);
            self.chunk = Some(chunk);
            done += length;
            self.stats.upload_bytes += length;
            self.pending[2] += length;
        }
        Ok(())
    }

    fn chunk_with_room(&mut self, unit: usize) -> Result<OpenChunk> {
        if let Some(mut chunk) = self.chunk.take() {
            chunk.used = chunk.used.next_multiple_of(unit);
            if chunk.used + unit <= chunk.view.len() {
                return Ok(chunk);
            }
            chunk.close(self.encoder());
        }
        if self.can_submit() && self.staging.is_exhausted() {
            self.submit_and_wait()?;
        } else if self.pending[2] >= SUBMIT_BYTES {
            self.submit()?;
        }
        self.staging.open(self.device, &mut self.stats.resources_created)
    }

    /// Runs each kernel in turn, with at least its number of invocations.
    pub(super) fn dispatch(&mut self, runs: &[(Kernel, u64)], bindings: &Bindings) -> Result<()> {
        let (device, most) =
            (&self.device.wgpu, u64::from(self.limits.max_compute_workgroups_per_dimension));
        let size = self.workgroup_size();
        let mut pass = self.encoder().begin_compute_pass(&Default::default());
        for (kernel, invocations) in runs {
            let workgroups = invocations.div_ceil(size);
            let z = workgroups.div_ceil(most * most);
            let y = workgroups.div_ceil(most * z);
            kernel.bind(device, &mut pass, bindings);
            pass.dispatch_workgroups(workgroups.div_ceil(y * z) as u32, y as u32, z as u32);
        }
        drop(pass);
        self.stats.dispatches += runs.len() as u64;
        self.add_work(runs.iter().map(|run| run.1).sum(), runs.len() as u64)
    }

    /// Counts recorded work, and submits it if there is enough.
    pub(super) fn add_work(&mut self, invocations: u64, dispatches: u64) -> Result<()> {
        self.pending[0] += invocations;
        self.pending[1] += dispatches;
        if self.pending[0] >= SUBMIT_INVOCATIONS || self.pending[1] >= SUBMIT_DISPATCHES {
            self.submit()?;
        }
        Ok(())
    }

    /// Submits what has been recorded, unless the encoder is the caller's.
    pub(super) fn submit(&mut self) -> Result<Option<wgpu::SubmissionIndex>> {
        let Encoder::Own(encoder) = &mut self.encoder else { return Ok(None) };
        if let Some(chunk) = self.chunk.take() {
            chunk.close(encoder);
        }
        self.pending = [0; 3];
        self.stats.submissions += 1;
        self.device
            .submit(Some(std::mem::replace(encoder, new_encoder(self.device)).finish()))
            .map(Some)
    }

    /// A wait in the middle of a frame.
    pub(super) fn submit_and_wait(&mut self) -> Result<()> {
        if let Some(submission) = self.submit()? {
            self.stats.waits += 1;
            self.device.wait(&submission)?;
            self.staging.rewind();
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Stats> {
        self.submit()?;
        Ok(self.stats)
    }
}

/// The caller's encoder stays valid to submit, also after an error in the middle of a frame.
impl Drop for Recorder<'_> {
    fn drop(&mut self) {
        if let Some(chunk) = self.chunk.take().filter(|_| !std::thread::panicking()) {
            chunk.close(self.encoder());
        }
    }
}

fn new_encoder(device: &Device) -> wgpu::CommandEncoder {
    device.wgpu.create_command_encoder(&wgpu::CommandEncoderDescriptor { label: Some("adjugate") })
}

/// A buffer that is replaced by a larger one when it is too small.
#[derive(Default)]
pub(super) struct Scratch(Option<wgpu::Buffer>);

impl Scratch {
    /// A storage buffer of at least `bytes`. Its contents are undefined.
    pub(super) fn reserve(
        &mut self,
        recorder: &mut Recorder<'_>,
        label: &str,
        bytes: u64,
    ) -> wgpu::Buffer {
        use wgpu::BufferUsages as Usage;
        let old = self.0.as_ref().map_or(0, wgpu::Buffer::size);
        match &self.0 {
            Some(buffer) if old >= bytes => buffer.clone(),
            _ => {
                let size = (old + old / 2)
                    .min(recorder.binding_bytes())
                    .max(bytes)
                    .max(1024)
                    .next_multiple_of(16);
                self.0
                    .insert(recorder.create_buffer(
                        label,
                        size,
                        Usage::STORAGE | Usage::COPY_SRC | Usage::COPY_DST,
                    ))
                    .clone()
            }
        }
    }
}
