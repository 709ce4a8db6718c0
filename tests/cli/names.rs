//! Names that are valid, but hardly what was meant.

use idsync_bed::{Emulator, Run, Value, json};

use crate::support::{filter, manifest, signed_in, transcript, validate};

#[track_caller]
fn warnings(filter: Value) -> String {
    let outcome = validate(
        manifest("corp", json!({"filter": {"domain": "corp.example"}}))
            .spec(json!({"settings": {"filter": filter}}))
            .to_string(),
    );
    assert_eq!(outcome.code, Some(0), "{}", transcript(&outcome));
    outcome.stderr
}

#[test]
fn a_doubtful_name_gets_one_warning_that_shows_the_way() {
    let (group, unit) = (|name: &str| json!({"groups": [name]}), |name: &str| json!({"organizationUnits": [name]}));
    for (filter, words) in [
        (group("staff "), "has a space at an end; write staff"),
        (group("all\u{a0}staff"), "a no-break space (U+00A0)"),
        (group("sta\u{200b}ff"), "an invisible character (U+200B)"),
        (group("staff, ops"), "for several, write [staff, ops]"),
        (group("st\u{430}ff"), "the Cyrillic letter \u{430} (U+0430) in a Latin word"),
        (group("Cотрудники"), "the Latin letter C (U+0043) in a Cyrillic word"),
        (group("CN=staff,OU=Groups,DC=corp,DC=example"), "a group goes by its name; write staff"),
        (group(r"CORP\staff"), "a group goes by its name; write staff"),
        (group("Domain Users"), "leaves a primary group's members out of ordinary membership"),
        (group("Пользователи домена"), "primary group"),
        (group("${ENV}-staff"), "looks like a variable that is not substituted"),
        (unit("Staff"), "OU=Staff,DC=corp,DC=example"),
        (unit("corp.example/Staff/Sales"), "OU=Sales,OU=Staff,DC=corp,DC=example"),
        (unit("OU=Staff,DC=other,DC=example"), "OU=Staff,DC=corp,DC=example"),
        (unit("OU=Sales, EMEA,DC=corp,DC=example"), r"OU=Sales\, EMEA,DC=corp,DC=example"),
        (json!({"organizationUnits": ["OU=Staff", "DC=corp", "DC=example"]}), "split at its commas"),
        (json!({"domain": "ldaps://svc:made-up@corp.example:636/"}), "a URL is not a bare domain; write corp.example"),
        (json!({"domain": "DC=corp,DC=example"}), "write corp.example"),
    ] {
        let shown = warnings(filter);
        assert!(
            shown.lines().count() == 1 && shown.starts_with("warning: ") && shown.contains(words),
            "no {words:?} in {shown}"
        );
    }
}

#[test]
fn names_that_are_right_get_none() {
    let groups = ["IT-отдел", "Отдел HR", "1С Users", "R&D", "Müller team", "Қызметкерлер"];
    let units = [
        r"OU=Sales\, EMEA,DC=corp,DC=example",
        "ou=Бухгалтерия, dc=Corp, dc=example",
        r"OU=\D0\AF,DC=corp,DC=example",
        "DC=corp,DC=example",
    ];
    assert_eq!(warnings(json!({"groups": groups, "organizationUnits": units})), "");
}

#[test]
fn plan_shows_the_warning_in_markdown_too_and_rewrites_nothing() {
    let cloud = Emulator::start();
    cloud.set_settings("corp", filter(&["staff"]));
    let mut plan = signed_in(&cloud, &["plan", "--no-cluster", "-f", "-", "-o", "markdown"]);
    let outcome = plan.outcome_with(manifest("corp", filter(&["staff "])).to_string());
    assert!(
        outcome.stdout.contains("has a space at an end") && outcome.stdout.contains("+ \"staff \""),
        "{}",
        outcome.stdout
    );
}
