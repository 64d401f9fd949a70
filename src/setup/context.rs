//! What setup is told about a pass: its view, its samples, and the form of its output.

use std::sync::Arc;

use fearless_simd::{Fallback, Simd};
use glam::{IVec2, Vec3};

use crate::options::Tuning;
use crate::plan::Plan;
use crate::rays::{FACE_BITS, FaceBox, SampleTable};
use crate::region::Region;
use crate::scene::Topology;
use crate::scene::derived::clusters::Bounds;
use crate::triangle::record::Unit;
use crate::triangle::snap::{CENTRE, SUBPIXEL_BITS};
use crate::view::View;
use crate::view::draw::Draw;
use crate::view::footprint::Footprint;
use crate::view::frustum::is_culled;
use crate::view::transform::Transform;

/// Which records setup makes of small triangles. Through a lens it is `Narrow` or `Fragments`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form<'a> {
    /// Narrow records.
    Narrow,
    /// For the CPU: fragments for tiny triangles, and narrow records for the others.
    Fragments,
    /// For the GPU: tiny records where they fit, which have no weights, and otherwise narrow ones.
    Tiny,
    /// First MSAA pass on the GPU: one record for the samples at all of these offsets from the centre,
    /// also for large triangles. It skips triangles that need a wide record or fine weights, and notes
    /// their clusters.
    Shared(&'a [[i32; 2]]),
    /// Second MSAA pass on the GPU: set up only the triangles that `Shared` skipped.
    SharedRest,
    /// First MSAA pass on the CPU: fragments of every sample for tiny triangles, and for other small
    /// ones a narrow record with its `remainders`. It skips all that are not small, and notes their
    /// clusters.
    Samples(&'a [[i32; 2]]),
    /// Second MSAA pass on the CPU: set up only the triangles that `Samples` skipped.
    SamplesRest,
}

impl Form<'_> {
    pub(crate) fn serves_all_samples(self) -> bool {
        matches!(self, Self::Shared(_) | Self::Samples(_))
    }

    /// Whether it is one of the two MSAA passes on the GPU.
    pub(crate) fn is_shared_on_gpu(self) -> bool {
        matches!(self, Self::Shared(_) | Self::SharedRest)
    }

    /// Whether this is a second MSAA pass, which sets up what the first one skipped.
    pub(crate) fn is_rest(self) -> bool {
        matches!(self, Self::SharedRest | Self::SamplesRest)
    }
}

/// What setup needs to know of a pass.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub view: &'a View<'a>,
    pub tuning: &'a Tuning,
    pub plan: &'a Plan,
    /// The pixels to draw.
    pub region: Region,
    /// The sample's place in its pixel, in subpixels.
    pub sample: [i32; 2],
    /// Whether each record needs its [`WeightTerms`](crate::triangle::record::WeightTerms).
    pub with_weights: bool,
    pub form: Form<'a>,
    /// Where the samples are, if they look through a lens.
    pub lens: Option<&'a Arc<SampleTable>>,
}

impl Context<'_> {
    pub(crate) fn unit(&self) -> Unit {
        if self.lens.is_some() { Unit::Subpixel } else { Unit::Pixel }
    }

    /// The offset that snapping subtracts from each vertex, so that samples lie on whole units.
    pub(crate) fn grid_offset(&self) -> [i32; 2] {
        if self.lens.is_some() { [0; 2] } else { self.sample }
    }

    /// The subpixels from a pixel's centre to its sample.
    pub(crate) fn offset(&self) -> [i32; 2] {
        [self.sample[0] - CENTRE[0], self.sample[1] - CENTRE[1]]
    }

    /// The footprint of a box, which comes with the longest sides of its triangles' own boxes.
    /// `None` if the box may hold vertices that are not ordinary.
    #[inline(always)]
    pub(crate) fn footprint<S: Simd>(
        &self,
        simd: S,
        boxes: (&Bounds, Vec3),
        transform: &Transform,
    ) -> Option<Footprint> {
        let (footprint, fine) =
            (Footprint::new(simd, boxes, transform)?, &self.view.faces[transform.face].fine);
        // The edges at a finely snapped vertex are rounded, and may cover samples just off the
        // triangle.
        (fine.is_empty() || !fine.may_lie_within(footprint.subpixels())).then_some(footprint)
    }

    /// False if the plan culls by the frustum, and nothing inside a model-space box can show.
    pub(crate) fn may_see(&self, bounds: &Bounds, transform: &Transform) -> bool {
        !self.plan.culls_by_frustum() || !self.pixels_of_box(bounds, transform).is_empty()
    }

    /// The part of `region` that anything inside a model-space box may cover. It may be empty.
    #[inline(never)]
    pub(crate) fn pixels_of_box(&self, bounds: &Bounds, transform: &Transform) -> Region {
        if is_culled(bounds, transform, &self.region_on(transform.face)) {
            return Region::default();
        }
        let footprint = self.footprint(Fallback::new(), (bounds, Vec3::ZERO), transform);
        footprint.map_or(self.region, |it| self.pixels_of(&it, transform.face))
    }

    /// The part of `region` that a footprint may cover. It may be empty.
    #[inline(always)]
    pub(crate) fn pixels_of(&self, footprint: &Footprint, face: usize) -> Region {
        let [min, max] = footprint.subpixels();
        let pixels = match self.lens {
            Some(table) => {
                let [min, max] =
                    [min, max].map(|at| at.clamp(IVec2::NEG_ONE, IVec2::ONE << FACE_BITS));
                table.pixels_of(face, &FaceBox::on_face(face, min, max))
            }
            None => {
                let (sample, reach) = match self.form.serves_all_samples() {
                    true => (IVec2::from(CENTRE), 128),
                    false => (IVec2::from(self.sample), 0),
                };
                let min: IVec2 = (min + 255 - reach - sample) >> SUBPIXEL_BITS;
                let max: IVec2 = (max + 256 + reach - sample) >> SUBPIXEL_BITS;
                Region { x0: min.x, y0: min.y, x1: max.x, y1: max.y }
            }
        };
        pixels.intersect(&self.region)
    }

    /// The cost of one of a draw's primitives, in triangles, by the memory of its records.
    #[inline(always)]
    pub(crate) fn primitive_cost(&self, draw: &Draw<'_>) -> usize {
        match (draw.topology(), self.lens) {
            // A line has several pieces through a lens, and a point has a record for each pixel.
            (Topology::Lines, Some(_)) => 4 * Topology::Lines.setup_cost(),
            (Topology::Points, Some(_)) => (self.view.options.point_size.ceil() as usize).pow(2),
            (topology, _) => topology.setup_cost(),
        }
    }

    /// Whether a draw is set up on this face. Through a lens, points and lines are set up once, on the
    /// first face, for all faces.
    #[inline(always)]
    pub(crate) fn sets_up_on(&self, face: usize, draw: &Draw<'_>) -> bool {
        self.lens.is_none()
            || draw.topology() == Topology::Triangles
            || self.faces().next().is_some_and(|(first, _)| first == face)
    }

    /// The faces that hold samples to draw, each with its [`region_on`](Self::region_on).
    pub(crate) fn faces(&self) -> impl Iterator<Item = (usize, Region)> {
        let faces = (0..self.view.faces.len()).map(|face| (face, self.region_on(face)));
        faces.filter(|(_, region)| !(region.is_empty() || self.region.is_empty()))
    }

    /// The pixels of a face's screen space that hold the samples to draw.
    pub(crate) fn region_on(&self, face: usize) -> Region {
        self.lens.map_or(self.region, |table| table.region_on(face))
    }
}
