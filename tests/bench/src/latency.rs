//! Edit to Ready, with both sides running at once and taking turns.
//!
//! A shared machine's speed wanders from one minute to the next by more than the sides differ. A turn is a fraction of
//! a second, so both meet the same machine.

use std::thread::sleep;

use crate::editor::Editor;
use crate::readiness::Readiness;
use crate::stats::{Samples, count};
use crate::table::{Table, at_most};
use crate::trial::REST;
use crate::world::{Controller, World};

const EDITS_A_TURN: usize = 10;
/// The most that idsync may take as a share of the baseline.
const TARGET: f64 = 1.0;

/// One run: idsync's times in milliseconds, then the baseline's.
pub struct Pair([Samples; 2]);

/// All runs at one size.
pub struct Latency {
    pub size: usize,
    pub runs: Vec<Pair>,
}

impl Pair {
    pub fn run(idsync: &Controller, size: usize, edits: usize) -> Self {
        let worlds = [(); 2].map(|()| World::with_resources(size));
        let watches = worlds.each_ref().map(Readiness::watch);
        let _processes = [worlds[0].command(idsync).start(), worlds[1].command(&Controller::Baseline).start()];
        for watch in &watches {
            watch.of_all(size);
        }
        sleep(REST);

        let mut editors = [0, 1].map(|side| Editor::new(&worlds[side], &watches[side], size));
        let mut times = [Vec::new(), Vec::new()];
        for made in (0..edits).step_by(EDITS_A_TURN) {
            for (editor, times) in editors.iter_mut().zip(&mut times) {
                times.extend(editor.time_without_history(EDITS_A_TURN.min(edits - made)).values());
            }
        }
        Self(times.map(|times| Samples::of(times).expect("at least one edit")))
    }

    pub fn medians(&self) -> [f64; 2] {
        self.0.each_ref().map(Samples::median)
    }

    fn p99s(&self) -> [f64; 2] {
        self.0.each_ref().map(|times| times.percentile(99))
    }
}

pub fn report(latencies: &[Latency]) -> Table {
    let columns = ["measure", "resources", "idsync", "baseline", "ratio within a run", "target"];
    let mut table = Table::new("Edit to Ready, taking turns: median (lowest–highest) of the runs", &columns);
    for (name, measure) in [("median", Pair::medians as fn(&Pair) -> [f64; 2]), ("p99", Pair::p99s)] {
        for Latency { size, runs } in latencies {
            let over_runs = |value: fn([f64; 2]) -> f64| {
                Samples::of(runs.iter().map(measure).map(value)).expect("at least one run")
            };
            let ratios = over_runs(|[ours, theirs]| ours / theirs);
            table.row(&[
                name,
                &count(*size),
                &over_runs(|[ours, _]| ours).summary("ms"),
                &over_runs(|[_, theirs]| theirs).summary("ms"),
                &ratios.ratio_summary(),
                &at_most(ratios.median(), TARGET),
            ]);
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ratio_is_taken_within_each_run() {
        let pair = |times: [f64; 2]| Pair(times.map(|time| Samples::of([time]).unwrap()));
        // The ratio of the two medians would be 0.95.
        let runs = vec![pair([11.0, 10.0]), pair([19.0, 20.0]), pair([42.0, 40.0])];
        let table = report(&[Latency { size: 10, runs }]).to_string();
        let row = "| median | 10 | 19.0 ms (11.0–42.0) | 20.0 ms (10.0–40.0) | 1.05× (0.95–1.10) | ≤ 1×: **missed** |";
        assert!(table.contains(row), "{table}");
    }
}
