//! The passes of one tile or window, on the CPU.

use glam::Vec4;
use rayon::prelude::*;

use super::outputs::Outputs;
use super::raster::bins::Bands;
use super::raster::cutouts::AlphaMaps;
use super::raster::sink::Rows;
use super::raster::target::{Batches, Raster, Target};
use super::resolve;
use super::samples::compose::{Backdrop, Canvas};
use super::samples::multisample::{MsaaTarget, Multisample};
use super::samples::shaded::Shaded;
use super::shade::Painter;
use super::shade::visible::{Materials, Samples};
use crate::error::{Result, try_resize};
use crate::frame::{EMPTY, Stats};
use crate::pipeline::{self, FrameRequest, Pass, Sample, Selections, Stage, Stages};
use crate::region::Region;
use crate::setup::context::{Context, Form};

/// The memory that passes work in, kept from frame to frame.
#[derive(Default)]
pub(crate) struct Workspace {
    batches: Batches,
    multisample: Multisample,
    /// The IDs and the keys of the layer in front.
    peeled: [Vec<u32>; 2],
    /// The IDs and the keys of one MSAA sample, while the frame's own hold the centres.
    sample: [Vec<u32>; 2],
    /// The colours that MSAA samples reuse, for each band.
    shaded: Vec<Shaded>,
    sums: Vec<Vec4>,
    backdrops: Vec<Backdrop>,
}

/// What all windows of a tile share.
pub(crate) struct Drawing<'a> {
    pub request: &'a FrameRequest<'a>,
    pub materials: &'a Materials<'a>,
    pub painter: &'a Painter<'a>,
    pub tile: Region,
    pub stats: &'a mut Stats,
}

impl Drawing<'_> {
    /// Runs all passes over the region of `outputs`.
    pub(crate) fn draw(
        &mut self,
        draws: &Selections<'_>,
        outputs: Outputs<'_>,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let Self { request, materials, painter, tile, .. } = *self;
        let Workspace { batches, multisample, peeled, sample, shaded, sums, backdrops } = workspace;
        let (options, window, mut outputs) = (request.options, outputs.region, outputs);
        let is_layered = options.outputs.color && draws.has_translucent();
        let shades_each = options.outputs.color && options.samples > 1 && options.supersample;
        let mut outputs = outputs.borrow();
        if outputs.sums.is_empty() && (is_layered || shades_each) {
            outputs.sums = at_least(sums, window.pixels(), Vec4::ZERO)?;
        }
        let backdrops =
            at_least(backdrops, window.pixels() * usize::from(is_layered), Backdrop::NONE)?;
        let bands = Bands::new(window);
        shaded.resize_with(shaded.len().max(bands.regions().len()), Shaded::default);
        let mut stages = Tile {
            request,
            materials,
            painter,
            bands,
            outputs,
            stats: self.stats,
            batches,
            multisample,
            peeled,
            sample: Some(sample),
            shaded,
            backdrops,
        };
        pipeline::draw_window(request, draws, [tile, window], &mut stages)
    }
}

/// The first `length` entries of a list that never shrinks, since windows and tiles take turns in it.
pub(super) fn at_least<T: Clone>(list: &mut Vec<T>, length: usize, value: T) -> Result<&mut [T]> {
    try_resize(list, length.max(list.len()), value)?;
    Ok(&mut list[..length])
}

struct Tile<'a, 'b> {
    request: &'a FrameRequest<'a>,
    materials: &'a Materials<'a>,
    painter: &'a Painter<'a>,
    bands: Bands,
    /// Its `sums` are empty if no pixel adds up several colours in memory.
    outputs: Outputs<'b>,
    stats: &'b mut Stats,
    batches: &'b mut Batches,
    multisample: &'b mut Multisample,
    peeled: &'b mut [Vec<u32>; 2],
    /// Taken by [`Stages::keeping_visibility`], which runs once at most.
    sample: Option<&'b mut [Vec<u32>; 2]>,
    shaded: &'b mut [Shaded],
    backdrops: &'b mut [Backdrop],
}

impl Tile<'_, '_> {
    /// Sets up each batch, and draws it into the IDs and keys, or into the counts.
    fn draw(&mut self, pass: &Pass<'_>, is_counting: bool) -> Result<()> {
        let (context, alpha_maps) = (&context_of(pass), &AlphaMaps::new(self.request.scene, pass));
        let target = Target {
            raster: Raster::new(pass, context, self.bands, alpha_maps, self.peeled),
            outputs: self.outputs.borrow(),
            stats: self.stats,
            is_counting,
            is_cleared: false,
        };
        target.draw(pass, self.batches)
    }

    /// Each band's colour buffers, with its IDs and keys.
    fn canvases(&mut self) -> Vec<(Rows<'_>, Canvas<'_>)> {
        let Self { bands, outputs, painter, shaded, backdrops, .. } = self;
        let visibility = bands.of_tile(outputs.ids, 1).zip(bands.of_tile(outputs.keys, 1));
        let rows =
            bands.regions().zip(visibility).map(|(band, (ids, keys))| Rows { band, ids, keys });
        let buffers = bands.of_tile(outputs.sums, 1).zip(bands.of_tile(backdrops, 1));
        let buffers = buffers.zip(bands.of_tile(outputs.color, 1)).zip(&mut **shaded);
        let canvases = buffers.map(|(((sums, backdrops), srgb8), shaded)| {
            Canvas::new(&painter.globals, (sums, backdrops), srgb8, shaded)
        });
        rows.zip(canvases).collect()
    }
}

/// Setup makes no weights for the CPU backend, which derives them from the IDs of visible triangles.
fn context_of<'a>(pass: &Pass<'a>) -> Context<'a> {
    let form = if pass.context.plan.may_write_fragments() { Form::Fragments } else { Form::Narrow };
    Context { with_weights: false, form, ..pass.context }
}

impl Stages for Tile<'_, '_> {
    fn joins_samples(&self) -> bool {
        self.request.options.shades_once()
    }

    fn raster(&mut self, pass: &Pass<'_>) -> Result<()> {
        if pass.peel {
            let lists = [&*self.outputs.ids, &*self.outputs.keys];
            self.peeled.par_iter_mut().zip(lists).try_for_each(|(copy, list)| {
                at_least(copy, list.len(), EMPTY).map(|copy| copy.copy_from_slice(list))
            })?;
        }
        self.draw(pass, false)
    }

    fn count(&mut self, pass: &Pass<'_>) -> Result<()> {
        self.draw(pass, true)
    }

    fn max_layers(&mut self, _: &Pass<'_>) -> Result<u32> {
        // No bound is needed: shading reports when the layers run out.
        Ok(u32::MAX)
    }

    fn shade(&mut self, sample: Sample<'_>, stage: Stage) -> Result<bool> {
        if stage == Stage::Centre {
            let mut lists = self.shaded.iter_mut().zip(self.bands.regions());
            lists.try_for_each(|(shaded, band)| shaded.reset(band.pixels()))?;
        }
        let (materials, painter) = (self.materials, self.painter);
        let bands = self.canvases().into_par_iter().with_max_len(1).map(|(rows, mut canvas)| {
            let mut samples = Samples::new(materials, &sample.context);
            canvas.paint(&rows, painter, &mut samples, sample, stage)
        });
        Ok(bands.reduce(|| false, |a, b| a | b))
    }

    fn draw_centres(&mut self, pass: &Pass<'_>, has_layers: bool) -> Result<bool> {
        if !has_layers && pass.context.plan.may_share_setup_on_cpu(pass.draws) {
            let Self { materials, painter, bands, .. } = *self;
            let target = MsaaTarget { materials, painter, bands, outputs: self.outputs.borrow() };
            if let Some(counts) = self.multisample.draw(pass, target)? {
                *self.stats = self.stats.plus_setup(counts);
                return Ok(true);
            }
        }
        self.raster(pass)?;
        let centre = Sample {
            context: pass.context,
            is_first: false,
            is_last: false,
            number: 0,
            reuses: false,
        };
        self.shade(centre, Stage::Centre).map(|_| false)
    }

    fn composite(&mut self, sample: Sample<'_>) -> Result<()> {
        self.canvases().into_par_iter().for_each(|(_, mut canvas)| canvas.composite(sample));
        Ok(())
    }

    fn keeping_visibility(&mut self, passes: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let [ids, keys] = self.sample.take().expect("a tile's samples are drawn once");
        let pixels = self.bands.tile.pixels();
        let ids = std::mem::replace(&mut self.outputs.ids, at_least(ids, pixels, EMPTY)?);
        let keys = std::mem::replace(&mut self.outputs.keys, at_least(keys, pixels, EMPTY)?);
        let result = passes(self);
        (self.outputs.ids, self.outputs.keys) = (ids, keys);
        result
    }

    fn resolve(&mut self, context: &Context<'_>) -> Result<()> {
        let Self { request, bands, outputs, materials, painter, .. } = self;
        let count = request.metadata.attribute_count;
        let vectors = bands.of_tile(outputs.barycentrics, 1).zip(bands.of_tile(outputs.normals, 1));
        let lists = (vectors.zip(bands.of_tile(outputs.attributes, count))).map(
            |((barycentrics, normals), attributes)| resolve::Outputs {
                barycentrics,
                normals,
                attributes,
                count,
                normal_axes: &painter.globals.normal_axes,
                level: request.tuning.simd,
            },
        );
        let work: Vec<_> = bands.regions().zip(bands.of_tile(outputs.ids, 1)).zip(lists).collect();
        work.into_par_iter().with_max_len(1).for_each(|((band, ids), mut lists)| {
            lists.write(&band, ids, &mut Samples::new(materials, context));
        });
        Ok(())
    }
}
