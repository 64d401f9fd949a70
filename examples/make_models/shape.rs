//! Meshes from formulas, and small helpers for curves and colours.

use std::f64::consts::TAU;

use adjugate::glam::{DVec2, DVec3};

#[derive(Default)]
pub struct Shape {
    pub positions: Vec<DVec3>,
    pub normals: Vec<DVec3>,
    /// Empty, or one for each vertex.
    pub uvs: Vec<DVec2>,
    /// Empty, or a linear colour for each vertex.
    pub colors: Vec<DVec3>,
    /// Counter-clockwise seen from outside.
    pub quads: Vec<[u32; 4]>,
}

impl Shape {
    /// A grid of `columns × rows` quads over `point(u, v)`, with u and v from 0 to 1 as the UVs.
    pub fn surface(columns: u32, rows: u32, point: impl Fn(f64, f64) -> DVec3) -> Self {
        const STEP: f64 = 1e-4;
        let mut shape = Self::default();
        for index in 0..(columns + 1) * (rows + 1) {
            let (column, row) = (index % (columns + 1), index / (columns + 1));
            let (u, v) = (f64::from(column) / f64::from(columns), f64::from(row) / f64::from(rows));
            // Just inside the border, since a pole has no tangent of its own.
            let inside = v.clamp(2.0 * STEP, 1.0 - 2.0 * STEP);
            let along_u = point(u + STEP, inside) - point(u - STEP, inside);
            let along_v = point(u, inside + STEP) - point(u, inside - STEP);
            shape.positions.push(point(u, v));
            shape.normals.push(along_u.cross(along_v).normalize());
            shape.uvs.push(DVec2::new(u, v));
            if column < columns && row < rows {
                shape.quads.push([index, index + 1, index + columns + 2, index + columns + 1]);
            }
        }
        shape
    }

    /// Turns `profile(v)`, a radius and a height that rises with v, around the y axis.
    pub fn lathe(columns: u32, rows: u32, profile: impl Fn(f64) -> DVec2) -> Self {
        Self::surface(columns, rows, |u, v| {
            let ([radius, height], (sin, cos)) = (profile(v).to_array(), (TAU * u).sin_cos());
            DVec3::new(radius * sin, height, radius * cos)
        })
    }

    /// A ring around the y axis.
    pub fn ring(columns: u32, radius: f64, height: f64, thickness: f64) -> Self {
        let centre = DVec2::new(radius, height);
        Self::lathe(columns, 10, |v| centre + thickness * DVec2::from_angle(TAU * v)).untextured()
    }

    pub fn untextured(self) -> Self {
        Self { uvs: Vec::new(), ..self }
    }

    pub fn append(&mut self, other: Self) {
        let first = self.positions.len() as u32;
        self.quads.extend(other.quads.iter().map(|quad| quad.map(|index| first + index)));
        self.positions.extend(other.positions);
        self.normals.extend(other.normals);
        self.uvs.extend(other.uvs);
        self.colors.extend(other.colors);
    }

    pub fn triangles(&self) -> Vec<[u32; 3]> {
        self.quads.iter().flat_map(|&[a, b, c, d]| [[a, b, c], [a, c, d]]).collect()
    }
}

/// The uniform cubic B-spline of `points` at `t` from 0 to 1. Its ends are the first and last point.
pub fn spline(points: &[[f64; 2]], t: f64) -> DVec2 {
    let last = points.len() as i32 - 1;
    let given = |index: i32| DVec2::from(points[index as usize]);
    let point = |index: i32| match index {
        -1 => 2.0 * given(0) - given(1),
        _ if index > last => 2.0 * given(last) - given(last - 1),
        _ => given(index),
    };
    let span = ((t * f64::from(last)) as i32).clamp(0, last - 1);
    let t = t * f64::from(last) - f64::from(span);
    let inner = |t: f64| 3.0 * t.powi(3) - 6.0 * t * t + 4.0;
    let weights = [(1.0 - t).powi(3), inner(t), inner(1.0 - t), t.powi(3)];
    (-1..).zip(weights).map(|(offset, weight)| point(span + offset) * weight / 6.0).sum()
}

/// 0 up to `low`, 1 from `high`, and smooth between.
pub fn smoothstep(low: f64, high: f64, value: f64) -> f64 {
    let t = ((value - low) / (high - low)).clamp(0.0, 1.0);
    t * t * (3.0 - 2.0 * t)
}

/// The linear colour of `0xrrggbb`.
pub fn linear(hex: u32) -> DVec3 {
    let [_, codes @ ..] = hex.to_be_bytes();
    DVec3::from(codes.map(|code| f64::from(code) / 255.0)).map(|value| match value {
        ..=0.04045 => value / 12.92,
        _ => ((value + 0.055) / 1.055).powf(2.4),
    })
}

/// A linear colour in sRGB, from 0 to 1.
pub fn srgb(color: DVec3) -> DVec3 {
    color.map(|value| match value {
        ..=0.003_130_8 => 12.92 * value,
        _ => 1.055 * value.powf(1.0 / 2.4) - 0.055,
    })
}
