//! The sweep as an SVG chart: each method's time over that of edge tests, by the triangles' area.

use crate::common::timing::grouped;
use crate::{METHODS, Point, crossover};

const LEFT: f64 = 64.0;
const RIGHT: f64 = 680.0;
const TOP: f64 = 64.0;
const BOTTOM: f64 = 344.0;
/// The colour and the dashes of each of `METHODS`.
const STROKES: [(&str, &str); 3] = [("#0072b2", "none"), ("#d55e00", "none"), ("#222", "5 4")];

pub fn svg(points: &[Point]) -> String {
    let ratio = |point: &Point, method: usize| point.nanoseconds[method] / point.nanoseconds[0];
    let highest = points.iter().map(|it| ratio(it, 1).max(ratio(it, 2))).fold(1.0, f64::max);
    let step = (highest / 2.0).ceil() / 4.0;
    let steps = (highest / step).ceil();
    let (first, last) = (points[0].area, points[points.len() - 1].area);
    let x_of = |area: f64| LEFT + (RIGHT - LEFT) * (area / first).ln() / (last / first).ln();
    let y_of = |ratio: f64| BOTTOM - (BOTTOM - TOP) * ratio / (steps * step);

    let mut parts = vec![
        r#"<rect width="720" height="400" fill="white"/>"#.to_owned(),
        text(LEFT, 24.0, "start", "Time per triangle on the CPU backend, relative to edge tests"),
        text((LEFT + RIGHT) / 2.0, BOTTOM + 42.0, "middle", "Triangle area in pixels"),
    ];
    for area in (0..=5).map(|power| 10_u64.pow(power)) {
        let x = x_of(area as f64);
        parts.push(line(&[(x, TOP), (x, BOTTOM)], ("#ddd", "none"), 1));
        parts.push(text(x, BOTTOM + 18.0, "middle", &grouped(area)));
    }
    for ratio in (0..=steps as u32).map(|index| f64::from(index) * step) {
        let y = y_of(ratio);
        parts.push(line(&[(LEFT, y), (RIGHT, y)], ("#ddd", "none"), 1));
        parts.push(text(LEFT - 8.0, y + 4.0, "end", &format!("{ratio:.2}")));
    }
    for (method, ((name, _), stroke)) in METHODS.into_iter().zip(STROKES).enumerate() {
        let curve: Vec<_> =
            points.iter().map(|it| (x_of(it.area), y_of(ratio(it, method)))).collect();
        let x = LEFT + 130.0 * method as f64;
        parts.push(line(&curve, stroke, 2));
        parts.push(line(&[(x, 44.0), (x + 24.0, 44.0)], stroke, 2));
        parts.push(text(x + 30.0, 48.0, "start", name));
    }
    if let Some(point) = crossover(points) {
        let x = x_of(point.area);
        parts.push(line(&[(x, TOP), (x, BOTTOM)], ("#777", "2 3"), 1));
        parts.push(text(RIGHT, 48.0, "end", &format!("Spans win from {} pixels on", point.area)));
    }
    let root = r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 400" width="720" height="400" font-family="sans-serif" font-size="13">"#;
    format!("{root}\n{}\n</svg>\n", parts.join("\n"))
}

fn text(x: f64, y: f64, anchor: &str, words: &str) -> String {
    format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
}

fn line(points: &[(f64, f64)], (color, dashes): (&str, &str), width: u32) -> String {
    let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    let stroke = format!(r#"stroke="{color}" stroke-width="{width}" stroke-dasharray="{dashes}""#);
    format!(r#"<polyline points="{}" fill="none" {stroke}/>"#, points.join(" "))
}
