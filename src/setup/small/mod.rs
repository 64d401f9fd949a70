//! Setup of ordinary triangles under 128 pixels across, one per SIMD lane. No operation is fused, and
//! every one is IEEE-exact.

mod columns;
mod depth;
mod edges;
mod narrow;
pub(super) mod shared;
mod tiny;

use fearless_simd::prelude::*;

use self::columns::{Columns, Selection};
use self::depth::depth_plane;
use self::edges::Lanes;
use super::general;
use super::record::relative_factors;
use super::task::{Context, Form, SetupOutput};
use super::vertices::Vertices;
use super::view::Transform;
use crate::scene::clusters::{CLUSTER_TRIANGLES, LocalTriangle};
use crate::simd::set_bits;

/// Within this many subpixels across, the cross products fit `i32`.
pub(super) const SMALL_EXTENT: i32 = 1 << 15;
/// The most words that a triangle keeps until its cluster's records are written.
const WORDS: usize = 21;

/// A cluster on its way through setup.
#[derive(Clone, Copy)]
pub(super) struct SnappedCluster<'a> {
    pub vertices: &'a Vertices,
    pub triangles: &'a [LocalTriangle],
    pub first_id: u32,
    pub transform: &'a Transform,
    pub context: &'a Context<'a>,
}

impl SnappedCluster<'_> {
    pub(super) fn set_up_generally(&self, triangle: &LocalTriangle, output: &mut SetupOutput) {
        let model = triangle.corners.map(|vertex| self.vertices.model_position(vertex));
        let id = self.first_id + triangle.index;
        general::set_up(model, id, self.transform, self.context, output);
    }

    pub(super) fn factors(&self, triangle: &LocalTriangle) -> [f32; 3] {
        relative_factors(triangle.corners.map(|vertex| self.vertices.factor[usize::from(vertex)]))
    }

    #[inline(always)]
    fn id(&self, slot: usize) -> u32 {
        self.first_id + self.triangles[slot].index
    }

    /// The first triangle of each vector, and the lanes that hold one.
    #[inline(always)]
    fn vectors<S: Simd>(&self) -> impl Iterator<Item = (usize, u64)> {
        let (count, lanes) = (self.triangles.len().min(CLUSTER_TRIANGLES), S::i32s::LEN);
        let vector = move |first: usize| (first, u64::MAX >> (64 - lanes.min(count - first)));
        (0..count.div_ceil(lanes)).map(move |index| vector(index * lanes))
    }
}

pub(super) struct Scratch {
    /// x of the three corners, their y, and their depth keys.
    corners: Columns<9>,
    words: Columns<WORDS>,
}

impl Default for Scratch {
    fn default() -> Self {
        Self { corners: Columns::new(), words: Columns::new() }
    }
}

impl Scratch {
    #[inline(never)]
    fn gather(&mut self, &SnappedCluster { vertices, triangles, .. }: &SnappedCluster<'_>) {
        for (slot, triangle) in triangles.iter().take(CLUSTER_TRIANGLES).enumerate() {
            for corner in 0..3 {
                let vertex = usize::from(triangle.corners[corner]);
                self.corners.0[corner][slot] = vertices.x[vertex];
                self.corners.0[3 + corner][slot] = vertices.y[vertex];
                self.corners.0[6 + corner][slot] = vertices.key[vertex];
            }
        }
    }

    /// The triangles from `first` on, and their corners' keys.
    #[inline(always)]
    fn load<S: Simd>(
        &self,
        simd: S,
        first: usize,
        transform: &Transform,
    ) -> (Lanes<S>, [S::i32s; 3]) {
        let mut values = [[S::i32s::splat(simd, 0); 3]; 3];
        for (column, value) in values.as_flattened_mut().iter_mut().enumerate() {
            *value = self.corners.load(simd, column, first);
        }
        let keeps = [
            S::mask32s::splat(simd, transform.keeps(true)),
            S::mask32s::splat(simd, transform.keeps(false)),
        ];
        (Lanes::new([values[0], values[1]], keeps), values[2])
    }
}

/// Sets up a cluster's triangles for one sample, and passes those that are not small to [`general`].
#[inline(always)]
pub(super) fn set_up<S: Simd>(
    simd: S,
    cluster: &SnappedCluster<'_>,
    form: Form<'_>,
    scratch: &mut Scratch,
    output: &mut SetupOutput,
) {
    scratch.gather(cluster);
    let (offset, region) = (cluster.context.offset(), &cluster.context.region);
    let mut selections = [Selection::default(); 4];
    for (first, present) in cluster.vectors::<S>() {
        let (lanes, keys) = scratch.load(simd, first, cluster.transform);
        let (cover, mut depth) =
            (lanes.cover(simd, offset, region), depth_plane(simd, keys, &lanes));
        if offset != [0; 2] {
            depth = depth.moved(cover.step);
        }
        let mut kept = (cover.is_kept & depth.fits).to_bitmask() & present;
        let others = (!lanes.is_small | (cover.is_kept & !depth.fits)).to_bitmask() & present;

        let tiny = kept & cover.is_tiny.to_bitmask();
        if tiny != 0 && matches!(form, Form::Dots | Form::Tiny) {
            let (parts, words) = ((&cover, &depth), &mut scratch.words);
            match form {
                Form::Dots => tiny::keep_dots(parts, (first, tiny), words, &mut selections),
                _ => tiny::keep_records(parts, (first, tiny), words, &mut selections),
            }
            output.kept_elsewhere += u64::from(tiny.count_ones());
            kept &= !tiny;
        }
        if kept != 0 && form != Form::Unshared {
            narrow::add(cluster, (&lanes, &cover, &depth), (first, kept), output);
        }
        for lane in set_bits(others) {
            cluster.set_up_generally(&cluster.triangles[first + lane], output);
        }
    }
    match form {
        Form::Dots => tiny::add_dots(cluster, &scratch.words, &selections, &mut output.dots),
        Form::Tiny => tiny::add_records(cluster, &scratch.words, &selections, &mut output.tiny),
        _ => {}
    }
}
