//! A cache of the ray tables of the lenses that a renderer used last. Views share them.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::faces::{LensFaces, LensImage};
use super::table::SampleTable;
use crate::error::Result;
use crate::region::Region;

/// Enough for the nine tables of a 1080p frame with eight samples. The tables of a far larger frame
/// push each other out, and are built again for each view.
const MAX_BYTES: usize = 640 << 20;
/// Bounds the search. A reconstruction may give every photograph a lens of its own.
const MAX_ENTRIES: usize = 256;
/// The most lenses that have served one view only and keep their tables. A lens that changes with each
/// view then builds its tables in the memory of earlier ones, which is faster than in fresh pages.
const MAX_USED_ONCE: usize = 6;

type TableKey = (Arc<LensFaces>, Region, [i32; 2]);

#[derive(Default)]
pub(crate) struct LensCache {
    faces: Recent<LensImage, LensFaces>,
    tables: Recent<TableKey, SampleTable>,
}

impl LensCache {
    pub(crate) fn faces(&self, image: LensImage) -> Result<Arc<LensFaces>> {
        // An entry keeps its lens alive, and a lens that is a table of rays takes 24 bytes per
        // pixel.
        let bytes = |faces: &LensFaces| match faces.image.lens.model() {
            Some(_) => 0,
            None => 24 * faces.image.viewport.pixels(),
        };
        let build = |image: &LensImage| {
            self.drop_tables_used_once();
            Ok(LensFaces::new(image.clone()))
        };
        self.faces.get(image, build, bytes)
    }

    /// Keeps those of the latest lenses, and any that a frame still reads.
    fn drop_tables_used_once(&self) {
        let lenses = self.faces.lock();
        let old = lenses.iter().rev().filter(|it| !it.is_reused).skip(MAX_USED_ONCE - 1);
        let old = Vec::from_iter(old.map(|it| Arc::as_ptr(&it.value)));
        drop(lenses);
        self.tables.lock().retain(|it| {
            !old.contains(&Arc::as_ptr(&it.key.0)) || Arc::strong_count(&it.value.positions) > 1
        });
    }

    pub(crate) fn table(
        &self,
        faces: &Arc<LensFaces>,
        tile: Region,
        sample: [i32; 2],
    ) -> Result<Arc<SampleTable>> {
        let build = |_: &TableKey| SampleTable::new(faces, tile, sample);
        self.tables.get((faces.clone(), tile, sample), build, SampleTable::bytes)
    }
}

/// A cache, with the least recently used entry first.
struct Recent<K, V>(Mutex<Vec<Entry<K, V>>>);

struct Entry<K, V> {
    key: K,
    value: Arc<V>,
    bytes: usize,
    is_reused: bool,
}

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: PartialEq, V> Recent<K, V> {
    fn lock(&self) -> MutexGuard<'_, Vec<Entry<K, V>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn find(&self, key: &K) -> Option<Arc<V>> {
        let mut entries = self.lock();
        let index = entries.iter().rposition(|entry| entry.key == *key)?;
        entries[index].is_reused = true;
        entries[index..].rotate_left(1);
        entries.last().map(|entry| entry.value.clone())
    }

    /// No lock is held while `build` runs: its threads may steal a view that asks for the same key,
    /// which would deadlock.
    fn get(
        &self,
        key: K,
        build: impl FnOnce(&K) -> Result<V>,
        bytes: impl Fn(&V) -> usize,
    ) -> Result<Arc<V>> {
        if let Some(found) = self.find(&key) {
            return Ok(found);
        }
        let value = Arc::new(build(&key)?);
        let mut entries = self.lock();
        entries.retain(|entry| entry.key != key);
        entries.push(Entry { key, bytes: bytes(&value), value: value.clone(), is_reused: false });
        let mut total = 0;
        let kept = entries.iter().rev().take(MAX_ENTRIES).take_while(|entry| {
            total += entry.bytes;
            total <= MAX_BYTES
        });
        let dropped = entries.len() - kept.count().max(1);
        entries.drain(..dropped);
        Ok(value)
    }
}
