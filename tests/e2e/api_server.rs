//! What the Kubernetes side can do to an operator: broken watches, refusals, stored junk, a restart under load.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use idsync_bed::proxy::{Exchange, Proxy, Verdict};
use idsync_bed::{Cluster, Resource, Scenario, eventually, eventually_within, json, repo};
use idsync_emulator::{Call, Emulator};

use crate::ownership::{claimant, live_interval};

/// A Ready resource `corp`, and the proxy that its operator reaches the API server through.
fn settled_behind_proxy() -> (Scenario, Proxy) {
    let s = Scenario::prepare();
    let proxy = Proxy::before_api_server(&s.cluster);
    s.operator_behind(&proxy).start();
    s.apply(&claimant(&s, "corp", "1800s"));
    s.wait_for("corp", "InSync");
    (s, proxy)
}

#[test]
fn an_edit_that_a_silent_watch_missed_is_applied() {
    let (s, proxy) = settled_behind_proxy();
    s.eventually("a watch is open", || proxy.silence_watches() > 0);
    let watches = proxy.seen(Exchange::is_watch).len();
    s.apply(&claimant(&s, "corp", "3600s"));

    s.eventually("the operator watches anew", || proxy.seen(Exchange::is_watch).len() > watches);
    s.wait_for("corp", "InSync");
    assert_eq!(live_interval(&s), "3600s");
}

#[test]
fn a_list_that_is_never_answered_is_asked_for_again() {
    let s = Scenario::prepare();
    let proxy = Proxy::before_api_server(&s.cluster);
    let is_page = |request: &Exchange| request.path.contains("limit=100");
    let mut is_first = true;
    proxy.judge(
        move |request| if is_page(request) && std::mem::take(&mut is_first) { Verdict::Swallow } else { Verdict::Pass },
    );
    s.apply(&claimant(&s, "corp", "1800s"));
    s.operator_behind(&proxy).start();

    eventually_within(Duration::from_secs(120), "a second list", || proxy.seen(is_page).len() > 1);
    s.wait_for("corp", "InSync");
    assert_eq!(s.running().metric(r#"idsync_kubernetes_failures_total{call="watch"}"#), Some(1.0));
}

#[test]
fn an_edit_and_a_deletion_that_were_lost_to_410_gone_are_both_seen() {
    let (s, proxy) = settled_behind_proxy();
    s.apply(&claimant(&s, "successor", "3600s"));
    s.wait_for("successor", "Conflict");
    s.eventually("a watch is open", || proxy.silence_watches() > 0);
    s.apply(&claimant(&s, "successor", "7200s"));
    s.delete("corp");
    proxy.expire_watches();

    s.wait_for("successor", "InSync");
    assert_eq!(live_interval(&s), "7200s");
}

#[test]
fn a_spec_that_went_stale_behind_a_silent_watch_is_never_sent() {
    let (s, proxy) = settled_behind_proxy();
    s.edit("corp", json!({"spec": {"driftCheckInterval": "5s"}}));
    s.wait_for("corp", "InSync");
    s.eventually("a watch is open", || proxy.silence_watches() > 0);
    s.apply(&claimant(&s, "corp", "3600s"));
    // To an operator that still believes in the old spec, this looks like drift.
    s.cloud.edit_settings(&s.pool, json!({"synchronizationInterval": "3600s"}));

    s.wait_for("corp", "InSync");
    let updates = s.cloud.calls(Call::Update);
    assert!(updates.iter().all(|update| update.json()["synchronizationInterval"] != "1800s"), "{updates:?}");
}

#[test]
fn nothing_is_sent_to_the_cloud_while_the_intent_cannot_be_recorded() {
    let (s, proxy) = settled_behind_proxy();
    let refusing_since = Instant::now();
    proxy.judge(|request| if request.is_write() { Verdict::Refuse(500) } else { Verdict::Pass });
    s.apply(&claimant(&s, "corp", "3600s"));
    s.eventually("the operator has tried thrice", || {
        proxy.seen(|request| request.at > refusing_since && request.path.contains("/status")).len() >= 3
    });
    assert_eq!(s.cloud.count(Call::Update), 0);
    assert!(s.running().metric(r#"idsync_kubernetes_failures_total{call="write"}"#) >= Some(2.0));

    proxy.pass_everything();
    s.wait_for("corp", "InSync");
    assert_eq!(s.cloud.count(Call::Update), 1);
}

#[test]
fn refused_events_hold_nothing_up() {
    let (s, proxy) = settled_behind_proxy();
    let is_event = |request: &Exchange| request.path.contains("/events");
    proxy.judge(move |request| if is_event(request) { Verdict::Refuse(403) } else { Verdict::Pass });
    for interval in ["3600s", "7200s"] {
        s.apply(&claimant(&s, "corp", interval));
        s.wait_for("corp", "InSync");
    }
    s.eventually("an Event was refused", || proxy.seen(is_event).iter().any(|event| event.served.is_none()));
    assert_eq!(s.cloud.count(Call::Update), 2);
}

#[test]
fn a_stored_resource_that_does_not_fit_the_types_shows_invalid_spec_and_the_others_go_on() {
    // A cluster of its own, since the resource gets in under a laxer CRD, as it would before an upgrade.
    let s = Scenario::prepare_on(Cluster::start(), Emulator::start());
    let crd_path = "/apis/apiextensions.k8s.io/v1/customresourcedefinitions/synchronizationsettings.idsync.dev";
    let mut versions = s.api.get(crd_path)["spec"]["versions"].take();
    let spec = &mut versions[0]["schema"]["openAPIV3Schema"]["properties"]["spec"];
    spec["properties"]["settings"] = json!({"type": "object", "x-kubernetes-preserve-unknown-fields": true});
    s.api.patch(crd_path, &json!({"spec": {"versions": versions}}));
    let misfit = s.manifest("a-misfit").pool("other").spec(json!({"settings": {"filter": {"groups": "staff"}}}));
    eventually("the laxer CRD is in force", || s.api.try_apply(&misfit).is_ok());
    s.cluster.install_crds(&repo("crds"));
    s.cloud.add_pool("other");
    s.apply(&s.manifest("corp"));
    s.operator().start();

    s.wait_for("corp", "InSync");
    assert!(s.wait_for("a-misfit", "InvalidSpec").condition("Stalled").is_some());
    assert_eq!(s.cloud.settings("other"), None);

    s.edit("a-misfit", json!({"spec": {"settings": {"filter": {"groups": ["staff"]}}}}));
    s.wait_for("a-misfit", "InSync");
}

#[test]
fn a_restart_with_300_settled_resources_writes_nothing_and_spreads_its_reads() {
    const RESOURCES: usize = 300;
    let s = Scenario::prepare();
    let collection = s.path("").trim_end_matches('/').to_owned();
    for name in (0..RESOURCES).map(|index| format!("pool-{index}")) {
        let manifest = s.manifest(&name).pool(&name);
        s.cloud.set_settings(&name, manifest["spec"]["settings"].clone());
        s.api.create(&collection, &manifest);
    }
    let intervals = ["--drift-interval=20s", "--session-interval=20s"];
    let first = s.operator().args(intervals).start();
    for index in 0..RESOURCES {
        let is_settled = |resource: &Resource| resource.is_ready() && resource.condition("DirectorySynced").is_some();
        s.wait_until(&format!("pool-{index}"), "settled", is_settled);
    }
    first.terminate();

    s.cloud.clear_requests();
    let proxy = Proxy::before_api_server(&s.cluster);
    s.operator_behind(&proxy).args(intervals).start();
    let mut first_reads = HashMap::new();
    s.eventually("every pool is read again", || {
        for read in s.cloud.calls(Call::Get) {
            first_reads.entry(read.pool).or_insert(read.at);
        }
        first_reads.len() == RESOURCES
    });

    let writes = proxy.seen(Exchange::is_write);
    assert!(writes.is_empty() && s.cloud.writes().is_empty(), "{writes:?}");
    let mut times: Vec<Instant> = first_reads.into_values().collect();
    times.sort();
    let quickest_half = times.windows(RESOURCES / 2).map(|half| half[half.len() - 1] - half[0]).min().unwrap();
    assert!(quickest_half > Duration::from_secs(5), "half of all reads came within {quickest_half:?}");
}

#[test]
fn a_watch_that_keeps_failing_shows_in_a_metric() {
    let (s, proxy) = settled_behind_proxy();
    let failures = || s.running().metric(r#"idsync_kubernetes_failures_total{call="watch"}"#);
    assert_eq!(failures(), Some(0.0));
    s.eventually("a watch is open", || proxy.silence_watches() > 0);
    proxy.judge(|request| if request.is_watch() { Verdict::Refuse(403) } else { Verdict::Pass });
    proxy.expire_watches();
    s.eventually("the failures are counted", || failures() >= Some(2.0));
}

#[test]
fn an_edit_is_seen_after_etcd_is_restored_to_an_earlier_revision() {
    let s = Scenario::prepare_on(Cluster::start(), Emulator::start());
    s.operator().start();
    s.apply(&claimant(&s, "corp", "1800s"));
    s.wait_for("corp", "InSync");
    s.cluster.back_up();
    // Far more revisions than the restored server will make by itself.
    (0..300).for_each(|number| s.secret("filler", "key", &number.to_string()));
    s.apply(&claimant(&s, "corp", "3600s"));
    let before = s.wait_for("corp", "InSync");

    s.cluster.restore();
    s.eventually("the resource is served", || s.api.try_apply(&claimant(&s, "corp", "7200s")).is_ok());
    let after = s.wait_for("corp", "InSync");
    assert_eq!(live_interval(&s), "7200s");
    assert!(after.resource_version().parse::<u64>().unwrap() < before.resource_version().parse().unwrap());
}
