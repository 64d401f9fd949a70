//! The barycentric, normal and attribute outputs of a band.

use fearless_simd::Simd;

use super::surface::Samples;
use crate::setup::record::Region;

/// A list is empty if nobody asked for it.
pub(super) struct Outputs<'a> {
    pub barycentrics: &'a mut [[f32; 3]],
    pub normals: &'a mut [[f32; 3]],
    pub attributes: &'a mut [f32],
    /// The attributes per pixel.
    pub count: usize,
}

impl Outputs<'_> {
    #[inline(always)]
    pub(super) fn write<S: Simd>(
        &mut self,
        simd: S,
        band: &Region,
        ids: &[u32],
        samples: &mut Samples<'_>,
    ) {
        self.barycentrics.fill([0.0; 3]);
        self.normals.fill([0.0; 3]);
        self.attributes.fill(0.0);
        samples.for_each_group(
            simd,
            band,
            ids,
            self,
            |_, _| true,
            #[inline(always)]
            |outputs, points| {
                let lanes = || points.pixels.iter().copied().enumerate();
                if !outputs.barycentrics.is_empty() {
                    let weights = points.barycentrics();
                    lanes().for_each(|(lane, pixel)| {
                        outputs.barycentrics[pixel] = weights.lane(lane).into()
                    });
                }
                if !outputs.normals.is_empty() {
                    let normals = points.normal();
                    lanes().for_each(|(lane, pixel)| {
                        outputs.normals[pixel] = normals.lane(lane).into()
                    });
                }
                if !outputs.attributes.is_empty() {
                    let layout = points.part.layout;
                    for index in 0..layout.attribute_count {
                        let values = points.value(layout.attributes + index);
                        lanes().for_each(|(lane, pixel)| {
                            outputs.attributes[pixel * outputs.count + index as usize] =
                                values[lane]
                        });
                    }
                }
            },
        );
    }
}
