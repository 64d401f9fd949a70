//! The GPU backend: the only place that drives wgpu.

mod adapter;
mod frame;
mod geometry;
mod kernels;
mod link;
mod packet;
mod planes;
mod raster;
mod recorder;
mod sheet;
mod staging;
mod tables;
#[cfg(test)]
mod tests;
mod texels;
mod tile;
mod workspace;

pub(crate) use self::adapter::choose;
pub use self::adapter::{Adapter, adapters};
pub use self::frame::GpuFrame;
use self::kernels::{Dispatch, Kernels};
pub(crate) use self::link::Link;
use self::planes::Download;
use self::recorder::Recorder;
use self::staging::Staging;
use self::tables::Resident;
use self::tile::Tile;
use self::workspace::{Workspace, most_pixels, working_set};
use crate::config::{Backend, DepthAtomics};
use crate::error::{Error, Result};
use crate::frame::{Frame, Stats};
use crate::pipeline::{self, Job, Selections};
use crate::setup::record::Region;
use crate::wgsl::Emit;

/// Where a frame's results go.
pub(crate) enum Destination<'a> {
    Host(&'a mut Frame),
    /// With the caller's encoder, if there is one.
    Device(&'a mut GpuFrame, Option<&'a mut wgpu::CommandEncoder>),
}

pub(crate) struct Gpu {
    pub link: Link,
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

impl Gpu {
    pub(crate) fn on_adapter(adapter: &Adapter, depth_atomics: DepthAtomics) -> Result<Self> {
        Self::new(adapter.open()?, depth_atomics)
    }

    pub(crate) fn new(link: Link, wanted: DepthAtomics) -> Result<Self> {
        let has_64 = link.device.features().contains(adapter::ATOMICS_64);
        if wanted == DepthAtomics::Bits64 && !has_64 {
            let name = link.device.adapter_info().name;
            return Err(Error::Unsupported(format!(
                "the device on {name} has no 64-bit atomics; use the 32-bit depth path"
            )));
        }
        let depth_atomics = if has_64 && wanted != DepthAtomics::Bits32 {
            DepthAtomics::Bits64
        } else {
            DepthAtomics::Bits32
        };
        Ok(Self { link, depth_atomics, state: State::default() })
    }

    pub(crate) fn render(
        &mut self,
        job: &Job<'_>,
        mut destination: Destination<'_>,
    ) -> Result<Stats> {
        let options = job.options;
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
        let result =
            self.link.guard(|| self.state.render(&self.link, job, depth_passes, &mut destination));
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
        link: &Link,
        job: &Job<'_>,
        depth_passes: &'static [Emit],
        destination: &mut Destination<'_>,
    ) -> Result<Stats> {
        let (mut host, device, encoder) = match destination {
            Destination::Host(frame) => (Some(&mut **frame), None, None),
            Destination::Device(frame, encoder) => {
                (None, Some(&mut **frame), encoder.as_deref_mut())
            }
        };
        let mut recorder = Recorder::new(link, &mut self.staging, encoder, job.stats);
        let draws = Selections::new(job);
        let working = working_set(job, draws.has_translucent());
        let tiles: Vec<Region> =
            pipeline::tiles(job.options, most_pixels(&recorder, job, &working)?).collect();
        let pixels = tiles[0].pixels() as u64;
        host.as_mut().map(|frame| frame.reshape(job.legend.clone())).transpose()?;
        let device = device
            .map(|frame| frame.reshape(&mut recorder, &job.legend).map(|()| &*frame))
            .transpose()?;
        // A frame of one tile is drawn where it stays.
        let planes = match device {
            Some(frame) if tiles.len() == 1 => frame.planes.clone(),
            _ => self.workspace.planes(&mut recorder, job, pixels),
        };
        let groups = self.resident.prepare(&mut recorder, job)?;
        let mut tile = Tile {
            job,
            bindings: self.workspace.bindings(&mut recorder, job, &working, &planes, pixels)?,
            recorder: &mut recorder,
            kernels: &mut self.kernels,
            workspace: &mut self.workspace,
            resident: &self.resident,
            groups: &groups,
            planes: &planes,
            depth_passes,
            dispatch: Dispatch { row_length: job.options.width, ..Dispatch::default() },
            bound_group: None,
            layers: 0,
        };
        for (index, &rows) in tiles.iter().enumerate() {
            (tile.dispatch.first_row, tile.dispatch.pixel_count) =
                (rows.y0 as u32, rows.pixels() as u32);
            tile.recorder.stats.tiles += 1;
            pipeline::draw_tile(job, &draws, rows, &mut tile)?;
            let (first, count) =
                (rows.y0 as u64 * u64::from(job.options.width), rows.pixels() as u64);
            if let Some(frame) = device {
                tile.export(frame)?;
                for ((plane, from), (_, to)) in
                    planes.iter().zip(&frame.planes).filter(|_| tiles.len() > 1)
                {
                    let size = plane.pixel_bytes();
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
                for (slot, (plane, source)) in planes.iter().enumerate() {
                    let readable =
                        tile.workspace.readable(tile.recorder, slot, plane.pixel_bytes() * pixels);
                    downloads.push((
                        *plane,
                        Download::start(
                            tile.recorder.encoder(),
                            source,
                            readable,
                            plane.pixel_bytes() * count,
                        ),
                    ));
                }
                tile.recorder.submit_and_wait()?;
                // After the last tile, no pass is left to hold up.
                tile.recorder.stats.waits -= u64::from(index + 1 == tiles.len());
                downloads
                    .into_iter()
                    .try_for_each(|(plane, it)| it.unpack(link, plane, first as usize, frame))?;
            }
        }
        if host.is_some() { Ok(recorder.stats) } else { recorder.finish() }
    }
}
