//! The weighted sum of four texels and its gradients, up to four channels at a time.

use glam::Vec4;

use super::lookup::Texels;
use super::scatter::Sum;
use super::taps::{LANES, Taps};

/// The taps of one block of pixels on one mipmap level.
#[derive(Clone, Copy)]
pub(super) struct Blend<'a> {
    pub all: &'a [Texels<'a>],
    /// Each pixel's index into `all`. `None` if all are 0.
    pub levels: Option<&'a [i32; LANES]>,
    pub taps: &'a Taps,
    /// The level's weight in each pixel's value.
    pub shares: [f32; LANES],
}

/// Up to four values, and zeros after them.
#[inline(always)]
fn padded(values: &[f32]) -> Vec4 {
    let at = |index: usize| values.get(index).copied().unwrap_or(0.0);
    Vec4::new(at(0), at(1), at(2), at(3))
}

impl Blend<'_> {
    #[inline(always)]
    fn level(&self, lane: usize) -> &Texels<'_> {
        &self.all[self.levels.map_or(0, |levels| levels[lane] as usize)]
    }

    /// Adds each pixel's channels to `values`.
    #[inline(always)]
    pub(super) fn add_to(&self, values: &mut [f32], channels: usize) {
        for (lane, values) in (0..LANES).zip(values.chunks_exact_mut(channels)) {
            let texels = self.level(lane).values;
            for first in (0..channels).step_by(4) {
                let count = (channels - first).min(4);
                let part = |tap: usize| {
                    let at = self.taps.texels[tap][lane] as u32 as usize * channels + first;
                    padded(&texels[at..at + count]) * self.taps.weights[0][tap][lane]
                };
                let sum = ((part(0) + part(1)) + (part(2) + part(3))) * self.shares[lane];
                let values = &mut values[first..first + count];
                let total = (padded(values) + sum).to_array();
                values.copy_from_slice(&total[..count]);
            }
        }
    }

    /// The gradient of each tap's weight in each pixel.
    #[inline(always)]
    pub(super) fn of_weights(&self, of_values: &[f32], channels: usize) -> [[f32; LANES]; 4] {
        let mut of_weights = [[0.0; LANES]; 4];
        for (lane, gradient) in (0..LANES).zip(of_values.chunks_exact(channels)) {
            let values = self.level(lane).values;
            for (texels, of_weights) in self.taps.texels.iter().zip(&mut of_weights) {
                let at = texels[lane] as u32 as usize * channels;
                let texel = &values[at..at + channels];
                of_weights[lane] = (1..channels)
                    .fold(gradient[0] * texel[0], |sum, at| sum + gradient[at] * texel[at]);
            }
        }
        of_weights
    }

    /// Adds the gradients of the texels to `sums`.
    #[inline(always)]
    pub(super) fn spread<S: Sum>(&self, of_values: &[f32], channels: usize, sums: &mut [S]) {
        for (lane, gradient) in (0..LANES).zip(of_values.chunks_exact(channels)) {
            let sums = &mut sums[self.level(lane).first..];
            for first in (0..channels).step_by(4) {
                let count = (channels - first).min(4);
                let gradient = padded(&gradient[first..first + count]) * self.shares[lane];
                for (texels, weights) in self.taps.texels.iter().zip(&self.taps.weights[0]) {
                    let at = texels[lane] as u32 as usize * channels + first;
                    let parts = (gradient * weights[lane]).to_array();
                    sums[at..at + count]
                        .iter_mut()
                        .zip(parts)
                        .for_each(|(sum, part)| sum.add(part));
                }
            }
        }
    }
}
