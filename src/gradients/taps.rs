//! The four texels around each pixel's UV in a block, and their weights.

use fearless_simd::{f32x8, i32x8, prelude::*};

use super::cube;
use super::mipmaps::Pyramid;
use super::sample::Boundary;

/// The number of pixels in a block. They fill several SIMD vectors, whose long dependency chains
/// then overlap.
pub(super) const LANES: usize = 32;

/// A block's UVs, each with the mipmap level that it reads.
#[derive(Clone, Copy, Default)]
pub(super) struct Places {
    pub uv: [[f32; LANES]; 2],
    pub levels: [i32; LANES],
    /// The texture's first texel within its level, and the level's width and height.
    first: [i32; LANES],
    sizes: [[i32; LANES]; 2],
    pub faces: [u8; LANES],
}

impl Places {
    /// Finds the sizes of `levels`. `face` is the index of the texture's first face among the faces of all
    /// textures.
    #[inline(always)]
    pub(super) fn size_levels(&mut self, pyramid: &Pyramid, face: usize) {
        for lane in 0..LANES {
            let halved = |side: usize| (side as i32).wrapping_shr(self.levels[lane] as u32).max(1);
            let (width, height) = (halved(pyramid.width), halved(pyramid.height));
            (self.sizes[0][lane], self.sizes[1][lane]) = (width, height);
            self.first[lane] = (face as i32).wrapping_mul(width.wrapping_mul(height));
        }
    }

    #[inline(always)]
    pub(super) fn set_uvs(&mut self, pairs: &[[f32; 2]]) {
        let [us, vs] = &mut self.uv;
        us.iter_mut().zip(vs).zip(pairs).for_each(|((u, v), pair)| [*u, *v] = *pair);
    }
}

/// Each list has the top left, the top right, the bottom left and the bottom right texel.
#[derive(Clone, Copy, Default)]
pub(super) struct Taps {
    pub texels: [[i32; LANES]; 4],
    /// The texels' weights, and the weights' derivatives by u and by v.
    pub weights: [[[f32; LANES]; 4]; 3],
}

/// The two texels around eight coordinates along one axis.
struct Pair<S: Simd> {
    texels: [i32x8<S>; 2],
    weights: [f32x8<S>; 2],
    slopes: [f32x8<S>; 2],
}

impl<S: Simd> Pair<S> {
    /// A coordinate that is not finite gets zero weights.
    #[inline(always)]
    fn new(at: f32x8<S>, size: i32x8<S>, boundary: Boundary, is_nearest: bool) -> Self {
        let (zero, length) = (f32x8::splat(at.simd, 0.0), size.to_float::<f32x8<S>>());
        let is_finite = at.abs().simd_le(f32::MAX);
        let at = is_finite.select(at, zero);
        let at = if boundary == Boundary::Wrap { at - at.floor() } else { at.max(-2.0).min(3.0) };
        let (before, share) = match is_nearest {
            true => ((at * length).floor(), zero),
            false => {
                ((at * length - 0.5).floor(), (at * length - 0.5) - (at * length - 0.5).floor())
            }
        };
        let slope = if is_nearest { zero } else { length };
        let mut pair = Self {
            texels: [before.to_int(), (before + 1.0).to_int()],
            weights: [-share + 1.0, share],
            slopes: [-slope, slope],
        };
        for side in 0..2 {
            let texel = pair.texels[side];
            let mut counts = is_finite;
            match boundary {
                Boundary::Cube => {}
                Boundary::Wrap => {
                    let wrapped = texel
                        .simd_lt(0)
                        .select(texel + size, texel.simd_ge(size).select(texel - size, texel));
                    pair.texels[side] = wrapped.min(size - 1);
                }
                Boundary::Clamp | Boundary::Zero => pair.texels[side] = texel.max(0).min(size - 1),
            }
            if boundary == Boundary::Zero {
                counts &= texel.simd_eq(pair.texels[side]);
            }
            pair.weights[side] = counts.select(pair.weights[side], zero);
            pair.slopes[side] = counts.select(pair.slopes[side], zero);
        }
        pair
    }
}

impl Taps {
    #[inline(always)]
    pub(super) fn locate<S: Simd>(
        &mut self,
        simd: S,
        places: &Places,
        boundary: Boundary,
        is_nearest: bool,
    ) {
        let mut corners = [[0; LANES]; 2];
        for start in (0..LANES).step_by(8) {
            let lanes = || start..start + 8;
            let first = i32x8::from_slice(simd, &places.first[lanes()]);
            let width = i32x8::from_slice(simd, &places.sizes[0][lanes()]);
            let height = i32x8::from_slice(simd, &places.sizes[1][lanes()]);
            let across = Pair::new(
                f32x8::from_slice(simd, &places.uv[0][lanes()]),
                width,
                boundary,
                is_nearest,
            );
            let down = Pair::new(
                f32x8::from_slice(simd, &places.uv[1][lanes()]),
                height,
                boundary,
                is_nearest,
            );
            for (tap, (x, y)) in [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().enumerate() {
                (first + down.texels[y] * width + across.texels[x])
                    .store_slice(&mut self.texels[tap][lanes()]);
                (across.weights[x] * down.weights[y])
                    .store_slice(&mut self.weights[0][tap][lanes()]);
                (across.slopes[x] * down.weights[y])
                    .store_slice(&mut self.weights[1][tap][lanes()]);
                (across.weights[x] * down.slopes[y])
                    .store_slice(&mut self.weights[2][tap][lanes()]);
            }
            across.texels[0].store_slice(&mut corners[0][lanes()]);
            down.texels[0].store_slice(&mut corners[1][lanes()]);
        }
        if boundary == Boundary::Cube {
            self.fold_over_cube(places, &corners, is_nearest);
        }
    }

    /// Takes the texels past a face's border from the next face. The one past a corner is the mean of
    /// the other three.
    #[inline(never)]
    fn fold_over_cube(
        &mut self,
        places: &Places,
        [columns, rows]: &[[i32; LANES]; 2],
        is_nearest: bool,
    ) {
        for lane in 0..LANES {
            let size = places.sizes[0][lane];
            for tap in 0..4 {
                let at = [columns[lane] + tap as i32 % 2, rows[lane] + tap as i32 / 2];
                let at = if is_nearest { at.map(|at| at.min(size - 1)) } else { at };
                let texel = cube::texel(places.faces[lane].into(), at, size);
                self.texels[tap][lane] = places.first[lane] + texel.unwrap_or(0) as i32;
                for weights in self.weights.iter_mut().filter(|_| texel.is_none()) {
                    let third = weights[tap][lane] / 3.0;
                    weights.iter_mut().for_each(|weight| weight[lane] += third);
                    weights[tap][lane] = 0.0;
                }
            }
        }
    }
}
