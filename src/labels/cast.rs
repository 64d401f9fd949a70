//! The nearest surface along each of any rays from one origin.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::{DMat4, DVec3};
use rayon::prelude::*;

use super::scattered::Targets;
use crate::error::{Result, check_finite, check_limit};
use crate::frame::EMPTY;
use crate::options::{Cull, Options};
use crate::pipeline::PreparedScene;
use crate::scene::derived::vertex_buffer::Layout;
use crate::view::transform::normal_matrix;

/// The rays that one thread writes the results of at a time.
const TASK_RAYS: usize = 1 << 12;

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

pub(super) fn check_ray_count(count: usize) -> Result<()> {
    check_limit("the number of rays or points", count as u64, i32::MAX as u64)
}

pub(crate) fn cast(
    scene: &PreparedScene<'_>,
    origin: DVec3,
    directions: &[DVec3],
    options: &Options,
) -> Result<Hits> {
    check_finite("the origin of the rays", &origin.to_array())?;
    check_ray_count(directions.len())?;
    // A sensor has no side that it does not see.
    let cull = if options.cull == Cull::Auto { Cull::None } else { options.cull };
    let centre = (DMat4::from_translation(-origin), true);
    let targets = Targets::new(scene, centre, None, &options.clone().with_cull(cull));
    let count = directions.len();
    let rays = targets.trace(count, |index| {
        directions[index].is_finite().then(|| (directions[index], f64::INFINITY))
    });

    // For each direction, one more than the place of its ray if that has hit something.
    let places = Vec::from_iter(std::iter::repeat_with(AtomicU32::default).take(count));
    let with_hits =
        rays.par_iter().enumerate().with_min_len(TASK_RAYS).filter(|it| it.1.id != EMPTY);
    with_hits.for_each(|(place, ray)| places[ray.index as usize].store(place as u32 + 1, Relaxed));

    let normal_matrices =
        Vec::from_iter(scene.draws.iter().map(|it| normal_matrix(it.world_from_model)));
    let (mut range, mut ids, mut instances) = (vec![0.0; count], vec![0; count], vec![0; count]);
    let (mut barycentrics, mut normals) = (vec![[0.0; 3]; count], vec![[0.0; 3]; count]);
    let slots = (&places, &mut range, &mut ids, &mut instances, &mut barycentrics, &mut normals);
    slots.into_par_iter().with_min_len(TASK_RAYS).for_each(
        |(place, range, id, instance, weights, normal)| {
            let Some(ray) = place.load(Relaxed).checked_sub(1).map(|it| &rays[it as usize]) else {
                (*id, *instance) = (EMPTY, EMPTY);
                return;
            };
            let index = scene.index_of(ray.id);
            let (draw, [second, third]) = (&scene.draws[index], ray.weights);
            (*id, *instance, *weights) =
                (ray.id, draw.object, [(1.0 - second - third).max(0.0), second, third]);
            *range = (ray.depth * ray.place.extend(1.0).length()) as f32;
            let (triangle, weights) = (ray.id - draw.first_triangle, weights.map(f64::from).into());
            let own = scene.vertex_buffer(draw).interpolated(triangle, Layout::NORMAL, weights);
            *normal =
                (normal_matrices[index] * DVec3::from(own)).normalize_or_zero().as_vec3().into();
        },
    );
    Ok(Hits { range, ids, instances, barycentrics, normals })
}
