//! The share of the sky that reaches a point, from the probes around its pixel, as in `sky_probes.wgsl`.

use fearless_simd::{f32x8, i32x8, prelude::*};
use glam::Vec3;

use crate::cpu::lanes::{Clamp, LANES, Vector, lanes_from_quads};
use crate::pipeline::shadows::ProbeGrid;
use crate::pipeline::uniforms::Globals;

/// The weight of an open sky, which decides only where no probe shows a surface.
const OPEN_WEIGHT: f32 = 1e-20;

/// The shares of diffuse and of mirrored light, blended from the four nearest probes of each grid.
/// Those on another surface hardly count (Kopf et al., "Joint Bilateral Upsampling", 2007).
#[inline(always)]
pub(crate) fn open_sky<S: Simd>(
    (grids, globals): (&[ProbeGrid], &Globals),
    [x, y]: [f32x8<S>; 2],
    at: Vector<S>,
    normal: Vector<S>,
) -> (Vector<S>, f32x8<S>) {
    let (simd, from_pixel) = (x.simd, globals.probes_from_pixel);
    let mut total = f32x8::splat(simd, OPEN_WEIGHT);
    let (mut diffuse, mut mirrored) = (Vector::splat(simd, Vec3::splat(OPEN_WEIGHT)), total);
    for grid in grids {
        let [columns, rows] = grid.size.map(|side| side as i32);
        let x = (x * from_pixel.x + from_pixel.z).at_least(0.0).at_most((columns - 1) as f32);
        let y = (y * from_pixel.y + from_pixel.w).at_least(0.0).at_most((rows - 1) as f32);
        let (column, row) = (x.to_int::<i32x8<S>>(), y.to_int::<i32x8<S>>());
        let (x, y) = (x - column.to_float::<f32x8<S>>(), y - row.to_float::<f32x8<S>>());
        let probes: &[[[f32; 4]; 3]] = bytemuck::cast_slice(&grid.probes);
        for corner in 0..4 {
            let (right, below) = (corner % 2, corner / 2);
            let indices = (row + below).min(rows - 1) * columns + (column + right).min(columns - 1);
            let mut quads = [[[0.0; 4]; LANES]; 3];
            for (lane, index) in indices.to_array().into_iter().enumerate() {
                [quads[0][lane], quads[1][lane], quads[2][lane]] = probes[index as usize];
            }
            let [px, py, pz, sharpness] = lanes_from_quads(simd, quads[0]);
            let [nx, ny, nz, presence] = lanes_from_quads(simd, quads[1]);
            let [red, green, blue, gloss] = lanes_from_quads(simd, quads[2]);

            let (offset, own) = (Vector([px, py, pz]) - at, Vector([nx, ny, nz]));
            let gap = ((offset.dot(own).abs() + offset.dot(normal).abs()) * sharpness).at_most(1e3);
            let (apart, alike) = (gap * gap + 1.0, own.dot(normal).at_least(0.0));
            let near = (if right == 1 { x } else { -x + 1.0 } + 0.01)
                * (if below == 1 { y } else { -y + 1.0 } + 0.01);
            let alike = (alike * alike) * (alike * alike) + 1e-3;
            let weight = presence * near * alike / (apart * apart);
            total += weight;
            diffuse = diffuse + Vector([red, green, blue]) * weight;
            mirrored += gloss * weight;
        }
    }
    let Vector([red, green, blue]) = diffuse;
    (Vector([red / total, green / total, blue / total]), mirrored / total)
}
