//! Texture lookups and their gradients, a block of pixels at a time.

use std::ops::Range;

use fearless_simd::{dispatch, f32x8, i32x8, prelude::*};
use glam::{Vec2, Vec3, Vec4};

use super::blend::Blend;
use super::cube::OnFace;
use super::level::Footprints;
use super::sample::{Filtering, Sample, SampleGradients};
use super::scatter::{Sum, run, scatter, scatter_in_place, share_pixels, tasks};
use super::taps::{LANES, Places, Taps};
use super::{TASK_PIXELS, parts, with_channels};
use crate::error::Result;
use crate::simd::{set_bits, thread_level};

/// A texture of up to this many values has its gradient summed in `f64`. A larger one has few
/// pixels per texel, and its `f64` copies would cost more than the lookups.
const MAX_WIDE_SUMS: usize = 1 << 18;

/// One level of all textures.
pub(super) struct Texels<'a> {
    pub values: &'a [f32],
    /// Where its gradient starts, among those of all levels.
    pub first: usize,
}

/// Checked arguments.
pub(super) struct Lookup<'a> {
    pub sample: &'a Sample<'a>,
    pub levels: Vec<Texels<'a>>,
}

/// The lookups of up to `LANES` pixels.
#[derive(Default)]
struct Block {
    pixels: Range<usize>,
    /// The first pixel of the next image, and the first face of this image's texture.
    image_end: usize,
    face: usize,
    /// The taps on the finer level, and with trilinear filtering on the coarser.
    taps: [Taps; 2],
    places: [Places; 2],
    footprints: Footprints,
    /// Whether the footprints need their slopes.
    with_slopes: bool,
    coarse_share: [f32; LANES],
    /// A bit for each pixel whose level is unclamped and blended. Only those read the coarser level, and
    /// only their level has a gradient.
    between: u32,
}

impl Block {
    fn level_count(&self) -> usize {
        1 + usize::from(self.between != 0)
    }
}

impl Lookup<'_> {
    pub(super) fn forward(&self, values: &mut [f32]) -> Result<()> {
        let (pixels, channels) = (self.sample.images.pixels(), self.sample.pyramid.channels);
        run(tasks(pixels, TASK_PIXELS, parts(values, TASK_PIXELS, channels)), |(pixels, values)| {
            let (mut block, start) = (Block::default(), pixels.start);
            values.fill(0.0);
            while self.advance(&mut block, &pixels) {
                let values = &mut values[(block.pixels.start - start) * channels..]
                    [..block.pixels.len() * channels];
                for level in 0..block.level_count() {
                    let blend = self.blend(&block, level);
                    with_channels!(channels, channels => blend.add_to(values, channels));
                }
            }
            Ok(())
        })
    }

    pub(super) fn backward(&self, of_values: &[f32], into: SampleGradients<'_>) -> Result<()> {
        let (pixels, axes) = (self.sample.images.pixels(), self.sample.axes());
        let each = share_pixels(
            pixels,
            1,
            self.sample.pyramid.channels * self.taps_per_pixel() / 2,
            into.texels.len(),
        );
        let outputs = parts(into.uv, each, axes).zip(parts(into.uv_slopes, each, axes));
        let outputs = (outputs.zip(parts(into.bias, each, 1))).map(|((uv, uv_slopes), bias)| {
            SampleGradients { texels: &mut [], uv, uv_slopes, bias }
        });
        let shares = tasks(pixels, each, outputs);
        match into.texels.len() <= MAX_WIDE_SUMS {
            true => scatter(into.texels, shares, |it, sums| self.back(of_values, it, sums)),
            false => {
                scatter_in_place(into.texels, shares, |it, sums| self.back(of_values, it, sums))
            }
        }
    }

    fn taps_per_pixel(&self) -> usize {
        if self.sample.filtering == Filtering::LinearMipmapLinear { 8 } else { 4 }
    }

    fn back<S: Sum>(
        &self,
        of_values: &[f32],
        (pixels, mut into): (Range<usize>, SampleGradients<'_>),
        sums: &mut [S],
    ) -> Result<()> {
        let (wants_texels, channels) = (!sums.is_empty(), self.sample.pyramid.channels);
        let wants_places =
            !(into.uv.is_empty() && into.uv_slopes.is_empty() && into.bias.is_empty());
        let is_cube = self.sample.pyramid.is_cube;
        let mut block =
            Block { with_slopes: is_cube || !into.uv_slopes.is_empty(), ..Block::default() };
        while self.advance(&mut block, &pixels) {
            let of_values = &of_values[block.pixels.start * channels..block.pixels.end * channels];
            for level in (0..block.level_count()).filter(|_| wants_texels) {
                let blend = self.blend(&block, level);
                with_channels!(channels, channels => blend.spread(of_values, channels, sums));
            }
            if !wants_places {
                continue;
            }
            let [mut of_levels, of_u, of_v] = self.of_places(&block, of_values);
            match block.between {
                0 => of_levels = [0.0; LANES],
                some => set_bits((!some).into()).for_each(|lane| of_levels[lane] = 0.0),
            }
            let own = block.pixels.start - pixels.start..block.pixels.end - pixels.start;
            if let Some(slots) = into.bias.get_mut(own.clone()) {
                slots.copy_from_slice(&of_levels[..own.len()]);
            }
            if is_cube {
                for (lane, own) in own.enumerate() {
                    let of_steps = self.of_steps(&block, lane, of_levels[lane]);
                    let of_uv = Vec2::new(of_u[lane], of_v[lane]);
                    self.back_to_direction([pixels.start + own, own], of_uv, of_steps, &mut into);
                }
                continue;
            }
            if let Some(slots) = into.uv.as_chunks_mut().0.get_mut(own.clone()) {
                (0..LANES).zip(slots).for_each(|(lane, slot)| *slot = [of_u[lane], of_v[lane]]);
            }
            if let Some(slots) = into.uv_slopes.as_flattened_mut().as_chunks_mut().0.get_mut(own) {
                for (lane, slot) in (0..LANES).zip(slots) {
                    *slot = self.of_steps(&block, lane, of_levels[lane]).to_array();
                }
            }
        }
        Ok(())
    }

    /// The gradients of each pixel's level, u and v.
    fn of_places(&self, block: &Block, of_values: &[f32]) -> [[f32; LANES]; 3] {
        let mut gradients = [[Vec4::ZERO; LANES / 4]; 3];
        for level in 0..block.level_count() {
            let blend = self.blend(block, level);
            let of_weights = with_channels!(self.sample.pyramid.channels, channels => blend.of_weights(of_values, channels));
            for quad in 0..LANES / 4 {
                let four = |values: &[f32; LANES]| Vec4::from_slice(&values[4 * quad..]);
                let scales =
                    [Vec4::splat([-1.0, 1.0][level]), four(&blend.shares), four(&blend.shares)];
                for (kind, weights) in blend.taps.weights.iter().enumerate() {
                    let part = |tap: usize| four(&weights[tap]) * four(&of_weights[tap]);
                    gradients[kind][quad] +=
                        ((part(0) + part(1)) + (part(2) + part(3))) * scales[kind];
                }
            }
        }
        bytemuck::cast(gradients)
    }

    /// The gradient of a pixel's change of u along X and Y, and then of v. It is zero unless finite.
    #[inline(always)]
    fn of_steps(&self, block: &Block, lane: usize, of_level: f32) -> Vec4 {
        let [a, b, c, d] = &block.footprints.slopes;
        let gradient =
            Vec4::new(a[lane], b[lane], c[lane], d[lane]) * self.texels_per_unit() * of_level;
        Vec4::select(gradient.abs().cmple(Vec4::MAX), gradient, Vec4::ZERO)
    }

    /// Backpropagates the gradients on a cube's face to a pixel's direction and its derivatives.
    #[inline(never)]
    fn back_to_direction(
        &self,
        [pixel, own]: [usize; 2],
        of_uv: Vec2,
        of_steps: Vec4,
        into: &mut SampleGradients<'_>,
    ) {
        let on_face = self.on_face(pixel);
        let of_steps = [0, 1].map(|way| Vec2::new(of_steps[way], of_steps[2 + way]));
        let mut of_direction = on_face.back(of_uv);
        if of_steps != [Vec2::ZERO; 2] {
            let each = self.cube_steps(pixel).into_iter().zip(of_steps);
            of_direction +=
                each.map(|(step, of)| on_face.back_through_slope(step, of)).sum::<Vec3>();
        }
        let finite = |gradient: Vec3| if gradient.is_finite() { gradient } else { Vec3::ZERO };
        if let Some(slots) = into.uv.get_mut(3 * own..3 * own + 3) {
            finite(of_direction).write_to_slice(slots);
        }
        if let Some(slots) = into.uv_slopes.get_mut(3 * own..3 * own + 3) {
            let [x, y] = of_steps.map(|it| finite(on_face.back(it)));
            (0..3).for_each(|axis| slots[axis] = [x[axis], y[axis]]);
        }
    }

    /// For the four steps of [`Footprints`].
    #[inline(always)]
    fn texels_per_unit(&self) -> Vec4 {
        let (width, height) =
            (self.sample.pyramid.width as i32 as f32, self.sample.pyramid.height as i32 as f32);
        Vec4::new(width, width, height, height)
    }

    fn on_face(&self, pixel: usize) -> OnFace {
        OnFace::new(Vec3::from_slice(&self.sample.uv[3 * pixel..]))
    }

    /// The change of a pixel's direction along X and along Y.
    fn cube_steps(&self, pixel: usize) -> [Vec3; 2] {
        let pairs = &self.sample.uv_slopes[3 * pixel..][..3];
        [0, 1].map(|way| Vec3::new(pairs[0][way], pairs[1][way], pairs[2][way]))
    }

    /// Advances `block` to the next of `pixels`, or returns false at their end. A block never spans
    /// two images.
    #[inline(never)]
    fn advance(&self, block: &mut Block, pixels: &Range<usize>) -> bool {
        let Sample { pyramid, images, filtering, boundary, .. } = self.sample;
        let first = block.pixels.end.max(pixels.start);
        if first == pixels.end {
            return false;
        }
        if first >= block.image_end {
            let image = first / images.area();
            block.image_end = (image + 1) * images.area();
            block.face = if pyramid.count == 1 { 0 } else { image * pyramid.faces() };
            block.places[0].size_levels(pyramid, block.face);
        }
        block.pixels = first..pixels.end.min(first + LANES).min(block.image_end);
        let has_levels = !matches!(filtering, Filtering::Nearest | Filtering::Linear);
        self.read_inputs(block, has_levels && !self.sample.uv_slopes.is_empty());
        dispatch!(thread_level(), simd => {
            if has_levels {
                self.choose_levels(simd, block);
            }
            let count = block.level_count();
            for (taps, places) in block.taps.iter_mut().zip(&block.places).take(count) {
                taps.locate(simd, places, *boundary, *filtering == Filtering::Nearest);
            }
        });
        true
    }

    /// Fills the block's UVs, and if wanted the steps of its footprints.
    fn read_inputs(&self, block: &mut Block, with_steps: bool) {
        let Block { pixels, places: [places, _], footprints, .. } = block;
        let scale = self.texels_per_unit();
        let mut set_steps = |lane: usize, steps: Vec4| {
            let [a, b, c, d] = &mut footprints.steps;
            [a[lane], b[lane], c[lane], d[lane]] = (steps * scale).to_array();
        };
        if !self.sample.pyramid.is_cube {
            places.set_uvs(&self.sample.uv.as_chunks().0[pixels.clone()]);
            if with_steps {
                let steps = &self.sample.uv_slopes.as_flattened().as_chunks().0[pixels.clone()];
                (0..LANES).zip(steps).for_each(|(lane, &own)| set_steps(lane, own.into()));
            }
            return;
        }
        for (lane, pixel) in pixels.clone().enumerate() {
            let on_face = self.on_face(pixel);
            (places.uv[0][lane], places.uv[1][lane]) = on_face.uv().into();
            places.faces[lane] = on_face.face as u8;
            if with_steps {
                let [x, y] = self.cube_steps(pixel).map(|step| on_face.slope(step));
                set_steps(lane, Vec4::new(x.x, y.x, x.y, y.y));
            }
        }
    }

    #[inline(always)]
    fn choose_levels<S: Simd>(&self, simd: S, block: &mut Block) {
        let Sample { pyramid, uv_slopes, bias, filtering, .. } = self.sample;
        let mut wanted = [0.0; LANES];
        if !uv_slopes.is_empty() {
            block.footprints.measure(simd, block.with_slopes);
            wanted = block.footprints.levels;
        }
        if let Some(bias) = bias.get(block.pixels.clone()) {
            wanted.iter_mut().zip(bias).for_each(|(level, bias)| *level += bias);
        }
        let ([finer, coarser], last) = (&mut block.places, pyramid.levels as i32 - 1);
        block.between = 0;
        for start in (0..LANES).step_by(8) {
            let (wanted, zero) =
                (f32x8::from_slice(simd, &wanted[start..start + 8]), f32x8::splat(simd, 0.0));
            let level = wanted.simd_gt(0.0).select(wanted.min(last as f32), zero);
            let fine: i32x8<S> = level.to_int();
            fine.store_slice(&mut finer.levels[start..start + 8]);
            if *filtering == Filtering::LinearMipmapLinear {
                (fine + 1).min(last).store_slice(&mut coarser.levels[start..start + 8]);
                (level - level.floor()).store_slice(&mut block.coarse_share[start..start + 8]);
                let is_between = wanted.simd_ge(0.0) & wanted.simd_lt(last as f32);
                block.between |= (is_between.to_bitmask() as u32) << start;
            }
        }
        finer.size_levels(pyramid, block.face);
        if block.between != 0 {
            (coarser.uv, coarser.faces) = (finer.uv, finer.faces);
            coarser.size_levels(pyramid, block.face);
        }
    }

    #[inline(always)]
    fn blend<'b>(&'b self, block: &'b Block, level: usize) -> Blend<'b> {
        let mut shares = block.coarse_share;
        if level == 0 {
            shares.iter_mut().for_each(|share| *share = 1.0 - *share);
        }
        Blend {
            all: &self.levels,
            levels: (self.levels.len() > 1).then_some(&block.places[level].levels),
            taps: &block.taps[level],
            shares,
        }
    }
}
