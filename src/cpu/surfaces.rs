//! The outputs that the host derives from a frame's IDs, for both backends: texture coordinates, model
//! positions, and the normals of faces and of normal maps.

use fearless_simd::{f32x8, prelude::*};
use glam::DMat4;
use rayon::prelude::*;

use super::lanes::{LANES, Vector};
use super::raster::bins::Bands;
use super::shade::facing::with_facing;
use super::shade::normal_map::shading_normal;
use super::shade::surface::Surface;
use super::shade::texture::Lookup;
use super::shade::visible::{Materials, Run, Samples, Visitor};
use crate::error::Result;
use crate::frame::Frame;
use crate::options::NormalSource;
use crate::pipeline::uniforms::Globals;
use crate::pipeline::{self, FrameRequest, Source};
use crate::scene::Topology;
use crate::scene::material::kind;
use crate::setup::context::Context;
use crate::simd::with_lanes;
use crate::triangle::snap::CENTRE;

/// Fills those outputs of a drawn frame, if its request has any.
pub(crate) fn complete(request: &FrameRequest<'_>, frame: &mut Frame) -> Result<()> {
    if !request.options.has_host_outputs() {
        return Ok(());
    }
    let (materials, globals) = (&Materials::new(request), &Globals::new(request));
    let own_normals = request.options.normal_source != NormalSource::Vertex;
    for tile in pipeline::tiles(request.options, request.tuning.tile_pixels) {
        let (table, bands) = (request.rays(tile, CENTRE)?, Bands::new(tile));
        let context = &Context { lens: table.as_ref(), ..request.context(tile, CENTRE) };
        let first = tile.y0 as usize * tile.width() as usize;
        let pixels = || first..first + tile.pixels();
        let normals = frame.normals.get_mut(pixels()).filter(|_| own_normals).unwrap_or_default();
        let uv = bands.of_tile(frame.uv.get_mut(pixels()).unwrap_or_default(), 1);
        let positions =
            bands.of_tile(frame.model_positions.get_mut(pixels()).unwrap_or_default(), 1);
        let lists = (uv.zip(positions).zip(bands.of_tile(normals, 1)))
            .map(|((uv, positions), normals)| Lists { request, globals, uv, positions, normals });
        let work = Vec::from_iter(
            bands.regions().zip(bands.of_tile(&mut frame.ids[pixels()], 1)).zip(lists),
        );
        work.into_par_iter().with_max_len(1).for_each(|((band, ids), mut lists)| {
            lists.uv.fill([0.0; 2]);
            lists.positions.fill([0.0; 3]);
            Samples::new(materials, context).visit(band, ids, &mut lists);
        });
    }
    Ok(())
}

/// A band's part of each output. Those that are not wanted are empty.
struct Lists<'a> {
    request: &'a FrameRequest<'a>,
    globals: &'a Globals,
    uv: &'a mut [[f32; 2]],
    positions: &'a mut [[f32; 3]],
    normals: &'a mut [[f32; 3]],
}

impl Visitor for Lists<'_> {
    fn visit(&mut self, run: &Run<'_>) {
        let model_from_mesh = match self.request.scene.source {
            Source::Scene(scene) if !self.positions.is_empty() => {
                scene.model_from_mesh(run.part.draw.first_triangle)
            }
            _ => DMat4::IDENTITY,
        };
        with_lanes!(self.request.tuning.simd, simd => for index in 0..run.samples.len().div_ceil(LANES) {
            let surface = &Surface::new(simd, run, index);
            if !self.uv.is_empty() {
                let [[u, ..], [v, ..]] = surface.read_uv(0);
                surface.pixels().for_each(|(lane, pixel)| self.uv[pixel] = [u[lane], v[lane]]);
            }
            if !self.positions.is_empty() {
                let own = surface.read_vector(0);
                for (lane, pixel) in surface.pixels() {
                    self.positions[pixel] = model_from_mesh.transform_point3(own.lane(lane).into()).as_vec3().into();
                }
            }
            if !self.normals.is_empty() {
                let normals = self.normals_of(surface);
                surface.pixels().for_each(|(lane, pixel)| self.normals[pixel] = normals.lane(lane).into());
            }
        });
    }
}

impl Lists<'_> {
    #[inline(always)]
    fn normals_of<S: Simd>(&self, surface: &Surface<'_, S>) -> Vector<S> {
        let (draw, options) = (surface.part.draw, self.request.options);
        let in_world = match options.normal_source {
            NormalSource::Mapped => {
                let lookup = &mut Lookup::new(self.globals.min_aspect);
                // Shading turns its normal over on back faces, which this undoes.
                with_facing(
                    surface,
                    shading_normal(surface, kind::NORMAL, draw.material.normal_scale, lookup),
                )
            }
            _ if draw.topology() != Topology::Triangles => surface.read_normal(),
            _ => {
                let [x, y, z]: [[f32x8<S>; 3]; 3] = surface.read_rises(0);
                let own = Vector([x[1], y[1], z[1]])
                    .direction()
                    .cross(Vector([x[2], y[2], z[2]]).direction());
                surface.place_vector(&surface.part.placement.normal_axes, own).direction()
            }
        };
        let normals = surface.place_vector(&self.globals.normal_axes, in_world).direction();
        if options.orient_normals { with_facing(surface, normals) } else { normals }
    }
}
