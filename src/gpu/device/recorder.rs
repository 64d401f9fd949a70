//! Records a frame's uploads and dispatches, into the caller's encoder or into bounded submissions.

use super::Device;
use super::bindings::{Bindings, Kernel, Slot};
use super::rectangle::Rectangle;
use super::staging::{OpenChunk, Parts, Piece, Staging, fill};
use crate::error::{Result, check_limit};
use crate::frame::Stats;

/// Work is submitted once it reaches one of these, so that the GPU starts while setup goes on, and
/// so that no submission comes near the two seconds after which Windows resets a GPU.
const SUBMIT_AT: Amounts = Amounts { invocations: 1 << 17, dispatches: 128, bytes: 16 << 20 };
/// A batch of views needs no early start, since the GPU works on the last batch meanwhile.
const SUBMIT_BATCH_AT: Amounts = Amounts { invocations: 1 << 24, dispatches: 256, bytes: 64 << 20 };
/// Metal loses the device at 4,096 unsubmitted command buffers, and a compute pass with its copies
/// takes three. This leaves a quarter of them to the caller.
const METAL_PASSES: u64 = 1024;
/// From an offset that is no multiple of this, DirectX 12 copies into a texture twice, through a
/// new buffer.
const TEXTURE_COPY_ALIGNMENT: usize = 512;
/// The staging chunks that threads fill together: those of a whole round of records.
const CHUNKS_AT_ONCE: usize = 16;
/// The queue makes a staging buffer for each write, so writes are large, but no larger than this.
const QUEUE_WRITE_BYTES: u64 = 4 << 20;

/// Amounts of recorded work.
#[derive(Clone, Copy, Default)]
struct Amounts {
    invocations: u64,
    dispatches: u64,
    /// Of uploads.
    bytes: u64,
}

/// The size of a dispatch.
#[derive(Clone, Copy)]
pub(crate) enum Size {
    /// At least this many invocations.
    Fixed(u64),
    /// The workgroups that an earlier pass has counted in [`Slot::Workgroups`], for at most this
    /// many invocations. That is an indirect dispatch, and wgpu is told not to check it.
    ///
    /// It is used only where the most workgroups fit along x, so the count is within the device's
    /// limit. It is also one row, so `invocation_index` multiplies `num_workgroups` by zero, and is
    /// right on DirectX 12, where an unchecked indirect dispatch reads that built-in as zero.
    Counted(u64),
}

enum Encoder<'a> {
    Own(wgpu::CommandEncoder),
    Callers(&'a mut wgpu::CommandEncoder),
}

pub(crate) struct Recorder<'a> {
    pub device: &'a Device,
    pub limits: wgpu::Limits,
    pub stats: Stats,
    encoder: Encoder<'a>,
    staging: &'a mut Staging,
    chunk: Option<OpenChunk>,
    /// The work since the last submission, and how much of it makes the next.
    pending: Amounts,
    submit_at: Amounts,
    /// The compute passes in callers' encoders that may still be unsubmitted, this one's included.
    pub unsubmitted_passes: u64,
}

impl<'a> Recorder<'a> {
    pub(crate) fn new(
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
            pending: Amounts::default(),
            submit_at: SUBMIT_AT,
            unsubmitted_passes: 0,
        }
    }

    pub(crate) fn encoder(&mut self) -> &mut wgpu::CommandEncoder {
        match &mut self.encoder {
            Encoder::Own(encoder) => encoder,
            Encoder::Callers(encoder) => encoder,
        }
    }

    /// Makes fewer and larger submissions from here on.
    pub(crate) fn begin_batch(&mut self) {
        self.submit_at = SUBMIT_BATCH_AT;
    }

    /// Starts again at the first staging chunk, after a wait for the device has freed them all.
    pub(crate) fn rewind_staging(&mut self) {
        self.staging.rewind();
    }

    pub(crate) fn can_submit(&self) -> bool {
        matches!(self.encoder, Encoder::Own(_))
    }

    /// The most bytes that one storage binding can have.
    pub(crate) fn binding_bytes(&self) -> u64 {
        self.limits.max_storage_buffer_binding_size.min(self.limits.max_buffer_size).min(1 << 30)
            / 16
            * 16
    }

    /// Software drivers pay for each workgroup, so it is as large as WebGPU's default limit where
    /// it can be.
    pub(crate) fn workgroup_size(&self) -> u64 {
        let max = self
            .limits
            .max_compute_invocations_per_workgroup
            .min(self.limits.max_compute_workgroup_size_x);
        1 << max.clamp(1, 256).ilog2()
    }

    /// The most invocations that one dispatch can have.
    pub(crate) fn max_invocations(&self) -> u64 {
        u64::from(self.limits.max_compute_workgroups_per_dimension).saturating_pow(3).min(1 << 24)
            * self.workgroup_size()
    }

    pub(crate) fn create_buffer(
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

    pub(crate) fn create_texture(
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

    /// Replaces the start of a buffer.
    pub(crate) fn write_buffer(&mut self, buffer: &wgpu::Buffer, mut bytes: &[u8]) -> Result<()> {
        let mut offset = 0;
        while !bytes.is_empty() {
            let mut chunk = self.chunk_with_room(4)?;
            let (start, now) = (chunk.used, bytes.len().min(chunk.room()));
            chunk.push(bytes.split_off(..now).unwrap_or_default());
            let (start, length) = (start as u64, now as u64);
            self.encoder().copy_buffer_to_buffer(&chunk.buffer, start, buffer, offset, length);
            self.keep_open(chunk, length);
            offset += length;
        }
        Ok(())
    }

    /// Writes `parts` end to end into a texture, from the texel `first` on, counting along its rows
    /// and then through its layers. It happens in order with the frame's other commands.
    pub(crate) fn write_texels<'b>(
        &mut self,
        texture: &wgpu::Texture,
        mut first: u64,
        parts: impl Iterator<Item = &'b [u8]> + Clone,
    ) -> Result<()> {
        let mut parts = Parts::new(parts);
        while parts.remaining() > 0 {
            // Several chunks are laid out first, and then filled by all threads.
            let (mut chunks, mut pieces) =
                (vec![self.chunk_with_room(TEXTURE_COPY_ALIGNMENT)?], Vec::new());
            let before = parts.remaining();
            while parts.remaining() > 0 {
                let (index, is_last) = (chunks.len() - 1, chunks.len() == CHUNKS_AT_ONCE);
                let chunk = &mut chunks[index];
                chunk.used = chunk.used.next_multiple_of(TEXTURE_COPY_ALIGNMENT);
                if chunk.room() == 0 {
                    if is_last || (self.can_submit() && self.staging.is_exhausted()) {
                        break;
                    }
                    chunks.push(self.staging.open(self.device, &mut self.stats.resources_created)?);
                    continue;
                }
                let rectangle =
                    Rectangle::at(texture, first, parts.remaining().min(chunk.room() as u64));
                let layout = rectangle.layout(chunk.used as u64);
                parts.take(rectangle.bytes(), |bytes| {
                    pieces.push(Piece { chunk: index, offset: chunk.used, bytes });
                    chunk.used += bytes.len();
                });
                let source = wgpu::TexelCopyBufferInfo { buffer: &chunk.buffer, layout };
                self.encoder().copy_buffer_to_texture(source, rectangle.corner, rectangle.size);
                first += rectangle.texels();
            }
            fill(&mut chunks, &pieces);
            if let Some(last) = chunks.pop() {
                chunks.into_iter().for_each(|chunk| chunk.close(self.encoder()));
                self.keep_open(last, before - parts.remaining());
            }
        }
        Ok(())
    }

    /// As [`write_texels`](Self::write_texels), for data that later frames read too. A caller may
    /// drop its encoder, so in that case the data goes through the queue, and arrives before
    /// whatever is submitted next. No frame that may still run must be reading those texels.
    pub(crate) fn write_resident<'b>(
        &mut self,
        texture: &wgpu::Texture,
        mut first: u64,
        parts: impl Iterator<Item = &'b [u8]> + Clone,
    ) -> Result<()> {
        if self.can_submit() {
            return self.write_texels(texture, first, parts);
        }
        let (mut parts, mut joined) = (Parts::new(parts), Vec::new());
        self.stats.upload_bytes += parts.remaining();
        while parts.remaining() > 0 {
            let rectangle = Rectangle::at(texture, first, parts.remaining().min(QUEUE_WRITE_BYTES));
            joined.clear();
            parts.take(rectangle.bytes(), |bytes| joined.extend_from_slice(bytes));
            let layout = rectangle.layout(0);
            self.device.queue.write_texture(rectangle.corner, &joined, layout, rectangle.size);
            first += rectangle.texels();
        }
        Ok(())
    }

    fn keep_open(&mut self, chunk: OpenChunk, added_bytes: u64) {
        self.chunk = Some(chunk);
        self.stats.upload_bytes += added_bytes;
        self.pending.bytes += added_bytes;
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
        } else if self.pending.bytes >= self.submit_at.bytes {
            self.submit()?;
        }
        self.staging.open(self.device, &mut self.stats.resources_created)
    }

    /// Runs each kernel in turn.
    pub(crate) fn dispatch(&mut self, runs: &[(Kernel, Size)], bindings: &Bindings) -> Result<()> {
        let (device, max) =
            (&self.device.wgpu, u64::from(self.limits.max_compute_workgroups_per_dimension));
        let size = self.workgroup_size();
        if !self.can_submit() {
            self.unsubmitted_passes += 1;
            if self.unsubmitted_passes > METAL_PASSES && self.device.is_metal() {
                let what = "the number of compute passes that are recorded and not yet run, which \
                            Metal bounds and `render_on_device` does not need,";
                check_limit(what, self.unsubmitted_passes, METAL_PASSES)?;
            }
        }
        if self.device.faults.as_ref().is_some_and(|faults| faults.loses_pass()) {
            return Ok(());
        }
        let mut pass = self.encoder().begin_compute_pass(&Default::default());
        let mut total = 0;
        for (kernel, run) in runs {
            let (Size::Fixed(invocations) | Size::Counted(invocations)) = *run;
            let workgroups = invocations.div_ceil(size);
            let z = workgroups.div_ceil(max * max);
            let y = workgroups.div_ceil(max * z);
            kernel.bind(device, &mut pass, bindings);
            match run {
                // An indirect count runs along x alone, so it serves only if the maximum fits
                // there.
                Size::Counted(_) if workgroups <= max => {
                    pass.dispatch_workgroups_indirect(bindings.buffer(Slot::Workgroups), 0);
                }
                _ => {
                    pass.dispatch_workgroups(workgroups.div_ceil(y * z) as u32, y as u32, z as u32)
                }
            }
            total += invocations;
        }
        drop(pass);
        self.stats.dispatches += runs.len() as u64;
        self.add_work(total, runs.len() as u64)
    }

    /// Counts recorded work, and submits it if there is enough.
    pub(crate) fn add_work(&mut self, invocations: u64, dispatches: u64) -> Result<()> {
        let Self { pending, submit_at, .. } = self;
        pending.invocations += invocations;
        pending.dispatches += dispatches;
        if pending.invocations >= submit_at.invocations
            || pending.dispatches >= submit_at.dispatches
        {
            self.submit()?;
        }
        Ok(())
    }

    /// Submits what has been recorded, unless the encoder is the caller's.
    pub(crate) fn submit(&mut self) -> Result<Option<wgpu::SubmissionIndex>> {
        let Encoder::Own(encoder) = &mut self.encoder else { return Ok(None) };
        if let Some(chunk) = self.chunk.take() {
            chunk.close(encoder);
        }
        self.pending = Amounts::default();
        self.stats.submissions += 1;
        self.device
            .submit(Some(std::mem::replace(encoder, new_encoder(self.device)).finish()))
            .map(Some)
    }

    /// Submits what has been recorded and waits for it, unless the encoder is the caller's.
    fn submit_and_wait(&mut self) -> Result<()> {
        if let Some(submission) = self.submit()? {
            self.stats.waits += 1;
            self.device.wait(&submission)?;
            self.staging.rewind();
        }
        Ok(())
    }

    pub(crate) fn finish(mut self) -> Result<Stats> {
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
