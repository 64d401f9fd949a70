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
        let mut firsts = Vec::new();
        for (first, vertex) in
            buckets.into_iter().flatten().map(|it| ((it >> 32) as u32, it as u32))
        {
            if first != vertex {
                firsts.extend(firsts.len() as u32..positions.len() as u32);
                firsts[vertex as usize] = first;
            }
        }
        match earlier.filter(|earlier| earlier.firsts == firsts) {
            Some(earlier) => earlier.clone(),
            None => Arc::new(Self { stamp: super::unique_stamp(), firsts, fans: OnceLock::new() }),
        }
    }

    /// The first vertex at a vertex's position.
    #[inline(always)]
    pub(super) fn first(&self, vertex: u32) -> u32 {
        self.firsts.get(vertex as usize).copied().unwrap_or(vertex)
    }
}
