//! Cuts a frame into tiles that fit the device, and draws each.

use super::batch::{self, TileView};
use super::dispatcher::Dispatcher;
use super::raster::Rasterizer;
use super::tile::Tile;
use super::working_set::{max_pixels, working_set};
use super::workspace::Workspace;
use super::{glass, underlay};
use crate::error::Result;
use crate::frame::Stats;
use crate::gpu::device::bindings::Slot;
use crate::gpu::device::recorder::Recorder;
use crate::gpu::output::targets::Targets;
use crate::gpu::programs::effects::Effects;
use crate::gpu::programs::kernels::{Dispatch, Kernels};
use crate::gpu::programs::wgsl::Emit;
use crate::gpu::resident::geometry::Frames;
use crate::gpu::resident::lens_tables::LensTables;
use crate::gpu::resident::shadows;
use crate::gpu::resident::tables::Resident;
use crate::pipeline;
use crate::pipeline::{FrameRequest, Product, Selections};
use crate::region::Region;

#[derive(Default)]
pub(crate) struct Resources {
    kernels: Kernels,
    rasterizer: Rasterizer,
    pub workspace: Workspace,
    pub resident: Resident,
    pub lens_tables: LensTables,
}

/// A request in tiles that fit the device, or a batch of requests in one tile.
pub(crate) struct Tiling<'a> {
    views: Vec<TileView<'a>>,
    working: [(Slot, u64); 12],
    pub tiles: Vec<Region>,
}

impl<'a> Tiling<'a> {
    /// Fails if even the least working buffers of the request do not fit the device.
    pub(crate) fn check(recorder: &Recorder<'_>, request: &FrameRequest<'_>) -> Result<()> {
        max_pixels(recorder, request, &working_set(request, false)).map(drop)
    }

    pub(crate) fn new(recorder: &Recorder<'_>, requests: &'a [FrameRequest<'a>]) -> Result<Self> {
        let view = |request| TileView { request, draws: Selections::new(request) };
        let (request, views) = (&requests[0], Vec::from_iter(requests.iter().map(view)));
        let working = working_set(request, views[0].draws.has_translucent());
        let tiles = pipeline::tiles(request.options, max_pixels(recorder, request, &working)?);
        Ok(Self { views, working, tiles: tiles.collect() })
    }
}

/// The state that the pictures of a frame share.
pub(crate) struct Run<'a> {
    resources: &'a mut Resources,
    depth_passes: &'static [Emit],
    frames: Frames,
    checksum_buffer: wgpu::Buffer,
    /// The value that the device's checksum must have after the passes so far.
    pub checksum: u32,
    /// The frame's shadows, once a picture has uploaded them.
    shadows: Option<wgpu::TextureView>,
    /// The counts of each view of a batch after the first, whose own are the recorder's.
    pub later_stats: Vec<Stats>,
}

impl<'a> Run<'a> {
    /// Starts a frame, with its checksum at zero.
    pub(crate) fn new(
        recorder: &mut Recorder<'_>,
        resources: &'a mut Resources,
        depth_passes: &'static [Emit],
        frames: Frames,
        checksum_buffer: wgpu::Buffer,
    ) -> Self {
        recorder.encoder().clear_buffer(&checksum_buffer, 0, None);
        let (checksum, shadows, later_stats) = Default::default();
        Self { resources, depth_passes, frames, checksum_buffer, checksum, shadows, later_stats }
    }

    /// Draws each tile into `targets`, or into the workspace's own, and hands it to `finish`.
    pub(crate) fn draw(
        &mut self,
        recorder: &mut Recorder<'_>,
        tiling: &Tiling<'_>,
        targets: Option<Targets>,
        mut finish: impl FnMut(&mut Dispatcher<'_, '_>) -> Result<()>,
    ) -> Result<()> {
        let Resources { kernels, rasterizer, workspace, resident, lens_tables } =
            &mut *self.resources;
        let (views, TileView { request, draws }) = (&tiling.views[..], &tiling.views[0]);
        let requests = Vec::from_iter(views.iter().map(|view| view.request));
        let pixels = (views.len() * tiling.tiles[0].pixels()) as u64;
        let is_batch = views.len() > 1;
        let view_ids = if is_batch { request.scene.stats.triangles as u32 } else { 0 };
        let targets = targets.unwrap_or_else(|| workspace.targets(recorder, request, pixels));
        let groups = resident.prepare(recorder, (&requests, view_ids), self.frames)?;
        let mut bindings =
            workspace.bindings(recorder, &requests, &tiling.working, &targets, pixels)?;
        bindings.set(Slot::Checksum, self.checksum_buffer.clone());
        if let Some(own) = request.surface_shadows().filter(|_| self.shadows.is_none()) {
            self.shadows = Some(shadows::upload(recorder, &mut workspace.shadows, own)?);
        }
        bindings.set_texture(Slot::ShadowData, self.shadows.clone());
        let batch = is_batch.then(|| batch::room(recorder));
        let effects = Effects { batch, ..Effects::of(request, draws.has_translucent()) };
        // If one dispatch knows a pixel's whole colour, it writes sRGB8 at once and stores no sum.
        let encodes = !(effects.adds_up || request.keeps_sums() || groups.is_empty());
        let mut dispatcher = Dispatcher {
            request,
            views,
            later_stats: &mut self.later_stats,
            bindings,
            recorder,
            kernels,
            workspace,
            resident,
            lens_tables,
            groups: &groups,
            targets: &targets,
            effects,
            depth_passes: self.depth_passes,
            dispatch: Dispatch {
                row_length: request.options.width,
                encodes: encodes.into(),
                view_pixels: if is_batch { tiling.tiles[0].pixels() as u32 } else { 0 },
                view_ids,
                range_limits: request.view.range_limits.unwrap_or_default(),
                ..Dispatch::default()
            },
            bound_group: None,
            checksum: self.checksum,
        };
        let transmission = request.transmission.as_deref();
        transmission.map(|it| glass::bind_transmission(&mut dispatcher, it)).transpose()?;
        let mut tile = Tile::new(dispatcher, rasterizer);
        for &rows in &tiling.tiles {
            let dispatch = &mut tile.dispatcher.dispatch;
            dispatch.first_row = rows.y0 as u32;
            dispatch.pixel_count = (views.len() * rows.pixels()) as u32;
            let without_ray = pipeline::draw_tile(request, draws, rows, &mut tile)?;
            if request.has_underlay() {
                underlay::add(&mut tile.dispatcher, rows)?;
            }
            if request.product == Product::Frame {
                for view in 0..views.len() {
                    let stats = tile.dispatcher.stats_of(view);
                    stats.tiles += 1;
                    stats.pixels_without_ray += without_ray;
                }
            }
            finish(&mut tile.dispatcher)?;
        }
        self.checksum = tile.dispatcher.checksum;
        Ok(())
    }
}
