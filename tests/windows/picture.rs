//! Screenshots and saved pictures.

use std::path::Path;

use adjugate::{Frame, io};

#[derive(Clone, PartialEq)]
pub struct Picture {
    pub size: [u32; 2],
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    pub fn load(path: &Path) -> Self {
        let image = image::open(path).unwrap().into_rgb8();
        Self { size: image.dimensions().into(), pixels: image.as_chunks().0.to_vec() }
    }

    /// The top left of a 32-bit X window dump.
    pub fn from_xwd(dump: &[u8], size: [u32; 2]) -> Self {
        let field = |index: usize| u32::from_be_bytes(dump.as_chunks().0[index]) as usize;
        let (header, byte_order, pixel_bits) = (field(0), field(7), field(11));
        let (row_bytes, palette_entries) = (field(12), field(19));
        assert_eq!((byte_order, pixel_bits), (0, 32));
        let rows = dump[header + 12 * palette_entries..].chunks(row_bytes).take(size[1] as usize);
        let pixels = rows.flat_map(|row| &row.as_chunks().0[..size[0] as usize]);
        Self { size, pixels: pixels.map(|&[blue, green, red, _]| [red, green, blue]).collect() }
    }

    pub fn of(frame: &Frame, color: impl Fn(usize) -> [u8; 3]) -> Self {
        let pixels = (0..frame.ids().len()).map(color).collect();
        Self { size: [frame.width(), frame.height()], pixels }
    }

    pub fn of_color(frame: &Frame) -> Self {
        Self::of(frame, |pixel| *frame.color().unwrap()[pixel].first_chunk().unwrap())
    }

    pub fn at(&self, [x, y]: [u32; 2]) -> [u8; 3] {
        self.pixels[(y * self.size[0] + x) as usize]
    }

    /// The share of the pixels in which a channel differs by more than `tolerance`.
    pub fn difference(&self, other: &Self, tolerance: u8) -> f64 {
        assert_eq!(self.size, other.size);
        let pairs = self.pixels.iter().zip(&other.pixels);
        pairs.filter(|&(&a, &b)| gap(a, b) > tolerance).count() as f64 / self.pixels.len() as f64
    }

    /// Equal, but for rounding and for the few edge pixels that a camera's rounding moves.
    pub fn matches(&self, other: &Self) -> bool {
        self.difference(other, 1) < 1e-4
    }

    /// Saves it for people to look at, and returns where.
    pub fn keep(&self, name: &str) -> String {
        let path = format!("{}/windows/{name}.png", env!("CARGO_TARGET_TMPDIR"));
        let pixels: Vec<_> = self.pixels.iter().map(|&[r, g, b]| [r, g, b, 255]).collect();
        io::save_png(&path, self.size[0], self.size[1], &pixels).unwrap();
        path
    }
}

pub fn gap(a: [u8; 3], b: [u8; 3]) -> u8 {
    (0..3).fold(0, |gap, i| a[i].abs_diff(b[i]).max(gap))
}
