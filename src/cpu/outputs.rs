//! The part of a frame's lists that one tile or window is drawn into.

use glam::Vec4;
use rayon::prelude::*;

use crate::frame::{EMPTY, Frame};
use crate::region::Region;

/// Each list runs row by row over `region`, and is empty if nobody asked for it.
pub(crate) struct Outputs<'a> {
    pub region: Region,
    pub ids: &'a mut [u32],
    pub keys: &'a mut [u32],
    pub color: &'a mut [[u8; 4]],
    pub barycentrics: &'a mut [[f32; 3]],
    pub normals: &'a mut [[f32; 3]],
    pub attributes: &'a mut [f32],
    pub overdraw: &'a mut [u32],
    /// The sum of each pixel's samples, linear and premultiplied, if the request keeps it.
    pub sums: &'a mut [Vec4],
}

impl<'a> Outputs<'a> {
    /// Takes the pixels of `frame` from `first` on. `region` is as wide as the frame, and `sums` are
    /// its own.
    pub(crate) fn new(
        frame: &'a mut Frame,
        sums: &'a mut [Vec4],
        first: usize,
        region: Region,
    ) -> Self {
        fn part<T>(list: &mut [T], pixels: [usize; 2], per_pixel: usize) -> &mut [T] {
            list.get_mut(pixels[0] * per_pixel..pixels[1] * per_pixel).unwrap_or_default()
        }
        let pixels = [first, first + region.pixels()];
        Self {
            region,
            ids: part(&mut frame.ids, pixels, 1),
            keys: part(&mut frame.keys, pixels, 1),
            color: part(&mut frame.color, pixels, 1),
            barycentrics: part(&mut frame.barycentrics, pixels, 1),
            normals: part(&mut frame.normals, pixels, 1),
            attributes: part(&mut frame.attributes, pixels, frame.metadata.attribute_count),
            overdraw: part(&mut frame.overdraw, pixels, 1),
            sums,
        }
    }

    /// The same lists, borrowed for a shorter time.
    pub(crate) fn borrow(&mut self) -> Outputs<'_> {
        let Self { region, ids, keys, color, barycentrics, normals, attributes, overdraw, sums } =
            self;
        Outputs {
            region: *region,
            ids,
            keys,
            color,
            barycentrics,
            normals,
            attributes,
            overdraw,
            sums,
        }
    }

    /// Makes every pixel empty.
    pub(crate) fn clear(&mut self, background: [u8; 4]) {
        fn fill<T: Copy + Send + Sync>(list: &mut [T], value: T) {
            list.par_chunks_mut(1 << 15).for_each(|part| part.fill(value));
        }
        fill(self.ids, EMPTY);
        fill(self.keys, EMPTY);
        fill(self.color, background);
        fill(self.barycentrics, [0.0; 3]);
        fill(self.normals, [0.0; 3]);
        fill(self.attributes, 0.0);
        fill(self.overdraw, 0);
        fill(self.sums, Vec4::ZERO);
    }

    /// Copies in a window that lies within the region.
    pub(crate) fn paste(&mut self, window: &Outputs<'_>) {
        fn copy<T: Copy>(to: &mut [T], from: &[T], [whole, part]: [Region; 2]) {
            let per_pixel = from.len() / part.pixels();
            let row_length = per_pixel * part.width() as usize;
            for (row, y) in from.chunks(row_length.max(1)).zip(part.y0..) {
                to[per_pixel * whole.index_of(part.x0, y)..][..row_length].copy_from_slice(row);
            }
        }
        let regions = [self.region, window.region];
        copy(self.ids, window.ids, regions);
        copy(self.keys, window.keys, regions);
        copy(self.color, window.color, regions);
        copy(self.barycentrics, window.barycentrics, regions);
        copy(self.normals, window.normals, regions);
        copy(self.attributes, window.attributes, regions);
        copy(self.overdraw, window.overdraw, regions);
        copy(self.sums, window.sums, regions);
    }
}
