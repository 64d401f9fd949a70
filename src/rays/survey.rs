//! A coarse sampling of a lens's rays: their angular extent, and their least spacing.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::faces::LensImage;

/// The cosine of 80°. Past it, one face would spend nearly all of its subpixels on the rim.
const CUBE_COSINE: f64 = 0.173_648_177_666_930_36;
/// The number of samples along each side of the image. Lens models are smooth, except where their
/// rays end.
const STEPS: i32 = 64;
/// Enough bisections to find the end of the rays within a subpixel, in the largest frame too.
const BISECTIONS: u32 = 16;

#[derive(Clone, Copy)]
pub(super) struct Survey {
    pub is_cube: bool,
    /// The range of `x/z` and `y/z`. Unused if the lens needs the cube.
    pub min: DVec2,
    pub max: DVec2,
    /// The least angle, in radians, that a pixel's longer side spans. The shorter side vanishes at
    /// the poles of a panorama.
    pub spacing: f64,
    /// `spacing` among the pixels whose rays change along one axis alone, as in a table of one row.
    one_sided_spacing: f64,
}

impl Survey {
    const NOTHING: Self = Self {
        is_cube: false,
        min: DVec2::INFINITY,
        max: DVec2::NEG_INFINITY,
        spacing: 1.0,
        one_sided_spacing: 1.0,
    };

    pub(super) fn of(image: &LensImage) -> Self {
        let viewport = image.viewport;
        let corner = DVec2::new(viewport.x0.into(), viewport.y0.into());
        let sides = [viewport.width(), viewport.height()];
        // A table of the user's own rays can hold anything, so each of its pixels is looked at.
        let is_table = image.lens.model().is_none();
        let steps = sides.map(|side| if is_table { 2 * side } else { STEPS }.max(1));
        let step = DVec2::from(sides.map(f64::from)) / DVec2::from(steps.map(f64::from));
        let row = |row: i32| {
            let columns = (0..=steps[0]).filter(|column| !is_table || column & row & 1 == 1);
            let reach = if is_table { DVec2::splat(0.5) } else { step };
            let end = corner + DVec2::from(sides.map(f64::from));
            // Each place with its neighbours along x and y.
            let places = Vec::from_iter(columns.flat_map(|column| {
                let at = corner + step * DVec2::new(column.into(), row.into());
                [at, (at + DVec2::X * reach).min(end), (at + DVec2::Y * reach).min(end)]
            }));
            let rays = image.rays(&places);
            let each = places.as_chunks().0.iter().zip(rays.as_chunks().0);
            each.map(|(places, rays)| Self::around(image, places, rays))
                .fold(Self::NOTHING, Self::join)
        };
        let mut survey =
            (0..=steps[1]).into_par_iter().map(row).reduce(|| Self::NOTHING, Self::join);
        if is_table && survey.spacing == Self::NOTHING.spacing {
            survey.spacing = survey.one_sided_spacing;
        }
        if survey.min.is_finite() { survey } else { survey.join(Self::of_ray(DVec3::Z)) }
    }

    /// Surveys the ray at a place and those at its two neighbours. Where only one of a pair has a ray,
    /// it finds the last ray between them.
    fn around(image: &LensImage, places: &[DVec2; 3], rays: &[Option<DVec3>; 3]) -> Self {
        let (at, own) = (places[0], rays[0].map(DVec3::normalize));
        let mut survey = own.map_or(Self::NOTHING, Self::of_ray);
        let mut angles = [0.0; 2];
        for ((&next, &other), angle) in places[1..].iter().zip(&rays[1..]).zip(&mut angles) {
            match (own, other) {
                (Some(own), Some(other)) if next != at => {
                    *angle = own.distance(other.normalize()) / next.distance(at);
                    survey = survey.join(Self::of_ray(other.normalize()));
                }
                (Some(_), None) => survey = survey.join(Self::last_ray(image, at, next)),
                (None, Some(_)) => survey = survey.join(Self::last_ray(image, next, at)),
                _ => {}
            }
        }
        let (shorter, longer) = (angles[0].min(angles[1]), angles[0].max(angles[1]));
        if shorter > 0.0 {
            survey.spacing = longer;
        } else if longer > 1e-9 {
            survey.one_sided_spacing = longer;
        }
        survey
    }

    fn last_ray(image: &LensImage, mut inside: DVec2, mut outside: DVec2) -> Self {
        for _ in 0..BISECTIONS {
            let middle = inside.midpoint(outside);
            *(if image.ray(middle).is_some() { &mut inside } else { &mut outside }) = middle;
        }
        image.ray(inside).map_or(Self::NOTHING, |ray| Self::of_ray(ray.normalize()))
    }

    fn of_ray(unit: DVec3) -> Self {
        let on_face = unit.truncate() / unit.z.max(CUBE_COSINE);
        Self { is_cube: unit.z < CUBE_COSINE, min: on_face, max: on_face, ..Self::NOTHING }
    }

    fn join(self, other: Self) -> Self {
        Self {
            is_cube: self.is_cube | other.is_cube,
            min: self.min.min(other.min),
            max: self.max.max(other.max),
            spacing: self.spacing.min(other.spacing),
            one_sided_spacing: self.one_sided_spacing.min(other.one_sided_spacing),
        }
    }
}
