//! What it costs to count the people of a plan.

use std::thread::sleep;
use std::time::{Duration, Instant};

use idsync_bed::{Operator, json};
use idsync_emulator::User;

use crate::editor::Editor;
use crate::readiness::Readiness;
use crate::stats::{Samples, count, figure};
use crate::table::{BLANK, Table, at_most, verdict};
use crate::usage;
use crate::world::{CONCURRENCY, Controller, World, name};

const SIZES: [usize; 2] = [10_000, 100_000];
const GROUPS: usize = 100;
const RUNS: usize = 5;
const EDITS: usize = 50;
const CHART_LIMIT_MIB: f64 = 128.0;
const PATIENCE: Duration = Duration::from_secs(600);

/// The first resource is left for edits; each other one's pool has `users`.
struct Pools {
    world: World,
    process: Operator,
    users: usize,
    counted: usize,
}

impl Pools {
    fn start(idsync: &Controller, counted: usize, users: usize) -> Self {
        eprintln!("idsync counts {users} users in each of {counted} pools");
        let world = World::with_resources(counted + 1);
        let process = world.command(idsync).start();
        (0..=counted).for_each(|index| drop(world.0.wait_for(&name(index), "InSync")));
        let teams: Vec<String> = (0..GROUPS - 3).map(|team| format!("team-{team}")).collect();
        // One in a hundred is a contractor and nothing else.
        let user = |index: usize| {
            let listed = ["contractors", "auditors"].get(index % 100).unwrap_or(&"cloud-users");
            User::synchronized(&format!("user-{index}@corp.example"), &[listed, &teams[index % teams.len()]])
        };
        (1..=counted).for_each(|index| world.0.cloud.add_users(&name(index), (0..users).map(user)));
        Self { world, process, users, counted }
    }

    fn list(&self, groups: &[&str]) {
        for index in 1..=self.counted {
            self.world.0.edit(&name(index), json!({"spec": {"settings": {"filter": {"groups": groups}}}}));
        }
    }

    fn is_counted(&self, index: usize) -> bool {
        let resource = self.world.0.get(&name(index));
        let is_held = resource.is_current() && resource.reason() == "AwaitingApproval";
        assert!(!is_held || resource["status"]["plan"]["impact"]["removedUsers"] == self.users / 100, "a wrong count");
        is_held
    }

    /// Drops the contractors, does `meanwhile`, and returns the seconds and the calls until every plan has its count.
    fn count(&self, meanwhile: impl FnOnce()) -> (f64, usize) {
        let (s, began) = (&self.world.0, Instant::now());
        self.list(&["cloud-users", "auditors"]);
        meanwhile();
        for index in 1..=self.counted {
            while !self.is_counted(index) {
                assert!(began.elapsed() < PATIENCE, "the count does not end");
                sleep(Duration::from_millis(10));
            }
        }
        let seconds = began.elapsed().as_secs_f64();
        let calls =
            s.cloud.requests().iter().filter(|request| request.at > began && request.call.reads_people()).count();
        self.list(&["cloud-users", "auditors", "contractors"]);
        (1..=self.counted).for_each(|index| drop(s.wait_for(&name(index), "InSync")));
        (seconds, calls)
    }
}

pub fn run(idsync: &Controller) -> Table {
    let title = format!("Counting the people of a plan, in {GROUPS} groups");
    let mut table = Table::new(&title, &["users", "calls", "edit to held", "peak memory", "target"]);
    let [small, large] = SIZES.map(|users| {
        let pools = Pools::start(idsync, 1, users);
        let runs: Vec<_> = (0..RUNS).map(|_| pools.count(|| {})).collect();
        let (seconds, peak) =
            (Samples::of(runs.iter().map(|run| run.0)).expect("a run"), usage::peak_mib(pools.process.pid()));
        table.row(&[&count(users), &count(runs[0].1), &seconds.summary("s"), &format!("{} MiB", figure(peak)), BLANK]);
        [runs[0].1 as f64, seconds.median(), peak]
    });
    let growth = [0, 1, 2].map(|measure| large[measure] / small[measure]);
    let [calls, time, memory] = growth.map(|ratio| format!("{ratio:.1}×"));
    table.row(&["growth", &calls, &time, &memory, &at_most(growth.into_iter().fold(0.0, f64::max), 11.0)]);

    let pools = Pools::start(idsync, CONCURRENCY, SIZES[1]);
    let readiness = Readiness::watch(&pools.world);
    let mut editor = Editor::new(&pools.world, &readiness, 1);
    let (usual, mut during) = (editor.time(EDITS).median(), 0.0);
    let (seconds, calls) = pools.count(|| {
        during = editor.time(EDITS / 5).median();
        assert!(!pools.is_counted(CONCURRENCY), "the counts ended before the edits");
    });
    let peak = usage::peak_mib(pools.process.pid());
    let fits = format!("≤ {CHART_LIMIT_MIB} MiB: {}", verdict(peak <= CHART_LIMIT_MIB));
    let users = format!("{} in each of {CONCURRENCY} pools at once", count(SIZES[1]));
    table.row(&[&users, &count(calls), &format!("{} s", figure(seconds)), &format!("{} MiB", figure(peak)), &fits]);
    let edit = format!("Ready in {} ms, {:.1}× the usual", figure(during), during / usual);
    table.row(&["meanwhile, an edit of another resource", BLANK, &edit, BLANK, &at_most(during / usual, 10.0)]);
    table
}
