//! Argo CD's health check, run by Argo CD's Lua interpreter on statuses that the operator wrote.

use std::fs;

use idsync_bed::{Manifest, Resource, Run, Scenario, argo_health, json, repo};
use idsync_emulator::{Access, Call, Effect, Fate, When};

/// Waits for `reason`, and checks the health that it gives and that Ready's message is shown.
#[track_caller]
fn expect(s: &Scenario, name: &str, reason: &str, health: &str) {
    let resource = s.wait_for(name, reason);
    assert_eq!(argo_health(&resource), (health.to_owned(), resource.message().to_owned()), "{reason}");
}

/// A manifest whose pool has its name, and settings that it will change by one harmless field.
fn own_pool(s: &Scenario, name: &str) -> Manifest {
    s.cloud.set_settings(name, json!({"filter": {"domain": "corp.example.com"}}));
    s.manifest(name).pool(name).spec(json!({"settings": {"synchronizationInterval": "1h"}}))
}

fn on_update(s: &Scenario, name: &str, effect: Effect) -> Manifest {
    s.cloud.fault(When::call(Call::Update).pool(name), effect);
    own_pool(s, name)
}

fn on_read(s: &Scenario, name: &str, code: u8) -> Manifest {
    s.cloud.fault(When::call(Call::Get).pool(name), Effect::error(code));
    own_pool(s, name)
}

fn failing(code: u8) -> Effect {
    Effect::Operation(Fate::Fails { code, message: "it failed".into() })
}

#[test]
fn every_reason_has_its_health() {
    let s = Scenario::start();
    let secret = |name| json!({"credentials": {"secretRef": {"name": name}}});
    s.secret("stranger", "token", &s.cloud.token("stranger"));
    s.cloud.restrict("stranger", &[("other", Access::Read)]);
    s.secret("unknown", "token", "t1.unknown");
    s.cloud.add_pool("invalid");
    let dropped = Effect::DropFields(vec!["synchronizationInterval".into()]);

    let cases = [
        ("InSync", "Healthy", own_pool(&s, "good")),
        ("Observed", "Healthy", own_pool(&s, "observed").spec(json!({"mode": "Observe"}))),
        ("AwaitingApproval", "Suspended", own_pool(&s, "held").spec(json!({"approval": "Always"}))),
        ("Applying", "Progressing", on_update(&s, "slow", Effect::Operation(Fate::Held))),
        ("CloudUnavailable", "Progressing", on_read(&s, "down", 14)),
        ("CredentialsUnavailable", "Progressing", own_pool(&s, "no-secret").spec(secret("missing"))),
        ("Unauthenticated", "Progressing", own_pool(&s, "bad-token").spec(secret("unknown"))),
        ("PermissionDenied", "Progressing", own_pool(&s, "forbidden").spec(secret("stranger"))),
        ("PoolNotFound", "Progressing", s.manifest("no-pool").pool("no-pool")),
        ("OperationFailed", "Progressing", on_update(&s, "passing-failure", failing(14))),
        ("OperationFailed", "Degraded", on_update(&s, "lasting-failure", failing(9))),
        ("Rejected", "Degraded", on_update(&s, "refused", Effect::error(3))),
        ("NotApplied", "Degraded", on_update(&s, "ignored", dropped)),
        ("InvalidSpec", "Degraded", s.manifest("invalid").pool("invalid").settings(json!({}))),
        ("IdentityNotAllowed", "Degraded", own_pool(&s, "anonymous").spec(json!({"credentials": null}))),
    ];
    for (_, _, manifest) in &cases {
        s.apply(manifest);
    }
    for (reason, health, manifest) in &cases {
        expect(&s, manifest["metadata"]["name"].as_str().unwrap(), reason, health);
    }

    s.apply(&s.manifest("rival").pool("good"));
    expect(&s, "rival", "Conflict", "Degraded");

    s.apply(&own_pool(&s, "leaving").spec(json!({"deletionPolicy": "Delete"})));
    s.wait_for("leaving", "InSync");
    s.cloud.fault(When::call(Call::Delete), Effect::Operation(Fate::Held));
    s.delete("leaving");
    expect(&s, "leaving", "Deleting", "Progressing");
}

#[test]
fn a_drift_fight_is_degraded() {
    let s = Scenario::start();
    s.apply(&own_pool(&s, "corp").spec(json!({"driftCheckInterval": "5s"})));
    s.wait_for("corp", "InSync");
    let fighting = s.wait_until("corp", "DriftFight", |corp| {
        if corp.is_ready() && s.cloud.settings("corp").unwrap()["synchronizationInterval"] == "3600s" {
            s.cloud.edit_settings("corp", json!({"synchronizationInterval": "900s"}));
        }
        corp.reason() == "DriftFight"
    });
    assert_eq!(argo_health(&fighting).0, "Degraded");
}

#[test]
fn a_suspended_resource_is_suspended_and_an_unseen_generation_is_progressing() {
    let s = Scenario::prepare();
    assert_eq!(argo_health(&s.apply(&s.manifest("corp"))).0, "Progressing");
    let operator = s.operator().start();
    s.wait_for("corp", "InSync");

    operator.kill();
    let stale = s.edit("corp", json!({"spec": {"suspend": true}}));
    assert_eq!((stale.reason(), argo_health(&stale).0.as_str()), ("InSync", "Progressing"));
    operator.restart();
    assert_eq!(argo_health(&s.wait_until("corp", "it is seen", Resource::is_current)).0, "Suspended");

    s.edit("corp", json!({"spec": {"settings": {"synchronizationInterval": "1h"}}}));
    assert_eq!(argo_health(&s.wait_for("corp", "Suspended")).0, "Suspended");
}

#[test]
fn missing_keys_never_break_the_script() {
    let seen = |conditions| json!({"observedGeneration": 1, "conditions": conditions});
    for (status, health) in [
        (json!(null), "Progressing"),
        (json!({}), "Progressing"),
        (json!({"conditions": [{"type": "Ready", "status": "True"}]}), "Progressing"),
        (seen(json!(null)), "Progressing"),
        (seen(json!([{}])), "Progressing"),
        (seen(json!([{"type": "Ready", "status": "True"}])), "Healthy"),
        (seen(json!([{"type": "Ready", "status": "False"}, {"type": "Stalled", "status": "False"}])), "Progressing"),
        (seen(json!([{"type": "Stalled", "status": "True"}])), "Degraded"),
    ] {
        assert_eq!(argo_health(&json!({"metadata": {"generation": 1}, "status": status})).0, health, "{status}");
    }
}

#[test]
fn the_patch_adds_the_script_to_argocd_cm_and_keeps_the_rest() {
    let s = Scenario::prepare();
    let metadata = json!({"name": "argocd-cm", "namespace": s.namespace});
    s.apply(&json!({"apiVersion": "v1", "kind": "ConfigMap", "metadata": metadata, "data": {"url": "kept"}}));
    let patch = repo("deploy/argocd/argocd-cm-patch.yaml");
    s.kubectl().args(["patch", "configmap", "argocd-cm", "--patch-file"]).arg(patch).succeeds();

    let script = fs::read_to_string(repo("deploy/argocd/health.lua")).unwrap();
    let expected = json!({"url": "kept", "resource.customizations.health.idsync.dev_SynchronizationSettings": script});
    assert_eq!(s.api.get(&format!("/api/v1/namespaces/{}/configmaps/argocd-cm", s.namespace))["data"], expected);
}
