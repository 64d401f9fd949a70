//! Evens out the faint steps between the shadows of neighbouring directions of the sky.
//!
//! It is an edge-avoiding à-trous filter (Dammertz et al., 2010) on the bend of the shares alone. So it
//! keeps even slopes exactly, and contact shadows nearly so.

use glam::Vec4;
use rayon::prelude::*;

use crate::pipeline::shadows::{Probe, ProbeGrid};

/// The bend that is half removed: about what one direction gives. A greater one is real, and stays.
const STEP: f32 = 0.02;

/// `step` is the pixels between probes. Grids that are finer belong to small frames, and are blurred less.
pub(super) fn smoothed(mut grid: ProbeGrid, step: u32) -> ProbeGrid {
    let (columns, probes) = (grid.size[0] as usize, &grid.probes);
    let mut shares = Vec::from_iter(probes.iter().map(|it| it.open));
    let mut next = shares.clone();
    for stride in [1, 2, 4, 8].into_iter().filter(|&stride| stride <= 2 * step as usize) {
        for is_along_rows in [true, false] {
            let (apart, margin) =
                if is_along_rows { (stride, stride) } else { (stride * columns, 0) };
            next.par_chunks_mut(columns).enumerate().with_min_len(16).for_each(|(row, line)| {
                for (column, slot) in line.iter_mut().enumerate() {
                    let index = row * columns + column;
                    let is_inside = index >= apart
                        && index + apart < shares.len()
                        && (column >= margin && column + margin < columns);
                    *slot = shares[index];
                    if is_inside {
                        let around = [index - apart, index, index + apart];
                        *slot +=
                            correction(around.map(|it| &probes[it]), around.map(|it| shares[it]));
                    }
                }
            });
            std::mem::swap(&mut shares, &mut next);
        }
    }
    grid.probes.iter_mut().zip(shares).for_each(|(probe, open)| probe.open = open);
    grid
}

/// What the middle one of three probes in a line gains. It is nothing unless they lie on one surface.
#[inline]
fn correction([before, own, after]: [&Probe; 3], shares: [Vec4; 3]) -> Vec4 {
    let is_alike = |other: &Probe| {
        let gap = (other.position - own.position).dot(own.normal) * own.sharpness;
        other.normal.dot(own.normal) > 0.9 && gap.abs() < 0.5
    };
    let bend = (shares[0] + shares[2]) * 0.5 - shares[1];
    // What is wholly open or closed stays so.
    let is_partial = shares[1].cmpgt(Vec4::ZERO) & shares[1].cmplt(Vec4::ONE);
    match is_partial.any() && is_alike(before) && is_alike(after) {
        true => {
            Vec4::select(is_partial, bend * 0.5 / (1.0 + bend * bend / (STEP * STEP)), Vec4::ZERO)
        }
        false => Vec4::ZERO,
    }
}
