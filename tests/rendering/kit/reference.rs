//! The reference rasterizer: every triangle at every sample (Fuchs et al., 1985), in `i128`.

use adjugate::YAxis;

/// Homogeneous coordinates in 1/256 pixel, with y down.
pub type Point = [i128; 3];

/// Snaps a clip-space position for a frame of `[width, height]` pixels.
pub fn snap(position: [f32; 4], size: [u32; 2], y_axis: YAxis) -> Point {
    let [x, y, _, w] = position.map(f64::from);
    let [half_width, half_height] = size.map(|side| 128.0 * f64::from(side));
    let down = if y_axis == YAxis::Up { -half_height } else { half_height };
    let (x, y) = (x * half_width + w * half_width, y * down + w * half_height);
    let scaled = |k: f64, w: f64| [x * k, y * k, w].map(|value| value.round_ties_even() as i128);
    let (largest, reciprocal) = (x.abs().max(y.abs()), 1.0 / w);
    if w > 0.0 && largest * reciprocal < f64::from(1 << 23) {
        return scaled(reciprocal, 1.0);
    }
    if largest == 0.0 && w == 0.0 {
        return [0; 3];
    }
    let limit = (1_u64 << 40) as f64;
    let n = (limit * w.abs() / largest).floor().min(64.0);
    scaled(if n >= 1.0 { n / w.abs() } else { limit / largest }, n.copysign(w))
}

/// The centre of a pixel.
pub fn centre(column: u32, row: u32) -> Point {
    [256 * i128::from(column) + 128, 256 * i128::from(row) + 128, 1]
}

fn cross(u: Point, v: Point) -> Point {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}

pub fn dot(u: Point, v: Point) -> i128 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

pub struct Triangle {
    /// Edge `i` lies opposite vertex `i`, and is positive inside.
    pub edges: [Point; 3],
    /// Negative where the vertices run counter-clockwise in the picture.
    pub determinant: i128,
}

impl Triangle {
    pub fn new([v0, v1, v2]: [Point; 3]) -> Self {
        let edges = [cross(v1, v2), cross(v2, v0), cross(v0, v1)];
        let determinant = dot(v0, edges[0]);
        // A determinant of 0 leaves edges of 0, which cover nothing.
        Self { edges: edges.map(|edge| edge.map(|term| term * determinant.signum())), determinant }
    }

    /// The top-left rule: the first of the value, `a` and `b` that is not 0 must be positive.
    pub fn covers(&self, sample: Point) -> bool {
        self.edges.iter().all(|&edge| (dot(edge, sample), edge[0], edge[1]) > (0, 0, 0))
    }
}
