//! The surfaces that the camera sees, on a coarse grid over its image.

use glam::{DMat3, DVec2, DVec3, Vec3};
use rayon::prelude::*;

use super::Maker;
use super::casters::{is_see_through, opaque_part};
use crate::error::Result;
use crate::frame::{EMPTY, Frame};
use crate::options::{NormalSource, NormalSpace, Options, Outputs};
use crate::pipeline::shadows::Ground;
use crate::pipeline::{FrameRequest, PreparedScene};
use crate::region::Region;
use crate::scene::{Camera, Topology};
use crate::view::draw::{Draw, Geometry};
use crate::view::projection::{frame_within, unit_from_frame};

/// The most places of a grid. A larger frame has them further apart.
const MAX_PLACES: usize = 1 << 18;
/// The pixels of a frame from which the places are four apart, and not two.
const LARGE_PIXELS: usize = 1 << 17;

/// A place on a surface, with the eye at the origin.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub at: Vec3,
    /// The width there of one of the frame's pixels. 0 if nothing that is lit shows.
    pub pixel: f32,
    /// The unit normals of the triangle and of its vertices, on the side that shows.
    pub face_normal: Vec3,
    pub normal: Vec3,
}

pub(super) struct Survey {
    /// The frame's pixels that the grids are stretched over. A scissor does not change them.
    pub region: Region,
    pub size: [u32; 2],
    /// The pixels from one place to the next.
    pub step: u32,
    /// Each row by row: on opaque surfaces, on the nearest glass or translucent surface, and on the
    /// ground. Those that the frame does not need are left out.
    pub grids: Vec<Vec<Place>>,
}

impl Survey {
    /// `has_sky` asks for a grid that is fine enough for probes, and for vertex normals.
    pub(super) fn new(
        maker: &Maker<'_>,
        on_surfaces: bool,
        has_sky: bool,
        ground: Option<&Ground>,
    ) -> Result<Option<Self>> {
        let (request, own) = (maker.request, maker.request.options);
        let region = frame_within(own, own.viewport);
        let Some(camera) = request.camera.filter(|_| !region.is_empty()) else { return Ok(None) };
        let mut step = if region.pixels() < LARGE_PIXELS { 2 } else { 4 } << u32::from(!has_sky);
        while region.pixels() > MAX_PLACES * (step * step) as usize {
            step += 1;
        }
        let size = [region.width(), region.height()].map(|side| (side as u32).div_ceil(step));
        let options = Options {
            outputs: Outputs { normals: has_sky, ..Outputs::default() },
            normal_space: NormalSpace::World,
            normal_source: NormalSource::Vertex,
            orient_normals: true,
            ..own.scaled_down(size, step)
        };
        let camera = cropped(camera, own, region, size);

        let (mut grids, mut rays) = (Vec::new(), Vec::new());
        let all = || request.scene.draws.iter().filter(|_| on_surfaces);
        let see_through = all().filter(|it| is_see_through(it.material) && has_pixels(request, it));
        let lists = [all().filter_map(opaque_part).collect(), Vec::from_iter(see_through.copied())];
        for (_, draws) in lists.into_iter().enumerate().filter(|it| it.0 == 0 || !it.1.is_empty()) {
            let scene = request.scene.with_draws(draws, request.scene.materials.clone());
            let read = |frame: &Frame| {
                if rays.is_empty() {
                    rays = rays_of(frame, step);
                }
                Ok(on_surfaces.then(|| places_of(&scene, frame, &rays)))
            };
            let draw = |picture: &mut FrameRequest<'_>| maker.cache.draw(picture, read);
            grids.extend(request.derived(
                (&scene, Some(&camera)),
                (&options, request.tuning),
                draw,
            )?);
        }
        grids.extend(ground.map(|ground| rays.iter().map(|ray| ray.on_ground(ground)).collect()));
        Ok(Some(Self { region, size, step, grids }))
    }
}

/// Whether a draw may show anywhere in the camera's image. Only a scissor makes the view say less.
fn has_pixels(request: &FrameRequest<'_>, draw: &Draw<'_>) -> bool {
    request.options.scissor.is_some() || request.view.sees(draw)
}

/// The camera whose image of `size` is the part of the frame that `region` holds.
fn cropped(camera: &Camera, options: &Options, region: Region, size: [u32; 2]) -> Camera {
    let whole = DVec2::new(camera.width.into(), camera.height.into());
    let [min, max] = [[region.x0, region.y0], [region.x1, region.y1]].map(|corner| {
        unit_from_frame(options).transform_point2(corner.map(f64::from).into()) * whole
    });
    let scale = DVec2::from(size.map(f64::from)) / (max - min);
    let crop = DMat3::from_scale_angle_translation(scale, 0.0, (0.5 - min) * scale - 0.5);
    Camera {
        width: size[0],
        height: size[1],
        intrinsics: crop * camera.intrinsics,
        ..camera.clone()
    }
}

/// The ray of a place in the grid.
#[derive(Clone, Copy)]
struct Ray {
    /// Its origin and its unit direction.
    line: [DVec3; 2],
    /// The width of a pixel at the origin, and its growth per unit of distance.
    widths: [f32; 2],
}

impl Ray {
    /// Nothing, unless the place is within the range of `f32`.
    fn place(&self, at: DVec3, face_normal: Vec3, normal: Vec3) -> Place {
        let pixel = self.widths[0] + self.widths[1] * at.length() as f32;
        let place = Place { at: at.as_vec3(), pixel, face_normal, normal };
        if pixel.is_normal() && place.at.is_finite() { place } else { Place::default() }
    }

    fn on_ground(&self, ground: &Ground) -> Place {
        let up = ground.up.as_vec3();
        ground.hit(self.line).map_or_else(Place::default, |at| self.place(at, up, up))
    }
}

fn rays_of(frame: &Frame, step: u32) -> Vec<Ray> {
    let (rays, width, height) = (&frame.metadata.rays, frame.width() as i32, frame.height() as i32);
    let line = |index: i32| rays.in_world(index % width, index / width);
    let lines: Vec<_> = (0..width * height).into_par_iter().with_min_len(4096).map(line).collect();
    let ray = |index: i32| {
        let own = lines[index as usize];
        // Only a lens's table ends at the grid's sides.
        let neighbour = |dx: i32, dy: i32| match (index % width + dx, index / width + dy) {
            (x, y) if (0..width).contains(&x) && (0..height).contains(&y) => {
                Some(lines[(y * width + x) as usize]).filter(|it| it[1] != DVec3::ZERO)
            }
            (x, y) => rays.lens.is_none().then(|| rays.in_world(x, y)),
        };
        let next = neighbour(0, 1).or_else(|| neighbour(0, -1)).or_else(|| neighbour(1, 0));
        let apart = next.map_or([0.0, 1.0], |it| [0, 1].map(|part| it[part].distance(own[part])));
        Ray { line: own, widths: apart.map(|it| it as f32 / step as f32) }
    };
    (0..width * height).into_par_iter().with_min_len(4096).map(ray).collect()
}

fn places_of(scene: &PreparedScene<'_>, frame: &Frame, rays: &[Ray]) -> Vec<Place> {
    let (metadata, width) = (&frame.metadata, frame.width() as usize);
    let place = |last: &mut (u32, Option<DVec3>), (index, ray): (usize, &Ray)| {
        let id = frame.ids[index];
        if id == EMPTY {
            return Place::default();
        }
        if last.0 != id {
            *last = (id, face_normal(scene.draw_of(id), id));
        }
        let Some(plane) = last.1 else { return Place::default() };
        let depth = metadata.depth_scale.depth(frame.keys[index]);
        let point = metadata.rays.point((index % width) as i32, (index / width) as i32, depth);
        let normal = frame.normals.get(index).map(|&it| Vec3::from(it));
        let face_normal = match plane == DVec3::ZERO {
            true => normal.unwrap_or(-ray.line[1].as_vec3()),
            false => (plane * -plane.dot(ray.line[1]).signum()).as_vec3(),
        };
        let at = metadata.rays.world_from_camera.transform_vector3(point);
        ray.place(at, face_normal, normal.unwrap_or(face_normal))
    };
    rays.par_iter().enumerate().with_min_len(2048).map_init(|| (EMPTY, None), place).collect()
}

/// The unit normal of a triangle, on either side. It is zero for a point or a line, and `None` for what
/// is not lit.
fn face_normal(draw: &Draw<'_>, id: u32) -> Option<DVec3> {
    let Geometry::Mesh(mesh) = draw.geometry else { return None };
    if draw.material.unlit || draw.lacks_normals() {
        return None;
    }
    if draw.topology != Topology::Triangles {
        return Some(DVec3::ZERO);
    }
    let corners = mesh.triangles()[(id - draw.first_triangle) as usize];
    let [a, b, c] = corners.map(|corner| mesh.drawn_position(corner));
    let [first, second] = [b - a, c - a].map(|edge| draw.world_from_model.transform_vector3(edge));
    Some(first.cross(second).normalize_or_zero())
}
