//! The result of a render, in host memory.

mod counts;
mod golden;
mod lists;
mod unproject;

use std::sync::Arc;

pub use self::golden::Comparison;
pub use self::lists::FrameLists;
pub(crate) use self::unproject::Rays;
use crate::error::{Error, Result, check_length, try_reserve, try_resize};
use crate::options::{Backend, FastPaths, Outputs, SimdLevel};
use crate::work_queue::WorkQueue;

/// The ID, instance and depth key of a pixel that no triangle covers. As `i32` it is −1.
pub const EMPTY: u32 = u32::MAX;

/// The value whose minimum is the nearest triangle, and of equally near ones the first.
#[inline(always)]
pub(crate) fn visibility(key: u32, id: u32) -> u64 {
    u64::from(key) << 32 | u64::from(id)
}

/// What a frame cost. Counts are sums over all passes: samples, layers and tiles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stats {
    /// The triangles of the input, counting those of every instance.
    pub triangles: u64,
    /// The triangles that were left out for a NaN or infinite position.
    pub triangles_skipped: u64,
    /// The triangles that pass the eye so closely, for their size, that snapping or a fitted near
    /// plane may put them pixels from their place. That starts at several million times their
    /// distance, or a thousand times for clip-space triangles. Cutting them into smaller ones helps.
    pub triangles_imprecise: u64,
    /// The pixels of the camera's image that are empty because its lens has no ray for them, as
    /// past the fold of a distortion.
    pub pixels_without_ray: u64,
    /// The triangles that reached setup, after off-screen instances and clusters were culled.
    pub triangles_set_up: u64,
    /// The triangles that setup passed on to be rasterized. The CPU backend may count a triangle
    /// twice if it lies on the border between two occlusion bands.
    pub triangles_kept: u64,
    /// The invocations of the raster shaders, over all passes. 0 on the CPU backend.
    pub invocations: u64,
    /// The bytes sent to the GPU, including `scene_upload_bytes`.
    pub upload_bytes: u64,
    /// The bytes of meshes and textures sent to the GPU. 0 while they stay the same.
    pub scene_upload_bytes: u64,
    /// The GPU's memory for meshes and textures after the frame, with its free space.
    pub resident_bytes: u64,
    /// The compute dispatches.
    pub dispatches: u64,
    /// The submissions to the GPU's queue. Setup goes on while the GPU works on the last one.
    pub submissions: u64,
    /// How often the renderer waited for the GPU before the frame's last pass was submitted.
    pub waits: u64,
    /// The GPU buffers, textures and pipelines created. 0 in a steady frame.
    pub resources_created: u64,
    /// The tiles, each of whole rows, that the frame was drawn in.
    pub tiles: u64,
    /// The texels of the shadow maps that were drawn. Those kept from earlier frames are not counted.
    pub shadow_texels: u64,
    /// The fast paths that the frame took.
    pub fast_paths: FastPaths,
    /// The backend that drew the frame: [`Backend::Cpu`] or [`Backend::Gpu`].
    pub backend: Backend,
}

impl Stats {
    /// With the counts of a part of a pass added.
    pub(crate) fn plus_setup(mut self, part: Self) -> Self {
        self.triangles_set_up += part.triangles_set_up;
        self.triangles_kept += part.triangles_kept;
        self
    }
}

/// Turns a depth key back into what the user measures depth in.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum DepthScale {
    /// Depth runs evenly from `near` to `far`.
    Linear { near: f64, far: f64 },
    /// The reciprocal of depth runs evenly.
    Reciprocal { near: f64, far: f64 },
}

impl DepthScale {
    #[inline(always)]
    pub(crate) fn depth(self, key: u32) -> f64 {
        let t = f64::from(key) / f64::from(u32::MAX);
        match self {
            Self::Linear { near, far } => near * (1.0 - t) + far * t,
            Self::Reciprocal { near, far } => near / ((1.0 - t) + t * (near / far)),
        }
    }
}

/// What gives a frame's pixels their meaning.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Metadata {
    pub width: u32,
    pub height: u32,
    pub outputs: Outputs,
    pub attribute_count: usize,
    pub depth_scale: DepthScale,
    pub rays: Rays,
    /// The first triangle ID and the object number of each instance.
    pub objects: Arc<[(u32, u32)]>,
    /// The renderer's number of threads, which derived outputs such as depth may use too.
    pub threads: usize,
    /// The renderer's SIMD level, which derived outputs use too.
    pub simd: SimdLevel,
}

impl Default for Metadata {
    fn default() -> Self {
        Self {
            width: 0,
            height: 0,
            outputs: Outputs::default(),
            attribute_count: 0,
            depth_scale: DepthScale::Linear { near: 0.0, far: 1.0 },
            objects: Arc::new([(0, 0)]),
            threads: 1,
            simd: SimdLevel::widest(),
            rays: Rays::default(),
        }
    }
}

/// A rendered frame. Every list runs row by row from the top left.
///
/// IDs and depth keys are the same bits on every backend. Outputs that
/// [`Options::outputs`](crate::Options::outputs) did not ask for are `None`.
///
/// ```
/// use adjugate::{EMPTY, Frame};
///
/// let frame = Frame::from_visibility(2, 1, &[5 << 32 | 7, u64::MAX])?;
/// assert_eq!(frame.ids(), [7, EMPTY]);
/// assert_eq!(frame.mask(), [true, false]);
/// # Ok::<(), adjugate::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Frame {
    pub(crate) metadata: Metadata,
    pub(crate) ids: Vec<u32>,
    pub(crate) keys: Vec<u32>,
    pub(crate) color: Vec<[u8; 4]>,
    pub(crate) linear_color: Vec<[f32; 4]>,
    pub(crate) barycentrics: Vec<[f32; 3]>,
    pub(crate) normals: Vec<[f32; 3]>,
    pub(crate) uv: Vec<[f32; 2]>,
    pub(crate) model_positions: Vec<[f32; 3]>,
    pub(crate) attributes: Vec<f32>,
    pub(crate) overdraw: Vec<u32>,
    pub(crate) stats: Stats,
}

impl Frame {
    /// A frame from a stored [`visibility`](Self::visibility) buffer, to hash or to compare with.
    /// It knows no camera and no scene: its depth is `z/w`, and all of it is instance 0.
    pub fn from_visibility(width: u32, height: u32, visibility: &[u64]) -> Result<Self> {
        if width == 0 || height == 0 {
            return Err(Error::ZeroSize { what: "frame" });
        }
        let pixels = (width as usize).saturating_mul(height as usize);
        check_length("visibility values", pixels, visibility.len())?;
        Ok(Self {
            metadata: Metadata { width, height, ..Metadata::default() },
            ids: visibility.iter().map(|&value| value as u32).collect(),
            keys: visibility.iter().map(|&value| (value >> 32) as u32).collect(),
            ..Self::default()
        })
    }

    /// The width in pixels.
    pub fn width(&self) -> u32 {
        self.metadata.width
    }

    /// The height in pixels.
    pub fn height(&self) -> u32 {
        self.metadata.height
    }

    /// The triangle at each pixel centre, or [`EMPTY`].
    pub fn ids(&self) -> &[u32] {
        &self.ids
    }

    /// `z/w` from near to far as 32-bit fixed point. Empty pixels hold the largest key. Through a
    /// lens that sees more than 80° from its axis, z is taken along the nearest of the camera's axes.
    pub fn depth_keys(&self) -> &[u32] {
        &self.keys
    }

    /// `depth_key << 32 | triangle` at each pixel, and all ones where it is empty.
    pub fn visibility(&self) -> Vec<u64> {
        self.map_pixels(|id, key| visibility(key, id))
    }

    /// The [`object`](crate::Instance::object) at each pixel, or [`EMPTY`].
    pub fn instances(&self) -> Vec<u32> {
        let objects = &self.metadata.objects;
        self.map_pixels(|id, _| match id {
            EMPTY => EMPTY,
            _ => objects[objects.partition_point(|&(first, _)| first <= id) - 1].1,
        })
    }

    /// Whether a triangle covers each pixel centre.
    pub fn mask(&self) -> Vec<bool> {
        self.ids.iter().map(|&id| id != EMPTY).collect()
    }

    /// sRGB colour with straight alpha.
    pub fn color(&self) -> Option<&[[u8; 4]]> {
        self.metadata.outputs.color.then_some(&self.color)
    }

    /// Linear colour with straight alpha: after the exposure, and before tone mapping and clamping.
    pub fn linear_color(&self) -> Option<&[[f32; 4]]> {
        self.metadata.outputs.linear_color.then_some(&self.linear_color)
    }

    /// The perspective-correct weights of the triangle's three vertices. Empty pixels hold 0.
    pub fn barycentrics(&self) -> Option<&[[f32; 3]]> {
        self.metadata.outputs.barycentrics.then_some(&self.barycentrics)
    }

    /// The unit normal, by default that of the vertices without normal maps. It is as
    /// [`Options::normal_source`](crate::Options::normal_source),
    /// [`Options::normal_space`](crate::Options::normal_space) and
    /// [`Options::orient_normals`](crate::Options::orient_normals) say. Empty pixels and clip-space triangles hold 0.
    pub fn normals(&self) -> Option<&[[f32; 3]]> {
        self.metadata.outputs.normals.then_some(&self.normals)
    }

    /// The mesh's first texture coordinates, with (0, 0) at a texture's top left. They are not wrapped.
    /// Empty pixels and meshes without any hold 0.
    pub fn uv(&self) -> Option<&[[f32; 2]]> {
        self.metadata.outputs.uv.then_some(&self.uv)
    }

    /// The point in the space of its object, which [`Scene::transform`](crate::Scene::transform) takes to
    /// the world. Empty pixels hold 0.
    pub fn model_positions(&self) -> Option<&[[f32; 3]]> {
        self.metadata.outputs.model_positions.then_some(&self.model_positions)
    }

    /// [`attribute_count`](Self::attribute_count) interpolated floats for each pixel in turn.
    /// Empty pixels hold 0, as do the attributes that a mesh lacks.
    pub fn attributes(&self) -> Option<&[f32]> {
        self.metadata.outputs.attributes.then_some(&self.attributes)
    }

    /// The floats per pixel in [`attributes`](Self::attributes): the most that any mesh has.
    pub fn attribute_count(&self) -> usize {
        self.metadata.attribute_count
    }

    /// How many triangles cover each pixel centre, after culling, clipping and alpha cutoff.
    pub fn overdraw(&self) -> Option<&[u32]> {
        self.metadata.outputs.overdraw.then_some(&self.overdraw)
    }

    /// What the frame cost.
    pub fn stats(&self) -> Stats {
        self.stats
    }

    /// Sizes every list for `metadata`, and keeps the memory of the last frame.
    pub(crate) fn reshape(&mut self, metadata: Metadata) -> Result<()> {
        let pixels = metadata.width as usize * metadata.height as usize;
        let length = |wanted: bool| if wanted { pixels } else { 0 };
        let attributes =
            length(metadata.outputs.attributes).saturating_mul(metadata.attribute_count);
        // Every list is reserved before any is filled, so that a frame too large is refused at
        // once.
        for fit in [Fit::Reserve, Fit::Fill] {
            fit.apply(&mut self.ids, pixels, EMPTY)?;
            fit.apply(&mut self.keys, pixels, EMPTY)?;
            fit.apply(&mut self.color, length(metadata.outputs.color), [0; 4])?;
            fit.apply(&mut self.linear_color, length(metadata.outputs.linear_color), [0.0; 4])?;
            fit.apply(&mut self.barycentrics, length(metadata.outputs.barycentrics), [0.0; 3])?;
            fit.apply(&mut self.normals, length(metadata.outputs.normals), [0.0; 3])?;
            fit.apply(&mut self.uv, length(metadata.outputs.uv), [0.0; 2])?;
            fit.apply(
                &mut self.model_positions,
                length(metadata.outputs.model_positions),
                [0.0; 3],
            )?;
            fit.apply(&mut self.attributes, attributes, 0.0)?;
            fit.apply(&mut self.overdraw, length(metadata.outputs.overdraw), 0)?;
        }
        self.metadata = metadata;
        Ok(())
    }

    fn map_pixels<T: Clone + Default + Send>(
        &self,
        value: impl Fn(u32, u32) -> T + Sync,
    ) -> Vec<T> {
        self.map_rows(|_, ids, keys, row| {
            row.iter_mut()
                .zip(ids)
                .zip(keys)
                .for_each(|((slot, &id), &key)| *slot = value(id, key));
        })
    }

    /// A list that `fill(y, ids, keys, row)` writes row by row. A frame outlives its renderer and
    /// may be in a forked process, so it starts threads of its own.
    fn map_rows<T: Clone + Default + Send>(
        &self,
        fill: impl Fn(usize, &[u32], &[u32], &mut [T]) + Sync,
    ) -> Vec<T> {
        /// A thread is worth starting only for this many pixels.
        const THREAD_PIXELS: usize = 1 << 19;
        let (width, mut list) = (self.width().max(1) as usize, vec![T::default(); self.ids.len()]);
        let rows = WorkQueue::new(list.chunks_mut(width).enumerate());
        let work = || {
            for (y, row) in &rows {
                fill(y, &self.ids[y * width..][..width], &self.keys[y * width..][..width], row);
            }
        };
        std::thread::scope(|scope| {
            for _ in 1..self.metadata.threads.min(self.ids.len() / THREAD_PIXELS) {
                // If a thread cannot start, the others do its share.
                std::thread::Builder::new().spawn_scoped(scope, work).ok();
            }
            work();
        });
        list
    }
}

#[derive(Clone, Copy)]
enum Fit {
    Reserve,
    Fill,
}

impl Fit {
    fn apply<T: Clone>(self, list: &mut Vec<T>, length: usize, value: T) -> Result<()> {
        match self {
            Self::Reserve => try_reserve(list, length),
            Self::Fill => try_resize(list, length, value),
        }
    }
}

impl std::fmt::Debug for Frame {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        (formatter.debug_struct("Frame"))
            .field("width", &self.width())
            .field("height", &self.height())
            .field("outputs", &self.metadata.outputs)
            .finish_non_exhaustive()
    }
}
