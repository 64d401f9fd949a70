//! The renderer's ways to labels. They run on the host, on either backend, and so give the same bits.

use glam::DVec3;

use super::Renderer;
use crate::cpu::CpuBackend;
use crate::error::{Error, Result};
use crate::frame::Frame;
use crate::labels::{self, Annotations, Atlas, AtlasOptions, Flow, Hits};
use crate::options::{Options, Outputs};
use crate::pipeline::{FrameRequest, PreparedScene, Source};
use crate::scene::{Camera, Scene, Triangles};

/// What a scene is prepared for, if its vertices are read.
fn with_vertices() -> Outputs {
    Outputs { normals: true, ..Outputs::default() }
}

/// What decides coverage in `options`, for IDs alone at a size of its own.
fn coverage(options: &Options, width: u32, height: u32) -> Result<Options> {
    if options.viewport.is_some() || options.scissor.is_some() || options.layer > 0 {
        let cause = "labels are of a camera's whole image and its nearest surfaces, and \
                     take no viewport, scissor or layer";
        return Err(Error::Unsupported(cause.into()));
    }
    let own = (Options::new(width, height).with_cull(options.cull))
        .with_clip_planes(options.clip_planes.clone())
        .with_point_size(options.point_size)
        .with_line_width(options.line_width);
    own.validate().map(|()| own)
}

impl Renderer {
    /// Each object's visible and whole masks, with their counts and boxes, at the camera's own size.
    ///
    /// Of `options`, this and the other labels take `cull`, `clip_planes`, `point_size` and `line_width`.
    /// A viewport, a scissor or a layer is refused.
    pub fn annotate(
        &mut self,
        scene: &Scene,
        camera: &Camera,
        options: &Options,
    ) -> Result<Annotations> {
        let Self { pool, tuning, lenses, engines, view_backends, label_frame: frame, .. } = self;
        let options = coverage(options, camera.width, camera.height)?;
        pool.install(|| {
            let prepared =
                PreparedScene::new(Source::Scene(scene), Outputs::default(), tuning.paths)?;
            let mut request =
                FrameRequest::new(&prepared, Some(camera), &options, *tuning, lenses)?;
            engines.cpu.render(&mut request, frame)?;
            view_backends.resize_with(rayon::current_num_threads(), CpuBackend::default);
            labels::annotate::annotate((scene, camera), (&request, frame), view_backends)
        })
    }

    /// The motion of each pixel from one scene and camera to a later pair, with exact occlusion. Swapping
    /// the pairs gives the backward flow.
    ///
    /// Objects are matched by their numbers, and must have the same faces in both scenes. One that is
    /// hidden or removed later is not visible there. Empty pixels move as points at infinity do.
    pub fn flow(
        &mut self,
        (scene, camera): (&Scene, &Camera),
        (later_scene, later_camera): (&Scene, &Camera),
        options: &Options,
    ) -> Result<Flow> {
        let Self { pool, tuning, lenses, engines, label_frame: frame, .. } = self;
        let [own, later_options] =
            [camera, later_camera].map(|it| coverage(options, it.width, it.height));
        let (own, later_options) = (own?, later_options?);
        pool.install(|| {
            let prepare =
                |scene| PreparedScene::new(Source::Scene(scene), Outputs::default(), tuning.paths);
            let (prepared, later) = (prepare(scene)?, prepare(later_scene)?);
            engines.cpu.render(
                &mut FrameRequest::new(&prepared, Some(camera), &own, *tuning, lenses)?,
                frame,
            )?;
            let later =
                FrameRequest::new(&later, Some(later_camera), &later_options, *tuning, lenses)?;
            labels::flow::flow((scene, camera, frame), (later_scene, later_camera, &later))
        })
    }

    /// For each point in world space, whether it is inside the camera's image and not hidden. What lies
    /// within 1e-4 of its distance does not hide it, and one that is not finite is not seen.
    pub fn visible(
        &mut self,
        scene: &Scene,
        camera: &Camera,
        points: &[DVec3],
        options: &Options,
    ) -> Result<Vec<bool>> {
        let Self { pool, tuning, lenses, .. } = self;
        let options = coverage(options, camera.width, camera.height)?;
        pool.install(|| {
            let prepared =
                PreparedScene::new(Source::Scene(scene), Outputs::default(), tuning.paths)?;
            let request = FrameRequest::new(&prepared, Some(camera), &options, *tuning, lenses)?;
            Ok(labels::sight::visible(&request, camera, points))
        })
    }

    /// The nearest triangle along each direction from `origin`, in world space. Directions have any length
    /// and any order, and one that is zero or not finite hits nothing. [`Cull::Auto`](crate::Cull::Auto)
    /// culls nothing here.
    pub fn cast(
        &mut self,
        scene: &Scene,
        origin: DVec3,
        directions: &[DVec3],
        options: &Options,
    ) -> Result<Hits> {
        let options = coverage(options, 1, 1)?;
        self.pool.install(|| {
            let prepared =
                PreparedScene::new(Source::Scene(scene), with_vertices(), self.tuning.paths)?;
            labels::cast::cast(&prepared, origin, directions, (&options, self.tuning))
        })
    }

    /// Rasterizes the scene's triangles in texture space. Coordinates outside 0..1 repeat. A mesh without
    /// any is an error, unless it is hidden.
    pub fn render_uv(&mut self, scene: &Scene, options: &AtlasOptions) -> Result<Atlas> {
        let Self { pool, tuning, lenses, engines, .. } = self;
        pool.install(|| {
            let rasterize = |triangles: &Triangles<'_>, options: &Options| {
                options.validate()?;
                let prepared = PreparedScene::new(
                    Source::Triangles(triangles),
                    options.outputs,
                    tuning.paths,
                )?;
                let (mut request, mut frame) = (
                    FrameRequest::new(&prepared, None, options, *tuning, lenses)?,
                    Frame::default(),
                );
                engines.cpu.render(&mut request, &mut frame).map(|()| frame)
            };
            let prepared = PreparedScene::new(Source::Scene(scene), with_vertices(), tuning.paths)?;
            labels::atlas::atlas((scene, &prepared), options, rasterize)
        })
    }
}
