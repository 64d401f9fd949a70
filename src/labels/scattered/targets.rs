//! The triangles that rays may hit, in the space of their centre, and the rules that let a hit count.

use glam::{DAffine2, DMat4, DVec2, DVec3, DVec4};

use super::cells::Rectangle;
use super::hit::MARGIN;
use crate::options::{Cull, Options, Tuning};
use crate::pipeline::PreparedScene;
use crate::pipeline::cutout::AlphaMap;
use crate::plan::Plan;
use crate::rays::LensFaces;
use crate::scene::Topology;
use crate::scene::derived::clusters::{Bounds, Cluster, GROUP_CLUSTERS, Section};
use crate::view::draw::Draw;
use crate::view::frustum::Extent;
use crate::view::transform::mirrors;

/// What is too near to the centre to be seen.
#[derive(Clone, Copy)]
pub(in crate::labels) enum Near {
    /// What has less z.
    Depth(f64),
    /// What is less far away.
    Range(f64),
}

/// Which of a ray's hits is wanted.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::labels) enum Wanted {
    Nearest,
    /// The ray only tells whether it has one.
    Any,
}

pub(in crate::labels) struct Targets<'a> {
    scene: &'a PreparedScene<'a>,
    pub(super) is_perspective: bool,
    pub(super) wanted: Wanted,
    /// Whether each cluster first lists the rays that reach it, and is skipped if there are none.
    pub(super) lists_rays: bool,
    near: Option<Near>,
    /// In the centre's space.
    planes: Vec<DVec4>,
    draws: Vec<Target<'a>>,
}

pub(super) struct Target<'a> {
    pub draw: &'a Draw<'a>,
    centre_from_model: DMat4,
    /// Whether a ray hits a triangle whose normal looks along it, and one whose normal looks against it.
    /// The normal is that of the corners' order in the centre's space.
    pub sides: [bool; 2],
}

/// Some triangles that may cover a group of rays.
pub(super) struct Candidate<'a> {
    pub target: &'a Target<'a>,
    pub section: &'a Section,
    pub cluster: &'a Cluster,
    /// Bounds on where rays may hit them.
    pub places: Rectangle,
    pub least_depth: f64,
}

impl Target<'_> {
    pub(super) fn face_from_model(&self, face: usize) -> DMat4 {
        DMat4::from_mat3(LensFaces::face_from_camera(face)) * self.centre_from_model
    }
}

impl<'a> Targets<'a> {
    /// `options` give the faces that are culled, and the clip planes. Rays that are not in perspective
    /// run along z.
    pub(in crate::labels) fn new(
        scene: &'a PreparedScene<'a>,
        (centre_from_world, is_perspective): (DMat4, bool),
        (wanted, near): (Wanted, Option<Near>),
        (options, tuning): (&Options, Tuning),
    ) -> Self {
        let target = |draw: &'a Draw<'a>| {
            let centre_from_model = centre_from_world * *draw.world_from_model;
            let culls_back = options.cull == Cull::Back
                || options.cull == Cull::Auto && !draw.material.double_sided;
            let mut sides = [!culls_back, options.cull != Cull::Front];
            sides.rotate_left(usize::from(
                mirrors(&centre_from_world) != mirrors(draw.world_from_model),
            ));
            Target { draw, centre_from_model, sides }
        };
        let triangles = scene.draws.iter().filter(|draw| draw.topology == Topology::Triangles);
        let to_planes = centre_from_world.inverse().transpose();
        let plane = |&plane: &[f64; 4]| {
            // Brought near 1, so that no product overflows.
            to_planes
                * (DVec4::from(plane)
                    / DVec4::from(plane).abs().max_element().max(f64::MIN_POSITIVE))
        };
        let planes = options.clip_planes.iter().map(plane).collect();
        let (draws, lists_rays) = (triangles.map(target).collect(), Plan::lists_rays(tuning.paths));
        Self { scene, is_perspective, wanted, lists_rays, near, planes, draws }
    }

    pub(super) fn triangle_count(&self) -> usize {
        self.draws.iter().map(|it| it.draw.primitive_count as usize).sum()
    }

    /// The clusters whose boxes reach into the rays of a rectangle on a face, from the nearest.
    pub(super) fn clusters_in(
        &self,
        face: usize,
        Rectangle { min, max }: &Rectangle,
    ) -> Vec<Candidate<'_>> {
        let mut found = Vec::new();
        for target in &self.draws {
            let matrix = target.face_from_model(face);
            let [x, y, z] = [0, 1, 2].map(|row| matrix.row(row));
            let w = if self.is_perspective { z } else { DVec4::W };
            let planes = [x - w * min.x, w * max.x - x, y - w * min.y, w * max.y - y, w];
            // The planes themselves are rounded.
            let terms =
                x.abs() + y.abs() + z.abs() + w.abs() * (min.abs() + max.abs()).element_sum();
            let slack = |it: &Bounds| {
                MARGIN * terms.dot(it.min.abs().max(it.max.abs()).as_dvec3().extend(1.0))
            };
            let may_show = |bounds: &Bounds| {
                let (extent, slack) = (Extent::of(bounds), slack(bounds));
                !bounds.is_empty()
                    && planes.iter().all(|&plane| extent.range(plane).1 + slack >= 0.0)
            };
            // Ranges are tighter from the middle of the rays than from the middle of the face.
            let middle = min.midpoint(*max);
            let locate = |bounds: &Bounds| {
                let (extent, slack) = (Extent::of(bounds), slack(bounds));
                let [x, y, z] = [x - w * middle.x, y - w * middle.y, z].map(|it| extent.range(it));
                let (low, high) =
                    (DVec3::new(x.0, y.0, z.0) - slack, DVec3::new(x.1, y.1, z.1) + slack);
                let [near, far] = if self.is_perspective { [low.z, high.z] } else { [1.0; 2] };
                let min = middle + (low / near).min(low / far).truncate();
                let max = middle + (high / near).max(high / far).truncate();
                (if near > 0.0 { Rectangle { min, max } } else { Rectangle::ALL }, low.z)
            };
            if !target.draw.bounds().is_some_and(|bounds| may_show(&bounds)) {
                continue;
            }
            for section in target.draw.sections().iter().filter(|it| may_show(&it.bounds)) {
                let groups = section.groups.iter().zip(section.clusters.chunks(GROUP_CLUSTERS));
                let clusters = groups.filter(|it| may_show(&it.0.0)).flat_map(|it| it.1);
                found.extend(clusters.filter(|it| may_show(&it.bounds)).map(|cluster| {
                    let (places, least_depth) = locate(&cluster.bounds);
                    Candidate { target, section, cluster, places, least_depth }
                }));
            }
        }
        found.sort_unstable_by(|a, b| a.least_depth.total_cmp(&b.least_depth));
        found
    }

    /// Whether any hit may fail [`keeps`](Self::keeps).
    pub(super) fn has_limits(&self) -> bool {
        self.near.is_some() || !self.planes.is_empty()
    }

    /// Whether a point in the centre's space is neither too near nor clipped.
    #[inline]
    pub(in crate::labels) fn keeps(&self, point: DVec3) -> bool {
        let is_far_enough = match self.near {
            Some(Near::Depth(near)) => point.z >= near,
            Some(Near::Range(near)) => point.length() >= near,
            None => true,
        };
        is_far_enough && self.planes.iter().all(|plane| plane.dot(point.extend(1.0)) >= 0.0)
    }

    /// Whether a cut-out has no hole at a place on one of its triangles. A ray has no width, so the
    /// texture is read at its full size.
    #[inline(never)]
    pub(super) fn is_solid(&self, draw: &Draw<'a>, triangle: u32, weights: DVec3) -> bool {
        let (buffer, material) = (self.scene.vertex_buffer(draw), draw.material);
        let read = |offset: u32| buffer.interpolated::<1>(triangle, offset, weights)[0];
        let mut alpha = f64::from(material.base_color[3]);
        if buffer.layout.color != 0 {
            alpha *= read(buffer.layout.color + 3);
        }
        if let Some(map) = &material.base_color_map {
            let offset =
                (map.uv_set < buffer.layout.uv_sets).then(|| buffer.layout.uvs + 2 * map.uv_set);
            let uv =
                offset.map_or(DVec2::ZERO, |offset| DVec2::new(read(offset), read(offset + 1)));
            let transform =
                DAffine2::from_cols_array(&map.transform.to_cols_array().map(f64::from));
            alpha *= AlphaMap::at_full_size(map, transform.transform_point2(uv));
        }
        draw.cutoff
            .is_none_or(|cutoff| alpha >= f64::from(cutoff) * (1.0 - f64::from(f32::EPSILON)))
    }
}
