//! Depth peeling: the surfaces along each ray in turn, with coincident surfaces counted once.

use rayon::prelude::*;

use super::Rasterize;
use super::rasterize::Triangle;
use crate::error::{Result, check_length};
use crate::frame::{EMPTY, Frame};
use crate::renderer::Renderer;

/// Surfaces whose `z/w` differs by at most this count as one: `f32` vertices cannot place them
/// better.
const COINCIDENT: f64 = f32::EPSILON as f64;

/// Draws the layers of one [`Rasterize`] from front to back.
///
/// The renderer's layer `k` takes `k + 1` passes, and it counts each duplicate face as a layer.
#[derive(Debug, Default)]
pub struct Peeler(Vec<Image>);

#[derive(Debug, Default)]
struct Image {
    /// The IDs of each of the renderer's layers that has been drawn so far.
    layers: Vec<Vec<u32>>,
    /// For each pixel, the next index into `layers`, and the depth that the pixel showed last.
    pixels: Vec<(usize, f64)>,
    first_id: u32,
}

impl Peeler {
    /// Draws the next layer, as [`Rasterize::forward`] draws the first. Each call takes the same
    /// `rasterize`.
    pub fn next_layer(
        &mut self,
        rasterize: &Rasterize<'_>,
        renderer: &mut Renderer,
        rast: &mut [[f32; 4]],
        rast_db: &mut [[f32; 4]],
    ) -> Result<()> {
        let (images, mut frame) = (rasterize.images, Frame::default());
        rasterize.for_each_image(rast, rast_db, |index, rast, rast_db| {
            if index == self.0.len() {
                self.0.push(Image {
                    pixels: vec![(0, f64::NEG_INFINITY); rast.len()],
                    ..Image::default()
                });
            }
            let (image, mut ids) = (&mut self.0[index], vec![None; rast.len()]);
            check_length("pixels in the next layer", image.pixels.len(), rast.len())?;
            let mut is_done = false;
            while !is_done {
                let Image { layers, pixels, first_id } = &mut *image;
                let search = |(pixel, ((next, shown), id)): (
                    usize,
                    (&mut (usize, f64), &mut Option<u32>),
                )| {
                    while let Some(found) =
                        layers.get(*next).filter(|_| id.is_none()).map(|ids| ids[pixel])
                    {
                        let triangle = (*first_id as usize).saturating_add(found as usize);
                        if triangle >= rasterize.geometry.triangles.len() {
                            *id = Some(EMPTY);
                            break;
                        }
                        let centre = images.centre(pixel % images.width, pixel / images.width);
                        let depth =
                            Triangle::new(&rasterize.geometry, index, triangle).depth(centre);
                        if (depth - *shown).abs() > COINCIDENT {
                            (*id, *shown) = (Some(found), depth);
                        }
                        *next += 1;
                    }
                    id.is_some()
                };
                let each = pixels.par_iter_mut().zip(&mut ids).enumerate();
                is_done = renderer.install(|| each.map(search).reduce(|| true, |a, b| a & b));
                if !is_done {
                    *first_id = rasterize.draw(renderer, index, layers.len() as u32, &mut frame)?;
                    layers.push(frame.ids().to_vec());
                }
            }
            let ids: Vec<u32> = ids.into_iter().flatten().collect();
            renderer.install(|| {
                rasterize.resolve(&images, index, (&ids, image.first_id), rast, rast_db)
            })
        })
    }
}
