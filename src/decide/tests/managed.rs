//! Which fields idsync manages, and what it remembers of the others.

use proptest::prelude::*;
use serde_json::json;

use crate::{
    decide::status::{Draft, settings},
    plan::Proposal,
    resource::{Spec, Status},
    testing::{generate, groups, live, spec, status},
};

#[test]
fn deleting_the_settings_never_makes_a_change_harmless() {
    let is_destructive =
        |spec: &Spec, status: &Status| Proposal::new(spec, status, None).unwrap().unwrap().plan.destructive;
    let applied = |settings| json!({"lastApplied": settings});
    let mut with_foreign = groups(&["a"]);
    with_foreign["filter"]["organizationUnits"] = json!(["OU=x"]);
    let cases = [
        ("the same settings come back", applied(groups(&["a"])), groups(&["a"]), groups(&["a"]), false),
        ("a held edit", applied(groups(&["a", "b"])), groups(&["a", "b"]), groups(&["a"]), true),
        ("a held adoption", json!({}), groups(&["a"]), groups(&[]), true),
        ("a held drift correction", applied(groups(&["a"])), groups(&["a", "b"]), groups(&["a"]), true),
        ("harmless drift softens nothing", applied(groups(&["a", "b"])), groups(&["c"]), groups(&["a", "c"]), true),
        ("someone else's field would be lost", applied(groups(&["a"])), with_foreign, groups(&["a"]), true),
    ];
    for (why, before, last_read, desired, destructive) in cases {
        let (mut status, desired) = (Draft::new(status(before)), spec(desired));
        settings::adopt_equal(&mut status, &desired.settings, &live(last_read.clone()));
        settings::record_unmanaged(&mut status, &desired.settings, &live(last_read));
        assert_eq!(is_destructive(&desired, &status), destructive, "{why}");
    }
    assert!(
        !is_destructive(&spec(groups(&["a"])), &Status::default()),
        "a first creation, before the people are counted"
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn once_the_spec_is_applied_exactly_its_fields_stay_managed(
        desired in generate::settings(),
        last_applied in generate::settings(),
    ) {
        let (mut status, spec) = (Draft::new(status(json!({"lastApplied": last_applied}))), spec(desired.clone()));
        settings::adopt_equal(&mut status, &spec.settings, &live(desired));
        prop_assert_eq!(&status.last_applied, &spec.settings);
    }
}
