//! From a draw's model space to a face's screen space, with the planes and the facing that cull it.

use fearless_simd::prelude::*;
use glam::{DMat3, DMat4, DVec4};

use crate::limits::MAX_CLIP_PLANES;
use crate::options::Cull;
use crate::scene::Topology;
use crate::scene::derived::uv_precision::UvPrecision;

/// One face's view of one draw, in its model space.
#[derive(Clone, Copy)]
pub(crate) struct Transform {
    pub face: usize,
    pub topology: Topology,
    /// How far from its vertices a point or a line may reach, in subpixels. It is infinite through
    /// a lens, where the reach is unknown and they are set up for all faces at once.
    pub(crate) margin: f64,
    /// The rows of `screen_from_model`.
    pub rows: [DVec4; 4],
    pub(crate) columns: [[f64; 4]; 4],
    pub planes: [DVec4; MAX_CLIP_PLANES as usize],
    pub plane_count: usize,
    pub front_is_clockwise: bool,
    pub(crate) cull: Cull,
    /// True if back faces are drawn, but lose to a duplicate face that is turned to the eye.
    pub(crate) prefers_fronts: bool,
    pub(crate) uv_precision: UvPrecision,
}

impl Transform {
    pub(crate) fn with_matrix(self, screen_from_model: &DMat4) -> Self {
        Self {
            rows: rows_of(screen_from_model),
            columns: screen_from_model.to_cols_array_2d(),
            ..self
        }
    }

    /// A dot product, summed in the same order as in the SIMD vertex stage, so that both round alike.
    #[inline(always)]
    pub(crate) fn row(row: DVec4, at: DVec4) -> f64 {
        at.x * row.x + at.y * row.y + at.z * row.z + at.w * row.w
    }

    #[inline(always)]
    pub(crate) fn screen(&self, model: DVec4) -> DVec4 {
        DVec4::from_array(self.rows.map(|row| Self::row(row, model)))
    }

    #[inline(always)]
    pub(crate) fn planes(&self) -> &[DVec4] {
        &self.planes[..self.plane_count]
    }

    pub(crate) fn keeps(&self, is_clockwise: bool) -> bool {
        let is_front = is_clockwise == self.front_is_clockwise;
        self.cull != if is_front { Cull::Front } else { Cull::Back }
    }

    /// Whether it [`keeps`](Self::keeps) clockwise and counter-clockwise triangles, in every lane.
    #[inline(always)]
    pub(crate) fn kept_lanes<S: Simd>(&self, simd: S) -> [S::mask32s; 2] {
        [S::mask32s::splat(simd, self.keeps(true)), S::mask32s::splat(simd, self.keeps(false))]
    }
}

#[inline(always)]
pub(crate) fn rows_of(matrix: &DMat4) -> [DVec4; 4] {
    [matrix.row(0), matrix.row(1), matrix.row(2), matrix.row(3)]
}

/// The inverse transpose of a transform's linear part, up to a positive factor. It exists also where
/// the transform flattens a mesh.
pub(crate) fn normal_matrix(affine: &DMat4) -> DMat3 {
    let DMat3 { x_axis: x, y_axis: y, z_axis: z } = DMat3::from_mat4(*affine);
    let cofactors = [y.cross(z), z.cross(x), x.cross(y)];
    let size =
        cofactors.iter().map(|axis| axis.abs().max_element()).fold(f64::MIN_POSITIVE, f64::max);
    let handedness = if mirrors(affine) { -1.0 } else { 1.0 };
    let [x, y, z] = cofactors.map(|axis| axis / size * handedness);
    DMat3::from_cols(x, y, z)
}

#[inline(always)]
pub(crate) fn mirrors(affine: &DMat4) -> bool {
    DMat3::from_mat4(*affine).determinant() < 0.0
}
