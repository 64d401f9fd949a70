//! Adds up a band's samples and layers in linear light, and encodes the result.

use glam::{Vec3, Vec4, Vec4Swizzles};

use super::lanes::with_lanes;
use super::points::Points;
use super::shade::Painter;
use super::sink::Rows;
use super::surface::{Cursor, Samples};
use crate::frame::{EMPTY, visibility};
use crate::pipeline::uniforms::Globals;
use crate::pipeline::{LEAST_TRANSMITTANCE, Sample, Stage};
use crate::scene::srgb::{ENCODER, Encoder};

/// What a sample with translucent layers has behind them.
#[derive(Clone, Copy)]
pub(super) struct Backdrop {
    color: Vec3,
    /// One minus the transmittance of the layers so far.
    opacity: f32,
    visibility: u64,
}

impl Backdrop {
    pub(super) const NONE: Self = Self { color: Vec3::ZERO, opacity: 0.0, visibility: u64::MAX };
}

/// A band's colour buffers.
pub(super) struct Canvas<'a> {
    globals: &'a Globals,
    encoder: &'static Encoder,
    /// The sum of each pixel's samples, premultiplied. Empty if one opaque sample is all there is.
    sums: &'a mut [Vec4],
    backdrops: &'a mut [Backdrop],
    codes: &'a mut [[u8; 4]],
    /// Whether a further layer could still show.
    is_open: bool,
}

impl<'a> Canvas<'a> {
    pub(super) fn new(
        globals: &'a Globals,
        sums: &'a mut [Vec4],
        backdrops: &'a mut [Backdrop],
        codes: &'a mut [[u8; 4]],
    ) -> Self {
        Self { globals, encoder: &ENCODER, sums, backdrops, codes, is_open: false }
    }

    /// Shades the band's visible samples. Returns whether a further layer could still show.
    pub(super) fn paint(
        &mut self,
        rows: &Rows<'_>,
        painter: &Painter<'_>,
        samples: &mut Samples<'_>,
        sample: Sample<'_>,
        stage: Stage,
    ) -> bool {
        if stage != Stage::Layer {
            if self.sums.is_empty() {
                self.codes.fill(self.globals.background_code.to_le_bytes());
            } else if sample.is_first {
                self.sums.fill(Vec4::ZERO);
            }
            self.backdrops.fill(Backdrop::NONE);
        }
        let visibility = |pixel: usize| visibility(rows.keys[pixel], rows.ids[pixel]);
        let mut cursor = Cursor::default();
        while let Some(group) = samples.next_group(&mut cursor, &rows.band, rows.ids, |pixel| {
            stage != Stage::Layer || visibility(pixel) < self.backdrops[pixel].visibility
        }) {
            let colors =
                with_lanes!(painter.simd, simd => painter.colors(&Points::new(simd, &group), rows));
            for (&pixel, color) in group.pixels[..group.count].iter().zip(colors) {
                match stage {
                    Stage::Only if self.sums.is_empty() => {
                        self.codes[pixel] = self.code(color, u8::MAX)
                    }
                    Stage::Only => self.sums[pixel] += color.with_w(1.0),
                    Stage::Backdrop => {
                        self.backdrops[pixel] = Backdrop {
                            color: color.xyz(),
                            opacity: 0.0,
                            visibility: visibility(pixel),
                        };
                    }
                    Stage::Layer => self.add_layer(pixel, color),
                }
            }
        }
        if stage == Stage::Only && sample.is_last {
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
        self.is_open |= 1.0 - *opacity > LEAST_TRANSMITTANCE;
    }

    /// Adds as much of each backdrop as shows through its layers.
    pub(super) fn composite(&mut self, sample: Sample<'_>) {
        for (sum, backdrop) in self.sums.iter_mut().zip(&*self.backdrops) {
            if backdrop.visibility as u32 != EMPTY {
                *sum += (1.0 - backdrop.opacity) * backdrop.color.extend(1.0);
            }
        }
        if sample.is_last {
            self.encode();
        }
    }

    /// The mean of the samples over the background, as sRGB with straight alpha.
    fn encode(&mut self) {
        for pixel in 0..self.sums.len() {
            let mean = self.sums[pixel] * self.globals.sample_weight;
            let over = mean + (1.0 - mean.w) * self.globals.background;
            let alpha = (over.w * 255.0 + 0.5) as u8;
            self.codes[pixel] = match mean.w == 0.0 || alpha == 0 {
                true => self.globals.background_code.to_le_bytes(),
                false => self.code(over / over.w, alpha),
            };
        }
    }

    #[inline(always)]
    fn code(&self, linear: Vec4, alpha: u8) -> [u8; 4] {
        [
            self.encoder.code(linear.x),
            self.encoder.code(linear.y),
            self.encoder.code(linear.z),
            alpha,
        ]
    }
}
