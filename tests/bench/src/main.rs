//! Measures idsync beside the Go controller in `tests/tools/baseline`, on a real API server and the emulator.
//! The report goes to stdout as Markdown, and progress to stderr. It reads `/proc`, so it runs on Linux only.

mod chart;
mod comparison;
mod counting;
mod editor;
mod latency;
mod past;
mod readiness;
mod rest;
mod soak;
mod stats;
mod table;
mod trial;
mod usage;
mod world;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use clap::{Parser, ValueEnum};

use crate::comparison::Comparison;
use crate::latency::{Latency, Pair};
use crate::trial::Trial;
use crate::world::{CONCURRENCY, Controller};

/// From this size on, a run takes minutes.
const LARGE: usize = 10_000;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Bring all resources to Ready, then edit some; at each size
    Scale,
    /// Restart at the largest size, and edit during the rechecks
    Restart,
    /// Time edits with both sides running and taking turns; at each size
    Latency,
    /// Count the calls of an idle idsync
    Rest,
    /// Pools whose agents have run for months, listed in each order
    Past,
    /// Count the people of large pools
    People,
    /// Edits, drift, faults, creates and deletes, for minutes
    Soak,
}

/// Measure idsync beside a controller-runtime baseline, and print the figures as Markdown.
#[derive(Parser)]
struct Options {
    /// The idsync binary: a release build
    #[arg(long, env = "IDSYNC_RELEASE_BIN")]
    idsync: PathBuf,
    /// What to measure
    #[arg(long, value_delimiter = ',', default_value = "scale,restart,latency,rest,past,people,soak")]
    parts: Vec<Part>,
    /// Numbers of resources
    #[arg(long, value_delimiter = ',', default_value = "10,1000,10000", value_parser = positive)]
    sizes: Vec<usize>,
    /// Runs of each side at each size [default: 5, and 3 from 10,000 resources on]
    #[arg(long, value_parser = positive)]
    runs: Option<usize>,
    /// Edits that are timed in each run; with far fewer, p99 is a matter of one or two
    #[arg(long, default_value_t = 1000, value_parser = positive)]
    edits: usize,
    /// How long the soak lasts
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u64).range(10..))]
    soak_seconds: u64,
    /// Measure idsync alone, and so leave out the part `latency`
    #[arg(long)]
    no_baseline: bool,
    /// Draw the comparison into this SVG file
    #[arg(long)]
    chart: Option<PathBuf>,
}

impl Options {
    fn runs_at(&self, size: usize) -> usize {
        self.runs.unwrap_or(if size < LARGE { 5 } else { 3 })
    }
}

fn positive(text: &str) -> Result<usize, std::num::ParseIntError> {
    text.parse().map(std::num::NonZero::get)
}

fn main() -> ExitCode {
    let mut options = Options::parse();
    options.sizes.sort_unstable();
    options.sizes.dedup();
    let wants = |part| options.parts.contains(&part);
    let idsync = Controller::Idsync(options.idsync.clone());
    println!("Measured on {}, with {CONCURRENCY} workers a side, against the emulator.\n", usage::machine());

    if wants(Part::Scale) || wants(Part::Restart) {
        let largest = options.sizes[options.sizes.len() - 1];
        let sizes = options.sizes.iter().copied().filter(|&size| wants(Part::Scale) || size == largest);
        let comparisons: Vec<_> =
            sizes.map(|size| compare(&options, &idsync, size, wants(Part::Restart) && size == largest)).collect();
        println!("{}", comparison::report(&comparisons));
        if let Some(path) = &options.chart {
            std::fs::write(path, chart::draw(&comparisons)).expect("the chart's file is writable");
        }
    }
    if wants(Part::Latency) && !options.no_baseline {
        let latencies: Vec<_> = options.sizes.iter().map(|&size| time_in_turns(&options, &idsync, size)).collect();
        println!("{}", latency::report(&latencies));
    }
    if wants(Part::Rest) {
        println!("{}", rest::run(&idsync));
    }
    if wants(Part::Past) {
        println!("{}", past::run(&idsync));
    }
    if wants(Part::People) {
        println!("{}", counting::run(&idsync));
    }
    if wants(Part::Soak) {
        let soak = soak::run(&idsync, Duration::from_secs(options.soak_seconds));
        println!("{}", soak.report());
        if !soak.is_correct() {
            return ExitCode::FAILURE;
        }
    }
    ExitCode::SUCCESS
}

fn compare(options: &Options, idsync: &Controller, size: usize, restart: bool) -> Comparison {
    let mut comparison = Comparison { size, idsync: Vec::new(), baseline: Vec::new() };
    for run in 0..options.runs_at(size) {
        let mut sides = vec![(idsync, &mut comparison.idsync)];
        if !options.no_baseline {
            // Each side goes first in turn.
            sides.insert(run % 2, (&Controller::Baseline, &mut comparison.baseline));
        }
        for (controller, trials) in sides {
            eprint!("{controller} with {size} resources, run {}: ", run + 1);
            let trial = Trial::run(controller, size, options.edits, restart);
            eprintln!("Ready in {:.2} s, {:.2} s of CPU, {:.1} MiB", trial.seconds, trial.cpu_seconds, trial.peak_mib);
            trials.push(trial);
        }
    }
    comparison
}

fn time_in_turns(options: &Options, idsync: &Controller, size: usize) -> Latency {
    let runs = (1..=options.runs_at(size)).map(|run| {
        eprint!("both sides with {size} resources, run {run}: ");
        let pair = Pair::run(idsync, size, options.edits);
        let [ours, theirs] = pair.medians();
        eprintln!("an edit takes {ours:.2} ms, and the baseline's {theirs:.2} ms");
        pair
    });
    Latency { size, runs: runs.collect() }
}
