//! `idsync approve`

use idsync_bed::{Run, Scenario, Value, json};

use crate::support::{assert_fails, filter, in_scenario, on_terminal};

const APPROVE: &[&str] = &["approve", "corp"];

/// A resource that waits to drop a group, and the id of its plan.
fn held() -> (Scenario, String) {
    let s = Scenario::start();
    s.cloud.set_settings(&s.pool, filter(&["staff", "contractors", "interns"]));
    s.apply(&s.manifest("corp").settings(filter(&["staff", "interns"])));
    let id = s.wait_for("corp", "AwaitingApproval")["status"]["plan"]["id"].as_str().unwrap().to_owned();
    (s, id)
}

fn approved(s: &Scenario) -> Value {
    s.get("corp")["spec"]["approvedPlan"].clone()
}

#[test]
fn without_a_terminal_only_the_flag_approves() {
    let (s, id) = held();
    assert_fails(&in_scenario(&s, APPROVE).outcome_with("yes\n"), 1, "pass --yes");
    assert_eq!(approved(&s), Value::Null);

    let shown = in_scenario(&s, APPROVE).args(["--yes", "-n", &s.namespace]).succeeds();
    assert!(shown.contains("- contractors") && shown.ends_with(&format!("Approved plan {id}.\n")), "{shown}");
    s.wait_for("corp", "InSync");
    assert_eq!(s.cloud.settings(&s.pool), Some(filter(&["staff", "interns"])));
    assert_fails(&in_scenario(&s, APPROVE).arg("--yes").outcome(), 1, "no plan waits for approval");
}

#[test]
fn on_a_terminal_only_yes_approves() {
    let (s, id) = held();
    for answer in ["\n", "no\n"] {
        assert_eq!((on_terminal(in_scenario(&s, APPROVE), || answer).0, approved(&s)), (Some(1), Value::Null));
    }
    assert_eq!((on_terminal(in_scenario(&s, APPROVE), || "y\n").0, approved(&s)), (Some(0), id.into()));
}

#[test]
fn a_plan_that_changes_during_the_question_stays_held() {
    let (s, shown) = held();
    let (code, screen) = on_terminal(in_scenario(&s, APPROVE), || {
        s.edit("corp", json!({"spec": {"settings": filter(&["staff"])}}));
        s.wait_for("corp", "AwaitingApproval");
        "y\n"
    });
    assert!(code == Some(1) && screen.contains("which still waits"), "{screen}");
    assert_eq!(approved(&s), shown);
    s.wait_for("corp", "AwaitingApproval");
    assert!(s.cloud.writes().is_empty());
}

#[test]
fn under_flux_or_argo_cd_it_says_what_to_commit() {
    let (s, id) = held();
    for (tool, metadata) in [
        ("Flux", json!({"labels": {"kustomize.toolkit.fluxcd.io/name": "identity"}})),
        ("Argo CD", json!({"labels": null, "annotations": {"argocd.argoproj.io/tracking-id": "identity"}})),
    ] {
        s.edit("corp", json!({"metadata": metadata}));
        let outcome = in_scenario(&s, APPROVE).arg("--yes").outcome();
        assert_fails(&outcome, 1, &format!("{tool} manages this resource"));
        assert!(outcome.stdout.ends_with(&format!("  approvedPlan: {id}\n")), "{}", outcome.stdout);
        assert_eq!(approved(&s), Value::Null);
    }
}

#[test]
fn a_plan_for_an_older_spec_is_not_offered() {
    let (s, _) = held();
    s.running().kill();
    s.edit("corp", json!({"spec": {"settings": filter(&["staff"])}}));
    assert_fails(&in_scenario(&s, APPROVE).arg("--yes").outcome(), 1, "has not seen the latest spec");
    assert_fails(&in_scenario(&s, &["approve", "other"]).outcome(), 1, "has no SynchronizationSettings other");
}

#[test]
fn plan_agrees_with_the_operator_about_an_approval_that_is_only_in_the_cluster() {
    let s = Scenario::start();
    let [wide, narrow] = [filter(&["staff", "contractors"]), filter(&["staff"])]
        .map(|settings| s.manifest("corp").settings(settings).to_string());
    let apply = |manifest: &str, reason| {
        s.kubectl().args(["apply", "-f", "-"]).outcome_with(manifest).success();
        s.wait_for("corp", reason)
    };
    let plan = |flags: &[&str]| in_scenario(&s, &["plan", "-f", "-"]).args(flags).outcome_with(&narrow);
    apply(&wide, "InSync");
    let id = apply(&narrow, "AwaitingApproval").plan_id();
    in_scenario(&s, APPROVE).arg("--yes").succeeds();
    s.wait_for("corp", "InSync");
    apply(&wide, "InSync");

    let spent = plan(&[]).stdout;
    assert!(spent.contains("is spent") && spent.ends_with(&format!("approvedPlan: {id}-2\n")), "{spent}");
    assert_fails(&plan(&["--no-cluster"]), 1, "Nor is it known whether an approval is spent");
    assert_eq!(apply(&narrow, "AwaitingApproval").plan_id(), format!("{id}-2"));

    s.running().kill();
    in_scenario(&s, APPROVE).arg("--yes").succeeds();
    assert!(plan(&[]).stdout.contains("is approved already, by this line in the cluster"));
    s.running().restart();
    s.wait_for("corp", "InSync");
}
