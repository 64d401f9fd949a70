//! The sRGB transfer function (IEC 61966-2-1), by tables that are the same on every platform.

use std::sync::LazyLock;

use glam::{Vec3, Vec4};

/// The shares of red, green and blue in luminance.
pub(crate) const LUMINANCE: Vec3 = Vec3::new(0.2126, 0.7152, 0.0722);

/// The linear value of each sRGB8 value.
pub(crate) static LINEAR_FROM_CODE: LazyLock<[f32; 256]> =
    LazyLock::new(|| std::array::from_fn(|code| linear_from_srgb(code as f64 / 255.0) as f32));

/// The size of the encoding table. One entry spans at most 0.05 of an sRGB8 step, at the dark end.
const STEPS: usize = 1 << 16;

/// Encodes linear light as 8-bit sRGB.
pub(crate) struct Encoder(Box<[u8; STEPS]>);

pub(crate) static ENCODER: LazyLock<Encoder> = LazyLock::new(|| {
    let mut codes = Box::new([255; STEPS]);
    let mut start = 0;
    for code in 0..255 {
        let border = linear_from_srgb((f64::from(code) + 0.5) / 255.0);
        let end = (border * (STEPS - 1) as f64).ceil() as usize;
        codes[start..end].fill(code);
        start = end;
    }
    Encoder(codes)
});

impl Encoder {
    /// Encodes one channel. Values outside 0..1 are clamped, and NaN is black.
    #[inline]
    pub(crate) fn code(&self, linear: f32) -> u8 {
        self.0[usize::from((linear * (STEPS - 1) as f32 + 0.5) as u16)]
    }

    /// Encodes three channels, which must not be negative, and appends `alpha`.
    #[inline(always)]
    pub(crate) fn srgb8(&self, linear: Vec4, alpha: u8) -> [u8; 4] {
        // Adding 2^23 leaves the nearest integer in the low bits.
        let steps = linear.min(Vec4::ONE) * (STEPS - 1) as f32 + (1 << 23) as f32;
        let code = |step: f32| self.0[usize::from(step.to_bits() as u16)];
        [code(steps.x), code(steps.y), code(steps.z), alpha]
    }
}

/// The linear value of an sRGB channel from 0 to 1, as the vertex colours of files are decoded.
///
/// ```
/// assert!((adjugate::linear_from_srgb(188.0 / 255.0) - 0.5).abs() < 0.003);
/// ```
pub fn linear_from_srgb(value: f64) -> f64 {
    if value <= 0.04045 { value / 12.92 } else { libm::pow((value + 0.055) / 1.055, 2.4) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_code_survives_a_round_trip() {
        for code in 0..=255 {
            assert_eq!(ENCODER.code(LINEAR_FROM_CODE[usize::from(code)]), code);
        }
        assert_eq!([0.5, -1.0, 7.0, f32::NAN].map(|v| ENCODER.code(v)), [188, 0, 255, 0]);
    }
}
