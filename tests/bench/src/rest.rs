//! What idsync does while nothing changes.

use std::thread::sleep;
use std::time::{Duration, Instant};

use idsync_bed::proxy::{Exchange, Proxy};
use idsync_bed::{Resource, eventually};
use idsync_emulator::Call;

use crate::stats::figure;
use crate::table::{BLANK, Table, verdict};
use crate::usage;
use crate::world::{Controller, World};

const RESOURCES: usize = 100;
/// In place of the five minutes that both the drift check and the sessions read have by default.
const INTERVAL: Duration = Duration::from_secs(10);
const INTERVALS: u32 = 4;
/// How far jitter and the edges of the window may move the count of reads.
const TOLERANCE: f64 = 0.1;

pub fn run(idsync: &Controller) -> Table {
    eprintln!("idsync at rest");
    let world = World::with_resources(RESOURCES);
    let (s, interval) = (&world.0, format!("{}s", INTERVAL.as_secs()));
    let proxy = Proxy::before_api_server(&s.cluster);
    let kubeconfig = s.cluster.kubeconfig_for(&proxy.url(), s.cluster.admin_token(), &s.namespace);
    let command = world.command(idsync).kubeconfig(kubeconfig).arg("--leader-elect");
    let process = command.flag("--drift-interval", &interval).flag("--session-interval", &interval).start();
    eventually("every resource is Ready, with its sessions read", || {
        let mut resources = s.api.list(&world.collection()).into_iter().map(Resource);
        resources.all(|resource| resource.is_ready() && resource.condition("DirectorySynced").is_some())
    });
    sleep(INTERVAL / 2);

    let (since, cpu_before) = (Instant::now(), usage::cpu_seconds(process.pid()));
    sleep(INTERVAL * INTERVALS);
    let cpu = (usage::cpu_seconds(process.pid()) - cpu_before) / since.elapsed().as_secs_f64();
    let (lease, other): (Vec<_>, Vec<_>) =
        proxy.seen(|request| request.at > since && request.is_write()).into_iter().partition(Exchange::is_lease);
    let rate = |call| {
        let calls = s.cloud.calls(call).iter().filter(|request| request.at > since).count();
        calls as f64 / RESOURCES as f64 / f64::from(INTERVALS)
    };
    let (reads, tokens) = (rate(Call::Get), s.cloud.count(Call::IamToken));

    let title = format!("At rest: {RESOURCES} resources, one credential, {INTERVALS} intervals of {INTERVAL:?}");
    let mut table = Table::new(&title, &["measure", "idsync", "target"]);
    let target = |text: &str, is_met| format!("{text}: {}", verdict(is_met));
    table.row(&["Kubernetes writes but the Lease", &other.len().to_string(), &target("0", other.is_empty())]);
    table.row(&["Lease renewals", &lease.len().to_string(), BLANK]);
    let is_one = (reads - 1.0).abs() <= TOLERANCE;
    table.row(&["settings reads a resource an interval", &format!("{reads:.2}"), &target("1 ± 0.1", is_one)]);
    table.row(&["sessions reads a resource an interval", &format!("{:.2}", rate(Call::ListSessions)), BLANK]);
    table.row(&["tokens since the start", &tokens.to_string(), &target("1", tokens == 1)]);
    table.row(&["CPU", &format!("{} millicores", figure(cpu * 1000.0)), BLANK]);
    table
}
