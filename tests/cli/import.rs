//! `idsync import`

use idsync_bed::{Emulator, Run, Value, json, yaml_documents};
use idsync_emulator::{Call, Effect, ORGANIZATION, User, When};
use insta::assert_snapshot;

use crate::support::{
    AGENT, MANIFEST, YC_JSON, YC_YAML, assert_fails, filter, import, on_terminal, signed_in, transcript, validate,
};

const POOL: &[&str] = &["import", "--region", "ru", "--secret", "yandex", "--pool", "corp"];
const ALL: &[&str] = &["import", "--region", "ru", "--secret", "yandex", "--organization", ORGANIZATION];

fn cloud_with(pools: &[&str]) -> Emulator {
    let cloud = Emulator::start();
    pools.iter().for_each(|pool| cloud.set_settings(pool, filter(&["staff"])));
    cloud
}

#[test]
fn a_pool_gives_the_same_manifest_as_its_files() {
    let cloud = Emulator::start();
    let mut settings: Value = YC_JSON.parse().unwrap();
    settings.as_object_mut().unwrap().retain(|key, _| key != "subjectContainerId" && key != "createdAt");
    cloud.set_settings("corp", settings);
    assert_eq!(transcript(&signed_in(&cloud, POOL).outcome()), format!("{MANIFEST}[exit code 0]"));
}

#[test]
fn an_organization_is_paged_and_a_pool_that_fails_is_named() {
    let cloud = cloud_with(&["e", "d", "c", "a"]);
    cloud.add_pool("b");
    cloud.configure(|behaviour| behaviour.longest_page = 2);
    cloud.fault(When::call(Call::Get).pool("c"), Effect::error(7));
    let outcome = signed_in(&cloud, ALL).args(["-n", "identity"]).outcome();

    let printed: Vec<Value> =
        yaml_documents(&outcome.stdout).iter().map(|manifest| manifest["metadata"].clone()).collect();
    assert_eq!(printed, ["a", "d", "e"].map(|name| json!({"name": name, "namespace": "identity"})));
    assert_fails(&outcome, 1, "error: cannot read pool c: ");
    assert_fails(&outcome, 1, "note: pool b has no synchronization settings");
    assert_eq!((cloud.count(Call::ListPools), cloud.writes().len()), (3, 0));
}

#[test]
fn progress_shows_only_on_a_terminal() {
    let cloud = cloud_with(&["a", "b"]);
    assert_eq!(signed_in(&cloud, ALL).outcome().stderr, "");
    let (code, screen) = on_terminal(signed_in(&cloud, ALL), || "");
    assert!(code == Some(0) && screen.contains("Reading pools"), "{screen}");
}

#[test]
fn passing_trouble_is_retried_after_the_pause_that_the_cloud_asks_for() {
    let cloud = cloud_with(&["corp"]);
    cloud.fault(When::call(Call::Get).times(1), Effect::error(8).header("retry-after", "2"));
    cloud.fault(When::call(Call::Get).times(1), Effect::error(14));
    signed_in(&cloud, POOL).succeeds();
    let reads = cloud.calls(Call::Get);
    assert_eq!(reads.len(), 3);
    assert!((reads[1].at - reads[0].at).as_secs() >= 2);
}

#[test]
fn lasting_trouble_ends_the_command() {
    for (effect, attempts, words) in [
        (Effect::error(14), 4, "cannot read pool corp"),
        (Effect::error(7), 1, "this account's roles"),
        (Effect::error(8).header("retry-after", "600"), 1, "asks to wait 600s"),
    ] {
        let cloud = cloud_with(&["corp"]);
        cloud.fault(When::call(Call::Get), effect);
        assert_fails(&signed_in(&cloud, POOL).outcome(), 1, words);
        assert_eq!(cloud.count(Call::Get), attempts);
    }
}

#[test]
fn a_missing_pool_is_told_from_a_pool_without_settings() {
    let cloud = Emulator::start();
    assert_fails(&signed_in(&cloud, POOL).outcome(), 1, "the cloud knows no pool corp in region ru");
    cloud.add_pool("corp");
    assert_fails(&signed_in(&cloud, POOL).outcome(), 1, "pool corp has no synchronization settings");
}

#[test]
fn credentials_come_from_the_key_file_or_else_a_variable() {
    let cloud = cloud_with(&["corp"]);
    let mut command = signed_in(&cloud, POOL);
    assert_fails(&command.env_remove("YC_IAM_TOKEN").outcome(), 1, "no credentials for the cloud");
    assert_fails(&command.env("YC_TOKEN", "y0_made-up").outcome(), 1, "cannot use YC_TOKEN: it holds an OAuth token");
    command.env("YC_TOKEN", cloud.token("sa-1")).succeeds();
    assert_fails(&command.args(["--key-file", "missing.json"]).outcome(), 1, "cannot use --key-file missing.json");
}

#[test]
fn what_the_schema_would_refuse_stays_in_the_cloud_with_a_warning() {
    let cloud = cloud_with(&["corp"]);
    cloud.edit_settings(
        "corp",
        json!({"synchronizationInterval": "600s", "removeUserBehavior": "ARCHIVE", "newSwitch": true}),
    );
    let outcome = signed_in(&cloud, POOL).outcome();
    assert_snapshot!("left_out", transcript(&outcome));
    signed_in(&cloud, &["plan", "--no-cluster", "-f", "-"]).outcome_with(outcome.stdout).success();
}

#[test]
fn a_generic_ldap_agent_keeps_its_spelling_and_is_warned_of_what_changes() {
    let outcome = import(
        "userpool_id: Lab_Pool
enable_password_writeback: false
sync_settings:
  interval: 600s
  skip_unchanged_password_updates: true
  replacement_domain: example.com
  filter:
    domain: lab.example
    groups: [no, 012, 1e3]
    attributes: {users: {combine_with: and, rules: []}}
  group_attribute_mapping:
    - {target: Name, type: direct_arbitrary_attribute, source: ou}
  ldap_settings:
    external_id_attribute: ipaUniqueID
    account_disabled_value: TRUE
    account_enabled_value: FALSE
    delta_sync_mode: full_sync
    use_recursive_membership_filter: yes
  batch_size: 100
  user_attribute_mapping:
",
    );
    assert_snapshot!("generic_ldap", transcript(&outcome));
    validate(outcome.stdout).success();
}

#[test]
fn an_interval_that_the_api_cannot_hold_is_moved_with_a_warning() {
    for (line, written, warning) in [("", "15m", "default of 4m"), ("interval: 24h", "6h", "lowered to 6h")] {
        let outcome = import(AGENT.replace("interval: 1800s", line));
        assert!(outcome.stderr.contains(warning), "{}", outcome.stderr);
        assert_eq!(outcome.success(), MANIFEST.replace("30m", written));
    }
}

#[test]
fn a_file_that_would_select_other_people_is_refused_and_the_rest_are_printed() {
    let refused = "userpool_id: lab
sync_settings:
  interval: 900
  remove_user_behaviour: block
  filter:
    domain: lab.example
    groups: [a, b, c, d, e, f, g, h, i, j, k]
    attributes:
      users:
        rules: [{field: title, operator: is_not_null}]
    exclude: [robots]
";
    assert_snapshot!("refused", transcript(&import(format!("{refused}---\n{YC_YAML}"))));
}

#[test]
fn other_files_are_not_taken_for_settings() {
    assert_fails(&import(MANIFEST), 1, "the input is neither an agent's config.yaml");
    assert_fails(&import(YC_YAML.repeat(2)), 1, "put a line with --- between two pools");
    assert_fails(&import(AGENT.replace("userpool_id: corp\n", "")), 1, "userpool_id: write the user pool's id");
}

#[test]
fn no_password_is_printed_however_the_file_is_broken() {
    let passwords = [
        "\"hunter2",
        "'hunter2",
        "@hunter2",
        "*hunter2",
        "!hunter2!x",
        "[hunter2",
        "a: hunter2",
        "\"\\qhunter2\"",
        "x\nhunter: 2",
        "%hunter2",
        "|hunter2",
    ];
    let broken = passwords.map(|password| AGENT.replace("made-up-secret-1", password));
    let misplaced =
        ["  password: hunter2\n", "    ldap: {password: hunter2}\n", "  hunter2:\n", "  ldap_settings: hunter2\n"];
    for input in
        broken.into_iter().chain(misplaced.map(|line| AGENT.replace("  user_attr", &format!("{line}  user_attr"))))
    {
        for outcome in [import(&input), validate(&input)] {
            let shown = transcript(&outcome);
            assert!(!outcome.stderr.is_empty(), "{input}");
            assert!(!["hunter", "made-up", "@"].iter().any(|secret| shown.contains(secret)), "{shown}");
        }
    }
}

#[test]
fn a_stub_in_a_pool_that_has_synchronized_users_points_to_the_agents_file() {
    let cloud = Emulator::start();
    let stub = json!({"filter": {"domain": "corp.example"}});
    for (pool, settings, user, is_stub) in [
        ("stub", stub.clone(), User::synchronized("ann", &[]), true),
        ("unused", stub, User::made_by_hand("ann"), false),
        ("filtered", filter(&["staff"]), User::synchronized("ann", &["staff"]), false),
    ] {
        cloud.set_settings(pool, settings);
        cloud.add_users(pool, [user]);
        let outcome = signed_in(&cloud, &["import", "--region", "ru", "--pool", pool]).outcome();
        assert_eq!(
            (outcome.code, outcome.stderr.contains("import the agent's config.yaml with -f")),
            (Some(0), is_stub),
            "{pool}"
        );
    }
}

#[test]
fn messages_about_the_agents_file_use_its_own_words() {
    let with = |more: &str| import(format!("{AGENT}{more}"));
    assert!(!with("replication_tokens_path: /var/lib/agent\n").stderr.contains("unknown"));

    let template = with("enable_password_writeback: true|false\n");
    assert_fails(&template, 1, ": enable_password_writeback: ");
    assert!(!template.stderr.contains("without quotes"), "{}", template.stderr);
    assert_fails(&import(AGENT.replace("mobile", "extensionAttribute7")), 0, "DIRECT_ARBITRARY_ATTRIBUTE");
}
