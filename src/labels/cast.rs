//! The nearest surface along each of any rays from one origin.

use glam::{DMat4, DVec3};
use rayon::prelude::*;

use super::scattered::{Targets, Wanted};
use crate::error::{Result, check_finite};
use crate::frame::EMPTY;
use crate::options::{Cull, Options, Tuning};
use crate::pipeline::PreparedScene;
use crate::scene::derived::vertex_buffer::Layout;
use crate::view::transform::normal_matrix;

/// What each ray of [`Renderer::cast`](crate::Renderer::cast) hits, in the order of the rays. One that
/// hits nothing has [`EMPTY`] and zeros.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Hits {
    /// The distance from the origin, whatever the length of the direction.
    pub range: Vec<f32>,
    /// The triangle, as in [`Frame::ids`](crate::Frame::ids).
    pub ids: Vec<u32>,
    /// Its object, as in [`Frame::instances`](crate::Frame::instances).
    pub instances: Vec<u32>,
    /// The weights of its three vertices.
    pub barycentrics: Vec<[f32; 3]>,
    /// The interpolated unit vertex normal in world space. It is not turned to the origin.
    pub normals: Vec<[f32; 3]>,
}

pub(crate) fn cast(
    scene: &PreparedScene<'_>,
    origin: DVec3,
    directions: &[DVec3],
    (options, tuning): (&Options, Tuning),
) -> Result<Hits> {
    check_finite("the origin of the rays", &origin.to_array())?;
    // A sensor has no side that it does not see.
    let cull = if options.cull == Cull::Auto { Cull::None } else { options.cull };
    let centre = (DMat4::from_translation(-origin), true);
    let options = options.clone().with_cull(cull);
    let targets = Targets::new(scene, centre, (Wanted::Nearest, None), (&options, tuning));
    let vertices =
        scene.draws.iter().map(|it| (scene.vertex_buffer(it), normal_matrix(it.world_from_model)));
    let vertices = Vec::from_iter(vertices);

    let (count, share) = (directions.len(), targets.share_of(directions.len()));
    let (mut range, mut ids, mut instances) = (vec![0.0; count], vec![0; count], vec![0; count]);
    let (mut barycentrics, mut normals) = (vec![[0.0; 3]; count], vec![[0.0; 3]; count]);
    let shares = (
        directions.par_chunks(share),
        range.par_chunks_mut(share),
        ids.par_chunks_mut(share),
        instances.par_chunks_mut(share),
        barycentrics.par_chunks_mut(share),
        normals.par_chunks_mut(share),
    );
    shares.into_par_iter().for_each(
        |(directions, range, ids, instances, barycentrics, normals)| {
            ids.fill(EMPTY);
            instances.fill(EMPTY);
            let aims = directions.iter().map(|&it| it.is_finite().then_some((it, f64::INFINITY)));
            targets.trace(aims).filter(|ray| ray.id != EMPTY).for_each(|ray| {
                let (slot, index) = (ray.index as usize, scene.index_of(ray.id));
                let (draw, [second, third]) = (&scene.draws[index], ray.weights);
                let weights = [(1.0 - second - third).max(0.0), second, third];
                (ids[slot], instances[slot], barycentrics[slot]) = (ray.id, draw.object, weights);
                range[slot] = (ray.depth * ray.place.extend(1.0).length()) as f32;
                let (triangle, weights) =
                    (ray.id - draw.first_triangle, weights.map(f64::from).into());
                let (buffer, normal_matrix) = &vertices[index];
                let own = buffer.interpolated(triangle, Layout::NORMAL, weights);
                normals[slot] =
                    (*normal_matrix * DVec3::from(own)).normalize_or_zero().as_vec3().into();
            });
        },
    );
    Ok(Hits { range, ids, instances, barycentrics, normals })
}
