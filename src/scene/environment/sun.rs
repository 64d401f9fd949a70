//! Finds a panorama's sun: a small, bright source whose shadow is as sharp as a lamp's.

use glam::{Vec3, Vec4};

use super::prefilter::{LEVELS, Radiance, leaf_centre};

/// A sun gives at least this share of a panorama's light.
const MIN_SHARE: f32 = 0.05;
/// The angle from a sun's centre within which it lies, in degrees. A small panorama's sun is as wide
/// as its pixels, up to the second angle.
const RADII: [f32; 2] = [6.0, 20.0];
/// The brightest place is sought among this many blocks along each side of the map.
const BLOCKS: usize = 32;

pub(crate) struct Sun {
    /// The unit vector to it, in the environment's own axes.
    pub direction: Vec3,
    /// The environment without it.
    pub rest: Radiance,
}

impl Sun {
    /// `leaves` are as for [`Radiance::new`], from a panorama of so many `rows`.
    pub(super) fn find(sides: [u32; LEVELS], mut leaves: Vec<Vec4>, rows: u32) -> Option<Self> {
        let radius = (1.6 * 180.0 / rows as f32).max(RADII[0]);
        if radius > RADII[1] {
            return None;
        }
        let side = sides[0] as usize;
        let way = |index: usize| leaf_centre(index, side).normalize();
        let centre = way(brightest(&leaves, side));
        let [inner, outer] = [radius, 1.5 * radius].map(|it| libm::cosf(it.to_radians()));
        let cosines = Vec::from_iter((0..leaves.len()).map(|index| way(index).dot(centre)));
        let ring = leaves.iter().zip(&cosines).filter(|(_, it)| (outer..inner).contains(it));
        let ring: Vec4 = ring.map(|(leaf, _)| leaf).sum();

        // The sun is what exceeds twice the light of the ring around it.
        let (limit, all) = (2.0 * ring / ring.w, leaves.iter().map(flux).sum::<f32>());
        let (mut own, mut direction) = (0.0, Vec3::ZERO);
        for (index, leaf) in leaves.iter_mut().enumerate().filter(|it| cosines[it.0] >= inner) {
            let kept = leaf.min(limit * leaf.w);
            let excess = flux(&(*leaf - kept));
            (*leaf, own, direction) = (kept, own + excess, direction + way(index) * excess);
        }
        let direction = (direction / own).try_normalize().filter(|_| own >= MIN_SHARE * all)?;
        Some(Self { direction, rest: Radiance::new(sides, &leaves) })
    }
}

fn flux(leaf: &Vec4) -> f32 {
    leaf.truncate().element_sum()
}

/// The brightest leaf of the block with the most light. A lone hot pixel elsewhere does not mislead it.
fn brightest(leaves: &[Vec4], side: usize) -> usize {
    let block_of =
        |index: usize| index / side * BLOCKS / side * BLOCKS + index % side * BLOCKS / side;
    let mut blocks = [0.0; BLOCKS * BLOCKS];
    leaves.iter().enumerate().for_each(|(index, leaf)| blocks[block_of(index)] += flux(leaf));
    let order = |index: usize| (blocks[block_of(index)], flux(&leaves[index]));
    (0..leaves.len()).fold(0, |best, index| if order(index) > order(best) { index } else { best })
}
