//! The sections that draw IDs and depth.

use crate::common::scenes::{self, NAMES, View};
use crate::common::timing::{grouped, header, medians, row};
use crate::contenders::{Bench, Contender, Kind, Task, cpu_renderer};

/// Checks and times each kind of contender on each task, all interleaved. Returns the milliseconds
/// and the share of equal IDs, task by task.
pub fn race(bench: &Bench, kinds: &[Kind], tasks: &[&Task]) -> (Vec<f64>, Vec<f64>) {
    let (mut contenders, mut agreements) = (Vec::new(), Vec::new());
    for task in tasks {
        let expected = task.expected();
        for &kind in kinds {
            let mut contender = bench.contender(kind, task);
            agreements.push(contender.check(&expected));
            contenders.push(contender);
        }
    }
    (bench.time(&mut contenders), agreements)
}

pub fn titles(first: &[&'static str], kinds: &[Kind]) -> Vec<&'static str> {
    first.iter().copied().chain(kinds.iter().map(|kind| kind.title())).collect()
}

/// Milliseconds, and in brackets their ratio to a baseline.
pub fn timed(time: f64, baseline: Option<f64>) -> String {
    baseline.map_or(format!("{time:.1}"), |baseline| format!("{time:.1} ({:.2})", time / baseline))
}

pub fn frames(bench: &Bench) {
    let kinds = bench.kinds(&Kind::ALL);
    let place = |kind| kinds.iter().position(|&other| other == kind);
    let euc_and_cpu = place(Kind::Euc).zip(place(Kind::Cpu));
    println!("Milliseconds, and in brackets the ratio to the render pipeline's.");
    header(
        titles(&["Scene", "Triangles"], &kinds).into_iter().chain(euc_and_cpu.map(|_| "euc / CPU")),
    );
    let mut agreement_rows = Vec::new();
    for name in bench.arguments.scenes(&NAMES) {
        let task = Task::new(scenes::named(name), bench.arguments.size());
        let (times, agreements) = race(bench, &kinds, &[&task]);
        let baseline = place(Kind::Pipeline).map(|index| times[index]);
        let mut cells = vec![name.into(), grouped(task.scene.triangle_count().into())];
        cells.extend(times.iter().map(|&time| timed(time, baseline)));
        cells.extend(euc_and_cpu.map(|(euc, cpu)| format!("{:.1}", times[euc] / times[cpu])));
        row(cells);
        let percents = agreements.into_iter().map(|share| format!("{:.3}%", 100.0 * share));
        agreement_rows.push([name.into()].into_iter().chain(percents).collect::<Vec<_>>());
    }
    println!("\nThe drawn pixels that have the CPU backend's ID, checked before timing.");
    header(titles(&["Scene"], &kinds));
    agreement_rows.into_iter().for_each(row);
}

pub fn counts(bench: &Bench) {
    println!("A steady frame's counts, which do not depend on the adapter's speed.");
    header([
        "Scene",
        "Depth path",
        "Triangles kept",
        "Fragments",
        "Invocations per fragment",
        "Bytes per triangle",
        "Dispatches",
        "Submissions",
        "Waits",
        "Resources created",
    ]);
    for name in bench.arguments.scenes(&NAMES) {
        let task = Task::new(scenes::named(name), bench.arguments.size());
        let expected = task.expected();
        let fragments: u64 = expected.overdraw().unwrap().iter().map(|&n| u64::from(n)).sum();
        for kind in bench.kinds(&[Kind::Gpu64, Kind::Gpu32]) {
            let mut contender = bench.contender(kind, &task);
            contender.draw();
            contender.check(&expected);
            let Contender::Ours(ours) = contender else { unreachable!() };
            let stats = ours.stats;
            let mut cells = vec![name.to_owned(), kind.title().into()];
            cells.extend([stats.triangles_kept, fragments].map(grouped));
            cells.push(format!("{:.2}", stats.invocations as f64 / fragments as f64));
            cells.push(format!("{:.1}", stats.upload_bytes as f64 / stats.triangles as f64));
            let rest = [stats.dispatches, stats.submissions, stats.waits, stats.resources_created];
            row(cells.into_iter().chain(rest.map(grouped)));
        }
    }
}

pub fn threads(bench: &Bench) {
    println!(
        "The CPU backend, in milliseconds. The last column tests the machine: it is the speed-up of \
         two one-thread renderers that share nothing but the scene, and draw at the same time."
    );
    header(["Scene", "One thread", "Two threads", "Speed-up", "Two renderers"]);
    for name in bench.arguments.scenes(&NAMES) {
        let task = Task::new(scenes::named(name), bench.arguments.size());
        let expected = task.expected();
        let [mut one, mut two, mut left, mut right] = [1, 2, 1, 1].map(|count| {
            let mut contender = Contender::ours(cpu_renderer(Some(count)), &task).warmed();
            contender.check(&expected);
            contender
        });
        let times = medians(bench.arguments.rounds, 3, |index| match index {
            0 => one.draw(),
            1 => two.draw(),
            _ => std::thread::scope(|scope| {
                scope.spawn(|| left.draw());
                right.draw();
            }),
        });
        let [speed_up, control] =
            [times[1], times[2] / 2.0].map(|time| format!("{:.2}", times[0] / time));
        row([name.into(), timed(times[0], None), timed(times[1], None), speed_up, control]);
    }
}

/// A row that gives each contender's time for `second`, and its ratio to the time for `first`.
fn compare(bench: &Bench, label: &[String], first: &Task, second: &Task) {
    let kinds = bench.kinds(&Kind::OURS);
    let (times, _) = race(bench, &kinds, &[first, second]);
    let (before, after) = times.split_at(kinds.len());
    let cells = before.iter().zip(after).map(|(&a, &b)| format!("{a:.1} → {}", timed(b, Some(a))));
    row(label.iter().cloned().chain(cells));
}

pub fn scaling(bench: &Bench) {
    let size = bench.arguments.size();
    println!("Milliseconds before and after the work grows tenfold, and in brackets their ratio.");
    header(titles(&["Scene", "Growth"], &bench.kinds(&Kind::OURS)));
    for name in bench.arguments.scenes(&["crowd", "large", "slivers"]) {
        let views: [View; 2] = match name {
            "crowd" => [[3, 2], [10, 6]].map(scenes::bunnies),
            "large" => [200, 2_000].map(scenes::large),
            _ => [2_000, 20_000].map(scenes::slivers),
        };
        let [few, many] = views.map(|view| Task::new(view, size));
        let [from, to] = [&few, &many].map(|task| grouped(task.scene.triangle_count().into()));
        compare(bench, &[name.into(), format!("{from} → {to} triangles")], &few, &many);
    }
    let larger = size.map(|side| (f64::from(side) * 10_f64.sqrt()).round() as u32);
    for name in bench.arguments.scenes(&NAMES) {
        let [small, big] = [size, larger].map(|size| Task::new(scenes::named(name), size));
        let growth = format!("{}×{} → {}×{}", size[0], size[1], larger[0], larger[1]);
        compare(bench, &[name.into(), growth], &small, &big);
    }
}

pub fn closeup(bench: &Bench) {
    let [whole, mut close] =
        [(); 2].map(|()| Task::new(scenes::named("crowd"), bench.arguments.size()));
    close.camera = scenes::zoomed(&close.camera, 6.0);
    let frame = cpu_renderer(None).render(&close.scene, &close.camera, &close.options).unwrap();
    println!("Milliseconds for the whole crowd, then for its middle magnified six times.");
    header(titles(&["Scene", "Triangles set up"], &bench.kinds(&Kind::OURS)));
    let [all, set_up] = [frame.stats().triangles, frame.stats().triangles_set_up].map(grouped);
    compare(bench, &["crowd".into(), format!("{all} → {set_up}")], &whole, &close);
}
