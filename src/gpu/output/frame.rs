//! A frame that stays on the GPU.

use std::future::poll_fn;
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Poll, Waker};

use super::checksum::{CHECKSUM_BYTES, Drawings};
use super::readback::Readback;
use super::targets::{Target, Targets, find};
use crate::error::{Error, Result, check_limit};
use crate::frame::{Frame, Metadata};
use crate::gpu::device::Device;
use crate::gpu::device::readers::Readers;
use crate::gpu::device::recorder::Recorder;

/// A frame's results on the GPU, filled by [`Renderer::record`](crate::Renderer::record) or
/// [`Renderer::render_on_device`](crate::Renderer::render_on_device).
///
/// Buffers run row by row from the top left, without padding, and can be bound as storage or copied
/// from. Buffers and textures stay the same objects while the size and the outputs do. The first
/// render ties the frame to its renderer.
///
/// ```
/// use adjugate::{Backend, Config, GpuFrame, Options, Renderer, Triangles};
///
/// let mut config = Config::default();
/// config.backend = Backend::Gpu;
/// let positions = [[-1.0, -1.0, 0.5, 1.0], [3.0, -1.0, 0.5, 1.0], [-1.0, 3.0, 0.5, 1.0]];
/// match Renderer::new(&config) {
///     Ok(mut renderer) => {
///         let mut frame = GpuFrame::new();
///         let triangles = Triangles::new(&positions, &[[0, 1, 2]]);
///         renderer.rasterize_on_device(&triangles, &Options::new(2, 2), &mut frame)?;
///         assert_eq!(frame.read_blocking()?.ids(), [0; 4]);
///     }
///     Err(error) => eprintln!("{error}"),
/// }
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct GpuFrame {
    wants_textures: bool,
    device: Option<Device>,
    readers: Arc<Readers>,
    metadata: Metadata,
    checksum: Option<wgpu::Buffer>,
    pub(crate) drawings: Drawings,
    pub(crate) targets: Targets,
    pub(crate) color_texture: Option<wgpu::Texture>,
    pub(crate) depth_texture: Option<wgpu::Texture>,
}

/// Where the waiting thread leaves a frame for the future.
#[derive(Default)]
struct Mailbox {
    frame: Option<Result<Frame>>,
    waker: Option<Waker>,
}

impl GpuFrame {
    /// An empty frame, whose results will be buffers.
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty frame, whose colour and depth will also be textures that can be sampled or copied
    /// from.
    pub fn with_textures() -> Self {
        Self { wants_textures: true, ..Self::default() }
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.metadata.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.metadata.height
    }

    /// Two `u32` per pixel: the triangle ID and then the depth key, all ones where it is empty.
    /// As little-endian `u64` these are [`Frame::visibility`].
    pub fn visibility_buffer(&self) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::Visibility)
    }

    /// Four bytes per pixel, as [`Frame::color`].
    pub fn color_buffer(&self) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::Color)
    }

    /// A `vec4f` per pixel, as [`Frame::linear_color`].
    pub fn linear_color_buffer(&self) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::LinearColor)
    }

    /// A `u32` per pixel, as [`Frame::overdraw`].
    pub fn overdraw_buffer(&self) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::Overdraw)
    }

    /// A `vec4f` per pixel: [`Frame::barycentrics`], and 0.
    pub fn barycentrics_buffer(&self) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::Barycentrics)
    }

    /// A `vec4f` per pixel: [`Frame::normals`], and 0.
    pub fn normals_buffer(&self) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::Normals)
    }

    /// A `vec4f` per pixel: the four of [`Frame::attributes`] from `4 * group` on.
    pub fn attributes_buffer(&self, group: usize) -> Option<&wgpu::Buffer> {
        find(&self.targets, Target::Attributes(group))
    }

    /// `Rgba8Unorm` that holds the bytes of [`Frame::color`], so a shader reads sRGB and not linear
    /// values.
    pub fn color_texture(&self) -> Option<&wgpu::Texture> {
        self.color_texture.as_ref()
    }

    /// `R32Float` that holds `z/w` from 0 to 1, and 1 where it is empty. It matches
    /// [`Camera::clip_from_world`](crate::Camera::clip_from_world).
    pub fn depth_texture(&self) -> Option<&wgpu::Texture> {
        self.depth_texture.as_ref()
    }

    /// Blocks until the device has finished all that has been submitted, and fails with
    /// [`Error::DeviceLost`] unless a checksum shows that the device has drawn this frame.
    pub fn wait(&self) -> Result<()> {
        let Some(device) = &self.device else { return Ok(()) };
        let waited = device.guard(|| match &self.checksum {
            Some(checksum) => {
                Readback::start(device, &[], checksum)?.finish(self.drawings.clone()).map(drop)
            }
            None => device.wait(&device.submit(None)?),
        });
        waited.map_err(|failure| failure.error)
    }

    /// Copies the frame to the host, as it is after what has been submitted so far.
    ///
    /// The copy is queued at once, so the frame can be drawn into again meanwhile. A thread of the
    /// library's waits for the device: the future works on any executor, and needs no polling of
    /// the device. Dropping the renderer waits for that thread. If the frame or the future outlives
    /// the renderer, dropping the last of them does.
    pub fn read(&self) -> impl Future<Output = Result<Frame>> + Send + use<> {
        self.read_with(self.readers.clone())
    }

    /// [`read`](Self::read), blocking.
    pub fn read_blocking(&self) -> Result<Frame> {
        // A separate `Readers`, so that its thread has ended when this returns.
        pollster::block_on(self.read_with(Arc::default()))
    }

    fn read_with(
        &self,
        readers: Arc<Readers>,
    ) -> impl Future<Output = Result<Frame>> + Send + use<> {
        let shared: Arc<Mutex<Mailbox>> = Arc::default();
        let sender = shared.clone();
        let mut started = self.start_reading().and_then(|finish| {
            readers.spawn(move || {
                let frame = finish();
                let mut state = sender.lock().unwrap_or_else(PoisonError::into_inner);
                state.frame = Some(frame);
                let waker = state.waker.take();
                drop(state);
                waker.into_iter().for_each(Waker::wake);
            })
        });
        poll_fn(move |context| {
            let _kept_by_the_future = &readers;
            std::mem::replace(&mut started, Ok(()))?;
            let mut state = shared.lock().unwrap_or_else(PoisonError::into_inner);
            state.waker = Some(context.waker().clone());
            state.frame.take().map_or(Poll::Pending, Poll::Ready)
        })
    }

    /// Submits the copies, and returns a closure that waits for them.
    fn start_reading(&self) -> Result<impl FnOnce() -> Result<Frame> + Send + use<>> {
        let (Some(device), Some(checksum)) = (self.device.clone(), &self.checksum) else {
            return Err(Error::InvalidValue("nothing has been rendered into the GPU frame".into()));
        };
        let readback = device.guard(|| Readback::start(&device, &self.targets, checksum));
        let (readback, drawings) = (readback.map_err(|it| it.error)?, self.drawings.clone());
        Ok(move || device.guard(|| readback.into_frame(drawings)).map_err(|it| it.error))
    }

    /// Ties the frame to a renderer's device, unless it belongs to another.
    pub(crate) fn claim(&mut self, device: &Device, readers: &Arc<Readers>) -> Result<()> {
        if self.device.get_or_insert_with(|| device.clone()).stamp != device.stamp {
            return Err(Error::ForeignHandle { what: "GPU frame", owner: "renderer" });
        }
        self.readers = readers.clone();
        Ok(())
    }

    /// Makes the buffers and textures that `metadata` needs, and keeps those that fit. Returns the
    /// buffer for the frame's checksum.
    pub(crate) fn reshape(
        &mut self,
        recorder: &mut Recorder<'_>,
        metadata: &Metadata,
    ) -> Result<wgpu::Buffer> {
        use wgpu::{BufferUsages, TextureFormat, TextureUsages};
        let (size, targets) = ([metadata.width, metadata.height], Target::of_frame(metadata));
        let bytes = |target: Target| target.pixel_bytes() * u64::from(size[0]) * u64::from(size[1]);
        let what = "the size in bytes of an output that stays on this device";
        targets.iter().try_for_each(|&target| {
            check_limit(what, bytes(target), recorder.limits.max_buffer_size)
        })?;
        if self.wants_textures {
            let max = recorder.limits.max_texture_dimension_2d.into();
            check_limit(
                "the size of a frame's textures on this device",
                size[0].max(size[1]).into(),
                max,
            )?;
        }

        let usage = BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let old = std::mem::take(&mut self.targets);
        for target in targets {
            let kept = find(&old, target).filter(|buffer| buffer.size() == bytes(target)).cloned();
            self.targets.push((
                target,
                kept.unwrap_or_else(|| {
                    recorder.create_buffer("adjugate output", bytes(target), usage)
                }),
            ));
        }
        if self.targets != old {
            (self.checksum, self.drawings) = Default::default();
        }
        let textures = [
            (&mut self.color_texture, metadata.outputs.color, TextureFormat::Rgba8Unorm),
            (&mut self.depth_texture, true, TextureFormat::R32Float),
        ];
        for (slot, is_wanted, format) in textures {
            let usage = TextureUsages::STORAGE_BINDING
                | TextureUsages::TEXTURE_BINDING
                | TextureUsages::COPY_SRC;
            let kept = slot.take().filter(|texture| [texture.width(), texture.height()] == size);
            *slot = (is_wanted && self.wants_textures).then(|| {
                kept.unwrap_or_else(|| {
                    recorder.create_texture([size[0], size[1], 1], format, usage)
                })
            });
        }
        self.metadata = metadata.clone();
        let new_checksum = || recorder.create_buffer("adjugate checksum", CHECKSUM_BYTES, usage);
        Ok(self.checksum.get_or_insert_with(new_checksum).clone())
    }

    /// Drops all resources after a fault, which may have left them invalid.
    pub(crate) fn clear(&mut self) {
        *self = Self {
            wants_textures: self.wants_textures,
            device: self.device.take(),
            readers: self.readers.clone(),
            ..Self::default()
        };
    }
}
