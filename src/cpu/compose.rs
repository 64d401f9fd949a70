//! Adds up a band's samples and layers in linear light, and encodes the result.

use glam::{Vec3, Vec4, Vec4Swizzles};

use super::shade::Painter;
use super::shaded::Shaded;
use super::sink::Rows;
use super::surface::Samples;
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
    /// The sum of each pixel's samples, premultiplied. Empty if nothing has to be added up here.
    sums: &'a mut [Vec4],
    backdrops: &'a mut [Backdrop],
    codes: &'a mut [[u8; 4]],
    shaded: &'a mut Shaded,
    /// Whether a further layer could still show.
    is_open: bool,
}

impl<'a> Canvas<'a> {
    pub(super) fn new(
        globals: &'a Globals,
        sums: &'a mut [Vec4],
        backdrops: &'a mut [Backdrop],
        codes: &'a mut [[u8; 4]],
        shaded: &'a mut Shaded,
    ) -> Self {
        Self { globals, encoder: &ENCODER, sums, backdrops, codes, shaded, is_open: false }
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
        let (reuses, is_direct) = (sample.earlier > 0, self.sums.is_empty());
        match stage {
            Stage::Centre => self.shaded.start(rows.ids),
            Stage::Only if is_direct && !reuses => {
                self.codes.fill(self.globals.background_code.to_le_bytes());
            }
            Stage::Only | Stage::Backdrop if sample.is_first => self.sums.fill(Vec4::ZERO),
            _ => {}
        }
        let visibility = |pixel: usize| visibility(rows.keys[pixel], rows.ids[pixel]);
        let selected = if stage == Stage::Layer {
            let is_in_front = |pixel: usize| visibility(pixel) < self.backdrops[pixel].visibility;
            let ids = rows.ids.iter().enumerate();
            Some(ids.map(|(pixel, &id)| if is_in_front(pixel) { id } else { EMPTY }).collect())
        } else {
            reuses.then(|| self.shaded.count(rows.ids))
        };
        let mut colors = Vec::new();
        samples.for_each_run(rows.band, selected.as_deref().unwrap_or(rows.ids), &mut |run| {
            painter.paint(run, rows, &mut colors);
            for (sample, &color) in run.samples.iter().zip(&colors) {
                let pixel = sample.pixel as usize;
                match stage {
                    Stage::Layer => self.add_layer(pixel, color),
                    Stage::Centre => self.shaded.set_centre(pixel, color.xyz()),
                    _ if reuses => self.shaded.add(pixel, sample.id, color.xyz()),
                    Stage::Only if is_direct => {
                        self.codes[pixel] = self.encoder.codes(color, u8::MAX)
                    }
                    Stage::Only => self.sums[pixel] += color.with_w(1.0),
                    Stage::Backdrop => self.backdrops[pixel].color = color.xyz(),
                }
            }
        });
        if stage == Stage::Backdrop {
            for (pixel, backdrop) in self.backdrops.iter_mut().enumerate() {
                (backdrop.opacity, backdrop.visibility) = (0.0, visibility(pixel));
                if reuses {
                    backdrop.color = self.shaded.color(pixel, rows.ids[pixel]);
                }
            }
        } else if stage == Stage::Only && sample.is_last && reuses {
            self.encode(self.codes.len(), |canvas, pixel| canvas.shaded.sum(pixel));
        } else if stage == Stage::Only && sample.is_last {
            self.encode(self.sums.len(), |canvas, pixel| canvas.sums[pixel]);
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
            self.encode(self.sums.len(), |canvas, pixel| canvas.sums[pixel]);
        }
    }

    /// The mean of the samples over the background, as sRGB with straight alpha.
    fn encode(&mut self, pixels: usize, sum: impl Fn(&Self, usize) -> Vec4) {
        for pixel in 0..pixels {
            let mean = sum(self, pixel) * self.globals.sample_weight;
            if mean.w == 1.0 {
                self.codes[pixel] = self.encoder.codes(mean, u8::MAX);
                continue;
            }
            let over = mean + (1.0 - mean.w) * self.globals.background;
            let alpha = (over.w * 255.0 + 0.5) as u8;
            self.codes[pixel] = match mean.w == 0.0 || alpha == 0 {
                true => self.globals.background_code.to_le_bytes(),
                false => self.encoder.codes(over / over.w, alpha),
            };
        }
    }
}
