//! Replicas share a Lease, and only its holder writes.

use std::time::{Duration, Instant};

use idsync_bed::proxy::{Exchange, Proxy, Verdict};
use idsync_bed::{Operator, Scenario, Signal, json};

use crate::ownership::{claimant, live_interval};

const LEASE: Duration = Duration::from_secs(15);

/// An operator behind proxies of its own, so that every request has a known sender.
struct Replica {
    operator: Operator,
    kubernetes: Proxy,
    cloud: Proxy,
}

impl Replica {
    fn start(s: &Scenario, rule: impl FnMut(&Exchange) -> Verdict + Send + 'static) -> Self {
        let (kubernetes, cloud) = (Proxy::before_api_server(&s.cluster), Proxy::before_cloud(&s.cloud));
        kubernetes.judge(rule);
        let operator = s.operator_behind(&kubernetes).flag("--api-endpoint", cloud.url()).arg("--leader-elect").start();
        Self { operator, kubernetes, cloud }
    }

    fn leads(&self) -> bool {
        self.operator.metric("idsync_leader") == Some(1.0)
    }

    /// When the API server accepted its writes of the Lease.
    fn renewals(&self) -> Vec<Instant> {
        let writes = self.kubernetes.seen(|request| request.is_write() && request.is_lease());
        writes.iter().filter_map(|write| write.served).filter(|(_, status)| *status < 300).map(|(at, _)| at).collect()
    }

    fn writes(&self) -> Vec<Exchange> {
        let other_than_the_lease = |request: &Exchange| request.is_write() && !request.is_lease();
        [self.kubernetes.seen(other_than_the_lease), self.cloud.seen(other_than_the_lease)].concat()
    }
}

/// A leader with a Ready resource, and a standby that has seen the Lease.
fn leader_and_standby(s: &Scenario) -> (Replica, Replica) {
    let leader = Replica::start(s, |_| Verdict::Pass);
    s.apply(&claimant(s, "corp", "1800s"));
    s.wait_for("corp", "InSync");
    let standby = Replica::start(s, |_| Verdict::Pass);
    s.eventually("the standby looks at the Lease", || !standby.kubernetes.seen(Exchange::is_lease).is_empty());
    (leader, standby)
}

/// Edits the resource every second or so, so that whoever believes it leads has something to write.
fn keep_editing_until(s: &Scenario, what: &str, mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    s.eventually(what, || {
        let interval = format!("{}s", 900 + started.elapsed().as_secs());
        s.edit("corp", json!({"spec": {"settings": {"synchronizationInterval": interval}}}));
        condition()
    });
}

/// Each write must start within the Lease that its sender renewed last, and before the other replica took it.
#[track_caller]
fn assert_only_the_holder_wrote(one: &Replica, other: &Replica) {
    for (writer, rival) in [(one, other), (other, one)] {
        for write in writer.writes() {
            let latest = |replica: &Replica| replica.renewals().into_iter().filter(|at| *at <= write.at).max();
            let renewed = latest(writer).unwrap_or_else(|| panic!("wrote before holding the Lease: {write:?}"));
            assert!(write.at < renewed + LEASE, "wrote after the Lease ran out: {write:?}");
            assert!(latest(rival) < Some(renewed), "wrote while the other held the Lease: {write:?}");
        }
    }
}

#[test]
fn a_standby_is_ready_writes_nothing_and_takes_over_within_20_seconds_of_a_kill() {
    let s = Scenario::prepare();
    let (leader, standby) = leader_and_standby(&s);
    let lease = s.api.get(&format!("/apis/coordination.k8s.io/v1/namespaces/{}/leases/idsync", s.namespace));
    assert_eq!(lease["spec"]["leaseDurationSeconds"], LEASE.as_secs());
    s.eventually("the standby is ready", || standby.operator.get("/readyz").0 == 200);
    assert_eq!(standby.operator.get("/healthz").0, 200);
    assert!(leader.leads() && !standby.leads());

    leader.operator.kill();
    s.apply(&claimant(&s, "corp", "3600s"));
    s.eventually_within(Duration::from_secs(20), "the standby leads", || standby.leads());
    s.wait_for("corp", "InSync");
    assert_eq!(live_interval(&s), "3600s");
    assert_only_the_holder_wrote(&leader, &standby);
}

#[test]
fn after_sigterm_the_standby_does_not_wait_for_the_lease_to_run_out() {
    let s = Scenario::prepare();
    let (leader, standby) = leader_and_standby(&s);
    assert!(leader.operator.terminate().success());
    s.eventually_within(LEASE / 2, "the standby leads", || standby.leads());
    s.apply(&claimant(&s, "corp", "3600s"));
    s.wait_for("corp", "InSync");
    assert_only_the_holder_wrote(&leader, &standby);
}

#[test]
fn a_leader_that_cannot_renew_stops_writing_in_time_and_becomes_a_standby() {
    let s = Scenario::prepare();
    let (leader, standby) = leader_and_standby(&s);
    leader.kubernetes.judge(|request| if request.is_lease() { Verdict::Swallow } else { Verdict::Pass });
    keep_editing_until(&s, "the standby has written twice", || standby.cloud.seen(Exchange::is_write).len() >= 2);
    assert!(!leader.leads());
    assert_eq!(leader.operator.get("/healthz").0, 200);
    assert_only_the_holder_wrote(&leader, &standby);

    leader.kubernetes.pass_everything();
    standby.operator.terminate();
    s.apply(&claimant(&s, "corp", "3600s"));
    s.wait_for("corp", "InSync");
    assert_only_the_holder_wrote(&leader, &standby);
}

#[test]
fn a_leader_that_was_frozen_past_its_lease_writes_nothing_on_waking() {
    let s = Scenario::prepare();
    let (leader, standby) = leader_and_standby(&s);
    leader.operator.signal(Signal::SIGSTOP);
    keep_editing_until(&s, "the standby leads", || standby.leads());
    leader.operator.signal(Signal::SIGCONT);
    keep_editing_until(&s, "the standby has written thrice", || standby.cloud.seen(Exchange::is_write).len() >= 3);
    assert!(!leader.leads());
    assert_only_the_holder_wrote(&leader, &standby);
}

#[test]
fn an_api_server_that_answers_seconds_late_makes_neither_two_writers_nor_a_crash() {
    let s = Scenario::prepare();
    s.apply(&claimant(&s, "corp", "1800s"));
    let replicas = [[2, 4, 3], [4, 3, 2]].map(|seconds| {
        let mut delays = seconds.map(Duration::from_secs).into_iter().cycle();
        Replica::start(&s, move |_| Verdict::Delay(delays.next().unwrap()))
    });
    s.wait_for("corp", "InSync");
    s.apply(&claimant(&s, "corp", "3600s"));
    s.wait_for("corp", "InSync");

    assert_eq!(s.cloud.operations(&s.pool).len(), 2);
    assert_only_the_holder_wrote(&replicas[0], &replicas[1]);
    for replica in &replicas {
        assert_eq!(replica.operator.get("/healthz").0, 200);
    }
}

#[test]
fn healthz_fails_once_the_controller_has_ended() {
    let s = Scenario::prepare();
    let (leader, _standby) = leader_and_standby(&s);
    // The process outlives its controller for as long as it tries to release the Lease.
    leader.kubernetes.judge(|request| if request.is_lease() { Verdict::Swallow } else { Verdict::Pass });
    leader.operator.signal(Signal::SIGTERM);
    s.eventually("/healthz fails", || leader.operator.get("/healthz").0 == 503);
}

#[test]
fn one_lease_request_that_hangs_interrupts_nothing() {
    let s = Scenario::prepare();
    let (leader, standby) = leader_and_standby(&s);
    let mut has_hung = false;
    leader.kubernetes.judge(move |request| {
        if request.is_lease() && !std::mem::replace(&mut has_hung, true) { Verdict::Swallow } else { Verdict::Pass }
    });
    s.holds(LEASE + Duration::from_secs(3), "the leader stays", || leader.leads() && !standby.leads());
    assert!(
        leader.operator.logs().contains("did not answer in time") && !leader.operator.logs().contains("lost the Lease")
    );
}

#[test]
fn a_replica_that_cannot_list_is_never_ready_and_never_takes_the_lease() {
    let s = Scenario::prepare();
    let old = Replica::start(&s, |_| Verdict::Pass);
    s.eventually("the old replica leads", || old.leads());
    let new = s.operator().args(["--leader-elect", "--selector=a in ("]).start();
    s.eventually("it says why", || new.logs().contains("check --selector"));
    s.holds(Duration::from_secs(3), "it is not ready", || new.get("/readyz").0 == 503);
    old.operator.terminate();
    s.holds(Duration::from_secs(4), "it does not lead", || new.metric("idsync_leader") == Some(0.0));
}
