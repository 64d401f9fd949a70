//! An environment, blurred by the GGX lobes of several roughnesses (Karis, "Real Shading in Unreal
//! Engine 4", 2013).
//!
//! Each level is an octahedral map (Engelhardt and Dachsbacher, 2008) whose texels lie on the
//! corners of its cells. Border texels are stored twice, so a lookup never has to wrap. Blurring
//! sums a quadtree, coarsely where the lobe changes slowly. That adds no noise, and never misses a
//! small sun.

use glam::{Vec2, Vec3, Vec3A, Vec4};
use rayon::prelude::*;

use crate::scene::unique_stamp;

/// A roughness `r` reads the level `(LEVELS − 1) · r · (2 − r)`. The last level's lobe is the cosine,
/// so it is the diffuse light too.
pub(crate) const LEVELS: usize = 7;
/// A cell is split while its side exceeds this fraction of the larger of its distance from the
/// lobe's axis and the lobe's width.
const OPENING: f32 = 0.4;

pub(crate) struct Radiance {
    /// Identifies the contents, so that the GPU backend can cache its copy.
    pub stamp: u64,
    /// For each level, its first texel and its number of cells along a side. A side has one more
    /// texel than cells.
    pub levels: [[u32; 2]; LEVELS],
    pub texels: Vec<Vec4>,
}

/// The point of the octahedron at a place in the square from −1 to 1, whose middle is +y.
fn on_octahedron(at: Vec2) -> Vec3 {
    let height = 1.0 - at.abs().element_sum();
    let at = at + height.min(0.0) * at.signum();
    Vec3::new(at.x, height, at.y)
}

/// The point of the octahedron in the middle of one of `side`² leaves.
pub(super) fn leaf_centre(index: usize, side: usize) -> Vec3 {
    let at = Vec2::new((index % side) as f32, (index / side) as f32) + 0.5;
    on_octahedron(at * 2.0 / side as f32 - 1.0)
}

/// A cell of the quadtree.
#[derive(Clone, Copy, Default)]
struct Cell {
    /// Light times solid angle in xyz, and the solid angle in w.
    flux: Vec4,
    /// The mean direction weighted by solid angle, and then weighted by light.
    centre: Vec3A,
    brightest: Vec3A,
}

impl Cell {
    fn join(parts: [Self; 4]) -> Self {
        let sum = |of: fn(&Self) -> Vec3A| parts.iter().map(of).sum::<Vec3A>();
        let centre = sum(|part| part.centre * part.flux.w).normalize_or(Vec3A::Y);
        let brightest = sum(|part| part.brightest * part.flux.truncate().element_sum());
        Self {
            flux: parts.iter().map(|part| part.flux).sum(),
            centre,
            brightest: brightest.normalize_or(centre),
        }
    }
}

/// Level `n` has 2^n cells along a side.
struct Tree(Vec<Vec<Cell>>);

impl Tree {
    fn new(side: usize, fluxes: &[Vec4]) -> Self {
        let leaf = |index: usize| {
            // `Vec3A::normalize` rounds differently with SSE2 and with NEON.
            let on_face = Vec3A::from(leaf_centre(index, side));
            let centre = on_face / on_face.length();
            Cell { flux: fluxes[index], centre, brightest: centre }
        };
        let mut levels = vec![Vec::from_par_iter((0..side * side).into_par_iter().map(leaf))];
        for side in (0..side.ilog2()).rev().map(|depth| 1 << depth) {
            let join = |index: usize| Cell::join(children(index, side).map(|at| levels[0][at]));
            levels.insert(0, (0..side * side).map(join).collect());
        }
        Self(levels)
    }

    /// The mean of the four leaves around a corner. Past a border, the square goes on mirrored.
    fn sharp(&self, x: i32, y: i32) -> Vec4 {
        let (leaves, last) = (&self.0[self.0.len() - 1], (1 << (self.0.len() - 1)) - 1);
        let leaf = |(x, y): (i32, i32)| {
            let (x, y) =
                if (0..=last).contains(&x) { (x, y) } else { (x.clamp(0, last), last - y) };
            let (x, y) =
                if (0..=last).contains(&y) { (x, y) } else { (last - x, y.clamp(0, last)) };
            leaves[(y * (last + 1) + x) as usize].flux
        };
        let sum: Vec4 = [(x - 1, y - 1), (x, y - 1), (x - 1, y), (x, y)].map(leaf).iter().sum();
        sum / sum.w
    }

    /// The mean of the light under the lobe around `axis`, which is both the normal and the view.
    fn blurred(&self, axis: Vec3A, alpha: f32, stack: &mut Vec<(usize, usize)>) -> Vec4 {
        let weight = |direction: Vec3A| {
            // The squared sine of the half angle.
            let sine = 0.25 * direction.distance_squared(axis);
            let spread = sine + (1.0 - sine) * alpha * alpha;
            (1.0 - 2.0 * sine).max(0.0) / (spread * spread)
        };
        let (mut sum, width) = (Vec4::ZERO, (2.0 * alpha).min(1.0));
        stack.extend((0..16).map(|index| (2, index)));
        while let Some((depth, index)) = stack.pop() {
            // The unit sphere's area is about 3.5², so a cell's side is about 3.5 / 2^depth.
            let (cell, reach) = (&self.0[depth][index], 3.5 / OPENING / (1 << depth) as f32);
            // The widest lobes still have weight at their horizon, and a kink there, so distant
            // cells are split as finely as near ones.
            let distance = if width < 1.0 { cell.centre.distance_squared(axis) } else { 0.0 };
            if depth + 1 < self.0.len() && reach * reach > distance.max(width * width) {
                stack.extend(children(index, 1 << depth).map(|child| (depth + 1, child)));
            } else {
                sum += cell.flux * Vec4::splat(weight(cell.brightest)).with_w(weight(cell.centre));
            }
        }
        sum / sum.w
    }
}

/// The four children of a cell in a level with `side` cells along a side. `side` is a power of two.
#[inline]
fn children(index: usize, side: usize) -> [usize; 4] {
    let first = 4 * index - 2 * (index & (side - 1));
    [first, first + 1, first + 2 * side, first + 2 * side + 1]
}

impl Radiance {
    /// The same light from every direction.
    pub(super) fn uniform(light: Vec3) -> Self {
        Self { stamp: unique_stamp(), levels: [[0, 1]; LEVELS], texels: vec![light.extend(1.0); 4] }
    }

    /// The light, if it is the same from every direction.
    #[inline]
    pub(crate) fn uniform_light(&self) -> Option<Vec3> {
        (self.texels.len() == 4).then(|| self.texels[0].truncate())
    }

    /// Prefilters `light`, a function of a unit direction. It must be smooth across a leaf, since
    /// only the centres are sampled.
    pub(super) fn of_function(sides: [u32; LEVELS], light: impl Fn(Vec3) -> Vec3 + Sync) -> Self {
        let side = sides[0] as usize;
        let flux = |index: usize| {
            let (direction, distance) = leaf_centre(index, side).normalize_and_length();
            light(direction).extend(1.0) / (distance * distance * distance)
        };
        Self::new(sides, &Vec::from_par_iter((0..side * side).into_par_iter().map(flux)))
    }

    /// `sides` are powers of two. `leaves` are the first level's cells: light times solid angle in
    /// xyz and the solid angle in w, in any unit.
    pub(super) fn new(sides: [u32; LEVELS], leaves: &[Vec4]) -> Self {
        let tree = Tree::new(sides[0] as usize, leaves);
        let (mut levels, mut texels) = ([[0; 2]; LEVELS], Vec::new());
        for (level, side) in sides.into_iter().enumerate() {
            levels[level] = [texels.len() as u32, side];
            let roughness = 1.0 - (1.0 - level as f32 / (LEVELS - 1) as f32).sqrt();
            let texel = |stack: &mut Vec<_>, index: u32| {
                let (x, y) = (index % (side + 1), index / (side + 1));
                let point =
                    on_octahedron(Vec2::new(x as f32, y as f32) * (2.0 / side as f32) - 1.0);
                match level {
                    0 => tree.sharp(x as i32, y as i32),
                    _ => tree.blurred(point.normalize().into(), roughness * roughness, stack),
                }
            };
            texels.par_extend((0..(side + 1).pow(2)).into_par_iter().map_init(Vec::new, texel));
        }
        Self { stamp: unique_stamp(), levels, texels }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Under the cosine, the light `1 + d·a` has the mean `1 + ⅔ n·a`.
    #[test]
    fn the_last_level_is_the_diffuse_light() {
        let slope = Vec3::new(0.3, -0.5, 0.6);
        let radiance = Radiance::of_function([32; LEVELS], |at| Vec3::splat(1.0 + at.dot(slope)));
        let texels = &radiance.texels[radiance.levels[LEVELS - 1][0] as usize..];
        assert_eq!(texels.len(), 33 * 33);
        for (index, texel) in texels.iter().enumerate() {
            let at = Vec2::new((index % 33) as f32, (index / 33) as f32) / 16.0 - 1.0;
            let expected = 1.0 + 2.0 / 3.0 * on_octahedron(at).normalize().dot(slope);
            assert!((texel.x - expected).abs() < 0.02, "{texel} is not {expected}");
        }
    }
}
