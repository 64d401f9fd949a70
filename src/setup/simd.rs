//! The way from a SIMD mask to its lanes.

/// The set bits of a mask, as a mapped range, whose known length lets `Vec::extend` reserve once.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    (0..mask.count_ones()).map(move |_| {
        let bit = mask.trailing_zeros() as usize;
        mask &= mask - 1;
        bit
    })
}
