//! The passes of a frame, in the order that both backends run them.
//!
//! Each colour sample is a pass of its own over the same triangles, with the sample grid moved,
//! unless a backend can draw all of them at once. A sample takes the colour that its triangle already
//! has in that pixel, and is shaded if it has none. Each translucent layer, and each layer of
//! [`Options::layer`], is a pass that keeps only what lies behind the pass before it (Everitt,
//! "Interactive Order-Independent Transparency", 2001).

pub(crate) mod cutout;
mod pictures;
mod prepared;
mod request;
mod selections;
pub(crate) mod shadows;
pub(crate) mod transmission;
pub(crate) mod uniforms;

pub(crate) use pictures::for_each_picture;
pub(crate) use prepared::{PreparedScene, Source};
pub(crate) use request::{FrameRequest, Product};
pub(crate) use selections::Selections;

use crate::error::{Result, check_limit};
use crate::limits::MAX_TRANSLUCENT_LAYERS;
use crate::options::Options;
use crate::region::Region;
use crate::setup::context::Context;
use crate::triangle::snap::CENTRE;
use crate::view::draw::Draw;

/// Layers behind this much transmittance cannot move an 8-bit colour by half a step.
pub(crate) const MIN_TRANSMITTANCE: f32 = 1.0 / 16384.0;

/// One run over triangles.
#[derive(Clone, Copy)]
pub(crate) struct Pass<'a> {
    pub draws: &'a [&'a Draw<'a>],
    pub context: Context<'a>,
    /// Keep only what lies behind the last pass's result.
    pub peel: bool,
    /// Whether this is one of a sample's translucent layers. Those passes follow each other and
    /// have the same records, which a backend reuses if they fit one batch.
    pub is_layer: bool,
}

impl<'a> Pass<'a> {
    fn new(draws: &'a [&'a Draw<'a>], context: Context<'a>) -> Self {
        Self { draws, context, peel: false, is_layer: false }
    }

    pub(crate) fn without_cutoff(&self) -> impl Iterator<Item = &'a Draw<'a>> {
        self.draws.iter().copied().filter(|draw| draw.cutoff.is_none())
    }

    /// A pass over the opaque triangles, with the weights that shading needs.
    fn solid(draws: &'a Selections<'a>, context: Context<'a>) -> Self {
        Self::new(draws.opaque(), Context { with_weights: true, ..context })
    }
}

/// A colour sample's place in the frame's order.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    pub context: Context<'a>,
    pub is_first: bool,
    pub is_last: bool,
    /// MSAA samples count from 1. The centre is 0.
    pub number: u32,
    /// Whether a triangle keeps the colour that it got at the pixel's centre or at an earlier sample.
    pub reuses: bool,
}

/// What shading does with a sample's colour.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    /// The colour is the sample's final one.
    Only,
    /// The colour is stored, to show through the translucent layers.
    Backdrop,
    /// The colour is blended as the next translucent layer, where that is in front of the backdrop.
    Layer,
    /// The colour is that of the pixel's centre, stored for the MSAA samples on the same triangle.
    Centre,
}

/// A backend, at work on one tile.
pub(crate) trait Stages {
    /// Whether MSAA colour starts with [`draw_centres`](Self::draw_centres).
    fn joins_samples(&self) -> bool;
    /// Finds the nearest triangle at each sample.
    fn raster(&mut self, pass: &Pass<'_>) -> Result<()>;
    /// Counts the triangles at each sample.
    fn count(&mut self, pass: &Pass<'_>) -> Result<()>;
    /// A bound on the layers that peeling the pass's draws finds.
    fn max_layers(&mut self, pass: &Pass<'_>) -> Result<u32>;
    /// Shades what `raster` found. Returns `false` if it is known that no further layer can show.
    fn shade(&mut self, sample: Sample<'_>, stage: Stage) -> Result<bool>;
    /// Rasterizes and shades a sample's opaque triangles, at [`Stage::Only`] or
    /// [`Stage::Backdrop`]. The IDs and keys need not be kept afterwards.
    fn draw_opaque(&mut self, pass: &Pass<'_>, sample: Sample<'_>, stage: Stage) -> Result<()> {
        self.raster(pass)?;
        self.shade(sample, stage).map(drop)
    }
    /// Finds the nearest opaque triangle at each centre, and shades it if samples share colours.
    /// Returns whether it has also completed the colour of all samples, which it cannot if `has_layers`.
    fn draw_centres(&mut self, pass: &Pass<'_>, has_layers: bool) -> Result<bool>;
    /// Completes a sample by adding its backdrop behind its layers.
    fn composite(&mut self, sample: Sample<'_>) -> Result<()>;
    /// Runs `passes`, and then restores the IDs and keys from before them.
    fn keeping_visibility(&mut self, passes: impl FnOnce(&mut Self) -> Result<()>) -> Result<()>;
    /// Writes the barycentrics, normals and attributes of what `raster` found.
    fn resolve(&mut self, context: &Context<'_>) -> Result<()>;
}

/// Splits the frame into tiles of whole rows, each of at most `most_pixels` unless one row has more.
pub(crate) fn tiles(options: &Options, most_pixels: u32) -> impl Iterator<Item = Region> + use<> {
    let (width, height) = (options.width as i32, options.height as i32);
    let count = options.height.div_ceil((most_pixels / options.width).max(1));
    let rows = options.height.div_ceil(count) as i32;
    (0..height).step_by(rows as usize).map(move |y0| Region {
        x0: 0,
        y0,
        x1: width,
        y1: height.min(y0 + rows),
    })
}

/// Draws one tile, and returns the number of its pixels that have no ray.
pub(crate) fn draw_tile(
    request: &FrameRequest<'_>,
    draws: &Selections<'_>,
    tile: Region,
    backend: &mut impl Stages,
) -> Result<u64> {
    draw_window(request, draws, [tile, tile], backend)?;
    pixels_without_ray(request, tile)
}

pub(crate) fn pixels_without_ray(request: &FrameRequest<'_>, tile: Region) -> Result<u64> {
    Ok(request.rays(tile, CENTRE)?.map_or(0, |table| table.without_ray))
}

/// For each draw, boxes around the pixels of a tile in which it may cover any sample.
pub(crate) fn boxes_of(
    request: &FrameRequest<'_>,
    draws: &[&Draw<'_>],
    tile: Region,
) -> Result<Vec<Region>> {
    let mut boxes = Vec::new();
    for sample in positions_from_centre(request.options.samples) {
        let table = request.rays(tile, sample)?;
        let context = Context { lens: table.as_ref(), ..request.context(tile, sample) };
        for (face, _) in context.faces() {
            boxes.extend(draws.iter().filter_map(|draw| {
                Some(context.pixels_of_box(&draw.bounds()?, &request.view.transform(face, draw)))
            }));
        }
    }
    Ok(boxes)
}

/// Runs all passes over a window of a tile. Only the CPU backend can draw a window that is smaller than
/// its tile.
pub(crate) fn draw_window(
    request: &FrameRequest<'_>,
    draws: &Selections<'_>,
    [tile, window]: [Region; 2],
    backend: &mut impl Stages,
) -> Result<()> {
    let (options, context_at) = (request.options, |sample| request.context(window, sample));
    let centres = request.rays(tile, CENTRE)?;
    let context = Context { lens: centres.as_ref(), ..context_at(CENTRE) };
    let is_single = options.outputs.color && options.samples == 1;
    let mut has_color = is_single;
    if is_single {
        let sample = Sample { context, is_first: true, is_last: true, number: 0, reuses: false };
        if draws.has_translucent() {
            draw_layers(draws, sample, backend)?;
        } else {
            backend.raster(&Pass::solid(draws, context))?;
            backend.shade(sample, Stage::Only)?;
        }
    } else if backend.joins_samples() {
        has_color = backend.draw_centres(&Pass::solid(draws, context), draws.has_translucent())?;
    }

    let centres_are_drawn = request.product != Product::Frame
        || (is_single || backend.joins_samples()) && !draws.has_translucent();
    for layer in u32::from(centres_are_drawn)..=options.layer {
        let with_weights = options.resolves() && layer == options.layer;
        let context = Context { with_weights, ..context };
        backend.raster(&Pass { peel: layer > 0, ..Pass::new(&draws.all, context) })?;
    }
    if options.resolves() {
        backend.resolve(&context)?;
    }
    if options.outputs.overdraw {
        backend.count(&Pass::new(&draws.all, context))?;
    }

    if options.outputs.color && !has_color {
        backend.keeping_visibility(|backend| {
            (1..).zip(sample_positions(options.samples)).try_for_each(|(number, offset)| {
                let table = request.rays(tile, offset)?;
                let sample = Sample {
                    context: Context { lens: table.as_ref(), ..context_at(offset) },
                    is_first: number == 1,
                    is_last: number == options.samples,
                    number,
                    reuses: options.shades_once(),
                };
                if draws.has_translucent() {
                    return draw_layers(draws, sample, backend);
                }
                backend.draw_opaque(&Pass::solid(draws, sample.context), sample, Stage::Only)
            })
        })?;
    }
    Ok(())
}

/// Rasterizes and shades one colour sample of each pixel, with its translucent layers.
fn draw_layers(
    draws: &Selections<'_>,
    sample: Sample<'_>,
    backend: &mut impl Stages,
) -> Result<()> {
    backend.draw_opaque(&Pass::solid(draws, sample.context), sample, Stage::Backdrop)?;
    let context = Context { with_weights: true, ..sample.context };
    let pass = Pass { is_layer: true, ..Pass::new(&draws.translucent, context) };
    for layer in 0..backend.max_layers(&Pass { context: sample.context, ..pass })? {
        backend.raster(&Pass { peel: layer > 0, ..pass })?;
        if !backend.shade(sample, Stage::Layer)? {
            break;
        }
        check_layers(layer + 1)?;
    }
    backend.composite(sample)
}

pub(crate) fn check_layers(layers: u32) -> Result<()> {
    check_limit(
        "the number of translucent layers at one sample",
        layers.into(),
        MAX_TRANSLUCENT_LAYERS.into(),
    )
}

/// The centre, and then the [`sample_positions`].
pub(crate) fn positions_from_centre(samples: u32) -> impl Iterator<Item = [i32; 2]> {
    [CENTRE].into_iter().chain(sample_positions(samples))
}

/// The standard sample positions of Vulkan and Direct3D, in subpixels from a pixel's top left. A single
/// sample is the centre, and is not listed.
fn sample_positions(samples: u32) -> impl Iterator<Item = [i32; 2]> {
    let sixteenths: &[[i32; 2]] = match samples {
        4 => &[[6, 2], [14, 6], [2, 10], [10, 14]],
        8 => &[[9, 5], [7, 11], [13, 9], [5, 3], [3, 13], [1, 7], [11, 15], [15, 1]],
        _ => &[],
    };
    sixteenths.iter().map(|position| position.map(|n| 16 * n))
}
