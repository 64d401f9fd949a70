//! Each object's masks, counts and boxes in one view: plain data.

use std::ops::Range;

use crate::options::Rect;

/// The objects of one view. See [`Renderer::annotate`](crate::Renderer::annotate).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Annotations {
    /// The columns of the camera's image.
    pub width: u32,
    /// Its rows.
    pub height: u32,
    /// One for each object that is not hidden, from the lowest number.
    pub objects: Vec<Annotation>,
}

/// What a view shows of one object, and what it would show if nothing else were there.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Annotation {
    /// Its number in [`Frame::instances`](crate::Frame::instances).
    pub instance: u32,
    /// The pixels that show it.
    pub visible: Mask,
    /// The pixels that it covers alone. The count and the box reach one frame's size past each side.
    pub amodal: Mask,
}

/// A set of pixels.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mask {
    /// How many there are.
    pub pixels: u64,
    /// The box around them. It is all zero if there are none.
    pub bounds: Rect,
    /// Those inside the frame, as ranges of `row · width + column`. They are in order, and each lies
    /// within one row.
    pub runs: Vec<Range<u32>>,
}

impl Annotation {
    /// The share of its amodal pixels that show. It is 0 if there are none.
    pub fn visible_fraction(&self) -> f64 {
        self.visible.pixels as f64 / self.amodal.pixels.max(1) as f64
    }
}

impl Annotations {
    /// For each pixel of the frame, row by row, whether it is in one of these masks.
    pub fn decode(&self, mask: &Mask) -> Vec<bool> {
        let mut pixels = vec![false; self.width as usize * self.height as usize];
        for run in &mask.runs {
            pixels
                .get_mut(run.start as usize..run.end as usize)
                .into_iter()
                .for_each(|it| it.fill(true));
        }
        pixels
    }
}
