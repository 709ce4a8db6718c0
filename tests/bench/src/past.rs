//! What a year leaves behind: the agent's runs in the cloud, and a full history in each status.

use std::thread::sleep;
use std::time::{Duration, Instant};

use idsync_bed::{Resource, Value, eventually, json};
use idsync_emulator::Call;
use jiff::{SignedDuration, Timestamp};

use crate::stats::{count, figure};
use crate::table::{BLANK, Table, at_most, verdict};
use crate::usage;
use crate::world::{Controller, World, name};

/// 100 days at 15 minutes.
pub const RUNS: usize = 9600;
const FEW_RUNS: usize = 10;
const POOLS: usize = 20;
const INTERVAL: Duration = Duration::from_secs(8);
const INTERVALS: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    NewestFirst,
    OldestFirst,
    Shuffled,
}

pub fn runs(number: usize, order: Order) -> Vec<Value> {
    let (now, mut random) = (Timestamp::now(), fastrand::Rng::with_seed(1));
    let mut runs: Vec<Value> = (0..number)
        .map(|age| {
            let began = now - SignedDuration::from_mins(15 * age as i64 + 1);
            let progress = |kind: &str| json!({"objectType": kind, "changeInfo": [{"changeType": "UPDATE", "successful": (age % 7 + 1).to_string()}]});
            json!({
                "sessionId": id(&mut random), "agentId": "dc-1", "sessionType": "AD_SYNC", "syncMode": "DELTA",
                "status": "COMPLETED", "createdAt": began, "closedAt": began + SignedDuration::from_secs(20),
                "expiresAt": began + SignedDuration::from_mins(10), "progressEntries": [progress("USER"), progress("GROUP")],
            })
        })
        .collect();
    match order {
        Order::NewestFirst => {}
        Order::OldestFirst => runs.reverse(),
        Order::Shuffled => random.shuffle(&mut runs),
    }
    runs
}

/// Ten entries, each of a group that was added or dropped.
pub fn history(seed: usize) -> Value {
    let mut random = fastrand::Rng::with_seed(seed as u64);
    let entries = (0..10).map(|age| {
        let at = Timestamp::now() - SignedDuration::from_secs(age * 3_000_000 + random.i64(0..1_000_000));
        let (short, long) =
            (json!(["cloud-users", "auditors"]), json!(["cloud-users", "auditors", format!("team-{}", random.u8(..))]));
        let mut entry =
            json!({"at": format!("{at:.0}"), "cause": "Edit", "generation": 11 - age, "operationId": id(&mut random)});
        let (from, to) = if age % 2 == 0 { (short, long) } else { (long, short) };
        entry["changes"] = json!([{"path": "filter.groups", "from": from, "to": to}]);
        if age % 2 == 1 {
            (entry["approvedPlan"], entry["removedUsers"]) =
                (json!(format!("p-{:012x}", random.u64(..1 << 48))), json!(random.u8(..)));
        }
        entry
    });
    entries.collect()
}

fn id(random: &mut fastrand::Rng) -> String {
    (0..20).map(|_| random.digit(36)).collect()
}

pub fn run(idsync: &Controller) -> Table {
    let title = format!("Pools with a past: {POOLS} pools, {INTERVALS} intervals of {INTERVAL:?}");
    let columns =
        ["runs a pool", "order", "peak memory", "pages a pool an interval", "CPU a pool an interval", "target"];
    let mut table = Table::new(&title, &columns);
    let mut with_few = None;
    for (number, order) in [
        (FEW_RUNS, Order::NewestFirst),
        (RUNS, Order::NewestFirst),
        (RUNS, Order::OldestFirst),
        (RUNS, Order::Shuffled),
    ] {
        eprintln!("idsync with {number} runs a pool, {order:?}");
        let (peak, pages, cpu_seconds) = at_rest(idsync, number, order);
        let ratio = peak / *with_few.get_or_insert(peak);
        let target = match (number, order) {
            (FEW_RUNS, _) => BLANK.to_owned(),
            (_, Order::NewestFirst) => format!("{}; 1 page: {}", at_most(ratio, 2.0), verdict(pages <= 1.1)),
            _ => at_most(ratio, 2.0),
        };
        let (memory, cpu) =
            (format!("{} MiB, {ratio:.2}×", figure(peak)), format!("{} ms", figure(cpu_seconds * 1000.0)));
        table.row(&[&count(number), &format!("{order:?}"), &memory, &format!("{pages:.1}"), &cpu, &target]);
    }
    table
}

/// The peak memory in MiB; then the pages read and the CPU seconds, for one pool and one interval.
fn at_rest(idsync: &Controller, number: usize, order: Order) -> (f64, f64, f64) {
    let runs = runs(number, order);
    let latest = runs.iter().max_by_key(|run| run["createdAt"].as_str()).expect("a run")["sessionId"].clone();
    let world = World::with_past(POOLS, runs);
    let process = world.command(idsync).flag("--session-interval", format!("{}s", INTERVAL.as_secs())).start();
    let has_found = |resource: Resource| resource["status"]["lastSession"]["sessionId"] == latest;
    eventually("every pool's latest run is found", || (0..POOLS).all(|index| has_found(world.0.get(&name(index)))));
    sleep(INTERVAL / 2);

    let (since, cpu_before) = (Instant::now(), usage::cpu_seconds(process.pid()));
    sleep(INTERVAL * INTERVALS);
    let pages = world.0.cloud.calls(Call::ListSessions).iter().filter(|request| request.at > since).count();
    let each = POOLS as f64 * f64::from(INTERVALS);
    (usage::peak_mib(process.pid()), pages as f64 / each, (usage::cpu_seconds(process.pid()) - cpu_before) / each)
}
