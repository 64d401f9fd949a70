//! The CPU backend.
//!
//! Threads set up a batch and sort its triangles into bands of rows; then each thread draws whole
//! bands, so no pixel needs an atomic. Shading runs over eight visible samples at a time.

mod bins;
mod compose;
mod cutouts;
mod lanes;
mod lens;
mod lighting;
mod points;
mod raster;
mod resolve;
mod shade;
mod shaded;
mod sink;
mod spans;
mod surface;
mod target;
mod texture;

use glam::Vec4;
use rayon::prelude::*;

use self::bins::Bands;
use self::compose::{Backdrop, Canvas};
use self::shade::Painter;
use self::shaded::Shaded;
use self::sink::Rows;
use self::surface::{Samples, Surfaces};
use self::target::{Batches, Target};
use crate::error::{Error, Result, try_resize};
use crate::frame::{EMPTY, Frame};
use crate::options::Backend;
use crate::pipeline::{self, FrameRequest, Pass, Sample, Selections, Stage, Stages};
use crate::region::Region;
use crate::setup::task::Context;

/// The memory that is kept from frame to frame.
#[derive(Default)]
pub(crate) struct CpuBackend {
    batches: Batches,
    /// The IDs and the keys of the layer in front.
    peeled: [Vec<u32>; 2],
    /// Those of the pixel centres, while colour samples are drawn.
    saved: [Vec<u32>; 2],
    /// One for each band.
    shaded: Vec<Shaded>,
    sums: Vec<Vec4>,
    backdrops: Vec<Backdrop>,
}

impl CpuBackend {
    pub(crate) fn render(&mut self, request: &FrameRequest<'_>, frame: &mut Frame) -> Result<()> {
        let options = request.options;
        if options.outputs.color
            && options.shader.as_ref().is_some_and(|it| !it.runs_on(Backend::Cpu))
        {
            let cause = "the custom shader is WGSL alone, and the CPU backend needs a closure";
            return Err(Error::Unsupported(cause.into()));
        }
        frame.reshape(request.metadata.clone())?;
        frame.stats = request.stats;
        let (draws, surfaces) = (Selections::new(request), Surfaces::new(request));
        let painter = Painter::new(request);
        for tile in pipeline::tiles(options, request.tuning.tile_pixels) {
            let is_layered = options.outputs.color && draws.has_translucent();
            let is_summed =
                is_layered || (options.outputs.color && options.samples > 1 && options.supersample);
            try_resize(&mut self.sums, tile.pixels() * usize::from(is_summed), Vec4::ZERO)?;
            try_resize(
                &mut self.backdrops,
                tile.pixels() * usize::from(is_layered),
                Backdrop::NONE,
            )?;
            frame.stats.tiles += 1;
            let (surfaces, painter, bands) = (&surfaces, &painter, Bands::new(tile));
            self.shaded.resize_with(bands.regions().len(), Shaded::default);
            if options.shades_once() {
                let mut lists = self.shaded.iter_mut().zip(bands.regions());
                lists.try_for_each(|(shaded, band)| shaded.reset(band.pixels()))?;
            }
            frame.stats.pixels_without_ray += pipeline::draw_tile(
                request,
                &draws,
                tile,
                &mut Tile { request, surfaces, painter, bands, cpu: self, frame },
            )?;
        }
        Ok(())
    }
}

struct Tile<'a, 'b> {
    request: &'a FrameRequest<'a>,
    surfaces: &'b Surfaces<'b>,
    painter: &'b Painter<'b>,
    bands: Bands,
    cpu: &'b mut CpuBackend,
    frame: &'b mut Frame,
}

impl Tile<'_, '_> {
    /// Sets up each batch, and draws it into the frame's IDs and keys, or into its counts.
    fn draw(&mut self, pass: &Pass<'_>, is_counting: bool) -> Result<()> {
        let Self { surfaces, bands, cpu: CpuBackend { batches, peeled, .. }, frame, .. } = self;
        // Weights are worked out from the IDs, for visible triangles only.
        let context = &Context { with_weights: false, ..pass.context };
        let has_cutoff = pass.draws.iter().any(|draw| draw.material.cutoff().is_some());
        let target = Target {
            context,
            bands: *bands,
            frame,
            peeled: pass.peel.then_some(peeled),
            holes: has_cutoff.then_some(surfaces),
            is_counting,
            is_cleared: false,
        };
        target.draw(pass, batches)
    }

    /// Each band's colour buffers, with its IDs and keys.
    fn canvases(&mut self) -> Vec<(Rows<'_>, Canvas<'_>)> {
        let Self { bands, cpu, frame, painter, .. } = self;
        let planes = bands.of_frame(&mut frame.ids, 1).zip(bands.of_frame(&mut frame.keys, 1));
        let rows = bands.regions().zip(planes).map(|(band, (ids, keys))| Rows { band, ids, keys });
        let buffers = bands.of_tile(&mut cpu.sums, 1).zip(bands.of_tile(&mut cpu.backdrops, 1));
        let buffers = buffers.zip(bands.of_frame(&mut frame.color, 1)).zip(&mut cpu.shaded);
        let canvases = buffers.map(|(((sums, backdrops), codes), shaded)| {
            Canvas::new(&painter.globals, sums, backdrops, codes, shaded)
        });
        rows.zip(canvases).collect()
    }
}

/// A tile's IDs and keys.
fn planes<'a>(frame: &'a mut Frame, tile: &Region) -> [&'a mut [u32]; 2] {
    let first = tile.y0 as usize * tile.x1 as usize;
    [&mut frame.ids, &mut frame.keys].map(|plane| &mut plane[first..][..tile.pixels()])
}

fn copy_planes(copies: &mut [Vec<u32>; 2], planes: [&mut [u32]; 2]) -> Result<()> {
    copies.par_iter_mut().zip(planes).try_for_each(|(copy, plane)| {
        try_resize(copy, plane.len(), EMPTY).map(|()| copy.copy_from_slice(plane))
    })
}

impl Stages for Tile<'_, '_> {
    fn raster(&mut self, pass: &Pass<'_>) -> Result<()> {
        if pass.peel {
            copy_planes(&mut self.cpu.peeled, planes(self.frame, &self.bands.tile))?;
        }
        self.draw(pass, false)
    }

    fn count(&mut self, pass: &Pass<'_>) -> Result<()> {
        self.draw(pass, true)
    }

    fn most_layers(&mut self, _: &Pass<'_>) -> Result<u32> {
        // Shading sees when the layers run out.
        Ok(u32::MAX)
    }

    fn shade(&mut self, sample: Sample<'_>, stage: Stage) -> Result<bool> {
        let (surfaces, painter) = (self.surfaces, self.painter);
        let bands = self.canvases().into_par_iter().with_max_len(1).map(|(rows, mut canvas)| {
            let mut samples = Samples::new(surfaces, &sample.context);
            canvas.paint(&rows, painter, &mut samples, sample, stage)
        });
        Ok(bands.reduce(|| false, |a, b| a | b))
    }

    fn composite(&mut self, sample: Sample<'_>) -> Result<()> {
        self.canvases().into_par_iter().for_each(|(_, mut canvas)| canvas.composite(sample));
        Ok(())
    }

    fn keeping_visibility(&mut self, passes: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let pixels = self.bands.tile.pixels();
        if pixels == self.frame.ids.len() {
            // The frame is one tile, so its lists change places.
            self.cpu.saved.iter_mut().try_for_each(|plane| try_resize(plane, pixels, EMPTY))?;
            let swap = |Self { cpu, frame, .. }: &mut Self| {
                std::mem::swap(&mut cpu.saved[0], &mut frame.ids);
                std::mem::swap(&mut cpu.saved[1], &mut frame.keys);
            };
            swap(self);
            let result = passes(self);
            swap(self);
            return result;
        }
        copy_planes(&mut self.cpu.saved, planes(self.frame, &self.bands.tile))?;
        passes(self)?;
        let pairs = planes(self.frame, &self.bands.tile).into_par_iter().zip(&self.cpu.saved);
        pairs.for_each(|(plane, copy)| plane.copy_from_slice(copy));
        Ok(())
    }

    fn resolve(&mut self, context: &Context<'_>) -> Result<()> {
        let Self { request, bands, frame, surfaces, painter, .. } = self;
        let count = request.metadata.attribute_count;
        let vectors =
            bands.of_frame(&mut frame.barycentrics, 1).zip(bands.of_frame(&mut frame.normals, 1));
        let outputs = (vectors.zip(bands.of_frame(&mut frame.attributes, count))).map(
            |((barycentrics, normals), attributes)| resolve::Outputs {
                barycentrics,
                normals,
                attributes,
                count,
                normal_axes: &painter.globals.normal_axes,
                level: request.tuning.simd,
            },
        );
        let work: Vec<_> =
            bands.regions().zip(bands.of_frame(&mut frame.ids, 1)).zip(outputs).collect();
        work.into_par_iter().with_max_len(1).for_each(|((band, ids), mut outputs)| {
            let mut samples = Samples::new(surfaces, context);
            outputs.write(&band, ids, &mut samples);
        });
        Ok(())
    }
}
