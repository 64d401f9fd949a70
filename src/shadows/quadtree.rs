//! Cuts a light's faces into maps, each as fine as the patches that it may shadow.
//!
//! The view only chooses among maps: their corners and their texels lie on grids of powers of two that
//! the casters fix. So a later view often asks for the same maps again.

use bytemuck::bytes_of;
use glam::{DVec2, DVec3, UVec2};
use xxhash_rust::xxh3::xxh3_128;

use super::casters::Span;
use super::face::{LightFace, Rectangle, intersection};
use super::patches::Patch;
use crate::pipeline::shadows::{Face, NO_MAP, Node};
use crate::scene::Light;

/// The least texels across a map's cell, so that the filter stays within the footprint's margin.
const MIN_SIDE: f64 = 32.0;
/// The texels that a map has on each side of its cell, for the filter.
const APRON: u32 = 3;
/// The finest texel, as a share of the footprint of a distant light or of a cube's face. Shading could
/// tell no finer ones apart.
const MIN_TEXELS: [f64; 2] = [1e-11, 5e-7];
/// The most texels of all lamps' maps. With the sky's probes, they fit one binding of any device that has
/// WebGPU's default limits.
const MAX_LAMP_TEXELS: usize = 24 << 20;

/// How fine a light's maps are.
#[derive(Clone, Copy)]
pub(super) struct Detail {
    /// The width of a texel in pixels, before it is rounded to a power of two.
    pub pixels: f64,
    /// The most texels across a map.
    max_side: f64,
    /// The most texels of all maps. Past it, they all get coarser.
    max_texels: usize,
    /// Whether shading reads the maps at every sample. Otherwise only the surveyed places are read.
    is_per_sample: bool,
}

impl Detail {
    /// For sharp shadows in a frame of so many pixels, whose lamps have up to `layers` in each texel
    /// between them.
    pub(super) fn of_lamps(pixels: usize, layers: usize) -> Self {
        let max_side = ((pixels as f64).sqrt() / 2.0).clamp(64.0, 256.0);
        let max_texels = (8 * pixels + (1 << 15)).min(MAX_LAMP_TEXELS / layers.max(1));
        Self { pixels: 1.15, max_side, max_texels, is_per_sample: true }
    }

    /// For one of the sky's directions.
    pub(super) fn of_sky(pixels: usize) -> Self {
        let width = ((pixels as f64).sqrt() / 160.0).max(1.0);
        let max_texels = (3 * pixels + (1 << 14)).min(1 << 18);
        Self { pixels: width, max_side: 256.0, max_texels, is_per_sample: false }
    }
}

/// A map to draw.
pub(super) struct Leaf {
    pub face: usize,
    /// The centre of the first texel.
    pub origin: DVec2,
    pub texel: f64,
    pub size: UVec2,
}

impl Leaf {
    /// A hash of all that the map depends on.
    pub(super) fn key(&self, face: &LightFace, casters: u128) -> u128 {
        let flags = [face.is_perspective, face.skips_floor].map(f64::from);
        let own =
            [self.origin.to_array(), [self.texel, 0.0], self.size.as_dvec2().to_array(), flags];
        let parts =
            [bytes_of(&own), bytes_of(&face.rotation), bytes_of(&face.anchor), bytes_of(&casters)];
        xxh3_128(&parts.concat())
    }

    pub(super) fn rectangle(&self) -> Rectangle {
        [self.origin - self.texel, self.origin + self.size.as_dvec2() * self.texel]
    }
}

/// A patch on a face, and the texel that it asks for.
#[derive(Clone, Copy)]
struct Demand {
    rectangle: Rectangle,
    texel: f64,
}

#[derive(Default)]
pub(super) struct Quadtree {
    pub faces: Vec<Face>,
    /// [`Node::map`] counts the `leaves`.
    pub nodes: Vec<Node>,
    pub leaves: Vec<Leaf>,
}

impl Quadtree {
    /// `light` is in world space.
    pub(super) fn fit(
        light: &Light,
        faces: &[LightFace],
        patches: &[Patch],
        mut detail: Detail,
        eye: DVec3,
    ) -> Self {
        let on_face = |face: &LightFace| {
            Vec::from_iter(
                patches.iter().filter_map(|it| Demand::new(light, face, it, detail, eye)),
            )
        };
        let mut demands = Vec::from_iter(faces.iter().map(on_face));
        // This ends, since faces that are not split have far fewer texels than any budget.
        loop {
            let mut tree = Self::default();
            for (index, (face, demands)) in faces.iter().zip(&demands).enumerate() {
                let root = tree.nodes.len();
                tree.faces.push(face.for_shading(eye, root as u32));
                tree.nodes.push(Node { map: NO_MAP, ..Node::default() });
                if let Some(footprint @ [min, max]) = face.footprint {
                    let side = power_of_two_under(2.0 * (max - min).max_element());
                    let mut cutter =
                        Cutter { tree: &mut tree, index, face, footprint, detail, eye };
                    cutter.cut(root, min, side, demands);
                }
            }
            let texels: usize =
                tree.leaves.iter().map(|it| it.size.element_product() as usize).sum();
            if texels <= detail.max_texels {
                return tree;
            }
            // Smaller maps follow the demands more closely, and only then does detail go.
            if detail.max_side > 2.0 * MIN_SIDE {
                detail.max_side /= 2.0;
            } else {
                demands.iter_mut().flatten().for_each(|demand| demand.texel *= 2f64.sqrt().sqrt());
            }
        }
    }
}

impl Demand {
    /// `None` if the patch can get no shadow on this face.
    #[inline]
    fn new(
        light: &Light,
        face: &LightFace,
        patch: &Patch,
        detail: Detail,
        eye: DVec3,
    ) -> Option<Self> {
        let (footprint, span) =
            (face.footprint?, Span { centre: patch.span.centre + eye, ..patch.span });
        let (towards, distance, spread) = match light.is_point {
            true => {
                let (towards, distance) = (light.vector - span.centre).normalize_and_length();
                (towards, distance.max(span.half.length()), span.half.length() / distance)
            }
            false => (-face.rotation.row(2), 1.0, 0.0),
        };
        // Vertex normals may face a light that their triangles do not.
        let ([_, cosine], slack) =
            (patch.cosines(towards), if detail.is_per_sample { 0.3 } else { 0.0 });
        if cosine + spread + slack < 0.0 || distance - span.half.length() > light.range {
            return None;
        }
        let rectangle = intersection(face.rectangle_of(span)?, footprint)?;
        let width = match detail.is_per_sample {
            // Grazing light stretches each texel along the surface.
            true => patch.pixel * cosine.clamp(0.1, 1.0).sqrt(),
            // Far from all casters, the next direction's shadow is further away than many pixels.
            false => patch.pixel.max(face.gap_to_casters(span) / 64.0),
        };
        let size =
            if face.is_perspective { 1.0 } else { (footprint[1] - footprint[0]).max_element() };
        let finest = size * MIN_TEXELS[usize::from(face.is_perspective)];
        Some(Self { rectangle, texel: (detail.pixels * width / distance).max(finest) })
    }
}

/// Cuts one face.
struct Cutter<'a> {
    tree: &'a mut Quadtree,
    index: usize,
    face: &'a LightFace,
    footprint: Rectangle,
    detail: Detail,
    eye: DVec3,
}

impl Cutter<'_> {
    /// Fills the node of the square cell with this least corner and side.
    fn cut(&mut self, node: usize, corner: DVec2, side: f64, demands: &[Demand]) {
        let Some(cell @ [min, max]) = intersection([corner, corner + side], self.footprint) else {
            return;
        };
        let own = demands.iter().filter(|it| intersection(it.rectangle, cell).is_some());
        let own = Vec::from_iter(own.copied());
        // A sample that the survey has missed still finds a coarse map.
        if own.is_empty() && !self.detail.is_per_sample {
            return;
        }
        let finest = own.iter().map(|it| it.texel).fold(side / MIN_SIDE, f64::min);
        let texel = power_of_two_under(finest * 2f64.sqrt());
        let for_shading = |place: DVec2| self.face.seen_by_shading(place, self.eye).as_vec2();
        if (max - min).max_element() <= self.detail.max_side * texel {
            let origin = min - texel * f64::from(APRON);
            let size = ((max - min) / texel).ceil().as_uvec2() + 2 * APRON + 1;
            let map = self.tree.leaves.len() as u32;
            self.tree.nodes[node] =
                Node { origin: for_shading(origin), children: 0, map, texel: texel as f32 };
            self.tree.leaves.push(Leaf { face: self.index, origin, texel, size });
            return;
        }
        let (children, empty) = (self.tree.nodes.len(), self.tree.nodes[node]);
        let origin = for_shading(corner + side / 2.0);
        self.tree.nodes[node] = Node { origin, children: children as u32, ..empty };
        self.tree.nodes.extend([empty; 4]);
        for (child, step) in [DVec2::ZERO, DVec2::X, DVec2::Y, DVec2::ONE].into_iter().enumerate() {
            self.cut(children + child, corner + step * (side / 2.0), side / 2.0, &own);
        }
    }
}

/// Without its mantissa, a positive number is the power of two under it.
fn power_of_two_under(value: f64) -> f64 {
    f64::from_bits(value.to_bits() >> 52 << 52)
}
