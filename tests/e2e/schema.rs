//! The CRD as the real API server enforces it and as kubectl shows it.

use idsync_bed::{Run, Scenario, Value, json};

use crate::corp::{CORP, Corp, basic, ldap, mapping};

/// Checks that the API server takes the first patch on `spec`, and refuses the second with these words.
#[track_caller]
fn assert_edge(s: &Scenario, accepted: Value, refused: Value, words: &str) {
    let verdict = |spec: &Value| s.api.dry_run(&s.manifest(CORP).spec(spec.clone())).map_err(|refusal| refusal.message);
    assert_eq!(verdict(&accepted).err(), None, "{accepted}");
    let message = verdict(&refused).err().unwrap_or_else(|| panic!("accepted: {refused}"));
    assert!(message.contains(words), "no {words:?} in {message:?}");
}

/// A patch on `spec` that sets one dotted path of `settings`.
fn setting(path: &str, value: impl Into<Value>) -> Value {
    json!({"settings": path.rsplit('.').fold(value.into(), |inner, name| json!({name: inner}))})
}

/// Two bytes a character, since the API counts characters.
fn text(length: usize) -> String {
    "я".repeat(length)
}

#[test]
fn text_limits_are_exact_and_count_characters() {
    let s = Scenario::prepare();
    for path in ["filter.domain", "replacementDomain"] {
        assert_edge(&s, setting(path, text(253)), setting(path, text(254)), "253");
    }
    assert_edge(&s, setting("replacementDomain", ""), setting("filter.domain", ""), "filter.domain");
    for path in ["filter.groups", "filter.organizationUnits"] {
        assert_edge(&s, setting(path, [text(253)]), setting(path, [text(254)]), "253");
        assert_edge(&s, setting(path, [text(1)]), setting(path, [text(0)]), path);
    }
    for (name, value) in ldap().as_object().unwrap() {
        let path = format!("ldapSettings.{name}");
        if value.is_string() && name != "deltaSyncMode" {
            assert_edge(&s, setting(&path, text(256)), setting(&path, text(257)), "256");
        }
    }
    for (path, target) in [("userAttributeMappings", "EMAIL"), ("groupAttributeMappings", "NAME")] {
        let source = |length| setting(path, [mapping(&text(length), target)]);
        assert_edge(&s, source(253), source(254), "253");
    }
}

#[test]
fn list_limits_are_exact() {
    let s = Scenario::prepare();
    for path in ["filter.groups", "filter.organizationUnits"] {
        let names = |count| setting(path, (1..=count).map(text).collect::<Value>());
        assert_edge(&s, names(10), names(11), "10");
    }
    for (path, target) in [("userAttributeMappings", "EMAIL"), ("groupAttributeMappings", "NAME")] {
        let mappings = |count| setting(path, (1..=count).map(|n| mapping(&text(n), target)).collect::<Value>());
        assert_edge(&s, mappings(50), mappings(51), "50");
    }
}

#[test]
fn durations_are_exact_in_every_spelling() {
    let s = Scenario::prepare();
    let interval = |text: &str| setting("synchronizationInterval", text);
    for (accepted, refused) in
        [("15m", "14m59s"), ("900s", "899s"), ("6h", "6h0m1s"), ("21600s", "21601s"), ("360m", "361m")]
    {
        assert_edge(&s, interval(accepted), interval(refused), "15m");
    }
    for refused in ["", "1800", "1d", "-1h", "soon", "30 m"] {
        assert_edge(&s, interval("1h0m0s"), interval(refused), "synchronizationInterval");
    }
    assert_edge(&s, json!({"driftCheckInterval": "5s"}), json!({"driftCheckInterval": "4s"}), "5s");
}

#[test]
fn enums_list_their_values_and_mappings_need_a_target_and_a_type() {
    let s = Scenario::prepare();
    for (field, accepted) in
        [("region", "kz"), ("mode", "Observe"), ("approval", "Always"), ("deletionPolicy", "Delete")]
    {
        assert_edge(&s, json!({field: accepted}), json!({field: accepted.to_uppercase()}), accepted);
    }
    for (path, accepted) in
        [("removeUserBehavior", "REMOVE"), ("ldapSettings.deltaSyncMode", "LDAP_DELTA_SYNC_MODE_FULL_SYNC")]
    {
        assert_edge(&s, setting(path, accepted), setting(path, accepted.to_lowercase()), accepted);
    }
    let user = |mapping: Value| setting("userAttributeMappings", [mapping]);
    let group = |mapping: Value| setting("groupAttributeMappings", [mapping]);
    assert_edge(&s, user(mapping("a", "EMPLOYEE_ID")), user(mapping("a", "NAME")), "EMPLOYEE_ID");
    assert_edge(&s, group(mapping("a", "DESCRIPTION")), group(mapping("a", "EMAIL")), "DESCRIPTION");
    let empty = user(json!({"target": "EMAIL", "type": "EMPTY"}));
    assert_edge(&s, empty.clone(), user(json!({"type": "EMPTY"})), "target");
    assert_edge(&s, empty, user(json!({"source": "a", "target": "EMAIL"})), "type");
}

#[test]
fn the_pool_and_region_are_required_well_formed_and_immutable() {
    let s = Scenario::prepare();
    let pool = |id: &str| json!({"subjectContainerId": id});
    assert_edge(&s, pool(&"a".repeat(50)), pool(&"a".repeat(51)), "50");
    for refused in ["", "..", "-a", "a/b", "a?b", "a b", "a\n", "пул"] {
        assert_edge(&s, pool("0A._-"), pool(refused), "subjectContainerId");
    }
    for field in ["subjectContainerId", "region"] {
        assert_edge(&s, json!({}), json!({field: null}), field);
    }
    s.declare(basic(), json!({}));
    assert_edge(&s, json!({"suspend": true}), pool("another"), "subjectContainerId");
    assert_edge(&s, json!({"suspend": true}), json!({"region": "kz"}), "region");
}

#[test]
fn two_credentials_or_a_misspelt_field_are_refused() {
    let s = Scenario::prepare();
    let second = json!({"credentials": {"serviceAccountRef": {"name": "a", "serviceAccountId": "b"}}});
    assert_edge(&s, json!({"credentials": null}), second, "serviceAccountRef");
    assert_edge(&s, setting("filter.groups", ["a"]), setting("filter.group", ["a"]), "group");
}

#[test]
fn defaults_are_the_safe_ones_and_settings_get_none() {
    let s = Scenario::prepare();
    let settings = json!({"filter": {}, "ldapSettings": {}});
    let stored = s.apply(&s.manifest(CORP).settings(settings.clone()));
    assert_eq!(stored["spec"]["settings"], settings);
    for (field, default) in [("mode", "Manage"), ("approval", "Destructive"), ("deletionPolicy", "Retain")] {
        assert_eq!(stored["spec"][field], default);
    }
    assert_eq!(s.get(CORP)["status"], json!({"observedGeneration": -1}));
}

#[test]
fn kubectl_explain_describes_every_field_of_the_spec() {
    fn assert_described(path: &str, schema: &Value) {
        let fields = schema.get("items").unwrap_or(schema)["properties"].as_object();
        for (name, field) in fields.into_iter().flatten() {
            assert!(field["description"].is_string(), "{path}.{name} has no description");
            assert_described(&format!("{path}.{name}"), field);
        }
    }
    let s = Scenario::prepare();
    let crd = s.api.get("/apis/apiextensions.k8s.io/v1/customresourcedefinitions/synchronizationsettings.idsync.dev");
    let spec = &crd["spec"]["versions"][0]["schema"]["openAPIV3Schema"]["properties"]["spec"];
    assert_described("spec", spec);

    let explained = s.cluster.kubectl().args(["explain", "syncsettings.spec.settings"]).succeeds();
    for words in ["synchronizationInterval", "15m", "removeUserBehavior", "BLOCK", "ldapSettings"] {
        assert!(explained.contains(words), "no {words} in {explained}");
    }
}

#[test]
fn kubectl_get_shows_the_pool_and_its_state_and_the_operation_when_wide() {
    let s = Scenario::start();
    s.declare(basic(), json!({}));
    s.reaches("InSync");
    s.wait_until(CORP, "the first look at sessions", |r| r.condition("DirectorySynced").is_some());
    let get = |flags: &[&str]| s.kubectl().args(["get", "syncsettings"]).args(flags).succeeds();
    let (plain, wide) = (get(&[]), get(&["-o", "wide"]));
    for words in ["POOL", "READY", "REASON", "AGE", &s.pool, "True", "InSync"] {
        assert!(plain.contains(words), "no {words} in {plain}");
    }
    let operation = s.cloud.operations(&s.pool)[0]["id"].as_str().unwrap().to_owned();
    assert!(wide.contains(&operation) && !plain.contains(&operation), "{plain}{wide}");
    assert!(wide.contains("Unknown") || wide.contains("NoSessions"), "no column for the directory in {wide}");
}
