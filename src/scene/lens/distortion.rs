//! Radial, tangential and thin-prism distortion of the plane, with its Jacobian.
//!
//! Brown, "Decentering distortion of lenses", 1966; Weng, Cohen and Herniou, "Camera calibration with
//! distortion models and accuracy evaluation", 1992.

use glam::DVec2;

use super::real::{Real, squared_length};
use super::scan::horner;

#[derive(Default)]
pub(super) struct Distortion {
    /// The radial factor is `numerator / denominator`, both polynomials in r² with the constant
    /// term first.
    pub numerator: Vec<f64>,
    pub denominator: Vec<f64>,
    /// OpenCV's (p2, p1): the first moves points along x.
    pub tangential: DVec2,
    /// The thin-prism coefficients of r² and of r⁴.
    pub prism: [DVec2; 2],
    /// True if the tangential and prism terms are evaluated after the radial scaling.
    pub shifts_after_scaling: bool,
}

/// A 2×2 matrix, by its columns.
type Matrix<T> = [[T; 2]; 2];

/// The distortion at one point.
pub(super) struct Local<T> {
    pub distorted: [T; 2],
    jacobian: Matrix<T>,
    /// The image is upright where both of these are positive. Past a fold or a pole it is flipped, and
    /// further out it may be upright again.
    pub factor: T,
    pub determinant: T,
}

impl Local<f64> {
    #[inline(always)]
    pub(super) fn is_upright(&self) -> bool {
        self.factor > 0.0 && self.determinant > 0.0
    }
}

impl<T: Real> Local<T> {
    /// The step of the point that moves its distortion by `[x, y]`, to first order.
    #[inline(always)]
    pub(super) fn step_by(&self, [x, y]: [T; 2]) -> [T; 2] {
        let [across, down] = self.jacobian;
        [
            (x * down[1] - y * down[0]) / self.determinant,
            (across[0] * y - across[1] * x) / self.determinant,
        ]
    }
}

impl Distortion {
    /// True if there are no tangential or prism terms.
    pub(super) fn is_radial(&self) -> bool {
        self.tangential == DVec2::ZERO && self.prism == [DVec2::ZERO; 2]
    }

    /// The radial factor, and its derivative by r². Both are NaN past a pole.
    #[inline(always)]
    pub(super) fn factor<T: Real>(&self, square: T) -> (T, T) {
        let (above, above_slope) = horner(&self.numerator, square);
        if self.denominator.len() <= 1 {
            return (above, above_slope);
        }
        let (below, below_slope) = horner(&self.denominator, square);
        let inverse = below.constant(1.0) / below.if_positive();
        let factor = above * inverse;
        (factor, (above_slope - factor * below_slope) * inverse)
    }

    #[inline(always)]
    pub(super) fn at<T: Real>(&self, point: [T; 2]) -> Local<T> {
        let (factor, slope) = self.factor(squared_length(point));
        let scaled = times(point, factor);
        let scaling = plus_diagonal(outer(times(point, slope * 2.0), point), factor);
        let (shift, mut shifting) =
            self.shift(if self.shifts_after_scaling { scaled } else { point });
        if self.shifts_after_scaling {
            shifting = [product(shifting, scaling[0]), product(shifting, scaling[1])];
        }
        let jacobian @ [across, down] =
            [sum(scaling[0], shifting[0]), sum(scaling[1], shifting[1])];
        let determinant = across[0] * down[1] - across[1] * down[0];
        Local { distorted: sum(scaled, shift), jacobian, factor, determinant }
    }

    /// The tangential and prism terms, and their Jacobian.
    #[inline(always)]
    fn shift<T: Real>(&self, point @ [x, y]: [T; 2]) -> ([T; 2], Matrix<T>) {
        // The tangential term is p·r² + 2(p·x)x, whose first half has the form of the prism's.
        let (p, square) = (self.tangential, squared_length(point));
        let along = (x * p.x + y * p.y) * 2.0;
        let (low, high) = (p + self.prism[0], [square * self.prism[1].x, square * self.prism[1].y]);
        let growth = outer([(high[0] * 2.0 + low.x) * 2.0, (high[1] * 2.0 + low.y) * 2.0], point);
        let leaning = outer([x * 2.0, y * 2.0], [x.constant(p.x), x.constant(p.y)]);
        let jacobian = [sum(growth[0], leaning[0]), sum(growth[1], leaning[1])];
        let shift = sum(times([high[0] + low.x, high[1] + low.y], square), times(point, along));
        (shift, plus_diagonal(jacobian, along))
    }
}

#[inline(always)]
fn sum<T: Real>(a: [T; 2], b: [T; 2]) -> [T; 2] {
    [a[0] + b[0], a[1] + b[1]]
}

#[inline(always)]
fn times<T: Real>([x, y]: [T; 2], factor: T) -> [T; 2] {
    [x * factor, y * factor]
}

#[inline(always)]
fn outer<T: Real>(column: [T; 2], row: [T; 2]) -> Matrix<T> {
    [times(column, row[0]), times(column, row[1])]
}

#[inline(always)]
fn product<T: Real>(matrix: Matrix<T>, [x, y]: [T; 2]) -> [T; 2] {
    sum(times(matrix[0], x), times(matrix[1], y))
}

#[inline(always)]
fn plus_diagonal<T: Real>([across, down]: Matrix<T>, value: T) -> Matrix<T> {
    [[across[0] + value, across[1]], [down[0], down[1] + value]]
}
