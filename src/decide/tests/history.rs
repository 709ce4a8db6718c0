//! `status.history`

use std::time::Duration;

use serde_json::json;
use strum::VariantArray;

use crate::{
    resource::{Approval, ChangeCause, Spec},
    testing::{
        groups, spec,
        world::{Mishap, Service, World},
    },
};

#[test]
fn each_write_that_took_effect_is_there_once_whatever_goes_wrong() {
    for &mishap in Mishap::VARIANTS {
        let spec = Spec { approval: Approval::Never, ..spec(groups(&["a"])) };
        let mut world = World::new(Service { honours_keys: true, ..Service::default() }, spec, None);
        let steps: [fn(&mut World); 4] = [
            |_| {},
            |world| world.declare(&groups(&["b"])),
            |world| world.console(&groups(&["c"])),
            |world| world.edit(|spec| spec.full_resync_token = "now".to_owned()),
        ];
        for step in steps {
            world.cloud.mishaps = [mishap].into();
            step(&mut world);
            assert_eq!(world.settle(), "InSync", "{mishap:?}");
        }
        let entries =
            world.status.history.iter().map(|entry| json!([entry.cause, entry.generation, entry.changes.last()]));
        let expected = [
            json!(["Resync", 3, {"path": "fullResyncToken", "from": "", "to": "now"}]),
            json!(["Drift", 2, {"path": "filter.groups", "from": ["c"], "to": ["b"]}]),
            json!(["Edit", 2, {"path": "filter.groups", "from": ["a"], "to": ["b"]}]),
            json!(["Create", 1, {"path": "filter.groups", "to": ["a"]}]),
        ];
        assert_eq!(entries.collect::<Vec<_>>(), expected, "{mishap:?}");
    }
}

#[test]
fn the_oldest_entries_go_beyond_ten_or_32_kib_and_the_newest_always_stays() {
    for (name_length, entries) in [(1, 10), (5_000, 3), (40_000, 1)] {
        let mut world = World::in_sync(&groups(&["a"]));
        world.edit(|spec| spec.approval = Approval::Never);
        for letter in 'b'..='n' {
            world.declare(&groups(&[&letter.to_string().repeat(name_length)]));
            world.settle();
        }
        let history = &world.status.history;
        assert_eq!((history.len(), history[0].generation, history[0].cause), (entries, 15, ChangeCause::Edit));
    }
}

#[test]
fn a_reset_is_there_though_the_first_read_after_it_lags() {
    let mut settings = groups(&["a"]);
    settings["synchronizationInterval"] = json!("1800s");
    let mut world = World::new(Service { lag_seconds: 1, ..Service::default() }, spec(settings), None);
    world.settle();
    world.declare(&groups(&["a"]));
    world.pass(Duration::from_secs(5));
    assert_eq!(world.status.history[0].changes[0].path, "synchronizationInterval");
    assert_eq!((world.status.history.len(), world.status.unmanaged.len()), (2, 0));
}
