//! Adds up a band's samples and layers in linear light, and encodes the result.

use fearless_simd::Level;
use glam::{Vec3, Vec4, Vec4Swizzles};

use super::shaded::Shaded;
use crate::cpu::raster::sink::Rows;
use crate::cpu::shade::Painter;
use crate::cpu::shade::visible::{Run, Samples, Visitor, covered};
use crate::frame::{EMPTY, visibility};
use crate::pipeline::uniforms::Globals;
use crate::pipeline::{MIN_TRANSMITTANCE, Sample, Stage};
use crate::scene::srgb::{ENCODER, Encoder};
use crate::simd::set_bits;

/// The opaque surface behind a sample's translucent layers.
#[derive(Clone, Copy)]
pub(crate) struct Backdrop {
    color: Vec3,
    /// One minus the transmittance of the layers so far.
    opacity: f32,
    visibility: u64,
}

impl Backdrop {
    pub(crate) const NONE: Self = Self { color: Vec3::ZERO, opacity: 0.0, visibility: u64::MAX };
}

/// A band's colour buffers.
pub(crate) struct Canvas<'a> {
    globals: &'a Globals,
    encoder: &'static Encoder,
    /// The sum of each pixel's samples, premultiplied. Empty if nothing has to be added up here, and
    /// the request keeps none.
    sums: &'a mut [Vec4],
    backdrops: &'a mut [Backdrop],
    srgb8: &'a mut [[u8; 4]],
    shaded: &'a mut Shaded,
    /// Whether a further layer could still show.
    is_open: bool,
}

impl<'a> Canvas<'a> {
    pub(crate) fn new(
        globals: &'a Globals,
        (sums, backdrops): (&'a mut [Vec4], &'a mut [Backdrop]),
        srgb8: &'a mut [[u8; 4]],
        shaded: &'a mut Shaded,
    ) -> Self {
        Self { globals, encoder: &ENCODER, sums, backdrops, srgb8, shaded, is_open: false }
    }

    /// Shades the band's visible samples. Returns whether a further layer could still show.
    pub(crate) fn paint(
        &mut self,
        rows: &Rows<'_>,
        painter: &Painter<'_>,
        samples: &mut Samples<'_>,
        sample: Sample<'_>,
        stage: Stage,
    ) -> bool {
        let (reuses, is_direct) = (sample.reuses, self.sums.is_empty());
        if stage == Stage::Centre {
            self.shaded.set_centre_ids(rows.ids);
        }
        if is_direct && !reuses {
            self.srgb8.fill(self.globals.background_srgb8.to_le_bytes());
        } else if sample.is_first && stage != Stage::Layer {
            self.sums.fill(Vec4::ZERO);
        }
        let mut brush = Brush { canvas: self, rows, painter, stage, reuses, colors: Vec::new() };
        samples.visit(rows.band, rows.ids, &mut brush);

        if stage == Stage::Backdrop {
            for (pixel, backdrop) in self.backdrops.iter_mut().enumerate() {
                (backdrop.opacity, backdrop.visibility) =
                    (0.0, visibility(rows.keys[pixel], rows.ids[pixel]));
                if reuses {
                    backdrop.color = self.shaded.color(pixel, rows.ids[pixel]);
                }
            }
        } else if stage == Stage::Only && sample.is_last && reuses {
            let samples = self.globals.sample_weight.recip();
            self.sums
                .iter_mut()
                .enumerate()
                .for_each(|(pixel, sum)| *sum = self.shaded.centre(pixel) * samples);
            // The other pixels have their centre's colour already.
            for (pixel, sum) in self.shaded.mixed(samples) {
                match self.sums.get_mut(pixel) {
                    Some(slot) => *slot = sum,
                    None => self.srgb8[pixel] = self.code(sum),
                }
            }
        } else if stage == Stage::Only && sample.is_last {
            self.encode();
        }
        self.is_open
    }

    #[inline(always)]
    fn add_layer(&mut self, pixel: usize, color: Vec4) {
        let opacity = &mut self.backdrops[pixel].opacity;
        let share = (1.0 - *opacity) * color.w;
        self.sums[pixel] += share * color.with_w(1.0);
        *opacity += share;
        self.is_open |= 1.0 - *opacity > MIN_TRANSMITTANCE;
    }

    /// Adds as much of each backdrop as shows through its layers.
    pub(crate) fn composite(&mut self, sample: Sample<'_>) {
        for (sum, backdrop) in self.sums.iter_mut().zip(&*self.backdrops) {
            if backdrop.visibility as u32 != EMPTY {
                *sum += (1.0 - backdrop.opacity) * backdrop.color.extend(1.0);
            }
        }
        if sample.is_last {
            self.encode();
        }
    }

    fn encode(&mut self) {
        (0..self.sums.len()).for_each(|pixel| self.srgb8[pixel] = self.code(self.sums[pixel]));
    }

    #[inline(always)]
    fn code(&self, sum: Vec4) -> [u8; 4] {
        code(self.globals, self.encoder, sum)
    }
}

/// The mean of a pixel's samples over the background, as sRGB with straight alpha.
#[inline(always)]
pub(crate) fn code(globals: &Globals, encoder: &Encoder, sum: Vec4) -> [u8; 4] {
    let mean = sum * globals.sample_weight;
    let over = mean + (1.0 - mean.w) * globals.background;
    let alpha = (over.w * 255.0 + 0.5) as u8;
    match mean.w == 0.0 || alpha == 0 {
        true => globals.background_srgb8.to_le_bytes(),
        false => encoder.srgb8(over / over.w, alpha),
    }
}

/// The mean of a pixel's samples over the background, linear and with straight alpha.
pub(crate) fn linear_color(globals: &Globals, sum: Vec4) -> Vec4 {
    let mean = sum * globals.sample_weight;
    let over = mean + (1.0 - mean.w) * globals.background;
    (over / over.w.max(1e-30)).with_w(over.w)
}

/// Shades one stage's samples onto a canvas.
struct Brush<'a, 'b> {
    canvas: &'b mut Canvas<'a>,
    rows: &'b Rows<'b>,
    painter: &'b Painter<'b>,
    stage: Stage,
    /// Whether a triangle that has a colour in a pixel keeps it.
    reuses: bool,
    colors: Vec<Vec4>,
}

impl Visitor for Brush<'_, '_> {
    #[inline]
    fn select(&mut self, level: Level, first: usize, ids: &[u32]) -> u64 {
        match self.stage {
            Stage::Layer => set_bits(covered(level, ids)).fold(0, |bits, bit| {
                // A translucent duplicate of the opaque face must show, even if setup has put it
                // one key behind as a back face.
                let own = self.rows.keys[first + bit].saturating_sub(1);
                let backdrop = (self.canvas.backdrops[first + bit].visibility >> 32) as u32;
                bits | u64::from(own <= backdrop) << bit
            }),
            _ if self.reuses => self.canvas.shaded.count(level, first, ids),
            _ => covered(level, ids),
        }
    }

    fn visit(&mut self, run: &Run<'_>) {
        self.painter.paint(run, (self.rows.keys, 0), &mut self.colors);
        let canvas = &mut *self.canvas;
        let colors =
            run.samples.iter().map(|it| it.pixel as usize).zip(self.colors.iter().copied());
        if !self.reuses && canvas.sums.is_empty() {
            let srgb8 = |color| canvas.encoder.srgb8(color, u8::MAX);
            colors.clone().for_each(|(pixel, color)| canvas.srgb8[pixel] = srgb8(color));
        }
        match self.stage {
            Stage::Layer => colors.for_each(|(pixel, color)| canvas.add_layer(pixel, color)),
            Stage::Centre => {
                colors.for_each(|(pixel, it)| canvas.shaded.set_centre(pixel, it.xyz()))
            }
            _ if self.reuses => {
                colors.for_each(|(pixel, it)| canvas.shaded.set_newest(pixel, it.xyz()))
            }
            Stage::Only if canvas.sums.is_empty() => {}
            Stage::Only => {
                colors.for_each(|(pixel, color)| canvas.sums[pixel] += color.with_w(1.0))
            }
            Stage::Backdrop => {
                colors.for_each(|(pixel, it)| canvas.backdrops[pixel].color = it.xyz())
            }
        }
    }
}
