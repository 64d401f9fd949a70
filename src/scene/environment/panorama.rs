//! Resamples an equirectangular panorama into the finest cells (leaves) of an octahedral map,
//! without losing or adding light.
//!
//! Each pixel is cut into samples, and each sample adds its light times its solid angle to the leaf that
//! it falls in. So a sun of one pixel counts in full, however small it is and wherever it stands.

use std::f64::consts::{PI, TAU};

use glam::{Vec3, Vec3A, Vec4};
use rayon::prelude::*;

/// The least number of samples around the horizon, as a multiple of the map's side in leaves. Any
/// 2×2 leaves then hold a sample.
const COLUMNS_PER_LEAF: u32 = 4;

/// A row or a column of samples.
#[derive(Clone, Copy)]
struct Band {
    /// The sample's own pixel and its nearer neighbour, and then that neighbour's weight.
    pixels: [usize; 2],
    share: f32,
    /// The sine and cosine of a column's longitude, or of a row's angle from the top.
    sine: f32,
    cosine: f32,
}

/// For each of `side`² leaves: light times solid angle in xyz, and the solid angle in w.
pub(super) fn leaves(pixels: &[[f32; 3]], [width, height]: [u32; 2], side: u32) -> Vec<Vec4> {
    let columns = columns(width, (COLUMNS_PER_LEAF * side).div_ceil(width));
    let rows = rows(height, (COLUMNS_PER_LEAF * side / 2).div_ceil(height));
    // A sample's solid angle is `unit` times the sine of its angle from the top.
    let unit = (TAU / columns.len() as f64 * 2.0 * libm::sin(0.5 * PI / rows.len() as f64)) as f32;
    let (half, width) = (side as usize / 2, width as usize);
    // Each quarter of the longitudes falls on a quarter of the map, whose leaves count from its middle.
    let quarter = |index: usize| {
        let is_own =
            |it: &&Band| usize::from(it.cosine >= 0.0) + 2 * usize::from(it.sine >= 0.0) == index;
        let (columns, mut leaves) =
            (Vec::from_iter(columns.iter().filter(is_own)), vec![Vec4::ZERO; half * half]);
        for row in &rows {
            let lines = row.pixels.map(|y| &pixels[y * width..][..width]);
            let at = |x: usize| Vec3A::from(lines[0][x]).lerp(lines[1][x].into(), row.share);
            let below = (-row.cosine).max(0.0);
            for column in &columns {
                let (x, z) = (row.sine * column.cosine.abs(), row.sine * column.sine.abs());
                let scale = half as f32 / (x + z + row.cosine.abs());
                let [x, z] = [x, z].map(|it| (((it + below) * scale) as usize).min(half - 1));
                let light = at(column.pixels[0]).lerp(at(column.pixels[1]), column.share);
                leaves[z * half + x] += light.extend(1.0) * (row.sine * unit);
            }
        }
        leaves
    };
    let quarters: Vec<Vec<Vec4>> = (0..4).into_par_iter().map(quarter).collect();
    let split = |at: usize| if at < half { (0, half - 1 - at) } else { (1, at - half) };
    let leaf = |index: usize| {
        let ((right, x), (lower, z)) = (split(index % (2 * half)), split(index / (2 * half)));
        quarters[right + 2 * lower][z * half + x]
    };
    (0..4 * half * half).map(leaf).collect()
}

/// The light from a unit direction, interpolated between the four nearest pixels.
pub(super) fn light(pixels: &[[f32; 3]], [width, height]: [u32; 2], way: Vec3) -> Vec3 {
    let longitude = libm::atan2f(way.z, way.x);
    let from_top = libm::atan2f((way.x * way.x + way.z * way.z).sqrt(), way.y);
    // A whole turn is added, so that the column is positive.
    let x = (longitude / TAU as f32 + 1.5) * width as f32 - 0.5;
    let y = (from_top / PI as f32 * height as f32 - 0.5).max(0.0);
    let (column, row) = (x as u32, y as u32);
    let along = |row: u32| {
        let line = &pixels[row.min(height - 1) as usize * width as usize..];
        let [left, right] = [column, column + 1].map(|it| Vec3::from(line[(it % width) as usize]));
        left + (right - left) * (x - column as f32)
    };
    let top = along(row);
    top + (along(row + 1) - top) * (y - row as f32)
}

/// The offset of each of a pixel's samples from its centre, in pixels.
fn offsets(samples: u32) -> impl Iterator<Item = f64> + Clone {
    (0..samples).map(move |sample| (f64::from(sample) + 0.5) / f64::from(samples) - 0.5)
}

/// The columns of samples. They interpolate linearly between pixels, also across the seam.
fn columns(width: u32, samples: u32) -> Vec<Band> {
    let band = |x: u32, offset: f64| {
        let (sine, cosine) =
            libm::sincos(((f64::from(x) + 0.5 + offset) / f64::from(width) - 0.5) * TAU);
        let neighbour = (if offset < 0.0 { x + width - 1 } else { x + 1 }) % width;
        let pixels = [x as usize, neighbour as usize];
        Band { pixels, share: offset.abs() as f32, sine: sine as f32, cosine: cosine as f32 }
    };
    (0..width).flat_map(|x| offsets(samples).map(move |offset| band(x, offset))).collect()
}

/// The rows of samples. Rows shrink towards the poles, where linear interpolation would add light
/// to a small row. So the weights at each border are biased until the two rows exchange equal solid
/// angles.
fn rows(height: u32, samples: u32) -> Vec<Band> {
    let angle = |y: u32, offset: f64| (f64::from(y) + 0.5 + offset) / f64::from(height) * PI;
    // The solid angle of the half of row `y` on one side, weighted by the distance from the row's
    // centre.
    let reach = |y: u32, side: f64| -> f64 {
        offsets(samples).map(|offset| (offset * side).max(0.0) * libm::sin(angle(y, offset))).sum()
    };
    let of_row = |y: u32| {
        let borders = [(y.saturating_sub(1), -1.0), ((y + 1).min(height - 1), 1.0)];
        let borders = borders.map(|(neighbour, side)| {
            let (own, other) = (reach(y, side), reach(neighbour, -side));
            (neighbour, other / (own + other).max(f64::MIN_POSITIVE))
        });
        offsets(samples).map(move |offset| {
            let (neighbour, share_at_border) = borders[usize::from(offset > 0.0)];
            let (sine, cosine) = libm::sincos(angle(y, offset));
            let (pixels, share) =
                ([y as usize, neighbour as usize], 2.0 * offset.abs() * share_at_border);
            Band { pixels, share: share as f32, sine: sine as f32, cosine: cosine as f32 }
        })
    };
    (0..height).flat_map(of_row).collect()
}
