//! The plan of a frame: every choice of a fast path, with its threshold and the reason for it.
//!
//! A stage asks the plan about the draw, cluster or tile at hand, so one unusual object never costs
//! the others their shortcuts. The plan remembers which paths were taken, for
//! [`Stats::fast_paths`](crate::Stats::fast_paths). No answer changes a bit of the frame. The figures
//! behind the thresholds come from `cargo bench --bench frames -- paths`.

pub(crate) mod occlusion;
mod windows;

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use self::occlusion::{Patch, Workload};
use crate::options::{Backend, Cull, FastPath, FastPaths, Options, Shadows, Tuning};
use crate::region::Region;
use crate::scene::derived::uv_precision::UvPrecision;
use crate::scene::{AlphaMode, Environment, Material, Mesh, Scene, Topology};
use crate::view::View;
use crate::view::draw::{Draw, Geometry};
use crate::view::transform::Transform;

pub(crate) struct Plan {
    tuning: Tuning,
    /// The bits of the [`FastPaths`] that have been taken so far.
    taken: AtomicU32,
    has_lens: bool,
    has_clip_planes: bool,
    /// Whether any output reads what lies behind the nearest surface.
    looks_behind: bool,
    /// Whether the GPU backend tries one setup for all MSAA samples.
    pub shares_setup_on_gpu: bool,
}

/// Choices that are made before there is a view.
impl Plan {
    /// Whether a renderer that has a GPU draws a frame on the CPU all the same. For IDs and depth,
    /// the GPU backend's work on the host alone takes longer than the CPU backend's whole frame.
    pub(crate) fn prefers_cpu(backend: Backend, options: &Options, is_read_back: bool) -> bool {
        backend == Backend::Auto && is_read_back && !options.has_any_color()
    }

    /// How many views of up to `pixels` the CPU backend takes at a time, with a thread for each.
    /// It is 1 where all threads should work on one view.
    pub(crate) fn views_at_once(threads: usize, pixels: u64) -> usize {
        /// A larger frame has enough bands for all threads, and working memory that should exist
        /// only once.
        const MAX_PIXELS: u64 = 1 << 17;
        /// With this many pixels each, a thread seldom waits for another's last view.
        const THREAD_PIXELS: u64 = 1 << 18;
        match threads > 1 && pixels <= MAX_PIXELS {
            true => threads * (THREAD_PIXELS / pixels.max(1)).min(16) as usize,
            false => 1,
        }
    }

    /// The most views of a batch on the GPU backend.
    pub(crate) const MAX_BATCH_VIEWS: usize = 64;

    /// How many views of up to `pixels` the GPU backend may draw as one batch, in the dispatches of one.
    pub(crate) fn views_in_batch(pixels: u64) -> usize {
        /// Together they have the pixels of one frame that keeps a GPU busy, and its memory.
        const BATCH_PIXELS: u64 = 1 << 20;
        ((BATCH_PIXELS / pixels.max(1)) as usize).clamp(1, Self::MAX_BATCH_VIEWS)
    }

    /// Whether a frame takes a millisecond or two at most. One thread then draws it sooner than several,
    /// which are woken for each pass, and no one needs to interrupt it.
    pub(crate) fn is_brief(scene: &Scene, options: &Options, pixels: u64) -> bool {
        const MAX_PIXELS: u64 = 10_000;
        const MAX_PRIMITIVES: u32 = 1 << 15;
        // The sky's shadows and each layer are further passes, and a panorama is filtered on first use.
        let has_layers = |it: &&Material| it.alpha_mode == AlphaMode::Blend || it.is_glass();
        let has_slow_color = || {
            options.shadows == Shadows::All
                || options.ground
                || options.supersample
                || options.shader.is_some()
                || matches!(&options.lighting.environment, Environment::Map(it) if !it.is_filtered())
                || scene.materials().iter().any(has_layers)
        };
        pixels <= MAX_PIXELS
            && scene.primitive_count() <= MAX_PRIMITIVES
            && options.layer == 0
            && !(options.has_any_color() && has_slow_color())
    }

    /// Whether instances that are scaled to a point are left out. They have no area to draw.
    pub(crate) fn skips_collapsed(paths: FastPaths) -> bool {
        paths.contains(FastPath::FrustumCulling)
    }

    /// Whether, for labels, each cluster first lists the rays that are not stopped before it.
    pub(crate) fn lists_rays(paths: FastPaths) -> bool {
        paths.contains(FastPath::OcclusionBands)
    }

    /// Whether a cut-out is drawn as opaque, because no sample can fail its alpha test. The test
    /// costs several times what the depth test does, and keeps a draw from sharing its MSAA setup.
    pub(crate) fn is_solid_cutout(paths: FastPaths, mesh: &Mesh, material: &Material) -> bool {
        let is_solid = |cutoff: f32| {
            let factor = f64::from(material.base_color[3]);
            let [a, b] = mesh.alpha_range().map(|alpha| (f64::from(alpha) * factor).max(0.0));
            let texel = material.base_color_map.as_ref().map_or(255, |it| it.texture.min_alpha());
            // The test of `pipeline::cutout` lowers the cutoff by its rounding, counts in 2^-23 of a
            // code of the greatest alpha, and rounds by under 4 such units.
            let cutoff = 255.0 * f64::from(cutoff) * (1.0 - f64::from(f32::EPSILON) / 2.0);
            (f64::from(texel) * a.min(b) - cutoff) * f64::from(1 << 23) >= 4.0 * a.max(b)
        };
        paths.contains(FastPath::SolidCutouts) && material.cutoff().is_some_and(is_solid)
    }
}

/// The plan itself, and its record of what was taken.
impl Plan {
    pub(crate) fn new(tuning: Tuning, view: &View<'_>, triangles: u64) -> Self {
        /// Fewer triangles are set up for every sample in a millisecond, which is not worth
        /// compiling the further programs.
        const MIN_SHARED_TRIANGLES: u64 = 1 << 12;
        let (options, has_lens) = (view.options, view.lens.is_some());
        Self {
            tuning,
            taken: AtomicU32::new(0),
            has_lens,
            has_clip_planes: !options.clip_planes.is_empty(),
            looks_behind: options.layer > 0 || options.outputs.overdraw,
            shares_setup_on_gpu: tuning.paths.contains(FastPath::SharedMsaaSetup)
                && options.outputs.color
                && options.samples > 1
                && !has_lens
                && triangles >= MIN_SHARED_TRIANGLES,
        }
    }

    /// Records that a path has run. A stage calls it where only the stage can tell.
    #[inline]
    pub(crate) fn note(&self, paths: impl Into<FastPaths>) {
        let bits = paths.into().0;
        // Most calls only read, so that threads do not fight over the cache line.
        if self.taken.load(Relaxed) & bits != bits {
            self.taken.fetch_or(bits, Relaxed);
        }
    }

    /// The paths that were taken since the last call.
    pub(crate) fn report(&self) -> FastPaths {
        FastPaths(self.taken.swap(0, Relaxed))
    }

    #[inline]
    fn allows(&self, path: FastPath) -> bool {
        self.tuning.paths.contains(path)
    }

    /// Takes a path if it is allowed and `applies`.
    #[inline]
    fn take(&self, path: FastPath, applies: bool) -> bool {
        let is_taken = applies && self.allows(path);
        if is_taken {
            self.note(path);
        }
        is_taken
    }
}

/// Choices for each cluster, on both backends.
impl Plan {
    /// Whether boxes are tested against the view. That always pays.
    #[inline]
    pub(crate) fn culls_by_frustum(&self) -> bool {
        self.take(FastPath::FrustumCulling, true)
    }

    /// Whether a cluster's cone of normals is tested. A mesh that moves has no cones, since they
    /// would take longer to make than they save in one frame.
    #[inline]
    pub(crate) fn culls_by_cone(&self, transform: &Transform, has_cones: bool) -> bool {
        self.take(FastPath::ConeCulling, transform.cull != Cull::None && has_cones)
    }

    /// Whether a draw may be set up in a bundle with its neighbours. A bundle is in screen space, where
    /// the user's clip planes are not known, and it has no table of duplicate faces.
    #[inline]
    pub(crate) fn may_bundle(&self, draw: &Draw<'_>) -> bool {
        /// More triangles fill enough SIMD vectors by themselves.
        const MAX_TRIANGLES: usize = 48;
        self.allows(FastPath::InstanceBundles)
            && draw.triangle_count() <= MAX_TRIANGLES
            && draw.topology() == Topology::Triangles
            && draw.duplicates.is_none()
            && !self.has_clip_planes
    }

    /// Whether a cluster is searched for triangles that cover no sample. `pixels` gives the area of
    /// its box, unless the search cannot handle it.
    #[inline(always)]
    pub(crate) fn culls_micro_triangles(&self, triangles: usize, pixels: Option<usize>) -> bool {
        /// With more pixels for each triangle, too few triangles would be dropped.
        const MAX_PIXELS: usize = 3;
        let is_dense = pixels.is_some_and(|pixels| pixels <= MAX_PIXELS * triangles);
        self.take(FastPath::MicroTriangleCulling, is_dense)
    }

    /// Whether a cluster of points keeps only the nearest on each pixel. The others must matter to
    /// no output, and its box may have as many pixels as a cluster has points at most.
    #[inline]
    pub(crate) fn may_keep_nearest_points(&self, draw: &Draw<'_>) -> bool {
        self.allows(FastPath::NearestPoints) && self.may_drop_points(draw)
    }

    #[inline]
    pub(crate) fn drops_hidden_points(&self, draw: &Draw<'_>, are_fragments: bool) -> bool {
        self.take(FastPath::HiddenPoints, self.may_drop_points(draw) && !are_fragments)
    }

    fn may_drop_points(&self, draw: &Draw<'_>) -> bool {
        draw.cutoff.is_none() && draw.material.alpha_mode != AlphaMode::Blend && !self.looks_behind
    }

    /// Whether an affine map is fitted to the lens around a cluster that covers `pixels`.
    #[inline]
    pub(crate) fn may_fit_lens(&self, vertices: usize, pixels: &Region) -> bool {
        /// With more pixels for each vertex, measuring the fit costs more than a search of the lens's
        /// table for each triangle.
        const MAX_PIXELS: usize = 256;
        self.allows(FastPath::AffineLensBounds) && pixels.pixels() <= MAX_PIXELS * vertices
    }

    /// Whether a cluster joins the setup for all MSAA samples. Points, lines and cut-outs have records
    /// that depend on the sample. The GPU's shared records also lack the corner order of duplicate
    /// faces, and weights of 64 bits.
    #[inline]
    pub(crate) fn shares_cluster(draw: &Draw<'_>, has_duplicates: bool, is_for_gpu: bool) -> bool {
        let suits_gpu = !has_duplicates && draw.uv_precision < UvPrecision::FineWeights;
        draw.topology() == Topology::Triangles
            && draw.cutoff.is_none()
            && (suits_gpu || !is_for_gpu)
    }

    /// Whether a translucent layer reuses the records of the layer before it. A backend asks only if
    /// it still has them all, as it does if they were one batch.
    pub(crate) fn reuses_layer_records(&self, is_later_layer: bool) -> bool {
        self.take(FastPath::LayerReuse, is_later_layer)
    }
}

/// Choices of the CPU backend.
impl Plan {
    /// Whether tiny triangles and points become fragments, which take 12 bytes and no edge test.
    pub(crate) fn may_write_fragments(&self) -> bool {
        self.allows(FastPath::DirectFragments)
    }

    /// The area of a bounding box, in pixels, from which a triangle is filled by spans.
    pub(crate) fn span_threshold(&self) -> u32 {
        /// Where spans overtake edge tests, by the sweep in `docs/performance.md`.
        const MIN_PIXELS: u32 = 768;
        match self.allows(FastPath::Spans) {
            true => self.tuning.span_threshold.unwrap_or(MIN_PIXELS),
            false => u32::MAX,
        }
    }

    /// Whether a pass's clusters are worth sorting by depth, to see if they make occlusion bands.
    pub(crate) fn may_use_occlusion_bands(&self, draws: &[&Draw<'_>]) -> bool {
        /// Sorting and testing a draw cost as much as setting up this many triangles.
        const DRAW_TRIANGLES: usize = 64;
        let triangles: usize = draws.iter().map(|draw| draw.triangle_count()).sum();
        self.allows(FastPath::OcclusionBands)
            && triangles >= occlusion::MIN_TRIANGLES.max(DRAW_TRIANGLES * draws.len())
            && draws.iter().all(|draw| matches!(draw.geometry, Geometry::Mesh(_)))
    }

    /// The bands that a tile is drawn in, each from front to back. `None` if batches are faster.
    pub(crate) fn occlusion_bands(
        &self,
        patches: &[Patch],
        tile: Region,
        serves_all_samples: bool,
    ) -> Option<Vec<Region>> {
        let (threads, has_lens) = (self.tuning.threads(), self.has_lens);
        let count = Workload { patches, threads, has_lens, serves_all_samples }.band_count()?;
        self.take(FastPath::OcclusionBands, true).then(|| occlusion::cut(patches, count, tile))
    }

    /// Whether each thread draws into a buffer of its own. That is for passes with too many draws for
    /// occlusion bands, and saves sorting their fragments into bands.
    pub(crate) fn draws_in_thread_buffers(&self, draws: usize, tile: &Region) -> bool {
        /// Fewer draws take under a tenth of a millisecond either way.
        const MIN_DRAWS: usize = 1 << 9;
        /// Clearing and merging this many pixels costs about what a draw saves.
        const DRAW_PIXELS: usize = 16;
        let pixels = tile.pixels() * self.tuning.threads();
        self.take(FastPath::ThreadBuffers, draws >= MIN_DRAWS.max(pixels / DRAW_PIXELS))
    }

    /// Whether a pass's MSAA samples may be drawn together. Points and lines are then still set up for
    /// each sample, so they must be few, or a small part of the work.
    pub(crate) fn may_share_setup_on_cpu(&self, draws: &[&Draw<'_>]) -> bool {
        /// Their cost in triangles that is small whatever else is drawn.
        const FEW: usize = 1 << 14;
        /// Beyond that, they may be one in this many.
        const SHARE: usize = 8;
        let cost = |are_triangles: bool| -> usize {
            let own =
                draws.iter().filter(|it| (it.topology() == Topology::Triangles) == are_triangles);
            own.map(|draw| draw.triangle_count() * draw.topology().setup_cost()).sum()
        };
        self.allows(FastPath::SharedMsaaSetup)
            && !self.has_lens
            && cost(false) <= FEW.max(cost(true) / SHARE)
    }

    /// Whether only the `shown` part of a tile is drawn, in memory of its own, and then copied. The
    /// passes over all other pixels that this saves must outweigh the copy.
    pub(crate) fn crops(&self, shown: &Region, tile: &Region) -> bool {
        self.take(FastPath::Cropping, 2 * shown.pixels() <= tile.pixels())
    }

    /// Whether shading checks if eight samples read the same cell of the environment, and then loads that
    /// cell once. The check mostly passes on a flat surface. An environment of one colour needs no load.
    pub(crate) fn seeks_coherent_lookups(&self, has_radiance: bool) -> bool {
        self.take(FastPath::CoherentLookups, has_radiance)
    }

    /// Whether the boxes of so many translucent draws are worth finding, for
    /// [`translucent_windows`](Self::translucent_windows).
    pub(crate) fn may_use_windows(&self, draws: usize) -> bool {
        /// Finding more boxes takes over a millisecond, and they seldom fit a few windows.
        const MAX_DRAWS: usize = 1 << 10;
        self.allows(FastPath::TranslucentWindow) && (1..=MAX_DRAWS).contains(&draws)
    }

    /// The windows of a tile that are drawn with their translucent layers, after all of it has been
    /// drawn without. They hold all of `boxes`. `None` if the whole tile is better drawn with layers.
    pub(crate) fn translucent_windows(
        &self,
        boxes: impl Iterator<Item = Region>,
        tile: &Region,
    ) -> Option<Vec<Region>> {
        /// The opaque triangles in a window are drawn twice, so windows may cover one pixel in this many.
        const SHARE: usize = 4;
        let windows = windows::around(boxes, tile.pixels() / SHARE)?;
        self.note(FastPath::TranslucentWindow);
        Some(windows)
    }
}

/// Choices of the GPU backend.
impl Plan {
    /// Whether triangles and points of up to 2×2 pixels get tiny records, which need no list of blocks.
    pub(crate) fn may_pack_tiny_records(&self) -> bool {
        self.allows(FastPath::TinyRecords) && !self.has_lens
    }

    /// Whether a pass's fat triangles hide the blocks behind them. `keeps_all_covered` says that every
    /// sample inside a triangle enters the depth test, and that only the nearest matters.
    pub(crate) fn may_use_coarse_depth(&self, keeps_all_covered: bool) -> bool {
        self.allows(FastPath::CoarseDepth) && keeps_all_covered
    }
}
