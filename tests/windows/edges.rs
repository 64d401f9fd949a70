//! The teaching window's screenshots, against the library's own coverage.

use adjugate::{Options, Triangles};
use libtest_mimic::Trial;

use crate::desktop::{Desktop, X11};
use crate::picture::{Picture, gap};
use crate::support::trials;

pub fn trials() -> Vec<Trial> {
    trials![shows_the_pixels_that_the_library_covers: Gpu + Tool(X11)]
}

const GRID: [u32; 2] = [24, 16];
/// The first triangle, the second, and neither.
const FILLS: [[u8; 3]; 3] = [[160, 200, 240], [250, 208, 150], [250, 250, 247]];
/// The colours of the edges opposite A and D.
const RED: [u8; 3] = [209, 46, 56];
const BROWN: [u8; 3] = [158, 97, 13];
const INK: [u8; 3] = [40, 44, 52];

/// Waits until every cell of the grid has the fill of the triangle that the library gives it.
/// A vertex is its handle's x and y in the grid, and w.
fn expect_coverage(desktop: &mut Desktop, label: &str, vertices: [[f32; 3]; 4]) -> Picture {
    let positions = vertices.map(|[x, y, w]| [x / 12.0 - 1.0, 1.0 - y / 8.0, 0.5 * w, w]);
    let triangles = Triangles::new(&positions, &[[0, 1, 2], [3, 2, 1]]);
    let options = Options::new(GRID[0], GRID[1]);
    let frame = crate::cpu_renderer().rasterize(&triangles, &options).unwrap();
    let cell = desktop.size()[1] / GRID[1];
    let left = (desktop.size()[0] - cell * GRID[0]) / 2;
    desktop.expect(label, |picture| {
        (0..).zip(frame.ids()).all(|(index, &id)| {
            let (x, y) = (left + cell * (index % GRID[0]), cell * (index / GRID[0]));
            let colors = (0..cell * cell).map(|i| picture.at([x + i % cell, y + i / cell]));
            let count = |fill| colors.clone().filter(|&color| color == fill).count();
            (0..3).all(|fill| (count(FILLS[fill]) > 0) == (fill == id.min(2) as usize))
        })
    })
}

fn shows_the_pixels_that_the_library_covers() {
    let mut desktop = Desktop::open("edges", "edges", |_| {});
    let mut vertices = [[3.5, 4.0, 1.0], [16.5, 2.5, 1.0], [6.5, 12.5, 1.0], [20.5, 13.0, 1.0]];
    let start = expect_coverage(&mut desktop, "start", vertices);
    assert!(desktop.log("stderr").contains("move a vertex"), "the keys are printed");

    // The shared edge runs through the centre of pixel (11, 7). It is the second triangle's left edge.
    let (on_edge, on_ring) = ([460, 299], [452, 296]);
    assert!(gap(start.at(on_edge), RED) < 8 && gap(start.at(on_ring), INK) < 8);
    desktop.xdotool("mousemove 460 300");
    desktop.expect_title("pixel (11, 7): DCB, s of ABC = (0.00, ");

    // The dashes of a box's left side: the first triangle's is at x = 3, and the second's at x = 6.
    let has_box_at = |picture: &Picture, x: u32| {
        (200..400).filter(|&y| picture.at([40 * x, y]) == INK).count() > 80
    };
    assert!(has_box_at(&start, 3) && !has_box_at(&start, 6));
    desktop.xdotool("key t");
    desktop.expect("switched", |picture| {
        gap(picture.at(on_edge), BROWN) < 8 && has_box_at(picture, 6) && !has_box_at(picture, 3)
    });

    desktop.xdotool("key t");
    desktop.use_backend("GPU");
    desktop.drag(1, [140, 160], [103, 77]);
    vertices[0] = [2.5, 2.0, 1.0];
    expect_coverage(&mut desktop, "dragged", vertices);

    // winit reports two notches for each click of a simulated wheel, so these are steps of a half.
    for w in [0.5, 0.0, -0.5] {
        desktop.xdotool("click --repeat 2 5");
        desktop.expect_title(&format!("w of A = {w} "));
        vertices[0][2] = w;
        expect_coverage(&mut desktop, &format!("w={w}"), vertices);
    }

    desktop.resize([700, 400]);
    expect_coverage(&mut desktop, "resized", vertices);
    desktop.expect_idle();
    desktop.quit();
}
