//! `status.lastSession` and `DirectorySynced`: what the directory agent last did.

use std::time::Duration;

use idsync_bed::{Resource, Scenario, Value, json, wait_some};
use idsync_emulator::{Call, Effect, SignedDuration, When};

use crate::corp::{CORP, Corp, groups};
use crate::running::declare_many;

fn watching_sessions() -> Scenario {
    let s = Scenario::prepare();
    s.operator().arg("--session-interval=2s").start();
    s
}

fn session(id: &str, kind: &str, status: &str, minutes_ago: i64) -> Value {
    let at = jiff::Timestamp::now() - SignedDuration::from_mins(minutes_ago);
    json!({"sessionId": id, "agentId": "dc-1", "sessionType": kind, "status": status, "createdAt": at, "closedAt": at})
}

/// Waits for the condition, and checks that Ready is none the worse.
#[track_caller]
fn directory_is(s: &Scenario, status: &str, reason: &str) -> Resource {
    let resource =
        s.wait_until(CORP, reason, |r| r.condition("DirectorySynced").is_some_and(|c| c["reason"] == reason));
    assert_eq!(resource.condition("DirectorySynced").unwrap()["status"], status);
    assert!(resource.is_ready() && resource.condition("Stalled").is_none());
    resource
}

#[test]
fn the_latest_directory_run_is_found_in_any_order_among_password_runs() {
    for newest_first in [false, true] {
        let s = watching_sessions();
        s.cloud.configure(|b| (b.newest_session_first, b.longest_page) = (newest_first, 20));
        let passwords =
            |range: std::ops::Range<u8>| range.map(|n| session(&format!("p{n}"), "AD_PASSWORD_HASH", "FAILED", 0));
        let mut sessions = vec![session("old", "AD_SYNC", "FAILED", 9)];
        sessions.extend(passwords(0..25));
        sessions.push(session("latest", "AD_SYNC", "COMPLETED", 2));
        sessions.extend(passwords(25..50));
        sessions.extend([session("status", "AD_USER_CONTROL", "FAILED", 0), session("older", "AD_SYNC", "FAILED", 20)]);
        s.cloud.set_sessions(&s.pool, sessions);
        s.adopt(json!({}));
        assert_eq!(directory_is(&s, "True", "Synced")["status"]["lastSession"]["sessionId"], "latest");
    }
}

#[test]
fn the_condition_follows_the_agent_and_never_touches_ready() {
    let s = watching_sessions();
    s.adopt(json!({}));
    assert!(directory_is(&s, "Unknown", "NoSessions")["status"]["lastSession"].is_null());

    s.cloud.add_session(&s.pool, session("days-ago", "LDAP_SYNC", "COMPLETED", 3 * 24 * 60));
    directory_is(&s, "False", "SyncStale");

    let mut failed = session("failed", "LDAP_SYNC", "FAILED", 1);
    failed["failReason"] = json!("LDAP bind: неверный пароль");
    s.cloud.add_session(&s.pool, failed);
    let resource = directory_is(&s, "False", "SyncFailed");
    assert!(resource.condition("DirectorySynced").unwrap()["message"].as_str().unwrap().contains("неверный пароль"));
    s.eventually("the metric follows", || {
        s.running().metric(r#"idsync_directories{reason="SyncFailed"}"#) == Some(1.0)
    });

    s.cloud.add_session(&s.pool, session("good", "LDAP_SYNC", "COMPLETED", 0));
    directory_is(&s, "True", "Synced");
}

#[test]
fn counts_are_read_as_text_or_numbers_and_status_is_written_only_when_the_run_changes() {
    let s = watching_sessions();
    let mut run = session("run", "AD_SYNC", "COMPLETED", 1);
    let changes = json!([{"changeType": "UPDATE", "successful": "12"}, {"changeType": "MERGE", "successful": 3}]);
    run["progressEntries"] = json!([{"objectType": "USER", "changeInfo": changes}]);
    s.cloud.add_session(&s.pool, run);
    s.adopt(json!({}));
    let synced = directory_is(&s, "True", "Synced");

    s.cloud.add_session(&s.pool, session("password", "AD_PASSWORD_HASH", "COMPLETED", 0));
    let reads = s.cloud.count(Call::ListSessions);
    s.eventually("sessions are read again", || s.cloud.count(Call::ListSessions) >= reads + 3);
    assert_eq!(s.get(CORP).resource_version(), synced.resource_version());
}

#[test]
fn no_right_to_list_sessions_is_unknown_and_blocks_nothing() {
    let s = watching_sessions();
    s.cloud.fault(When::call(Call::ListSessions), Effect::error(7));
    s.adopt(json!({}));
    let unknown = directory_is(&s, "Unknown", "SessionsUnavailable");
    let reads = s.cloud.count(Call::ListSessions);
    s.eventually("sessions are read again", || s.cloud.count(Call::ListSessions) >= reads + 2);
    assert_eq!(s.get(CORP).resource_version(), unknown.resource_version());
}

#[test]
fn a_session_list_that_never_answers_does_not_delay_ready() {
    let s = Scenario::prepare();
    s.operator().arg("--request-timeout=10m").start();
    let hang = s.cloud.fault(When::call(Call::ListSessions), Effect::Hang);
    s.adopt(json!({}));
    hang.wait();
    s.edit_settings(groups(&["staff", "admins", "a"]));
    s.reaches("InSync");
}

#[test]
fn the_second_read_keeps_its_distance_from_the_first() {
    let s = Scenario::prepare();
    s.operator().arg("--session-interval=6s").start();
    // Enough that the turns of some fall right after their first read.
    let pools = declare_many(&s, 20);
    for pool in pools {
        let gap = wait_some("sessions are read again", || {
            let mut reads = s.cloud.calls(Call::ListSessions).into_iter().filter(|r| r.pool.as_ref() == Some(&pool));
            let first = reads.next()?;
            Some(reads.next()?.at - first.at)
        });
        assert!(gap >= Duration::from_secs(3), "{pool} was read again after {gap:?}");
    }
}

#[test]
fn a_session_interval_of_zero_turns_the_read_off() {
    let s = Scenario::prepare();
    s.operator().arg("--session-interval=0s").start();
    s.adopt(json!({}));
    s.holds(Duration::from_secs(7), "sessions are left alone", || s.cloud.count(Call::ListSessions) == 0);
    assert!(s.get(CORP).condition("DirectorySynced").is_none());
}

#[test]
fn what_each_finished_run_removed_is_counted_once_across_restarts() {
    let s = watching_sessions();
    let run = |id, status, minutes_ago, users: u32| {
        let change = |kind, count: u32| json!({"changeType": kind, "successful": count.to_string(), "failed": "5"});
        let of_users = json!({"objectType": "USER", "changeInfo": [change("DELETE", users), change("DEACTIVATE", 2), change("UPDATE", 9)]});
        let mut run = session(id, "AD_SYNC", status, minutes_ago);
        run["progressEntries"] = json!([of_users, {"objectType": "GROUP", "changeInfo": [change("DELETE", 1)]}]);
        run
    };
    let counted = || {
        let series = [("User", "Deleted"), ("User", "Blocked"), ("Group", "Deleted")];
        series.map(|(subject, effect)| {
            s.running()
                .metric(&format!(r#"idsync_directory_removals_total{{subject="{subject}",effect="{effect}"}}"#))
                .unwrap() as u32
        })
    };
    let stays = |expected| {
        s.eventually("the run is counted", || counted() == expected);
        let reads = s.cloud.count(Call::ListSessions);
        s.eventually("the runs are read again", || s.cloud.count(Call::ListSessions) >= reads + 2);
        assert_eq!(counted(), expected);
    };
    let mut runs = vec![run("long-ago", "COMPLETED", 30, 900), run("open", "OPENED", 20, 10)];
    s.cloud.set_sessions(&s.pool, runs.clone());
    s.adopt(json!({}));
    directory_is(&s, "True", "Synced");
    stays([0, 0, 0]);

    (runs[1]["status"], runs[1]["progressEntries"][0]["changeInfo"][0]["successful"]) = (json!("FAILED"), json!(300));
    s.cloud.set_sessions(&s.pool, runs);
    stays([300, 2, 1]);

    s.running().kill();
    s.cloud.add_session(&s.pool, run("while-down", "COMPLETED", 1, 7));
    s.running().restart();
    stays([7, 2, 1]);
}

#[test]
fn a_long_list_that_is_newest_first_costs_one_page_a_read() {
    let s = watching_sessions();
    s.cloud
        .set_sessions(&s.pool, (0..3000).map(|age| session(&format!("r{age}"), "AD_SYNC", "COMPLETED", age)).collect());
    s.adopt(json!({}));
    assert_eq!(directory_is(&s, "True", "Synced")["status"]["lastSession"]["sessionId"], "r0");
    s.eventually("the runs are read again", || s.cloud.count(Call::ListSessions) >= 3);
    let reads = s.cloud.calls(Call::ListSessions);
    assert!(reads.windows(2).all(|pair| (pair[1].at - pair[0].at).as_secs() >= 1), "{reads:?}");
}
