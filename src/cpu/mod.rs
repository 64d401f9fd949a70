//! The CPU backend.
//!
//! Threads set up a batch and sort its triangles into bands of rows; then each thread draws whole
//! bands, so no pixel needs an atomic. A dense scene is drawn in occlusion bands instead, each of which
//! one thread also sets up. Shading runs over eight visible samples at a time.

mod ground;
pub(crate) mod lanes;
mod outputs;
mod raster;
mod resolve;
mod samples;
pub(crate) mod shade;
pub(crate) mod surfaces;
mod tile;
pub(crate) mod underlay;

use std::ops::Range;

use glam::Vec4;
use rayon::prelude::*;

use self::outputs::Outputs;
use self::samples::compose::{code, linear_color};
use self::shade::Painter;
use self::shade::blur::blur;
use self::shade::glass::Behind;
use self::shade::visible::Materials;
use self::tile::{Drawing, Workspace, at_least};
use crate::error::{Error, Result, try_resize};
use crate::frame::{Frame, Metadata, Stats};
use crate::options::Backend;
use crate::pipeline::uniforms::Globals;
use crate::pipeline::{self, FrameRequest, Product, Selections};
use crate::region::Region;
use crate::scene::srgb::ENCODER;

/// Takes a drawn tile: the range of its pixels in the picture, their sums, and their sRGB8 colour.
type Finish<'a> = dyn FnMut(&Globals, Range<usize>, &[Vec4], &mut [[u8; 4]]) + 'a;

/// The memory that is kept from frame to frame.
#[derive(Default)]
pub(crate) struct CpuBackend {
    workspace: Workspace,
    /// The buffers that a window is drawn in, before it is copied to its tile.
    window: Picture,
    /// The buffers of a picture that is drawn before the frame, and the sums of any picture's tile.
    scratch: Picture,
    underlay: Vec<Vec4>,
    /// The picture behind the glass, with room for all levels.
    behind_glass: Vec<Vec4>,
}

#[derive(Default)]
struct Picture {
    frame: Frame,
    sums: Vec<Vec4>,
}

impl CpuBackend {
    pub(crate) fn render(
        &mut self,
        request: &mut FrameRequest<'_>,
        frame: &mut Frame,
    ) -> Result<()> {
        let options = request.options;
        if options.has_any_color()
            && options.shader.as_ref().is_some_and(|it| !it.runs_on(Backend::Cpu))
        {
            let cause = "the custom shader is WGSL alone, and the CPU backend needs a closure";
            return Err(Error::Unsupported(cause.into()));
        }
        frame.reshape(request.metadata.clone())?;
        let (mut scratch, mut counts) = (std::mem::take(&mut self.scratch), request.stats);
        let mut texels = std::mem::take(&mut self.behind_glass);
        pipeline::for_each_picture(request, &mut |picture| {
            let Picture { frame: own, sums } = &mut scratch;
            let behind = picture.transmission.as_deref().map(|it| Behind::new(it, &texels));
            if picture.product != Product::Frame {
                own.reshape(picture.metadata.clone())?;
            }
            match (picture.product, &picture.transmission) {
                (Product::BehindGlass, Some(transmission)) => {
                    try_resize(&mut texels, transmission.texels(), Vec4::ZERO)?;
                    self.draw(picture, None, (own, sums), &mut |_, pixels, sums, _| {
                        texels[pixels].copy_from_slice(sums);
                    })?;
                    blur(transmission, &mut texels);
                }
                (Product::LinearColor, _) => {
                    self.draw(picture, behind, (own, sums), &mut |globals, pixels, sums, _| {
                        let pairs = frame.linear_color[pixels].par_iter_mut().zip(sums);
                        pairs.for_each(|(pixel, &sum)| *pixel = linear_color(globals, sum).into());
                    })?;
                }
                _ => {
                    counts = self.draw(
                        picture,
                        behind,
                        (frame, sums),
                        &mut |globals, _, sums, srgb8| {
                            let pairs = srgb8.par_iter_mut().zip(sums);
                            pairs.for_each(|(pixel, &sum)| *pixel = code(globals, &ENCODER, sum));
                        },
                    )?;
                }
            }
            Ok(())
        })?;
        frame.stats = request.report(Backend::Cpu, counts);
        (self.scratch, self.behind_glass) = (scratch, texels);
        Ok(())
    }

    /// Draws one picture into a frame of its size. If the request keeps sums, `finish` gets each tile,
    /// with the underlay added.
    fn draw(
        &mut self,
        request: &FrameRequest<'_>,
        behind: Option<Behind<'_>>,
        (frame, sums): (&mut Frame, &mut Vec<Vec4>),
        finish: &mut Finish<'_>,
    ) -> Result<Stats> {
        let (draws, materials) = (Selections::new(request), &Materials::new(request));
        let (painter, mut stats) = (&Painter::new(request, behind.as_ref()), request.stats);
        for tile in pipeline::tiles(request.options, request.tuning.tile_pixels) {
            let first = tile.y0 as usize * tile.width() as usize;
            let sums =
                at_least(sums, tile.pixels() * usize::from(request.keeps_sums()), Vec4::ZERO)?;
            let mut outputs = Outputs::new(frame, sums, first, tile);
            let mut drawing = Drawing { request, materials, painter, tile, stats: &mut stats };
            self.draw_tile(&mut drawing, &draws, outputs.borrow())?;
            if request.has_underlay() {
                let pixels = at_least(&mut self.underlay, tile.pixels(), Vec4::ZERO)?;
                underlay::fill(request, tile, pixels);
                let samples = request.options.samples as f32;
                let pairs = outputs.sums.par_iter_mut().zip(pixels);
                pairs.for_each(|(sum, under)| *sum += *under * (samples - sum.w));
            }
            if request.keeps_sums() {
                finish(&painter.globals, first..first + tile.pixels(), outputs.sums, outputs.color);
            }
            stats.tiles += 1;
            stats.pixels_without_ray += pipeline::pixels_without_ray(request, tile)?;
        }
        Ok(stats)
    }

    /// The IDs of some draws alone in a window of a tile, row by row.
    pub(crate) fn draw_window(
        &mut self,
        request: &FrameRequest<'_>,
        draws: &Selections<'_>,
        [tile, window]: [Region; 2],
    ) -> Result<&[u32]> {
        let (materials, painter) = (&Materials::unshaded(request), &Painter::new(request, None));
        let (frame, stats) = (&mut self.window.frame, &mut Stats::default());
        let (width, height) = (window.width() as u32, window.height() as u32);
        frame.reshape(Metadata { width, height, ..request.metadata.clone() })?;
        let outputs = Outputs::new(frame, &mut [], 0, window);
        Drawing { request, materials, painter, tile, stats }.draw(
            draws,
            outputs,
            &mut self.workspace,
        )?;
        Ok(&frame.ids)
    }

    /// Draws a tile, or only the part of it that the scissor and the viewport show.
    fn draw_tile(
        &mut self,
        drawing: &mut Drawing<'_>,
        draws: &Selections<'_>,
        mut outputs: Outputs<'_>,
    ) -> Result<()> {
        let (request, tile) = (drawing.request, drawing.tile);
        let shown = Some(request.view.region.intersect(&tile)).filter(|it| !it.is_empty());
        let mut windows = Vec::from_iter(shown);
        if request.plan.crops(&shown.unwrap_or_default(), &tile) {
            outputs.clear(request.options.background);
        } else if let Some(translucent) = translucent_windows(request, draws, tile)? {
            // Outside these windows, the frame is the same without its translucent draws.
            drawing.draw(&draws.without_translucent(), outputs.borrow(), &mut self.workspace)?;
            windows = translucent;
        } else {
            return drawing.draw(draws, outputs, &mut self.workspace);
        }
        for window in windows {
            let Picture { frame, sums } = &mut self.window;
            let (width, height) = (window.width() as u32, window.height() as u32);
            frame.reshape(Metadata { width, height, ..request.metadata.clone() })?;
            try_resize(
                sums,
                if outputs.sums.is_empty() { 0 } else { window.pixels() },
                Vec4::ZERO,
            )?;
            let mut own = Outputs::new(frame, sums, 0, window);
            drawing.draw(draws, own.borrow(), &mut self.workspace)?;
            outputs.paste(&own);
        }
        Ok(())
    }
}

/// The windows that translucent draws are confined to, if the plan says so.
fn translucent_windows(
    request: &FrameRequest<'_>,
    draws: &Selections<'_>,
    tile: Region,
) -> Result<Option<Vec<Region>>> {
    if !(request.options.outputs.color && request.plan.may_use_windows(draws.translucent.len())) {
        return Ok(None);
    }
    let boxes = pipeline::boxes_of(request, &draws.translucent, tile)?;
    Ok(request.plan.translucent_windows(boxes.into_iter(), &tile))
}
