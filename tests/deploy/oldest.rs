//! The chart on the oldest Kubernetes that it admits.

use idsync_bed::{Cluster, Emulator, HOME, Scenario, chart, json, yaml_documents};

#[test]
fn the_chart_with_its_admission_policy_does_the_main_job_on_the_oldest_kubernetes() {
    let s = Scenario::for_chart(Cluster::oldest(), Emulator::start());
    let declared =
        yaml_documents(&std::fs::read_to_string(chart().join("Chart.yaml")).unwrap())[0]["kubeVersion"].clone();
    assert_eq!(declared, format!(">=1.{}.0-0", s.api.get("/version")["minor"].as_str().unwrap()));

    s.install(&chart(), json!({"approvers": {"enforce": true}}));
    let (editor, _) = s.editor_and_approver();
    s.operator_of(HOME, "idsync").start();
    s.check_main_job(s.manifest("corp").spec(json!({"removalLimit": "10%"})));

    let limited = |limit| s.manifest("limited").spec(json!({"removalLimit": limit}));
    assert_eq!(["10%", "9%", "11%"].map(|limit| editor.try_apply(&limited(limit)).is_ok()), [true, true, false]);
}
