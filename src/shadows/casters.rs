//! What casts shadows: every triangle that is not hidden, from both of its sides.

use std::collections::BTreeMap;

use bytemuck::bytes_of;
use glam::{DMat3, DVec3, Vec3};
use xxhash_rust::xxh3::Xxh3;

use crate::pipeline::uniforms::eye;
use crate::pipeline::{FrameRequest, PreparedScene};
use crate::scene::srgb::LUMINANCE;
use crate::scene::{AlphaMode, Material, Topology};
use crate::view::draw::Draw;

/// A translucent surface counts as opaque where it has this much alpha.
const SOLID_ALPHA: f32 = 0.99;
/// The share of light that is not reflected where it enters or leaves glass.
const ENTERING: f32 = 0.92;
/// How far the scene may reach under its floor, as a share of its height.
const MAX_SINKING: f64 = 0.02;

/// A box along the world's axes.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub centre: DVec3,
    pub half: DVec3,
}

impl Span {
    pub(super) fn between(min: DVec3, max: DVec3) -> Self {
        Self { centre: min.midpoint(max), half: (max - min) / 2.0 }
    }

    pub(super) fn of(draw: &Draw<'_>) -> Option<Self> {
        let bounds = draw.bounds()?;
        let own = Self::between(bounds.min.into(), bounds.max.into());
        let centre = draw.world_from_model.transform_point3(own.centre);
        Some(Self { centre, half: DMat3::from_mat4(*draw.world_from_model).abs() * own.half })
    }

    fn union(self, other: Self) -> Self {
        let min = (self.centre - self.half).min(other.centre - other.half);
        Self::between(min, (self.centre + self.half).max(other.centre + other.half))
    }

    /// The least and the greatest of `way · p`.
    pub(super) fn range(&self, way: DVec3) -> [f64; 2] {
        let (middle, reach) = (way.dot(self.centre), way.abs().dot(self.half));
        [middle - reach, middle + reach]
    }
}

/// Translucent copies of the glass materials, by their index. Light is followed through them in layers.
pub(super) struct StandIns(BTreeMap<usize, Material>);

impl StandIns {
    pub(super) fn new(scene: &PreparedScene<'_>) -> Self {
        let glass = scene.materials.iter().enumerate().filter(|(_, it)| it.is_glass());
        let translucent =
            |material: &Material| Material { alpha_mode: AlphaMode::Blend, ..material.clone() };
        Self(glass.map(|(index, material)| (index, translucent(material))).collect())
    }
}

pub(super) struct Caster<'a> {
    pub span: Span,
    /// What stops all light.
    pub opaque: Option<Draw<'a>>,
    /// What lets some through.
    pub translucent: Option<(Draw<'a>, Passing)>,
}

/// A surface stops `alpha · (1 − share)` of the light.
#[derive(Clone, Copy)]
pub(super) struct Passing {
    /// If false, alpha is 1.
    pub has_alpha: bool,
    pub share: f32,
}

/// The largest flat draw, if all else is on the eye's side of it. It casts no visible shadow from a light
/// on that side, so that light's maps need cover only what stands on it.
struct Floor {
    caster: usize,
    /// The plane is `up · p = height`.
    up: DVec3,
    height: f64,
    /// The box around all other casters.
    others: Option<Span>,
}

pub(super) struct Casters<'a> {
    /// In the order of their IDs.
    all: Vec<Caster<'a>>,
    span: Option<Span>,
    floor: Option<Floor>,
    /// A hash of all that any light's maps depend on.
    pub key: u128,
}

pub(super) fn is_see_through(material: &Material) -> bool {
    material.is_glass() || material.alpha_mode == AlphaMode::Blend
}

/// The least and the greatest alpha that a draw may have.
fn alpha_range(draw: &Draw<'_>) -> [f32; 2] {
    let [min, max] = draw.shaded.map_or([1.0; 2], |mesh| mesh.alpha_range());
    let texel = draw.material.base_color_map.as_ref().map_or(255, |it| it.texture.min_alpha());
    [min * f32::from(texel) / 255.0, max].map(|alpha| alpha * draw.material.base_color[3])
}

/// The part of a draw that nothing shows through. Its duplicate faces need no order.
pub(super) fn opaque_part<'a>(draw: &Draw<'a>) -> Option<Draw<'a>> {
    let draw = Draw { duplicates: None, ..*draw };
    if !is_see_through(draw.material) {
        return Some(draw);
    }
    let [min, max] = alpha_range(&draw);
    let cutoff = (min < SOLID_ALPHA).then_some(SOLID_ALPHA);
    (max >= SOLID_ALPHA && !draw.material.is_glass()).then_some(Draw { cutoff, ..draw })
}

impl<'a> Caster<'a> {
    fn new(draw: &Draw<'a>, stand_ins: &'a StandIns) -> Option<Self> {
        let (material, opaque) = (draw.material, opaque_part(draw));
        let is_solid = !is_see_through(material) || opaque.is_some_and(|it| it.cutoff.is_none());
        let translucent = (!is_solid).then(|| {
            let tint = Vec3::from_slice(&material.base_color).dot(LUMINANCE).clamp(0.0, 1.0);
            let clear = material.transmission.min(1.0) * (1.0 - material.metallic.clamp(0.0, 1.0));
            let passing = Passing {
                has_alpha: material.alpha_mode == AlphaMode::Blend,
                share: if material.is_glass() { ENTERING * clear * tint } else { 0.0 },
            };
            let material = stand_ins.0.get(&draw.material_index).unwrap_or(material);
            (Draw { material, duplicates: None, ..*draw }, passing)
        });
        Some(Self { span: Span::of(draw)?, opaque, translucent })
    }

    fn hash(&self, scene: &PreparedScene<'a>, hasher: &mut Xxh3) {
        let translucent = self.translucent.iter().map(|(draw, passing)| (draw, Some(passing)));
        for (draw, passing) in self.opaque.iter().map(|draw| (draw, None)).chain(translucent) {
            let reads_alpha = draw.cutoff.is_some() || passing.is_some();
            let stamp = draw.clusters.map_or(0, |it| it.stamp);
            hasher.update(bytes_of(&[stamp, reads_alpha.into()]));
            hasher.update(bytes_of(draw.world_from_model));
            if !reads_alpha {
                continue;
            }
            let map = draw.material.base_color_map.as_ref();
            let stamps = [scene.vertex_buffer(draw).stamp, map.map_or(0, |it| it.texture.stamp())];
            let alphas = (
                draw.cutoff,
                draw.material.base_color[3],
                passing.map(|it| (it.has_alpha, it.share)),
            );
            // A map holds floats, so it has no `Hash`. Its `Debug` text has every field, new ones too.
            hasher.update(format!("{stamps:?}{alphas:?}{map:?}").as_bytes());
        }
    }

    /// The unit normal of an opaque draw that lies in one plane.
    fn flat_normal(&self) -> Option<DVec3> {
        let draw = self.opaque.as_ref().filter(|it| it.cutoff.is_none())?;
        let size = draw.bounds().map(|it| it.max - it.min)?;
        let axis = (0..3).find(|&axis| size[axis] == 0.0)?;
        let [a, b] = [1, 2].map(|it| draw.world_from_model.col((axis + it) % 3).truncate());
        a.cross(b).try_normalize()
    }
}

impl<'a> Casters<'a> {
    pub(super) fn new(request: &FrameRequest<'a>, stand_ins: &'a StandIns) -> Self {
        let triangles = request.scene.draws.iter().filter(|it| it.topology == Topology::Triangles);
        let all = Vec::from_iter(triangles.filter_map(|draw| Caster::new(draw, stand_ins)));
        let mut hasher = Xxh3::new();
        all.iter().for_each(|caster| caster.hash(request.scene, &mut hasher));
        hasher.update(bytemuck::cast_slice(&request.options.clip_planes));
        let span = all.iter().map(|it| it.span).reduce(Span::union);
        Self { floor: Floor::find(request, &all), all, span, key: hasher.digest128() }
    }

    pub(super) fn has_translucent(&self) -> bool {
        self.all.iter().any(|caster| caster.translucent.is_some())
    }

    /// Whether a light may leave out the floor. `light` is its position and 1, or its direction and 0.
    pub(super) fn skips_floor(&self, light: DVec3, weight: f64) -> bool {
        self.floor.as_ref().is_some_and(|floor| floor.up.dot(light) > floor.height * weight)
    }

    pub(super) fn span(&self, skips_floor: bool) -> Option<Span> {
        self.floor.as_ref().filter(|_| skips_floor).map_or(self.span, |floor| floor.others)
    }

    pub(super) fn iter(&self, skips_floor: bool) -> impl Iterator<Item = &Caster<'a>> {
        let skipped = self.floor.as_ref().filter(|_| skips_floor).map(|floor| floor.caster);
        self.all.iter().enumerate().filter(move |it| Some(it.0) != skipped).map(|it| it.1)
    }
}

impl Floor {
    fn find(request: &FrameRequest<'_>, all: &[Caster<'_>]) -> Option<Self> {
        let flat =
            all.iter().enumerate().filter_map(|(index, it)| Some((index, it.flat_normal()?)));
        let size = |index: usize| all[index].span.half.length_squared();
        let (caster, normal) = flat.max_by(|a, b| size(a.0).total_cmp(&size(b.0)))?;
        let centre = all[caster].span.centre;
        let to_eye = match request.view.is_perspective {
            true => eye(request) - centre,
            false => -request.metadata.rays.world_from_camera.z_axis.truncate(),
        };
        let up = normal * normal.dot(to_eye).signum();
        let others = all.iter().enumerate().filter(|it| it.0 != caster).map(|it| it.1.span);
        let (others, height) = (others.reduce(Span::union), up.dot(centre));
        let stands = |[low, high]: [f64; 2]| height - low <= MAX_SINKING * (high - low);
        others.is_none_or(|it| stands(it.range(up))).then_some(Self { caster, up, height, others })
    }
}
