//! Which of a mesh's vertices lie on each other. Twins and smooth normals depend on that, and it seldom
//! changes when vertices move.

use std::sync::{Arc, OnceLock};

use rayon::prelude::*;

use super::normals::Fans;
use super::repeats::{TASK_VALUES, bits, hash, repeats};

#[derive(Debug, Default)]
pub(super) struct Weld {
    /// Names the pattern, among the positions that one mesh has had.
    pub stamp: u64,
    /// For each vertex, the first at its position. Empty if each is alone.
    firsts: Vec<u32>,
    /// How many vertices are not the first at their position.
    later: usize,
    /// Kept for a mesh that moves.
    pub fans: OnceLock<Fans>,
}

impl Weld {
    /// `earlier` is kept if it still holds.
    pub(super) fn new(positions: &[[f32; 3]], earlier: Option<&Arc<Self>>) -> Arc<Self> {
        let tasks = positions.par_chunks(TASK_VALUES).enumerate();
        let mut buckets = repeats(tasks, positions.len(), |(task, positions), list| {
            let numbered = positions.iter().enumerate();
            list.extend(numbered.map(|(at, &it)| (hash(it), (task * TASK_VALUES + at) as u32)));
        });
        // Each entry becomes its vertex's first, and that vertex.
        let place = |entry: u64| bits(positions[entry as u32 as usize]);
        buckets.par_iter_mut().for_each(|entries| {
            for run in entries.chunk_by_mut(|a, b| a >> 32 == b >> 32) {
                run.sort_unstable_by_key(|&entry| (place(entry), entry));
                for alike in run.chunk_by_mut(|&a, &b| place(a) == place(b)) {
                    let first = alike[0] << 32;
                    alike.iter_mut().for_each(|entry| *entry = first | *entry & 0xffff_ffff);
                }
            }
        });
        let later: Vec<[u32; 2]> = (buckets.into_iter().flatten())
            .map(|entry| [entry as u32, (entry >> 32) as u32])
            .filter(|[vertex, first]| vertex != first)
            .collect();
        let holds = |earlier: &&Arc<Self>| {
            earlier.later == later.len()
                && later.iter().all(|&[vertex, first]| earlier.first(vertex) == first)
        };
        if let Some(earlier) = earlier.filter(holds) {
            return earlier.clone();
        }
        let mut firsts =
            Vec::from_iter(0..if later.is_empty() { 0 } else { positions.len() as u32 });
        later.iter().for_each(|&[vertex, first]| firsts[vertex as usize] = first);
        Arc::new(Self {
            stamp: super::unique_stamp(),
            firsts,
            later: later.len(),
            fans: OnceLock::new(),
        })
    }

    /// The first vertex at a vertex's position.
    #[inline(always)]
    pub(super) fn first(&self, vertex: u32) -> u32 {
        self.firsts.get(vertex as usize).copied().unwrap_or(vertex)
    }
}
