//! Two triangles that share an edge, over a magnified grid of pixels:
//!
//! ```sh
//! cargo run --release --example edges
//! ```

#[path = "../common/mod.rs"]
mod common;
mod figure;

use std::process::ExitCode;

use adjugate::glam::DVec2;
use adjugate::{Backend, Renderer, wgpu};
use winit::event::MouseButton;

use crate::common::{App, Canvas, Display, Input, Pointer, Result};
use crate::figure::{Coverage, Figure, GRID, TRIANGLE_NAMES, VERTEX_NAMES};

const KEYS: &str = "\
drag        move a vertex, in half pixels
Shift-drag  move it freely
wheel       change the nearest vertex's w
hover       show a pixel's edge values in the title
T           show the other triangle's edges and box
B           GPU or CPU backend
R           start again
Esc         quit";

/// How near to a vertex a press takes hold of it, in the grid's pixels.
const REACH: f64 = 1.0;

/// `Diagram` in `diagram.wgsl`. Lengths are in the grid's pixels, unless they place the grid.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Diagram {
    origin: [f32; 2],
    magnification: f32,
    triangle: u32,
    grid: [f32; 2],
    hovered: [f32; 2],
    bounds: [f32; 4],
    edges: [[f32; 4]; 3],
    vertices: [[f32; 4]; 4],
}

/// Where the grid lies in the window, in physical pixels.
struct Placement {
    origin: DVec2,
    magnification: f64,
}

impl Placement {
    fn new(window: [u32; 2]) -> Self {
        let (window, grid) = (DVec2::from(window.map(f64::from)), GRID.as_dvec2());
        let magnification = (window / grid).min_element().floor().max(1.0);
        Self { origin: ((window - grid * magnification) / 2.0).floor(), magnification }
    }
}

struct Lesson {
    figure: Figure,
    renderer: Renderer,
    canvas: Canvas,
    /// The triangle whose edges and box are shown.
    triangle: usize,
    /// The vertex that was last touched.
    vertex: usize,
    is_holding: bool,
    /// The pixel under the cursor, which may be outside the grid.
    hovered: DVec2,
}

fn main() -> ExitCode {
    common::run((GRID * 40).into(), KEYS, |display| {
        Ok(Lesson {
            figure: Figure::default(),
            renderer: display.renderer(display.best_backend())?,
            canvas: Canvas::new(display, include_str!("diagram.wgsl")),
            triangle: 0,
            vertex: 0,
            is_holding: false,
            hovered: DVec2::NEG_ONE,
        })
    })
}

impl Lesson {
    fn swap_backend(&mut self, display: &Display) {
        let is_gpu = self.renderer.backend() == Backend::Gpu;
        match display.renderer(if is_gpu { Backend::Cpu } else { Backend::Gpu }) {
            Ok(renderer) => self.renderer = renderer,
            Err(error) => eprintln!("error: {error}"),
        }
    }

    fn diagram(&self, coverage: &Coverage, placement: &Placement) -> Diagram {
        let outline = coverage.outlines[self.triangle];
        let bounds = outline.and_then(|outline| outline.bounds).unwrap_or_default();
        // Scaled to give distances. An edge between two vertices with w = 0 is nowhere on screen.
        let distance = |[a, b, c]: [f64; 3]| match a.hypot(b) {
            0.0 => [0.0; 4],
            length => [a / length, b / length, c / length, 1.0].map(|it| it as f32),
        };
        Diagram {
            origin: placement.origin.as_vec2().into(),
            magnification: placement.magnification as f32,
            triangle: self.triangle as u32,
            grid: GRID.as_vec2().into(),
            hovered: self.hovered.as_vec2().into(),
            bounds: [bounds.x as f32, bounds.y as f32, bounds.width as f32, bounds.height as f32],
            edges: outline.map_or([[0.0; 4]; 3], |outline| outline.edges.map(distance)),
            vertices: (self.figure.vertices).map(|vertex| {
                [vertex.handle.x, vertex.handle.y, vertex.w(), 0.0].map(|it| it as f32)
            }),
        }
    }

    fn title(&self, coverage: &Coverage) -> String {
        let (name, w) = (VERTEX_NAMES[self.vertex], self.figure.vertices[self.vertex].w());
        let triangle = TRIANGLE_NAMES[self.triangle];
        let pixel = match (coverage.owner(self.hovered), coverage.outlines[self.triangle]) {
            (_, None) => format!(" | {triangle} is degenerate"),
            (None, _) => String::new(),
            (Some(owner), Some(outline)) => {
                // In the units that adj(M) has for vertices in pixels with w = 1.
                let [a, b, c] = figure::edge_values(&outline, self.hovered).map(|s| s / 65536.0);
                let DVec2 { x, y } = self.hovered;
                format!(" | pixel ({x}, {y}): {owner}, s of {triangle} = ({a:.2}, {b:.2}, {c:.2})")
            }
        };
        let backend = if self.renderer.backend() == Backend::Gpu { "GPU" } else { "CPU" };
        format!("edges | w of {name} = {w}{pixel} | {backend}")
    }
}

impl App for Lesson {
    fn input(&mut self, input: Input, pointer: &Pointer, display: &Display) -> bool {
        let placement = Placement::new(display.size());
        let cursor = (pointer.position - placement.origin) / placement.magnification;
        let has_moved = matches!(input, Input::Hover | Input::Drag(..))
            && std::mem::replace(&mut self.hovered, cursor.floor()) != self.hovered;
        match input {
            Input::Press => {
                let nearest = self.figure.nearest(cursor);
                self.is_holding = self.figure.vertices[nearest].handle.distance(cursor) < REACH;
                self.vertex = if self.is_holding { nearest } else { self.vertex };
            }
            Input::Drag(MouseButton::Left, _) if self.is_holding => {
                let handle = if pointer.has_shift { cursor } else { (cursor * 2.0).round() / 2.0 };
                self.figure.vertices[self.vertex].handle =
                    handle.clamp(DVec2::ZERO, GRID.as_dvec2());
            }
            Input::Scroll(notches) => {
                self.vertex = self.figure.nearest(cursor);
                self.figure.vertices[self.vertex].scroll(notches);
            }
            Input::Key('t') => self.triangle = 1 - self.triangle,
            Input::Key('b') => self.swap_backend(display),
            Input::Key('r') => self.figure = Figure::default(),
            _ => return has_moved,
        }
        true
    }

    fn draw(&mut self, display: &Display, target: &wgpu::Texture) -> Result<String> {
        let coverage = self.figure.rasterize(&mut self.renderer)?;
        let diagram = self.diagram(&coverage, &Placement::new([target.width(), target.height()]));
        self.canvas.paint(display, target, &diagram, &Canvas::upload(display, &coverage.cells()));
        Ok(self.title(&coverage))
    }
}
