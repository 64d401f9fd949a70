//! Finds the few equal values among many, by their hashes.
//!
//! One table for all would miss the cache at every step. So the hashes are first dealt into buckets,
//! and each bucket is then searched within a core's own cache.

use rayon::prelude::*;

use crate::simd::prefetch;

/// The values that one task should hash.
pub(super) const TASK_VALUES: usize = 1 << 15;
/// The values of a bucket, whose table then takes 64 KiB.
const BUCKET_VALUES: usize = 1 << 13;
/// With more, a task has too few values for each.
const MOST_BUCKETS: usize = 1 << 9;

/// A value's hash, with the number that names it in the low half.
pub(super) type Entry = u64;

/// One task's entries, by bucket.
struct Dealt {
    entries: Vec<Entry>,
    starts: Vec<u32>,
}

/// The entries whose hash another has too. Those with one hash follow each other, in the order of their
/// numbers. `hash` appends a task's hashes with their numbers, and there are about `count` in all.
pub(super) fn repeats<T: Send>(
    tasks: impl ParallelIterator<Item = T>,
    count: usize,
    hash: impl Fn(T, &mut Vec<(u64, u32)>) + Sync + Send,
) -> Vec<Vec<Entry>> {
    let buckets = (count / BUCKET_VALUES).next_power_of_two().min(MOST_BUCKETS);
    let dealt = tasks.map_init(Vec::new, |hashes, task| {
        hashes.clear();
        hash(task, hashes);
        deal(hashes, buckets)
    });
    let dealt: Vec<Dealt> = dealt.collect();
    let found = (0..buckets).into_par_iter().map_init(Default::default, |scratch, bucket| {
        let parts = dealt.iter().map(|Dealt { entries, starts }| {
            &entries[starts[bucket] as usize..starts[bucket + 1] as usize]
        });
        search(&Vec::from_iter(parts), scratch)
    });
    found.collect()
}

/// A counting sort, by bits that an entry leaves out.
fn deal(hashes: &[(u64, u32)], buckets: usize) -> Dealt {
    let bucket = |hash: u64| (hash >> 23) as usize & (buckets - 1) & (MOST_BUCKETS - 1);
    let (mut starts, mut total) = ([0; MOST_BUCKETS + 1], 0);
    hashes.iter().for_each(|&(hash, _)| starts[bucket(hash)] += 1);
    for start in &mut starts[..=buckets] {
        total += *start;
        *start = total;
    }
    let mut entries = vec![0; hashes.len()];
    for &(hash, number) in hashes {
        starts[bucket(hash)] -= 1;
        entries[starts[bucket(hash)] as usize] = hash >> 32 << 32 | u64::from(number);
    }
    Dealt { entries, starts: starts[..=buckets].into() }
}

/// A table with a bit for each of many slots finds the few entries that are worth sorting.
fn search(parts: &[&[Entry]], (table, suspects): &mut (Vec<[u32; 2]>, Vec<Entry>)) -> Vec<Entry> {
    // With 32 slots for each entry, about one in 32 shares its slot by chance.
    let count: usize = parts.iter().map(|part| part.len()).sum();
    let words = count + 1;
    let slot =
        |entry: Entry| ((((entry >> 32) * words as u64) >> 32) as usize, 1 << (entry >> 32 & 31));
    table.clear();
    table.resize(words, [0; 2]);
    // Each task's part lies elsewhere, and is too short for the processor to foresee.
    for (index, part) in parts.iter().enumerate() {
        parts.get(index + 1).inspect(|next| prefetch(next, |&entry| entry as u32));
        for &entry in *part {
            let (word, bit) = slot(entry);
            let [once, twice] = table[word];
            table[word] = [once | bit, twice | once & bit];
        }
    }
    let mut length = 0;
    suspects.resize(count.max(suspects.len()), 0);
    for &entry in parts.iter().copied().flatten() {
        let (word, bit) = slot(entry);
        suspects[length] = entry;
        length += usize::from(table[word][1] & bit != 0);
    }
    suspects[..length].sort_unstable();
    let runs = suspects[..length].chunk_by(|a, b| a >> 32 == b >> 32);
    runs.filter(|run| run.len() > 1).flatten().copied().collect()
}

/// Adding zero turns −0 into +0.
#[inline(always)]
pub(super) fn bits(position: [f32; 3]) -> [u32; 3] {
    position.map(|value| (value + 0.0).to_bits())
}

/// A hash whose bits are all well mixed, also in a sum of several.
#[inline(always)]
pub(super) fn hash(position: [f32; 3]) -> u64 {
    let [x, y, z] = bits(position).map(u64::from);
    let first = (x | y << 32).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let product = u128::from(first ^ first >> 29 ^ 0xa076_1d64_78bd_642f)
        * u128::from(z ^ 0xe703_7ed1_a0b4_28db);
    product as u64 ^ (product >> 64) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_repeats_of_a_lattice_are_found_and_little_else() {
        let point = |index: u32| [index % 70, index / 70 % 70, index / 4900].map(|it| it as f32);
        let points = Vec::from_iter((0..300_000).chain([7, 299_999, 7]).map(point));
        let tasks = points.par_chunks(TASK_VALUES).enumerate();
        let found = repeats(tasks, points.len(), |(task, points), list| {
            list.extend(points.iter().map(|&it| hash(it)).zip((task * TASK_VALUES) as u32..));
        });
        let numbers = Vec::from_iter(found.concat().into_iter().map(|entry| entry as u32));
        assert!(numbers.windows(3).any(|run| run == [7, 300_000, 300_002]), "{numbers:?}");
        assert!(numbers.windows(2).any(|run| run == [299_999, 300_001]), "{numbers:?}");
        assert!(numbers.len() < 20, "{numbers:?}");
    }
}
