//! What a renderer keeps for the shadows of later frames.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::cpu::CpuBackend;
use crate::error::Result;
use crate::frame::Frame;
use crate::pipeline::FrameRequest;
use crate::pipeline::shadows::DepthMap;

/// The most memory of the kept maps.
const MAX_BYTES: usize = 256 << 20;
/// What an entry takes besides its texels.
const ENTRY_BYTES: usize = 128;

#[derive(Default)]
pub(crate) struct ShadowCache {
    maps: Mutex<Maps>,
    /// The backends and frames that no thread is drawing with.
    idle: Mutex<Vec<(CpuBackend, Frame)>>,
}

#[derive(Default)]
struct Maps {
    /// By a hash of all that a map depends on, with the time of its last use.
    entries: HashMap<u128, (Arc<DepthMap>, u64)>,
    bytes: usize,
    clock: u64,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn bytes_of(map: &DepthMap) -> usize {
    4 * map.texels.capacity() + ENTRY_BYTES
}

impl ShadowCache {
    /// No lock is held while `draw` runs, since its thread may steal work that asks for another map.
    pub(super) fn map(
        &self,
        key: u128,
        draw: impl FnOnce() -> Result<DepthMap>,
    ) -> Result<Arc<DepthMap>> {
        if let Some(map) = lock(&self.maps).find(key) {
            return Ok(map);
        }
        let map = Arc::new(draw()?);
        lock(&self.maps).insert(key, map.clone(), MAX_BYTES);
        Ok(map)
    }

    /// Draws a picture on the CPU, and hands it to `read`.
    pub(super) fn draw<T>(
        &self,
        request: &mut FrameRequest<'_>,
        read: impl FnOnce(&Frame) -> Result<T>,
    ) -> Result<T> {
        let (mut backend, mut frame) = lock(&self.idle).pop().unwrap_or_default();
        backend.render(request, &mut frame)?;
        let value = read(&frame);
        let mut idle = lock(&self.idle);
        // A thread that steals work while it draws takes a further backend, and not all are kept.
        if idle.len() < 2 * rayon::current_num_threads() {
            idle.push((backend, frame));
        }
        value
    }
}

impl Maps {
    fn find(&mut self, key: u128) -> Option<Arc<DepthMap>> {
        let (map, last_use) = self.entries.get_mut(&key)?;
        self.clock += 1;
        *last_use = self.clock;
        Some(map.clone())
    }

    /// Past `max_bytes`, the least recently used maps go until a quarter of that is free.
    fn insert(&mut self, key: u128, map: Arc<DepthMap>, max_bytes: usize) {
        (self.bytes, self.clock) = (self.bytes + bytes_of(&map), self.clock + 1);
        let replaced = self.entries.insert(key, (map, self.clock));
        self.bytes -= replaced.map_or(0, |(map, _)| bytes_of(&map));
        if self.bytes <= max_bytes {
            return;
        }
        let mut by_age = Vec::from_iter(self.entries.iter().map(|(&key, &(_, used))| (used, key)));
        by_age.sort_unstable();
        for (_, key) in by_age {
            if self.bytes > max_bytes / 4 * 3 {
                self.bytes -= self.entries.remove(&key).map_or(0, |(map, _)| bytes_of(&map));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_maps_in_use_stay_and_the_bound_holds() {
        let (mut maps, max_bytes) = (Maps::default(), 40_000);
        for key in 0..100 {
            let map = DepthMap { columns: 16, rows: 16, skipped: [0; 2], texels: vec![0; 256] };
            maps.insert(key, Arc::new(map), max_bytes);
            assert!(maps.find(0).is_some() && maps.bytes <= max_bytes);
            assert_eq!(maps.bytes, maps.entries.len() * (1024 + ENTRY_BYTES));
        }
        assert!(maps.find(1).is_none() && maps.find(99).is_some());
    }
}
