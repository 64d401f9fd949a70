//! Golden-image testing: a stable hash of a frame, and a comparison that shows where frames differ.

use xxhash_rust::xxh3::Xxh3;

use super::{EMPTY, Frame, visibility};
use crate::error::{Error, Result};

/// How two frames' visibility differs, from [`Frame::compare`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// The width of the frames and the picture.
    pub width: u32,
    /// The height of the frames and the picture.
    pub height: u32,
    /// The pixels that one frame covers and the other does not. Red in the picture.
    pub coverage: usize,
    /// The pixels that show another triangle. Yellow in the picture.
    pub ids: usize,
    /// The pixels that show the same triangle with another depth key. Blue in the picture.
    pub depths: usize,
    /// Opaque sRGB. Pixels that agree are grey where covered, and black where empty.
    pub picture: Vec<[u8; 4]>,
}

impl Comparison {
    /// The number of pixels that differ in any way.
    pub fn differing(&self) -> usize {
        self.coverage + self.ids + self.depths
    }
}

impl Frame {
    /// A hash of the size, the IDs and the depth keys: the same on every backend, machine and
    /// release.
    ///
    /// It is XXH3-64, with seed 0, of the width and the height as little-endian `u32`, followed by
    /// the [`visibility`](Self::visibility) values as little-endian `u64`.
    ///
    /// ```
    /// use adjugate::Frame;
    ///
    /// let hash = |width, height| Frame::from_visibility(width, height, &[1, 2]).unwrap().hash();
    /// assert_ne!(hash(2, 1), hash(1, 2));
    /// ```
    pub fn hash(&self) -> u64 {
        let mut hasher = Xxh3::new();
        hasher.update([self.width(), self.height()].map(u32::to_le_bytes).as_flattened());
        let mut values = Vec::new();
        for (ids, keys) in self.ids.chunks(2048).zip(self.keys.chunks(2048)) {
            values.clear();
            values.extend(ids.iter().zip(keys).map(|(&id, &key)| visibility(key, id).to_le()));
            hasher.update(bytemuck::cast_slice(&values));
        }
        hasher.digest()
    }

    /// Compares IDs and depth keys with those of another frame, which must have the same size.
    ///
    /// ```
    /// use adjugate::Frame;
    ///
    /// let golden = Frame::from_visibility(3, 1, &[0, 1, u64::MAX])?;
    /// let comparison = Frame::from_visibility(3, 1, &[0, 2, 2])?.compare(&golden)?;
    /// assert_eq!((comparison.differing(), comparison.coverage, comparison.ids), (2, 1, 1));
    /// # Ok::<(), adjugate::Error>(())
    /// ```
    pub fn compare(&self, other: &Self) -> Result<Comparison> {
        let (width, height) = (self.width(), self.height());
        if (width, height) != (other.width(), other.height()) {
            return Err(Error::InvalidValue(format!(
                "cannot compare a frame of {width}×{height} with one of {}×{}",
                other.width(),
                other.height()
            )));
        }
        let (mut coverage, mut ids, mut depths) = (0, 0, 0);
        let picture = (0..self.ids.len()).map(|pixel| {
            let (ours, theirs) = (self.ids[pixel], other.ids[pixel]);
            let (count, color) = if (ours == EMPTY) != (theirs == EMPTY) {
                (&mut coverage, [255, 40, 40, 255])
            } else if ours != theirs {
                (&mut ids, [255, 220, 0, 255])
            } else if self.keys[pixel] != other.keys[pixel] {
                (&mut depths, [60, 140, 255, 255])
            } else {
                return if ours == EMPTY { [0, 0, 0, 255] } else { [64, 64, 64, 255] };
            };
            *count += 1;
            color
        });
        let picture = picture.collect();
        Ok(Comparison { width, height, coverage, ids, depths, picture })
    }
}
