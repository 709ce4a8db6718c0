//! One run of one controller: bring every resource to Ready, rest, take edits, and perhaps restart.

use std::collections::BTreeMap;
use std::thread::sleep;
use std::time::{Duration, Instant};

use idsync_bed::{Operator, eventually_within};
use idsync_emulator::Call;

use crate::editor::Editor;
use crate::readiness::Readiness;
use crate::stats::Samples;
use crate::usage;
use crate::world::{Controller, World, name};

/// Lets Events that trail Ready go out, so that they count towards CPU time and calls.
pub const REST: Duration = Duration::from_secs(3);

/// Few enough that they all fall into the rechecks of a controller that does those at once.
const EDITS_AFTER_RESTART: usize = 10;

pub struct Trial {
    /// From the start of the process until the last resource is Ready.
    pub seconds: f64,
    /// Until the end of the rest, as are `calls`.
    pub cpu_seconds: f64,
    pub calls: BTreeMap<&'static str, usize>,
    pub resting_mib: f64,
    /// Until the end of the edits.
    pub peak_mib: f64,
    /// Of resources with an empty history.
    pub edit_ms: Samples,
    pub restart: Option<Restart>,
    /// The baseline keeps no history.
    pub with_histories: Option<WithHistories>,
}

/// A new process, once every status has a full history.
pub struct WithHistories {
    pub edit_ms: Samples,
    pub peak_mib: f64,
}

pub struct Restart {
    /// From the start of the process to its first read of the cloud.
    pub seconds: f64,
    pub edit_ms: Samples,
    pub peak_mib: f64,
}

impl Trial {
    pub fn run(controller: &Controller, size: usize, edits: usize, restart: bool) -> Self {
        let world = World::with_resources(size);
        let readiness = Readiness::watch(&world);
        let calls_before = world.calls();
        let command = world.command(controller);
        let started = Instant::now();
        let process = command.start();
        let seconds = (readiness.of_all(size) - started).as_secs_f64();

        sleep(REST);
        let (cpu_seconds, resting_mib) = (usage::cpu_seconds(process.pid()), usage::resident_mib(process.pid()));
        let calls = world.calls().into_iter().map(|(kind, count)| (kind, count - calls_before[kind])).collect();
        assert!((0..size).all(|index| world.0.cloud.settings(&name(index)).is_some()), "Ready without settings");

        let mut editor = Editor::new(&world, &readiness, size);
        let edit_ms = editor.time_without_history(edits);
        let peak_mib = usage::peak_mib(process.pid());
        let restart = restart.then(|| Restart::run(&process, &mut editor));
        let with_histories = matches!(controller, Controller::Idsync(_)).then(|| {
            process.terminate();
            world.fill_histories(size);
            process.restart();
            WithHistories { edit_ms: editor.time(edits.div_ceil(5)), peak_mib: usage::peak_mib(process.pid()) }
        });
        Self { seconds, cpu_seconds, calls, resting_mib, peak_mib, edit_ms, restart, with_histories }
    }
}

impl Restart {
    fn run(process: &Operator, editor: &mut Editor) -> Self {
        let cloud = &editor.world.0.cloud;
        process.terminate();
        cloud.clear_requests();
        let started = Instant::now();
        process.restart();
        // The rechecks have begun. A controller that spreads them over five minutes may take a while to get there.
        eventually_within(Duration::from_secs(360), "the first recheck", || cloud.count(Call::Get) > 0);
        let seconds = (cloud.calls(Call::Get)[0].at - started).as_secs_f64();
        let edit_ms = editor.time(EDITS_AFTER_RESTART);
        sleep(REST);
        Self { seconds, edit_ms, peak_mib: usage::peak_mib(process.pid()) }
    }
}
