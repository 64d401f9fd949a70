//! What becomes of eight pixels in a row that a triangle may cover.

use fearless_simd::{mask32x8, prelude::*, u32x8};

use super::cutouts::Holes;
use super::lanes::LANES;
use crate::frame::{EMPTY, visibility};
use crate::rays::Positions;
use crate::region::Region;
use crate::setup::range_limits::RangeLimits;
use crate::setup::simd::set_bits;

pub(super) trait Sink {
    fn band(&self) -> Region;
    /// Lanes outside the mask may lie past the end of the row, and of the band.
    fn write<S: Simd>(
        &mut self,
        simd: S,
        x: i32,
        y: i32,
        mask: mask32x8<S>,
        keys: u32x8<S>,
        id: u32,
    );

    #[inline(always)]
    fn write_pixel<S: Simd>(&mut self, simd: S, x: i32, y: i32, key: u32, id: u32) {
        self.write(simd, x, y, mask32x8::from_bitmask(simd, 1), u32x8::splat(simd, key), id);
    }
}

/// A band's IDs and depth keys.
pub(super) struct Rows<'a> {
    pub band: Region,
    pub ids: &'a mut [u32],
    pub keys: &'a mut [u32],
}

impl Rows<'_> {
    #[inline(always)]
    fn index(&self, x: i32, y: i32) -> usize {
        (y - self.band.y0) as usize * self.band.x1 as usize + x as usize
    }

    /// The minimum of `key << 32 | id`.
    #[inline(always)]
    fn keep_nearest<S: Simd>(
        &mut self,
        simd: S,
        index: usize,
        mask: mask32x8<S>,
        keys: u32x8<S>,
        id: u32,
    ) {
        let (old_ids, old_keys) = (load(simd, self.ids, index), load(simd, self.keys, index));
        let is_nearer = mask & is_less(keys, u32x8::splat(simd, id), old_keys, old_ids);
        store(is_nearer.select(keys, old_keys), self.keys, index);
        store(is_nearer.select(u32x8::splat(simd, id), old_ids), self.ids, index);
    }
}

#[inline(always)]
fn is_less<S: Simd>(
    keys: u32x8<S>,
    ids: u32x8<S>,
    other_keys: u32x8<S>,
    other_ids: u32x8<S>,
) -> mask32x8<S> {
    keys.simd_le(other_keys) & !(keys.simd_eq(other_keys) & other_ids.simd_le(ids))
}

#[inline(always)]
fn load<S: Simd>(simd: S, list: &[u32], index: usize) -> u32x8<S> {
    #[cold]
    #[inline(never)]
    fn padded(rest: &[u32]) -> [u32; LANES] {
        std::array::from_fn(|lane| rest.get(lane).copied().unwrap_or(EMPTY))
    }
    match list.get(index..index + LANES) {
        Some(lanes) => u32x8::from_slice(simd, lanes),
        None => u32x8::load_array(simd, padded(&list[index..])),
    }
}

#[inline(always)]
fn store<S: Simd>(values: u32x8<S>, list: &mut [u32], index: usize) {
    #[cold]
    #[inline(never)]
    fn partly(values: [u32; LANES], rest: &mut [u32]) {
        rest.iter_mut().zip(values).for_each(|(slot, value)| *slot = value);
    }
    match list.get_mut(index..index + LANES) {
        Some(lanes) => values.store_slice(lanes),
        None => partly(values.to_array(), &mut list[index..]),
    }
}

/// The plain depth test.
pub(super) struct Nearest<'a>(pub Rows<'a>);

impl Sink for Nearest<'_> {
    #[inline(always)]
    fn band(&self) -> Region {
        self.0.band
    }

    #[inline(always)]
    fn write<S: Simd>(
        &mut self,
        simd: S,
        x: i32,
        y: i32,
        mask: mask32x8<S>,
        keys: u32x8<S>,
        id: u32,
    ) {
        self.0.keep_nearest(simd, self.0.index(x, y), mask, keys, id);
    }

    #[inline(always)]
    fn write_pixel<S: Simd>(&mut self, _: S, x: i32, y: i32, key: u32, id: u32) {
        let index = self.0.index(x, y);
        let (old_key, old_id) = (&mut self.0.keys[index], &mut self.0.ids[index]);
        let least = visibility(key, id).min(visibility(*old_key, *old_id));
        (*old_key, *old_id) = ((least >> 32) as u32, least as u32);
    }
}

#[inline(never)]
fn within_limits(
    &(limits, positions): &(&RangeLimits, &Positions),
    x: i32,
    y: i32,
    keys: [u32; LANES],
    covered: u64,
) -> u64 {
    let is_kept = |&lane: &usize| limits.keeps(positions.at(x + lane as i32, y), keys[lane]);
    set_bits(covered).filter(is_kept).fold(0, |kept, lane| kept | 1 << lane)
}

/// Peeling, limits on the range and alpha cutoff, and then the depth test or a count.
pub(super) struct Filtered<'a> {
    pub rows: Rows<'a>,
    /// The IDs and the keys of the layer in front.
    pub peeled: Option<[&'a [u32]; 2]>,
    pub limits: Option<(&'a RangeLimits, &'a Positions)>,
    pub holes: Option<Holes<'a>>,
    pub counts: Option<&'a mut [u32]>,
}

impl Sink for Filtered<'_> {
    fn band(&self) -> Region {
        self.rows.band
    }

    #[inline(always)]
    fn write<S: Simd>(
        &mut self,
        simd: S,
        x: i32,
        y: i32,
        mut mask: mask32x8<S>,
        keys: u32x8<S>,
        id: u32,
    ) {
        let index = self.rows.index(x, y);
        if let Some([front_ids, front_keys]) = self.peeled {
            mask &= is_less(
                load(simd, front_keys, index),
                load(simd, front_ids, index),
                keys,
                u32x8::splat(simd, id),
            );
        }
        if let Some(limits) = &self.limits {
            mask = mask32x8::from_bitmask(
                simd,
                within_limits(limits, x, y, keys.to_array(), mask.to_bitmask()),
            );
        }
        if let Some(holes) = &mut self.holes {
            if self.counts.is_none() {
                // Hidden samples need no texture lookup.
                mask &= keys.simd_le(load(simd, self.rows.keys, index));
            }
            if mask.any_true() {
                mask = mask32x8::from_bitmask(simd, holes.filter(id, x, y, mask.to_bitmask()));
            }
        }
        match &mut self.counts {
            Some(counts) => {
                store(load(simd, counts, index) - mask.to_vector().cast_unsigned(), counts, index)
            }
            None => self.rows.keep_nearest(simd, index, mask, keys, id),
        }
    }
}
