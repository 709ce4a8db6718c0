//! `DirectorySynced`.

use serde_json::{Value as Json, json};

use super::status;
use crate::{
    decide::directory::{Runs, report},
    model::{Cause, Fault, SessionList},
    resource::{DIRECTORY_SYNCED, Status},
};

fn run(id: &str, state: &str, time: &str) -> Json {
    json!({"sessionId": id, "sessionType": "AD_SYNC", "status": state, "createdAt": format!("2026-03-02T{time}:00Z")})
}

fn listed(runs: Json) -> Result<Runs, Fault> {
    Ok(SessionList { sessions: serde_json::from_value(runs).unwrap(), cut_short: false }.into())
}

fn reason_at(time: &str, status: &mut Status, runs: &Result<Runs, Fault>) -> String {
    report(status, runs, format!("2026-03-02T{time}:00Z").parse().unwrap());
    status.condition(DIRECTORY_SYNCED).unwrap().reason.clone()
}

fn every_half_hour() -> Status {
    status(json!({"lastApplied": {"synchronizationInterval": "30m"}}))
}

#[test]
fn the_latest_run_that_ended_decides() {
    for (runs, reason, shown) in [
        (json!([]), "NoSessions", None),
        (json!([run("b", "COMPLETED", "11:00"), run("a", "FAILED", "10:00")]), "Synced", Some("b")),
        (json!([run("a", "COMPLETED", "10:00"), run("b", "EXPIRED", "11:00")]), "SyncFailed", Some("b")),
        (json!([run("a", "FAILED", "10:00"), run("b", "OPENED", "11:00")]), "SyncFailed", Some("b")),
        (json!([run("a", "PENDING", "11:00")]), "SyncRunning", Some("a")),
        (json!([run("a", "COMPLETED", "10:30")]), "Synced", Some("a")),
        (json!([run("a", "COMPLETED", "10:29")]), "SyncStale", Some("a")),
    ] {
        let mut status = every_half_hour();
        assert_eq!(reason_at("12:00", &mut status, &listed(runs.clone())), reason, "{runs}");
        assert_eq!(status.last_session.map(|run| run.session_id).as_deref(), shown, "{runs}");
    }
}

#[test]
fn an_outage_leaves_a_good_verdict_only_while_it_is_fresh() {
    let (mut status, outage) = (every_half_hour(), Err(Fault::new(Cause::Unavailable, "down")));
    reason_at("10:00", &mut status, &listed(json!([run("a", "COMPLETED", "10:00")])));
    assert_eq!(reason_at("11:00", &mut status, &outage), "Synced");
    assert_eq!(reason_at("12:00", &mut status, &outage), "SessionsUnavailable");
}
