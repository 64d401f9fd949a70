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
mod sink;
mod spans;
mod surface;
mod texture;

use fearless_simd::dispatch;
use glam::Vec4;
use rayon::prelude::*;

use self::bins::{Bands, Binned};
use self::compose::{Backdrop, Canvas};
use self::cutouts::Holes;
use self::lanes::with_lanes;
use self::raster::Bin;
use self::shade::Painter;
use self::sink::{Filtered, Nearest, Rows};
use self::surface::{Samples, Surfaces};
use crate::error::{Error, Result, try_resize};
use crate::frame::{EMPTY, Frame};
use crate::options::Backend;
use crate::options::Tuning;
use crate::pipeline::{self, FrameRequest, Pass, Sample, Selections, Stage, Stages};
use crate::region::Region;
use crate::setup::batch::for_each_batch;
use crate::setup::task::Context;

/// A thread's triangles in a batch. Each batch goes through the bands again, so few large ones are
/// best.
const BATCH_SHARE: [usize; 2] = [1 << 17; 2];

/// The memory that is kept from frame to frame.
#[derive(Default)]
pub(crate) struct CpuBackend {
    /// Two batches: one is set up while the other is drawn.
    slots: [Vec<Binned>; 2],
    /// The IDs and the keys of the layer in front.
    peeled: [Vec<u32>; 2],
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
            let is_summed = is_layered || (options.outputs.color && options.samples > 1);
            try_resize(&mut self.sums, tile.pixels() * usize::from(is_summed), Vec4::ZERO)?;
            try_resize(
                &mut self.backdrops,
                tile.pixels() * usize::from(is_layered),
                Backdrop::NONE,
            )?;
            frame.stats.tiles += 1;
            let (surfaces, painter, bands) = (&surfaces, &painter, Bands::new(tile));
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
        let Self { surfaces, bands, cpu: CpuBackend { slots, peeled, .. }, frame, .. } = self;
        let (context, surfaces) = (&pass.context, *surfaces);
        let has_cutoff = pass.draws.iter().any(|draw| draw.material.cutoff().is_some());
        let limits = context.view.range_limits.as_ref().zip(context.lens.map(|it| &*it.positions));
        let mut is_cleared = false;
        let mut draw_slots = |slots: &[Binned], frame: &mut Frame| {
            // Clearing a band just before drawing it leaves it in the cache.
            let must_clear = !std::mem::replace(&mut is_cleared, true);
            let planes = bands.of_frame(&mut frame.ids, 1).zip(bands.of_frame(&mut frame.keys, 1));
            let work: Vec<_> =
                bands.regions().zip(planes).zip(bands.of_frame(&mut frame.overdraw, 1)).collect();
            let work = work.into_par_iter().enumerate().with_max_len(1);
            work.for_each(|(index, ((band, (ids, keys)), counts))| {
                if must_clear && is_counting {
                    counts.fill(0);
                } else if must_clear {
                    ids.fill(EMPTY);
                    keys.fill(EMPTY);
                }
                let Tuning { simd: level, span_threshold, .. } = *context.tuning;
                let (rows, bin) = (Rows { band, ids, keys }, Bin { slots, index, span_threshold });
                if pass.peel || has_cutoff || is_counting || limits.is_some() {
                    let in_front = || peeled.each_ref().map(|plane| bands.part(plane, &band));
                    let mut sink = Filtered {
                        peeled: pass.peel.then(in_front),
                        limits,
                        holes: has_cutoff.then(|| Holes::new(surfaces, context)),
                        counts: is_counting.then_some(counts),
                        rows,
                    };
                    match context.lens {
                        Some(table) => with_lanes!(level, simd => lens::draw_band(simd, &bin, table, &mut sink)),
                        None => with_lanes!(level, simd => raster::draw_band(simd, &bin, &mut sink)),
                    }
                } else if let Some(table) = context.lens {
                    with_lanes!(level, simd => lens::draw_band(simd, &bin, table, &mut Nearest(rows)));
                } else {
                    dispatch!(level, simd => raster::draw_band(simd, &bin, &mut Nearest(rows)));
                }
            });
        };
        // Weights are worked out from the IDs, for visible triangles only.
        let context = &Context { with_weights: false, ..*context };
        let ([mut ready, mut next], mut ready_count) = (slots.each_mut(), 0);
        for_each_batch(pass.draws, context, BATCH_SHARE, |tasks| {
            if next.len() < tasks.len() {
                next.resize_with(tasks.len(), Binned::default);
            }
            let filled = &mut next[..tasks.len()];
            // A batch may fall on few bands. Setup's many small tasks keep the other threads busy.
            rayon::join(
                || (ready_count > 0).then(|| draw_slots(&ready[..ready_count], frame)),
                || {
                    let work = filled.par_iter_mut().zip(tasks).with_max_len(1);
                    work.for_each(|(slot, task)| slot.fill(task, context, bands));
                },
            );
            filled.iter().for_each(|slot| slot.output.count(&mut frame.stats));
            std::mem::swap(&mut ready, &mut next);
            ready_count = tasks.len();
            Ok(())
        })?;
        draw_slots(&ready[..ready_count], frame);
        Ok(())
    }

    /// Each band's colour buffers, with its IDs and keys.
    fn canvases(&mut self) -> Vec<(Rows<'_>, Canvas<'_>)> {
        let Self { bands, cpu, frame, painter, .. } = self;
        let planes = bands.of_frame(&mut frame.ids, 1).zip(bands.of_frame(&mut frame.keys, 1));
        let rows = bands.regions().zip(planes).map(|(band, (ids, keys))| Rows { band, ids, keys });
        let buffers = bands.of_tile(&mut cpu.sums, 1).zip(bands.of_tile(&mut cpu.backdrops, 1));
        let canvases =
            (buffers.zip(bands.of_frame(&mut frame.color, 1))).map(|((sums, backdrops), codes)| {
                Canvas::new(&painter.globals, sums, backdrops, codes)
            });
        rows.zip(canvases).collect()
    }
}

impl Stages for Tile<'_, '_> {
    fn raster(&mut self, pass: &Pass<'_>) -> Result<()> {
        if pass.peel {
            let Region { y0, x1, .. } = self.bands.tile;
            for (copy, plane) in self.cpu.peeled.iter_mut().zip([&self.frame.ids, &self.frame.keys])
            {
                try_resize(copy, self.bands.tile.pixels(), EMPTY)?;
                copy.copy_from_slice(
                    &plane[y0 as usize * x1 as usize..][..self.bands.tile.pixels()],
                );
            }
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
            },
        );
        let work: Vec<_> =
            bands.regions().zip(bands.of_frame(&mut frame.ids, 1)).zip(outputs).collect();
        work.into_par_iter().with_max_len(1).for_each(|((band, ids), mut outputs)| {
            let mut samples = Samples::new(surfaces, context);
            outputs.write(request.tuning.simd, &band, ids, &mut samples);
        });
        Ok(())
    }
}
