//! Whatever settings a pool has, importing them changes nothing: not through idsync, and not through kubectl.

use idsync_bed::{Run, Scenario, Value, json};
use idsync_emulator::ORGANIZATION;
use proptest::{
    collection::vec,
    option,
    prelude::{Just, Strategy, any, prop_oneof},
    sample::select,
};

use crate::support::{generate, import, in_scenario};

const TRAPS: &[&str] = &[
    "no",
    "y",
    "Off",
    "012",
    "1e3",
    "0x1F",
    "1_000",
    "12:30",
    "2026-12-21",
    ".inf",
    "~",
    "null",
    "a: b",
    "#x",
    "a #b",
    "- a",
    " a",
    "a ",
    "a,b",
    "[a]",
    "{a}",
    "*a",
    "&a",
    "!a",
    "|",
    ">",
    "%a",
    "@a",
    "`a`",
    "'",
    "\"",
    "\\",
    "<<",
    "=",
    "---",
    "?",
    "a\nb",
    "a\tb",
    "\u{1b}[2J",
    "\u{7f}",
    "\u{85}",
    "\u{a0}",
    "\u{2028}",
    "\u{feff}",
    "\u{ffff}",
    "🙂",
    "1h",
    "Отдел кадров",
];

fn text() -> impl Strategy<Value = String> {
    prop_oneof![
        select(TRAPS).prop_map(str::to_owned),
        "[ -~]{1,12}",
        vec(any::<char>(), 1..8).prop_map(String::from_iter)
    ]
}

fn mappings(targets: &'static [&str]) -> impl Strategy<Value = Value> {
    let mapping = (select(targets), option::of(text())).prop_map(|(target, source)| match source {
        Some(source) => json!({"source": source, "target": target, "type": "DIRECT_ARBITRARY_ATTRIBUTE"}),
        None => json!({"target": target, "type": "EMPTY"}),
    });
    vec(mapping, 1..4).prop_map(Value::from)
}

/// In the API's own form, but for the interval, which is in seconds.
fn settings() -> impl Strategy<Value = Value> {
    let optional = |key: &'static str, values: proptest::strategy::BoxedStrategy<Value>| {
        option::of(values.prop_map(move |value| (key, value)))
    };
    let ldap = (text(), text()).prop_map(|(a, b)| json!({"dnAttribute": a, "accountDisabledValue": b, "deltaSyncMode": "LDAP_DELTA_SYNC_MODE_FULL_SYNC"}));
    let fields = vec![
        optional("replacementDomain", text().prop_map_into().boxed()),
        optional("removeUserBehavior", select(&["BLOCK", "REMOVE"][..]).prop_map_into().boxed()),
        optional("synchronizationInterval", (900..=21_600).prop_map(|seconds| json!(format!("{seconds}s"))).boxed()),
        optional("allowToCaptureUsers", Just(json!(true)).boxed()),
        optional("enablePasswordWriteback", Just(json!(true)).boxed()),
        optional("userAttributeMappings", mappings(&["EMAIL", "USERNAME", "JOB_TITLE"]).boxed()),
        optional("groupAttributeMappings", mappings(&["NAME", "DESCRIPTION"]).boxed()),
        optional("ldapSettings", ldap.boxed()),
    ];
    (text(), vec(text(), 1..=10), vec(text(), 1..3), fields).prop_map(|(domain, groups, units, fields)| {
        let filter = json!({"domain": domain, "groups": groups, "organizationUnits": units});
        [("filter", filter)].into_iter().chain(fields.into_iter().flatten()).collect()
    })
}

#[test]
fn imported_settings_come_back_unchanged() {
    let s = Scenario::prepare();
    let traps = TRAPS.chunks(10).map(|groups| json!({"filter": {"domain": "corp.example", "groups": groups}}));
    let pools: Vec<Value> = traps.chain(generate(100, settings())).collect();
    let mut printed_by_yc = Vec::new();
    for (index, settings) in pools.iter().enumerate() {
        s.cloud.set_settings(&format!("p{index:03}"), settings.clone());
        printed_by_yc.push(settings.clone());
        printed_by_yc[index]["subject_container_id"] = format!("p{index:03}").into();
    }
    let from_cloud = ["import", "--region", "ru", "--secret", "yandex", "--organization", ORGANIZATION];
    let manifests = in_scenario(&s, &from_cloud).succeeds();
    assert_eq!(import(json!(printed_by_yc).to_string()).success(), manifests);
    in_scenario(&s, &["plan", "-f", "-"]).outcome_with(&manifests).success();

    // Server-side apply cannot carry a character such as DEL, however it is written.
    let apply = ["apply", "--dry-run=server", "-o", "json", "-f", "-"];
    let stored: Value = s.kubectl().args(apply).outcome_with(&manifests).success().parse().unwrap();
    assert_eq!(stored["items"].as_array().unwrap().len(), pools.len());
    for (index, mut expected) in pools.into_iter().enumerate() {
        let stored = &stored["items"][index]["spec"]["settings"];
        // Import respells the interval; the plan above has shown that it means the same.
        if let Some(interval) = expected.get_mut("synchronizationInterval") {
            *interval = stored["synchronizationInterval"].as_str().unwrap().into();
        }
        assert_eq!(*stored, expected);
    }
}
