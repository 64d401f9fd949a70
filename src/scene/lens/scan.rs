//! Finds the first radius at which a condition fails, given that it holds at zero.

use super::real::Real;

/// The number of steps in a scan. They are even in `r / (1 + r)`: 0.001 apart near the axis, 0.004
/// at 45°.
const STEPS: u32 = 1024;

/// The last radius, up to `limit`, before `holds` first fails.
pub(super) fn reach(limit: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let mut inside = 0.0;
    for step in 1..=STEPS {
        let radius = (f64::from(step) / f64::from(STEPS - step)).min(limit);
        if !holds(radius) {
            return bisect(inside, radius, holds);
        }
        if radius == limit {
            break;
        }
        inside = radius;
    }
    limit
}

/// The last radius at which `holds` is true, given that it is at `inside` and is not at `outside`.
pub(super) fn bisect(mut inside: f64, mut outside: f64, holds: impl Fn(f64) -> bool) -> f64 {
    for _ in 0..100 {
        let middle = 0.5 * (inside + outside);
        if middle == inside || middle == outside {
            break;
        }
        *if holds(middle) { &mut inside } else { &mut outside } = middle;
    }
    inside
}

/// A polynomial and its derivative at `x`, by Horner's rule. The constant term comes first.
#[inline(always)]
pub(super) fn horner<T: Real>(terms: &[f64], x: T) -> (T, T) {
    let (&highest, rest) = terms.split_last().unwrap_or((&0.0, &[]));
    let (mut value, mut slope) = (x.constant(highest), x.constant(0.0));
    for &term in rest.iter().rev() {
        (value, slope) = (value * x + term, slope * x + value);
    }
    (value, slope)
}
