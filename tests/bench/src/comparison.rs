//! The two sides' runs, set against each other and against the targets.

use crate::stats::{Samples, count, figure};
use crate::table::{BLANK, Table, at_most};
use crate::trial::Trial;

/// All runs at one size.
pub struct Comparison {
    pub size: usize,
    pub idsync: Vec<Trial>,
    pub baseline: Vec<Trial>,
}

pub struct Measure {
    pub name: &'static str,
    pub unit: &'static str,
    value: fn(&Trial) -> Option<f64>,
    /// At a size, the most that idsync may take as a share of the baseline.
    target: fn(usize) -> Option<f64>,
}

pub const PEAK_MEMORY: Measure =
    Measure { name: "peak memory", unit: "MiB", value: |trial| Some(trial.peak_mib), target: |_| Some(0.33) };
const RESTING_MEMORY: Measure = Measure {
    name: "memory at rest",
    unit: "MiB",
    value: |trial| Some(trial.resting_mib),
    target: |size| (size <= 10).then_some(0.4),
};
pub const CPU: Measure =
    Measure { name: "CPU time to all Ready", unit: "s", value: |trial| Some(trial.cpu_seconds), target: |_| Some(0.5) };
pub const TIME: Measure =
    Measure { name: "start to all Ready", unit: "s", value: |trial| Some(trial.seconds), target: |_| Some(1.0) };
/// What the edits after a restart, and those with histories, are set against. `latency` judges the sides.
const EDIT_MEDIAN: Measure = Measure {
    name: "edit to Ready, median",
    unit: "ms",
    value: |trial| Some(trial.edit_ms.median()),
    target: |_| None,
};
const RESTART_TIME: Measure = Measure {
    name: "restart to first recheck",
    unit: "s",
    value: |trial| Some(trial.restart.as_ref()?.seconds),
    target: |_| None,
};
const RESTART_MEMORY: Measure = Measure {
    name: "peak memory after a restart",
    value: |trial| Some(trial.restart.as_ref()?.peak_mib),
    ..PEAK_MEMORY
};
const HISTORY_MEMORY: Measure = Measure {
    name: "peak memory after a restart, with full histories",
    value: |trial| Some(trial.with_histories.as_ref()?.peak_mib),
    ..PEAK_MEMORY
};
const HISTORY_EDIT_MEDIAN: Measure = Measure {
    name: "edit to Ready, median, with full histories",
    value: |trial| Some(trial.with_histories.as_ref()?.edit_ms.median()),
    ..EDIT_MEDIAN
};
const RESTART_EDIT_MEDIAN: Measure = Measure {
    name: "median",
    unit: "ms",
    value: |trial| Some(trial.restart.as_ref()?.edit_ms.median()),
    target: |_| None,
};
const RESTART_EDIT_WORST: Measure = Measure {
    name: "slowest",
    value: |trial| Some(trial.restart.as_ref()?.edit_ms.percentile(100)),
    ..RESTART_EDIT_MEDIAN
};

/// Ten times the resources may cost eleven times as much.
const GROWTH_ALLOWANCE: f64 = 11.0 / 10.0;
/// How many times its usual time an edit may take during the rechecks.
const RESTART_SLOWDOWN: f64 = 10.0;

impl Comparison {
    /// idsync's samples, then the baseline's.
    pub fn samples(&self, measure: &Measure) -> [Option<Samples>; 2] {
        [&self.idsync, &self.baseline].map(|trials| Samples::of(trials.iter().filter_map(measure.value)))
    }

    pub fn medians(&self, measure: &Measure) -> [Option<f64>; 2] {
        self.samples(measure).map(|samples| Some(samples?.median()))
    }
}

/// `comparisons` go from the smallest size to the largest.
pub fn report(comparisons: &[Comparison]) -> String {
    let largest = comparisons.last().expect("at least one size");
    let growth = if let [.., smaller, larger] = comparisons { Some(growth(smaller, larger)) } else { None };
    let tables = [Some(side_by_side(comparisons)), growth, edits_after_restart(largest), Some(calls(largest))];
    let tables: Vec<_> = tables.iter().flatten().map(Table::to_string).collect();
    tables.join("\n")
}

fn side_by_side(comparisons: &[Comparison]) -> Table {
    let columns = ["measure", "resources", "idsync", "baseline", "ratio", "target"];
    let mut table = Table::new("Side by side: median (lowest–highest) of the runs", &columns);
    for measure in [
        PEAK_MEMORY,
        RESTING_MEMORY,
        CPU,
        TIME,
        EDIT_MEDIAN,
        RESTART_TIME,
        RESTART_MEMORY,
        HISTORY_MEMORY,
        HISTORY_EDIT_MEDIAN,
    ] {
        for comparison in comparisons {
            let [Some(ours), theirs] = comparison.samples(&measure) else { continue };
            let ratio = theirs.as_ref().map(|theirs| ours.median() / theirs.median());
            table.row(&[
                measure.name,
                &count(comparison.size),
                &ours.summary(measure.unit),
                &cell(theirs.map(|theirs| theirs.summary(measure.unit))),
                &cell(ratio.map(times)),
                &cell(ratio.zip((measure.target)(comparison.size)).map(|(ratio, limit)| at_most(ratio, limit))),
            ]);
        }
    }
    table
}

fn growth(smaller: &Comparison, larger: &Comparison) -> Table {
    let title = format!("Growth from {} to {} resources", count(smaller.size), count(larger.size));
    let mut table = Table::new(&title, &["measure", "idsync", "baseline", "target"]);
    let limit = (larger.size as f64 / smaller.size as f64 * GROWTH_ALLOWANCE * 10.0).round() / 10.0;
    for measure in [TIME, CPU, PEAK_MEMORY] {
        let [ours, theirs] = ratios(larger.medians(&measure), smaller.medians(&measure));
        let target = ours.map(|ratio| at_most(ratio, limit));
        table.row(&[measure.name, &cell(ours.map(times)), &cell(theirs.map(times)), &cell(target)]);
    }
    table
}

fn edits_after_restart(comparison: &Comparison) -> Option<Table> {
    let title = format!("An edit while {} resources are rechecked after a restart", count(comparison.size));
    let mut table = Table::new(&title, &["edit to Ready", "idsync", "baseline", "target"]);
    for measure in [RESTART_EDIT_MEDIAN, RESTART_EDIT_WORST] {
        let medians = comparison.medians(&measure);
        let slowdowns = ratios(medians, comparison.medians(&EDIT_MEDIAN));
        let [ours, theirs] = [0, 1].map(|side| {
            Some(format!("{} {}, {} the usual median", figure(medians[side]?), measure.unit, times(slowdowns[side]?)))
        });
        table.row(&[measure.name, &ours?, &cell(theirs), &at_most(slowdowns[0]?, RESTART_SLOWDOWN)]);
    }
    Some(table)
}

fn calls(comparison: &Comparison) -> Table {
    let title = format!("Calls made to bring {} resources to Ready", count(comparison.size));
    let mut table = Table::new(&title, &["call", "idsync", "baseline"]);
    for kind in comparison.idsync[0].calls.keys() {
        let [ours, theirs] = [&comparison.idsync, &comparison.baseline].map(|trials| {
            let samples = Samples::of(trials.iter().map(|trial| trial.calls[kind] as f64));
            cell(samples.map(|samples| count(samples.median() as usize)))
        });
        table.row(&[kind, &ours, &theirs]);
    }
    table
}

fn ratios(above: [Option<f64>; 2], below: [Option<f64>; 2]) -> [Option<f64>; 2] {
    [0, 1].map(|side| Some(above[side]? / below[side]?))
}

fn times(ratio: f64) -> String {
    format!("{ratio:.2}×")
}

fn cell(text: Option<String>) -> String {
    text.unwrap_or_else(|| BLANK.to_owned())
}
