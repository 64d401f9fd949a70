//! Interleaved timing, and the tables that report it.

use std::time::Instant;

/// The median milliseconds of each of `count` jobs. Every round runs them all, starting one job
/// further on, so that a change in the machine's load falls on all alike.
pub fn medians(rounds: usize, count: usize, mut run: impl FnMut(usize)) -> Vec<f64> {
    let mut times = vec![Vec::new(); count];
    for round in 0..rounds {
        for job in (round..round + count).map(|job| job % count) {
            let start = Instant::now();
            run(job);
            times[job].push(start.elapsed().as_secs_f64() * 1e3);
        }
    }
    times.into_iter().map(median).collect()
}

pub fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[(times.len() - 1) / 2].midpoint(times[times.len() / 2])
}

/// Starts a Markdown table whose first column is text, and whose others are numbers.
pub fn header(cells: impl IntoIterator<Item = impl ToString>) {
    let cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
    println!();
    row(&cells);
    println!("|---|{}", "--:|".repeat(cells.len() - 1));
}

pub fn row(cells: impl IntoIterator<Item = impl ToString>) {
    let cells: Vec<String> = cells.into_iter().map(|cell| cell.to_string()).collect();
    println!("| {} |", cells.join(" | "));
}

/// A whole number with a comma between thousands.
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}
