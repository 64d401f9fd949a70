//! The colours that a band's pixels have for their triangles, so that each is shaded only once.

use glam::{Vec3, Vec4};

use crate::error::{Result, try_resize};
use crate::frame::EMPTY;

const NONE: u32 = u32::MAX;

/// A triangle that a pixel shows at a sample, but not at its centre.
struct Other {
    id: u32,
    color: Vec3,
    samples: u8,
    /// The pixel's one before it.
    before: u32,
}

#[derive(Default)]
pub(super) struct Shaded {
    /// For each pixel, the triangle at its centre, that one's colour, and its samples so far.
    ids: Vec<u32>,
    colors: Vec<Vec3>,
    samples: Vec<u8>,
    /// For each pixel, its last among `others`.
    newest: Vec<u32>,
    others: Vec<Other>,
}

impl Shaded {
    pub(super) fn resize(&mut self, pixels: usize) -> Result<()> {
        try_resize(&mut self.ids, pixels, EMPTY)?;
        try_resize(&mut self.colors, pixels, Vec3::ZERO)?;
        try_resize(&mut self.samples, pixels, 0)?;
        try_resize(&mut self.newest, pixels, NONE)
    }

    /// Starts anew, with the triangles at the centres.
    pub(super) fn start(&mut self, ids: &[u32]) {
        self.ids.copy_from_slice(ids);
        self.samples.fill(0);
        self.newest.fill(NONE);
        self.others.clear();
    }

    #[inline(always)]
    pub(super) fn set_centre(&mut self, pixel: usize, color: Vec3) {
        self.colors[pixel] = color;
    }

    /// Counts a sample of each pixel whose triangle has a colour there. Returns the IDs of the other
    /// samples, which are to be shaded and [added](Self::add), among empty ones.
    pub(super) fn count(&mut self, ids: &[u32]) -> Vec<u32> {
        let pixels = ids.iter().zip(&self.ids).zip(&mut self.samples);
        let mut rest = Vec::from_iter(pixels.map(|((&id, &centre), samples)| {
            *samples += u8::from(id == centre);
            if id == centre { EMPTY } else { id }
        }));
        for (pixel, id) in rest.iter_mut().enumerate().filter(|(_, id)| **id != EMPTY) {
            if let Some(index) = self.find(pixel, *id) {
                (self.others[index].samples, *id) = (self.others[index].samples + 1, EMPTY);
            }
        }
        rest
    }

    #[inline(always)]
    pub(super) fn add(&mut self, pixel: usize, id: u32, color: Vec3) {
        let before = std::mem::replace(&mut self.newest[pixel], self.others.len() as u32);
        self.others.push(Other { id, color, samples: 1, before });
    }

    #[inline(always)]
    fn others_of(&self, pixel: usize) -> impl Iterator<Item = usize> {
        let listed = |index: u32| (index != NONE).then_some(index as usize);
        std::iter::successors(listed(self.newest[pixel]), move |&it| listed(self.others[it].before))
    }

    #[inline(always)]
    fn find(&self, pixel: usize, id: u32) -> Option<usize> {
        self.others_of(pixel).find(|&index| self.others[index].id == id)
    }

    /// The colour of a triangle that has been counted or added.
    pub(super) fn color(&self, pixel: usize, id: u32) -> Vec3 {
        self.find(pixel, id).map_or(self.colors[pixel], |index| self.others[index].color)
    }

    /// The sum of a pixel's samples, with the number of the covered ones last.
    #[inline(always)]
    pub(super) fn sum(&self, pixel: usize) -> Vec4 {
        let samples = if self.ids[pixel] == EMPTY { 0 } else { self.samples[pixel] };
        let others = self.others_of(pixel).map(|index| &self.others[index]);
        others.fold(self.colors[pixel].extend(1.0) * f32::from(samples), |sum, other| {
            sum + other.color.extend(1.0) * f32::from(other.samples)
        })
    }
}
