//! The scene in texture space: the place on its surface that each texel belongs to.

use glam::{DVec2, DVec3, Vec2};
use rayon::prelude::*;

use super::padding::sources;
use crate::error::{Error, Result, check_limit};
use crate::frame::{EMPTY, Frame};
use crate::limits::{MAX_PADDING, MAX_TRIANGLES};
use crate::options::Options;
use crate::pipeline::PreparedScene;
use crate::scene::derived::vertex_buffer::Layout;
use crate::scene::{Scene, Topology, Triangles, YAxis};
use crate::view::transform::normal_matrix;

/// The most copies of the texture that one triangle may reach over.
const MAX_REPEATS: u64 = 1 << 10;

/// The size and the settings of an [`Atlas`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AtlasOptions {
    /// The texture's columns.
    pub width: u32,
    /// Its rows.
    pub height: u32,
    /// Empty texels up to this many columns and rows from a covered one take its values, so that a
    /// filter at a seam reads nothing foreign. 0 by default.
    pub padding: u32,
    /// Which of each mesh's sets of texture coordinates to use. 0 by default.
    pub uv_set: u32,
}

impl AtlasOptions {
    /// A texture of this size, without padding.
    pub fn new(width: u32, height: u32) -> Self {
        Self { width, height, padding: 0, uv_set: 0 }
    }

    /// Sets [`padding`](Self::padding).
    #[must_use]
    pub fn with_padding(self, padding: u32) -> Self {
        Self { padding, ..self }
    }
}

/// What each texel shows, row by row from the top left. See
/// [`Renderer::render_uv`](crate::Renderer::render_uv). The lists are as those of a [`Frame`].
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Atlas {
    /// Whether a triangle covers the texel's centre. Padding is not in it.
    pub mask: Vec<bool>,
    /// How many triangles do.
    pub overdraw: Vec<u32>,
    /// The number of texels that two or more cover. The triangle with the lowest ID has each.
    pub covered_twice: u64,
    /// The triangle, or [`EMPTY`].
    pub ids: Vec<u32>,
    /// Its object, or [`EMPTY`].
    pub instances: Vec<u32>,
    /// The weights of its vertices.
    pub barycentrics: Vec<[f32; 3]>,
    /// The point in world space.
    pub positions: Vec<[f32; 3]>,
    /// The point in the space of its object.
    pub model_positions: Vec<[f32; 3]>,
    /// The interpolated unit vertex normal, in world space.
    pub normals: Vec<[f32; 3]>,
}

/// The scene's triangles in clip space, with a copy for each repeat of the texture that one reaches into.
#[derive(Default)]
struct Unwrapped {
    positions: Vec<[f32; 4]>,
    /// The scene's ID of each triangle.
    ids: Vec<u32>,
}

impl Unwrapped {
    fn new(scene: &PreparedScene<'_>, uv_set: u32) -> Result<Self> {
        let mut all = Self::default();
        let draws = scene.draws.iter().filter(|draw| draw.topology == Topology::Triangles);
        for (draw, mesh) in draws.filter_map(|draw| Some((draw, draw.shaded?))) {
            let uvs = mesh.uv_sets().nth(uv_set as usize).ok_or_else(|| {
                let (number, set) = (
                    draw.object,
                    if uv_set == 0 { "".into() } else { format!(" of set {uv_set}") },
                );
                Error::InvalidValue(format!(
                    "instance {number} has a mesh without UVs{set}: give it some, or hide it"
                ))
            })?;
            for (id, corners) in (draw.first_triangle..).zip(mesh.triangles()) {
                let is_finite =
                    |&it: &u32| mesh.positions()[it as usize].iter().all(|it| it.is_finite());
                if corners.iter().all(is_finite) {
                    all.add(id, corners.map(|it| Vec2::from(uvs[it as usize]).as_dvec2()))?;
                }
            }
        }
        Ok(all)
    }

    fn add(&mut self, id: u32, corners @ [a, b, c]: [DVec2; 3]) -> Result<()> {
        if !(a + b + c).is_finite() {
            return Ok(());
        }
        let first = a.min(b).min(c).floor();
        let repeats = a.max(b).max(c).ceil() - first;
        let count = repeats.element_product() as u64;
        check_limit("the number of repeats of the texture on one triangle", count, MAX_REPEATS)?;
        check_limit(
            "the number of triangles",
            self.ids.len() as u64 + count,
            u64::from(MAX_TRIANGLES) / 2,
        )?;
        for index in 0..count {
            let repeat = first
                + DVec2::new((index % repeats.x as u64) as f64, (index / repeats.x as u64) as f64);
            self.positions.extend(corners.map(|uv| {
                (2.0 * (uv - repeat) - 1.0).as_vec2().extend(0.5).extend(1.0).to_array()
            }));
            self.ids.push(id);
        }
        Ok(())
    }
}

/// `prepared` is `scene` with its vertices. `rasterize` draws clip-space triangles.
pub(crate) fn atlas(
    (scene, prepared): (&Scene, &PreparedScene<'_>),
    &AtlasOptions { width, height, padding, uv_set }: &AtlasOptions,
    rasterize: impl FnOnce(&Triangles<'_>, &Options) -> Result<Frame>,
) -> Result<Atlas> {
    check_limit("the padding", padding.into(), MAX_PADDING.into())?;
    let unwrapped = Unwrapped::new(prepared, uv_set)?;
    let indices = Vec::from_iter(
        (0..unwrapped.ids.len() as u32).map(|it| [0, 1, 2].map(|corner| 3 * it + corner)),
    );
    let triangles =
        Triangles { y_axis: YAxis::Down, ..Triangles::new(&unwrapped.positions, &indices) };
    let frame =
        rasterize(&triangles, &Options::new(width, height).with_barycentrics().with_overdraw())?;

    let (mask, count) = (frame.mask(), frame.ids.len());
    let transforms = Vec::from_iter(prepared.draws.iter().map(|draw| {
        (scene.model_from_mesh(draw.first_triangle), normal_matrix(draw.world_from_shaded))
    }));
    let (mut ids, mut instances) = (vec![EMPTY; count], vec![EMPTY; count]);
    let [mut barycentrics, mut positions, mut model_positions, mut normals] =
        [(); 4].map(|()| vec![[0.0; 3]; count]);
    let sources = sources(&mask, width as usize, padding as usize);
    let slots = (
        sources,
        &mut ids,
        &mut instances,
        &mut barycentrics,
        &mut positions,
        &mut model_positions,
        &mut normals,
    );
    slots.into_par_iter().with_min_len(1 << 12).for_each(
        |(source, id, instance, weights, world, model, normal)| {
            let Some(source) = source.map(|it| it as usize) else { return };
            (*id, *weights) =
                (unwrapped.ids[frame.ids[source] as usize], frame.barycentrics[source]);
            let index = prepared.index_of(*id);
            let (draw, (model_from_mesh, normal_matrix)) =
                (&prepared.draws[index], &transforms[index]);
            let (buffer, weights) =
                (prepared.vertex_buffer(draw), DVec3::from(weights.map(f64::from)));
            let read = |offset: u32| {
                DVec3::from(buffer.interpolated(*id - draw.first_triangle, offset, weights))
            };
            *instance = draw.object;
            *world = draw.world_from_shaded.transform_point3(read(0)).as_vec3().into();
            *model = model_from_mesh.transform_point3(read(0)).as_vec3().into();
            *normal = (*normal_matrix * read(Layout::NORMAL)).normalize_or_zero().as_vec3().into();
        },
    );
    let covered_twice = frame.overdraw.iter().filter(|&&count| count > 1).count() as u64;
    let overdraw = frame.overdraw;
    Ok(Atlas {
        mask,
        overdraw,
        covered_twice,
        ids,
        instances,
        barycentrics,
        positions,
        model_positions,
        normals,
    })
}
