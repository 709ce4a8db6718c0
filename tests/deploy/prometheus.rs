//! The metrics, alerts and dashboard, under real promtool and Prometheus.

use std::fs;
use std::process::Command;

use idsync_bed::{Process, Run, Scenario, Value, free_port, json, repo, yaml_documents};

fn read(path: &str) -> String {
    fs::read_to_string(repo(path)).unwrap()
}

fn alerts() -> Vec<Value> {
    yaml_documents(&read("deploy/monitoring/alerts.yaml"))[0]["groups"][0]["rules"].as_array().unwrap().clone()
}

/// An operator that has something to show in every metric.
fn busy_operator() -> Scenario {
    let s = Scenario::start();
    s.check_main_job(s.manifest("corp"));
    for (name, approval) in [("settled", "Destructive"), ("held", "Always")] {
        s.cloud.add_pool(name);
        s.apply(&s.manifest(name).pool(name).spec(json!({"approval": approval, "driftCheckInterval": "5s"})));
    }
    s.wait_for("held", "AwaitingApproval");
    s.wait_until("settled", "its agent's runs are read", |it| it.condition("DirectorySynced").is_some());
    s
}

#[test]
fn each_alert_passes_its_unit_tests_and_points_to_its_section() {
    let tests = "tests/deploy/alerts-test.yaml";
    Command::new("promtool").args(["check", "rules"]).arg(repo("deploy/monitoring/alerts.yaml")).succeeds();
    Command::new("promtool").args(["test", "rules"]).arg(repo(tests)).succeeds();

    for alert in alerts() {
        let name = alert["alert"].as_str().unwrap();
        assert!(read(tests).contains(&format!("alertname=\"{name}\"")), "{name} has no test");
        assert_eq!(alert["annotations"]["runbook"], format!("docs/monitoring.md#{}", name.to_lowercase()));
        assert!(read("docs/monitoring.md").contains(&format!("\n### {name}\n")), "{name} has no section");
    }
}

#[test]
fn the_metrics_are_well_formed_and_documented_and_feed_every_alert_and_panel() {
    let s = busy_operator();
    let metrics = s.running().metrics();
    Command::new("promtool").args(["check", "metrics"]).outcome_with(as_prometheus_text(&metrics)).success();
    for line in metrics.lines().filter_map(|line| line.strip_prefix("# TYPE ")) {
        let family = line.split(' ').next().unwrap();
        assert!(read("docs/monitoring.md").contains(&format!("`{family}")), "{family} is not documented");
    }
    for alert in alerts() {
        let words = alert["expr"].as_str().unwrap().split(|c: char| !c.is_alphanumeric() && c != '_');
        for name in words.filter(|word| word.starts_with("idsync_")) {
            assert!(metrics.lines().any(|line| line.split(['{', ' ']).next() == Some(name)), "no metric {name}");
        }
    }

    let (_prometheus, url) = scrape(&s);
    let dashboard: Value = serde_json::from_str(&read("deploy/monitoring/dashboard.json")).unwrap();
    let targets = dashboard["panels"].as_array().unwrap().iter().flat_map(|panel| panel["targets"].as_array().unwrap());
    for target in targets {
        let query = target["expr"].as_str().unwrap().replace("$job", "idsync").replace("$__rate_interval", "1m");
        s.eventually(&format!("data from {query}"), || {
            let outcome = Command::new("promtool").args(["query", "instant", "-o", "json", &url, &query]).outcome();
            let series: Vec<Value> = serde_json::from_str(&outcome.stdout).unwrap_or_default();
            series.iter().any(|series| series["value"][1] != "NaN")
        });
    }
}

fn scrape(s: &Scenario) -> (Process, String) {
    let target = s.running().url().replace("http://", "");
    let config = json!({
        "global": {"scrape_interval": "1s"},
        "scrape_configs": [{"job_name": "idsync", "static_configs": [{"targets": [target]}]}],
    });
    s.dir.write("prometheus.yaml", config.to_string());
    let address = format!("127.0.0.1:{}", free_port());
    let mut command = Command::new("prometheus");
    command.current_dir(s.dir.path()).args(["--config.file=prometheus.yaml", "--storage.tsdb.path=tsdb"]);
    let process = Process::spawn(command.arg(format!("--web.listen-address={address}")), s.dir.path().join("log"));
    (process, format!("http://{address}"))
}

/// promtool reads only the older text format, where a family has its samples' full name and `info` is no type.
/// Prometheus itself parses the OpenMetrics original, in the same test.
fn as_prometheus_text(open_metrics: &str) -> String {
    let mut text = open_metrics.to_owned();
    for line in open_metrics.lines().filter_map(|line| line.strip_prefix("# TYPE ")) {
        let (family, (suffix, kind)) = match line.split_once(' ').unwrap() {
            (family, "counter") => (family, ("total", "counter")),
            (family, "info") => (family, ("info", "gauge")),
            _ => continue,
        };
        text = text.replace(&format!("# TYPE {line}\n"), &format!("# TYPE {family}_{suffix} {kind}\n"));
        text = text.replace(&format!("# HELP {family} "), &format!("# HELP {family}_{suffix} "));
    }
    text
}
