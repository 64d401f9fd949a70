//! A checked request for a frame: one view of a prepared scene.

use std::sync::Arc;

use super::prepared::{PreparedScene, Source};
use super::shadows::FrameShadows;
use super::transmission::Transmission;
use crate::error::{Error, Result};
use crate::frame::{Metadata, Rays, Stats};
use crate::options::{Backend, Background, Options, Tuning};
use crate::plan::Plan;
use crate::rays::{LensCache, SampleTable};
use crate::region::Region;
use crate::scene::Camera;
use crate::scene::environment::Radiance;
use crate::setup::context::{Context, Form};
use crate::triangle::snap::CENTRE;
use crate::view::View;
use crate::view::draw::Draw;

/// What a picture is drawn for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Product {
    /// All outputs but linear colour.
    Frame,
    /// Everything except the glass. Its sums are blurred, and the next picture's glass shows them.
    BehindGlass,
    /// Its sums become the frame's linear colour.
    LinearColor,
}

pub(crate) struct FrameRequest<'a> {
    pub scene: &'a PreparedScene<'a>,
    pub camera: Option<&'a Camera>,
    pub options: &'a Options,
    pub tuning: Tuning,
    pub plan: Plan,
    pub lenses: &'a LensCache,
    pub view: View<'a>,
    pub metadata: Metadata,
    /// The counts that are known before any pass.
    pub stats: Stats,
    pub product: Product,
    /// Whether colour is left unclamped: for linear colour, and for what its glass shows.
    pub is_linear: bool,
    /// The layout of the picture behind the glass, if this is that picture or shows it.
    pub transmission: Option<Box<Transmission>>,
    pub shadows: Option<Arc<FrameShadows>>,
}

impl<'a> FrameRequest<'a> {
    /// `options` are valid, and have no outputs but those that `scene` was prepared for. Only clip-space
    /// triangles have no camera.
    pub(crate) fn new(
        scene: &'a PreparedScene<'a>,
        camera: Option<&'a Camera>,
        options: &'a Options,
        tuning: Tuning,
        lenses: &'a LensCache,
    ) -> Result<Self> {
        invariant!(scene.outputs.color || !options.outputs.color);
        let view = match scene.source {
            Source::Scene(source) => {
                let camera = camera.expect("a scene is drawn with a camera");
                View::of_scene((source, &scene.draws), camera, options, lenses)?
            }
            Source::Triangles(_)
                if matches!(options.background_source, Background::Environment) =>
            {
                let cause = "clip-space triangles have no camera to see the environment with";
                return Err(Error::Unsupported(cause.into()));
            }
            Source::Triangles(_) if options.has_host_outputs() => {
                let cause =
                    "clip-space triangles have no uv, model positions, or face or mapped normals";
                return Err(Error::Unsupported(cause.into()));
            }
            Source::Triangles(input) => View::of_triangles(input, options).with_imprecise(input),
        };
        let frame = Region { x0: 0, y0: 0, x1: options.width as i32, y1: options.height as i32 };
        let kept_lens =
            view.lens.as_ref().filter(|_| frame.pixels() <= tuning.tile_pixels as usize);
        let centres = kept_lens.map(|lens| lenses.table(lens, frame, CENTRE)).transpose()?;
        let metadata = Metadata {
            width: options.width,
            height: options.height,
            outputs: options.outputs,
            attribute_count: scene.attribute_count,
            depth_scale: view.depth_scale,
            rays: Rays {
                plane_from_frame: view.plane_from_frame,
                is_perspective: view.is_perspective,
                world_from_camera: view.camera_from_world.inverse(),
                lens: view.lens.clone(),
                positions: centres.map(|table| table.positions.clone()),
                first_row: 0,
            },
            objects: scene.objects.clone(),
            threads: rayon::current_num_threads(),
            simd: tuning.simd_level,
        };
        let stats = Stats { triangles_imprecise: view.imprecise, ..scene.stats };
        let plan = Plan::new(tuning, &view, stats.triangles);
        Ok(Self {
            scene,
            camera,
            options,
            tuning,
            lenses,
            view,
            metadata,
            stats,
            product: Product::Frame,
            is_linear: false,
            transmission: None,
            shadows: None,
            plan,
        })
    }

    /// `counts`, with the backend that drew the frame and the fast paths that it took.
    pub(crate) fn report(&self, backend: Backend, counts: Stats) -> Stats {
        self.plan.note(self.stats.fast_paths);
        Stats { backend, fast_paths: self.plan.report(), ..counts }
    }

    /// What setup needs to draw one sample of each pixel in a region, through a pinhole.
    pub(crate) fn context(&self, region: Region, sample: [i32; 2]) -> Context<'_> {
        let Self { view, tuning, plan, .. } = self;
        let region = view.region.intersect(&region);
        let region = if region.is_empty() { Region::default() } else { region };
        Context {
            view,
            tuning,
            plan,
            region,
            sample,
            with_weights: false,
            form: Form::Narrow,
            lens: None,
        }
    }

    /// Where one sample of each pixel of a tile is, if it looks through a lens.
    pub(crate) fn rays(&self, tile: Region, sample: [i32; 2]) -> Result<Option<Arc<SampleTable>>> {
        self.view.lens.as_ref().map(|lens| self.lenses.table(lens, tile, sample)).transpose()
    }

    /// Whether any glass may show.
    pub(crate) fn has_glass(&self) -> bool {
        let mut glass = self.scene.draws.iter().filter(|draw| draw.material.is_glass());
        self.options.is_lit()
            && self.product != Product::BehindGlass
            && glass.any(|draw| self.view.sees(draw))
    }

    /// Whether a draw is glass, and this picture is what lies behind it.
    #[inline]
    pub(crate) fn leaves_out(&self, draw: &Draw<'_>) -> bool {
        self.product == Product::BehindGlass && draw.material.is_glass()
    }

    /// Whether what shows behind the scene differs from pixel to pixel.
    pub(crate) fn has_underlay(&self) -> bool {
        let has_ground = self.shadows.as_ref().is_some_and(|it| it.ground.is_some());
        self.options.outputs.color
            && (has_ground || !matches!(self.options.background_source, Background::Color))
    }

    /// Whether the sum of each pixel's samples is needed once a tile is drawn.
    pub(crate) fn keeps_sums(&self) -> bool {
        self.product != Product::Frame || self.has_underlay()
    }

    /// The shadows that fall on the scene's own surfaces.
    pub(crate) fn surface_shadows(&self) -> Option<&FrameShadows> {
        self.shadows.as_deref().filter(|it| it.on_surfaces && self.options.is_lit())
    }

    /// The environment's radiance without its sun, if the sun casts a shadow on surfaces.
    pub(crate) fn sunless_radiance(&self) -> Option<&'a Radiance> {
        self.surface_shadows()?.sun.as_ref()?;
        Some(&self.options.lighting.environment.sun()?.rest)
    }

    /// The environment's radiance. `None` if the environment is the sky gradient, or nothing is lit.
    pub(crate) fn radiance(&self) -> Option<&'a Radiance> {
        self.options.is_lit().then(|| self.options.lighting.resolved().environment.radiance())?
    }
}
