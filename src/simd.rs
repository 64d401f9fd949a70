//! What SIMD loops need around them: the lanes of a mask, and their data in the cache.

use fearless_simd::{Level, Simd};

/// The instructions that every processor of the target has.
#[inline(always)]
pub(crate) fn baseline() -> impl Simd {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    let token = Level::baseline().as_sse2();
    #[cfg(all(target_arch = "aarch64", target_feature = "neon"))]
    let token = Level::baseline().as_neon();
    #[cfg(not(any(
        all(target_arch = "x86_64", target_feature = "sse2"),
        all(target_arch = "aarch64", target_feature = "neon")
    )))]
    let token = Some(fearless_simd::Fallback::new());
    token.expect("the target's baseline is always there")
}

/// The set bits of a mask, as a mapped range, whose known length lets `Vec::extend` reserve once.
#[inline(always)]
pub(crate) fn set_bits(mut mask: u64) -> impl Iterator<Item = usize> {
    (0..mask.count_ones()).map(move |_| {
        let bit = mask.trailing_zeros() as usize;
        mask &= mask - 1;
        bit
    })
}

/// Reads a word of each cache line. These loads miss side by side, where those of a longer loop
/// would wait for each other.
#[inline(always)]
pub(crate) fn prefetch<T>(list: &[T], word: impl Fn(&T) -> u32) {
    std::hint::black_box(
        list.iter().step_by(64 / size_of::<T>()).fold(0, |bits, it| bits | word(it)),
    );
}
