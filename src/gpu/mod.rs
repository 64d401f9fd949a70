//! The GPU backend: the only place that drives wgpu.

mod adapter;
mod blocks;
mod coarse_depth;
mod custom_shader;
mod data_texture;
mod device;
mod frame;
mod geometry;
mod kernels;
mod layers;
mod raster;
mod recorder;
mod staging;
mod tables;
mod targets;
#[cfg(test)]
mod tests;
mod texels;
mod tile;
mod upload;
mod user_names;
mod wgsl;
mod workspace;

pub(crate) use self::adapter::choose;
pub use self::adapter::{Adapter, adapters};
pub(crate) use self::device::Device;
pub use self::frame::GpuFrame;
use self::kernels::{Dispatch, Kernels};
use self::recorder::Recorder;
use self::staging::Staging;
use self::tables::Resident;
use self::targets::Download;
use self::tile::Tile;
use self::wgsl::Emit;
use self::workspace::{Workspace, most_pixels, working_set};
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::options::{Backend, DepthAtomics};
use crate::pipeline::{self, FrameRequest, Selections};
use crate::setup::record::Region;

/// Where a frame's results go.
pub(crate) enum Destination<'a> {
    Host(&'a mut Frame),
    /// With the caller's encoder, if there is one.
    Device(&'a mut GpuFrame, Option<&'a mut wgpu::CommandEncoder>),
}

pub(crate) struct GpuBackend {
    pub device: Device,
    /// `Bits32` or `Bits64`.
    pub depth_atomics: DepthAtomics,
    state: State,
}

/// All that the backend has made on the device.
#[derive(Default)]
struct State {
    kernels: Kernels,
    staging: Staging,
    workspace: Workspace,
    resident: Resident,
}

impl GpuBackend {
    pub(crate) fn on_adapter(adapter: &Adapter, depth_atomics: DepthAtomics) -> Result<Self> {
        Self::new(adapter.open()?, depth_atomics)
    }

    pub(crate) fn new(device: Device, wanted: DepthAtomics) -> Result<Self> {
        let has_64 = device.wgpu.features().contains(adapter::ATOMICS_64);
        if wanted == DepthAtomics::Bits64 && !has_64 {
            let name = device.wgpu.adapter_info().name;
            return Err(Error::Unsupported(format!(
                "the device on {name} has no 64-bit atomics; use the 32-bit depth path"
            )));
        }
        let depth_atomics = if has_64 && wanted != DepthAtomics::Bits32 {
            DepthAtomics::Bits64
        } else {
            DepthAtomics::Bits32
        };
        Ok(Self { device, depth_atomics, state: State::default() })
    }

    pub(crate) fn render(
        &mut self,
        request: &FrameRequest<'_>,
        mut destination: Destination<'_>,
    ) -> Result<Stats> {
        let options = request.options;
        if options.outputs.color
            && options.shader.as_ref().is_some_and(|it| !it.runs_on(Backend::Gpu))
        {
            let cause = "the custom shader is a closure alone, and the GPU backend needs WGSL";
            return Err(Error::Unsupported(cause.into()));
        }
        let depth_passes: &[Emit] = match self.depth_atomics {
            DepthAtomics::Bits64 => &[Emit::Depth64],
            _ => &[Emit::Depth32, Emit::Ids32],
        };
        let result = self
            .device
            .guard(|| self.state.render(&self.device, request, depth_passes, &mut destination));
        match (&result, destination) {
            (Ok(stats), Destination::Host(frame)) => frame.stats = *stats,
            (Ok(stats), Destination::Device(frame, _)) => frame.stats = *stats,
            (Err(Error::ForeignHandle { .. }), _) => {}
            (Err(_), destination) => {
                // Anything may be invalid or half uploaded, and memory may be what is short.
                self.state = State::default();
                if let Destination::Device(frame, _) = destination {
                    frame.clear();
                }
            }
        }
        result
    }
}

impl State {
    fn render(
        &mut self,
        device: &Device,
        request: &FrameRequest<'_>,
        depth_passes: &'static [Emit],
        destination: &mut Destination<'_>,
    ) -> Result<Stats> {
        let (mut host, on_device, encoder) = match destination {
            Destination::Host(frame) => (Some(&mut **frame), None, None),
            Destination::Device(frame, encoder) => {
                (None, Some(&mut **frame), encoder.as_deref_mut())
            }
        };
        let mut recorder = Recorder::new(device, &mut self.staging, encoder, request.stats);
        let draws = Selections::new(request);
        let working = working_set(request, draws.has_translucent());
        let tiles: Vec<Region> =
            pipeline::tiles(request.options, most_pixels(&recorder, request, &working)?).collect();
        let pixels = tiles[0].pixels() as u64;
        host.as_mut().map(|frame| frame.reshape(request.metadata.clone())).transpose()?;
        let on_device = on_device
            .map(|frame| frame.reshape(&mut recorder, &request.metadata).map(|()| &*frame))
            .transpose()?;
        // A frame of one tile is drawn where it stays.
        let targets = match on_device {
            Some(frame) if tiles.len() == 1 => frame.targets.clone(),
            _ => self.workspace.targets(&mut recorder, request, pixels),
        };
        let groups = self.resident.prepare(&mut recorder, request)?;
        let mut tile = Tile {
            request,
            bindings: self.workspace.bindings(
                &mut recorder,
                request,
                &working,
                &targets,
                pixels,
            )?,
            recorder: &mut recorder,
            kernels: &mut self.kernels,
            workspace: &mut self.workspace,
            resident: &self.resident,
            groups: &groups,
            targets: &targets,
            depth_passes,
            dispatch: Dispatch { row_length: request.options.width, ..Dispatch::default() },
            bound_group: None,
            layers: 0,
        };
        for (index, &rows) in tiles.iter().enumerate() {
            (tile.dispatch.first_row, tile.dispatch.pixel_count) =
                (rows.y0 as u32, rows.pixels() as u32);
            tile.recorder.stats.tiles += 1;
            pipeline::draw_tile(request, &draws, rows, &mut tile)?;
            let (first, count) =
                (rows.y0 as u64 * u64::from(request.options.width), rows.pixels() as u64);
            if let Some(frame) = on_device {
                tile.export(frame)?;
                for ((target, from), (_, to)) in
                    targets.iter().zip(&frame.targets).filter(|_| tiles.len() > 1)
                {
                    let size = target.pixel_bytes();
                    tile.recorder.encoder().copy_buffer_to_buffer(
                        from,
                        0,
                        to,
                        first * size,
                        count * size,
                    );
                }
            }
            if let Some(frame) = &mut host {
                let mut downloads = Vec::new();
                for (slot, (target, source)) in targets.iter().enumerate() {
                    let readable =
                        tile.workspace.readable(tile.recorder, slot, target.pixel_bytes() * pixels);
                    downloads.push((
                        *target,
                        Download::start(
                            tile.recorder.encoder(),
                            source,
                            readable,
                            target.pixel_bytes() * count,
                        ),
                    ));
                }
                tile.recorder.submit_and_wait()?;
                // After the last tile, no pass is left to hold up.
                tile.recorder.stats.waits -= u64::from(index + 1 == tiles.len());
                downloads.into_iter().try_for_each(|(target, it)| {
                    it.unpack(device, target, first as usize, frame)
                })?;
            }
        }
        if host.is_some() { Ok(recorder.stats) } else { recorder.finish() }
    }
}
