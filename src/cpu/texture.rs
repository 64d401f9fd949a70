//! Texture filtering, as in `texture.wgsl`.

use std::ops::Range;

use fearless_simd::{f32x8, i32x8, mask32x8, prelude::*, u32x8};

use super::lanes::{LANES, linear_from_srgb, log2, mix, saturate};
use super::points::Points;
use crate::scene::{Filter, TextureMap, Wrap};

pub(super) struct Sampler<'a> {
    pub map: &'a TextureMap,
    is_srgb: bool,
    pub levels: Vec<&'a [[u8; 4]]>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(map: &'a TextureMap, is_srgb: bool) -> Self {
        Self { map, is_srgb, levels: map.levels(is_srgb) }
    }

    /// Whether the same UVs lead to the same texels of both.
    fn lies_as(&self, other: &Self) -> bool {
        let key = |Self { map, levels, .. }: &Self| {
            let size = [map.texture.width(), map.texture.height(), levels.len() as u32];
            (size, map.uv_set, map.transform, map.wrap, map.mag_filter, map.min_filter)
        };
        key(self) == key(other)
    }

    /// Four texels for each lane, from that lane's level.
    #[inline(always)]
    fn fetch<S: Simd>(&self, taps: &Taps<S>) -> [[u32; LANES]; 4] {
        let mut texels = [[0; LANES]; 4];
        for (lane, &level) in taps.levels.iter().enumerate() {
            let list = self.levels[level as usize];
            for (texels, addresses) in texels.iter_mut().zip(&taps.addresses) {
                texels[lane] = u32::from_le_bytes(list[addresses[lane] as usize]);
            }
        }
        texels
    }
}

/// Where the points fall on one level of a map.
#[derive(Clone, Copy)]
struct Taps<S: Simd> {
    levels: [u32; LANES],
    addresses: [[u32; LANES]; 4],
    across: f32x8<S>,
    down: f32x8<S>,
}

/// Where they fall on a map. A material's maps mostly lie alike, and then share it.
pub(super) struct Lookup<'a, S: Simd> {
    sampler: &'a Sampler<'a>,
    fine: Taps<S>,
    /// With its share, unless that is zero in all lanes.
    coarse: Option<(Taps<S>, f32x8<S>)>,
}

/// The `channels` of linear RGBA, and zero for the others. `last` is the points' lookup in the map
/// before. It is called from five places, so it is kept out of line.
#[inline(never)]
pub(super) fn sample<'a, S: Simd>(
    points: &Points<'a, S>,
    sampler: &'a Sampler<'a>,
    channels: Range<usize>,
    last: &mut Option<Lookup<'a, S>>,
) -> [f32x8<S>; 4] {
    points.simd.vectorize(
        #[inline(always)]
        || {
            let Lookup { fine, coarse, .. } = match last {
                Some(lookup) if lookup.sampler.lies_as(sampler) => lookup,
                _ => last.insert(look_up(points, sampler)),
            };
            let mut value = filter(sampler, fine, channels.clone());
            if let Some((coarse, share)) = coarse {
                for (value, coarse) in value.iter_mut().zip(filter(sampler, coarse, channels)) {
                    *value = mix(*value, coarse, *share);
                }
            }
            value
        },
    )
}

#[inline(always)]
fn look_up<'a, S: Simd>(points: &Points<'a, S>, sampler: &'a Sampler<'a>) -> Lookup<'a, S> {
    let (simd, map) = (points.simd, sampler.map);
    let [u, v] = points.uv(map.uv_set);
    let [[uu, uv], [vu, vv], [u_offset, v_offset]] = map.transform.to_cols_array_2d();
    let (width, height) = (map.texture.width() as f32, map.texture.height() as f32);
    let dx = [(u[1] * uu + v[1] * vu) * width, (u[1] * uv + v[1] * vv) * height];
    let dy = [(u[2] * uu + v[2] * vu) * width, (u[2] * uv + v[2] * vv) * height];
    let footprint = (dx[0] * dx[0] + dx[1] * dx[1]).max(dy[0] * dy[0] + dy[1] * dy[1]);
    let detail =
        log2(footprint.simd_gt(1.0).select(footprint.min(1e12), f32x8::splat(simd, 1.0))) * 0.5;
    // The margin keeps rounding from choosing the filter at exactly one texel per pixel.
    let is_magnified = detail.simd_lt(1.0 / 64.0);
    let is_nearest = (is_magnified & mask32x8::splat(simd, map.mag_filter == Filter::Nearest))
        | (!is_magnified & mask32x8::splat(simd, map.min_filter == Filter::Nearest));
    let at = [
        wrap(u[0] * uu + v[0] * vu + u_offset, map.wrap[0]),
        wrap(u[0] * uv + v[0] * vv + v_offset, map.wrap[1]),
    ];

    let last_level = sampler.levels.len() as i32 - 1;
    let level = detail.min(last_level as f32);
    let (fine, share): (i32x8<S>, _) = (level.to_int(), level - level.floor());
    let mut lookup = Lookup { sampler, fine: taps(map, fine, at, is_nearest), coarse: None };
    if share.simd_gt(0.0).any_true() {
        lookup.coarse = Some((taps(map, (fine + 1).min(last_level), at, is_nearest), share));
    }
    lookup
}

/// Into 0..1.
#[inline(always)]
fn wrap<S: Simd>(value: f32x8<S>, mode: Wrap) -> f32x8<S> {
    saturate(match mode {
        Wrap::Repeat => value - value.floor(),
        Wrap::Mirror => (value - (value * 0.5 + 0.5).floor() * 2.0).abs(),
        Wrap::Clamp => value,
    })
}

/// The two texels around a coordinate, and the second one's share.
#[inline(always)]
fn neighbours<S: Simd>(
    at: f32x8<S>,
    size: i32x8<S>,
    mode: Wrap,
    is_nearest: mask32x8<S>,
) -> ([i32x8<S>; 2], f32x8<S>) {
    let centred = at * size.to_float::<f32x8<S>>() - 0.5;
    let fraction = centred - centred.floor();
    let (before, last): (i32x8<S>, _) = (centred.floor().to_int(), size - 1);
    let zero = i32x8::splat(at.simd, 0);
    let (under, over) = if mode == Wrap::Repeat { (last, zero) } else { (zero, last) };
    let texels =
        [before.simd_lt(0).select(under, before), before.simd_ge(last).select(over, before + 1)];
    (texels, is_nearest.select((fraction + 0.5).floor(), fraction))
}

#[inline(always)]
fn taps<S: Simd>(
    map: &TextureMap,
    level: i32x8<S>,
    at: [f32x8<S>; 2],
    is_nearest: mask32x8<S>,
) -> Taps<S> {
    let width = (i32x8::splat(level.simd, map.texture.width() as i32) >> level).max(1);
    let height = (i32x8::splat(level.simd, map.texture.height() as i32) >> level).max(1);
    let ([left, right], across) = neighbours(at[0], width, map.wrap[0], is_nearest);
    let ([top, bottom], down) = neighbours(at[1], height, map.wrap[1], is_nearest);
    let (top, bottom) = (top * width, bottom * width);
    let mut addresses = [[0; LANES]; 4];
    for (list, lanes) in
        addresses.iter_mut().zip([top + left, top + right, bottom + left, bottom + right])
    {
        *list = lanes.cast_unsigned().to_array();
    }
    Taps { levels: level.cast_unsigned().to_array(), addresses, across, down }
}

#[inline(always)]
fn filter<S: Simd>(sampler: &Sampler<'_>, taps: &Taps<S>, channels: Range<usize>) -> [f32x8<S>; 4] {
    let (texels, Taps { across, down, .. }) = (sampler.fetch(taps), *taps);
    let mut filtered = [f32x8::splat(across.simd, 0.0); 4];
    for (channel, filtered) in filtered.iter_mut().enumerate().filter(|it| channels.contains(&it.0))
    {
        let mut values = [*filtered; 4];
        for (value, texels) in values.iter_mut().zip(&texels) {
            let code = (u32x8::load_array_ref(across.simd, texels) >> (8 * channel as u32)) & 0xff;
            *value = code.cast_signed().to_float::<f32x8<S>>() * (1.0 / 255.0);
            if sampler.is_srgb && channel < 3 {
                *value = linear_from_srgb(*value);
            }
        }
        *filtered = mix(mix(values[0], values[1], across), mix(values[2], values[3], across), down);
    }
    filtered
}
