//! From the last release to this one and back, with real Helm. `make test-upgrade` builds that release, and runs this.

use std::path::PathBuf;

use idsync_bed::{Cluster, Emulator, HOME, Operator, Resource, Run, Scenario, Value, chart, json};
use idsync_emulator::{Call, Effect, Fate, Fault, User, When};

const WIDE: [&str; 2] = ["staff", "contractors"];
const NARROW: [&str; 1] = ["staff"];
const POOLS: [&str; 6] = ["in-sync", "held", "used", "running", "retrying", "deleting"];

fn released(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("IDSYNC_RELEASED").expect("run this test through `make test-upgrade`")).join(path)
}

fn filter(groups: &[&str]) -> Value {
    json!({"filter": {"domain": "corp.example", "groups": groups}})
}

/// Each resource has the name of its pool.
struct Story(Scenario);

impl Story {
    fn edit(&self, name: &str, spec: Value, reason: &str) -> Resource {
        self.0.edit(name, json!({"spec": spec}));
        self.0.wait_for(name, reason)
    }

    fn list(&self, name: &str, groups: &[&str], reason: &str) -> Resource {
        self.edit(name, json!({"settings": filter(groups)}), reason)
    }

    fn approve(&self, name: &str) {
        self.edit(name, json!({"approvedPlan": self.0.get(name).plan_id()}), "InSync");
    }

    /// Leaves an Operation running until the fault is cleared.
    fn start_operation(&self, name: &str, interval: &str) -> Fault {
        let slow = self.0.cloud.fault(When::writes().pool(name), Effect::Operation(Fate::Held));
        self.0.edit(name, json!({"spec": {"settings": {"synchronizationInterval": interval}}}));
        self.await_operation(name);
        slow
    }

    fn await_operation(&self, name: &str) {
        self.0.wait_until(name, "its Operation runs", |it| it["status"]["intent"]["phase"] == "Running");
    }

    fn helm(&self, args: &[&str]) {
        self.0.cluster.helm().args(args).args(["--namespace", HOME]).succeeds();
    }

    fn start_released(&self) -> Operator {
        self.0.operator_of(HOME, "idsync").binary(released("idsync")).start()
    }

    fn await_crd(&self, has_limits: bool) {
        let limited = self.0.manifest("probe").spec(json!({"removalLimit": 1}));
        self.0.eventually("the CRD is in force", || self.0.api.dry_run(&limited).is_ok() == has_limits);
    }

    /// Waits until the operator that now runs has checked the resource.
    fn is_still(&self, name: &str, reason: &str) -> Resource {
        let token = self.0.running().pid().to_string();
        self.0.edit(name, json!({"metadata": {"annotations": {"reconcile.fluxcd.io/requestedAt": token}}}));
        self.0.wait_until(name, reason, |it| it["status"]["lastHandledReconcileAt"] == token && it.reason() == reason)
    }

    /// How many writes each of [`POOLS`] has accepted.
    fn operations(&self) -> [usize; 6] {
        POOLS.map(|pool| self.0.cloud.operations(pool).len())
    }
}

/// Returns the faults that keep the resources in their states.
fn leave_a_resource_in_each_state(story: &Story) -> [Fault; 3] {
    let s = &story.0;
    for name in POOLS {
        s.cloud.set_settings(name, filter(&WIDE));
        s.cloud.add_users(name, WIDE.map(|group| User::synchronized(group, &[group])));
        s.apply(&s.manifest(name).pool(name).settings(filter(&WIDE)).spec(json!({"deletionPolicy": "Delete"})));
        s.wait_for(name, "InSync");
    }
    s.apply(&s.manifest("rival").pool("in-sync").settings(filter(&NARROW)).spec(json!({"approval": "Never"})));
    s.wait_for("rival", "Conflict");
    story.list("held", &NARROW, "AwaitingApproval");
    story.list("used", &NARROW, "AwaitingApproval");
    story.approve("used");
    story.list("used", &WIDE, "InSync");

    let outage = s.cloud.fault(When::writes().pool("retrying"), Effect::error(14));
    let held = story.list("retrying", &NARROW, "AwaitingApproval");
    story.edit("retrying", json!({"approvedPlan": held.plan_id()}), "CloudUnavailable");
    let deletion = s.cloud.fault(When::call(Call::Delete), Effect::Operation(Fate::Held));
    s.delete("deleting");
    story.await_operation("deleting");
    [outage, deletion, story.start_operation("running", "1h")]
}

#[test]
fn every_resource_carries_on_after_an_upgrade_and_after_a_rollback() {
    let story = Story(Scenario::for_chart(Cluster::bare(), Emulator::start()));
    let s = &story.0;
    s.install(&released("source/deploy/helm/idsync"), json!({}));
    story.await_crd(false);
    let old = story.start_released();
    let faults = leave_a_resource_in_each_state(&story);
    let held_id = s.get("held").plan_id();
    assert_eq!(story.operations(), [0, 0, 2, 1, 0, 1]);

    let upgrade = |more: &[&str]| {
        story.helm(&[&["upgrade", "idsync", chart().to_str().unwrap(), "--reuse-values"], more].concat())
    };
    upgrade(&[]);
    upgrade(&["--set", "approvers.enforce=true"]);
    story.await_crd(true);
    s.editor_and_approver();
    let new = s.operator_of(HOME, "idsync").start();
    assert!(old.terminate().success());
    for (name, reason) in [("in-sync", "InSync"), ("used", "InSync"), ("rival", "Conflict"), ("running", "Applying")] {
        story.is_still(name, reason);
    }
    let held = story.is_still("held", "AwaitingApproval");
    assert_eq!((held.plan_id(), &held["status"]["plan"]["impact"]["removedUsers"]), (held_id, &json!(1)));

    faults.iter().for_each(Fault::clear);
    s.wait_gone("deleting");
    s.wait_for("running", "InSync");
    s.wait_for("retrying", "InSync");
    assert_eq!(story.operations(), [0, 0, 2, 1, 1, 1], "only the write that was being retried is new");
    story.approve("held");
    assert_eq!(s.cloud.settings("held"), Some(filter(&NARROW)));

    // What only this release holds is suspended first, as docs/install.md says.
    story.list("used", &NARROW, "AwaitingApproval");
    story.edit("running", json!({"approval": "Never", "removalLimit": 0, "settings": filter(&NARROW)}), "OverLimit");
    story.edit("used", json!({"suspend": true}), "AwaitingApproval");
    story.edit("running", json!({"suspend": true}), "OverLimit");
    let slow = story.start_operation("retrying", "2h");
    assert!(new.terminate().success());
    story.helm(&["rollback", "idsync", "1"]);
    story.await_crd(false);
    story.start_released();
    slow.clear();
    for (name, reason) in [
        ("in-sync", "InSync"),
        ("held", "InSync"),
        ("retrying", "InSync"),
        ("rival", "Conflict"),
        ("used", "AwaitingApproval"),
        ("running", "Suspended"),
    ] {
        story.is_still(name, reason);
    }
    assert_eq!(story.operations(), [0, 1, 2, 1, 2, 1]);
    assert_eq!(s.get("retrying")["status"]["lastApplied"]["synchronizationInterval"], "2h");
}
