//! Random histories of edits, approvals, console changes and mishaps. `world` checks every write on the way; here is
//! checked that it all ends in rest, or in a deletion that finishes.

use std::time::Duration;

use proptest::{collection::vec, prelude::*, sample::select};
use serde_json::{Value as Json, json};

use super::{
    generate,
    service::{self, Leaves},
    spec,
    world::{LeafPaths, Mishap, Service, World},
};
use crate::{
    model::Field,
    resource::{Approval, Mode, Reason},
};

#[derive(Clone, Debug)]
enum Happening {
    Edit((&'static str, Option<Json>)),
    Approve,
    Policy(Approval),
    Mode(Mode),
    Suspend(bool),
    Resync(u8),
    Console((&'static str, Option<Json>)),
    ConsoleDelete,
    Mishap(Mishap),
}

fn happening() -> impl Strategy<Value = Happening> {
    use Mishap::*;
    let fields = || {
        Field::ALL
            .iter()
            .copied()
            .filter(|field| !field.is_ldap())
            .chain([Field::UseRecursiveMembershipFilter])
            .collect()
    };
    let mishaps = vec![
        CrashBeforeCall,
        CrashAfterCall,
        CrashBeforeStatus,
        LostRequest,
        LostReply,
        Throttled,
        OperationFails,
        OperationVanishes,
        ReadFails,
    ];
    prop_oneof![
        8 => generate::leaf(fields()).prop_map(Happening::Edit),
        5 => Just(Happening::Approve),
        1 => select(vec![Approval::Never, Approval::Destructive, Approval::Always]).prop_map(Happening::Policy),
        1 => select(vec![Mode::Manage, Mode::Manage, Mode::Observe]).prop_map(Happening::Mode),
        1 => proptest::bool::weighted(0.3).prop_map(Happening::Suspend),
        1 => (0..3_u8).prop_map(Happening::Resync),
        4 => generate::leaf(fields()).prop_map(Happening::Console),
        1 => Just(Happening::ConsoleDelete),
        7 => select(mishaps).prop_map(Happening::Mishap),
    ]
}

fn service() -> impl Strategy<Value = Service> {
    let leaf_paths = select(vec![LeafPaths::Only, LeafPaths::Refused, LeafPaths::Ignored]);
    (leaf_paths, any::<bool>(), 0..4_u64, 0..3_u64).prop_map(
        |(leaf_paths, honours_keys, operation_seconds, lag_seconds)| Service {
            leaf_paths,
            honours_keys,
            operation_seconds,
            lag_seconds,
        },
    )
}

fn with(mut leaves: Leaves, (path, json): (&str, Option<Json>)) -> Json {
    leaves.remove(path);
    leaves.extend(json.map(|json| (path.to_owned(), json)));
    service::nested(&leaves)
}

fn happen(world: &mut World, happening: Happening) {
    match happening {
        Happening::Edit(leaf) => {
            world.edit(|own| own.settings = spec(with(service::named(&json!(own.settings)), leaf)).settings)
        }
        Happening::Approve => world.approve(),
        Happening::Policy(approval) => world.edit(|spec| spec.approval = approval),
        Happening::Mode(mode) => world.edit(|spec| spec.mode = mode),
        Happening::Suspend(suspend) => world.edit(|spec| spec.suspend = suspend),
        Happening::Resync(token) => world.edit(|spec| spec.full_resync_token = token.to_string()),
        Happening::Console(("filter.domain", None)) => {}
        Happening::Console(leaf) => {
            world.set_settings(world.settings().map(|settings| service::leaves(&with(settings, leaf))))
        }
        Happening::ConsoleDelete => world.set_settings(None),
        Happening::Mishap(mishap) => world.mishaps.push_back(mishap),
    }
}

fn world_at_start(service: Service, exists: bool) -> World {
    let start = json!({"filter": {"domain": "corp.example", "groups": ["a"]}});
    World::new(service, spec(start.clone()), exists.then(|| service::leaves(&start)))
}

fn live_through(world: &mut World, history: Vec<(Happening, u64)>) {
    for (happening, seconds) in history {
        happen(world, happening);
        world.pass(Duration::from_secs(seconds));
    }
}

fn history(longest: usize) -> impl Strategy<Value = Vec<(Happening, u64)>> {
    vec((happening(), select(vec![0, 0, 1, 1, 3, 7, 20, 70])), 0..longest)
}

fn play(service: Service, exists: bool, history: Vec<(Happening, u64)>) {
    let mut world = world_at_start(service, exists);
    live_through(&mut world, history);
    world.mishaps.clear();
    // A spec that can create the settings, should they be gone.
    happen(&mut world, Happening::Edit(("ldapSettings.useRecursiveMembershipFilter", None)));
    happen(&mut world, Happening::Edit(("filter.domain", Some(json!("corp.example")))));
    world.edit(|spec| (spec.mode, spec.suspend) = (Mode::Manage, false));
    for _ in 0..20 {
        world.pass(Duration::from_secs(90));
        if world.status.reason() == Some(Reason::InSync) {
            break;
        }
        world.approve();
    }
    assert_eq!(world.status.reason(), Some(Reason::InSync), "{:#}", json!(world.status));
    assert_eq!(&world.status.last_applied, &world.spec.settings);
    let (settings, desired) = (world.settings().unwrap(), json!(world.spec.settings));
    for path in service::named(&desired).keys() {
        assert_eq!(settings.get(path).cloned(), service::leaves(&desired).remove(path), "{}", path);
    }

    let writes = world.writes;
    world.pass(Duration::from_secs(180));
    assert_eq!(world.writes, writes, "it writes at rest");
}

#[test]
fn histories_that_once_broke_a_promise_keep_it() {
    use super::world::Mishap::*;
    use Happening::*;
    let service = |operation_seconds| Service {
        leaf_paths: LeafPaths::Only,
        honours_keys: false,
        operation_seconds,
        lag_seconds: 0,
    };
    let no_groups = || Edit(("filter.groups", None));
    // A resynchronization was sent again, under a new key, after the settings were created anew.
    play(
        service(0),
        true,
        vec![(Policy(Approval::Never), 0), (Mishap(CrashAfterCall), 0), (Resync(0), 0), (ConsoleDelete, 0)],
    );
    // Settings that were seen only while a create was unconfirmed came back wider, as a first creation.
    play(
        service(0),
        false,
        vec![(Mishap(CrashAfterCall), 1), (Suspend(true), 0), (ConsoleDelete, 0), (no_groups(), 20)],
    );
}

proptest! {
    #![proptest_config(crate::testing::seeded(2000))]

    #[test]
    fn every_history_keeps_the_promises_and_ends_in_rest(
        service in service(),
        exists: bool,
        history in history(30),
    ) {
        play(service, exists, history);
    }

    #[test]
    fn a_deletion_ends_and_takes_only_settings_that_the_resource_applied(
        service in service(),
        exists: bool,
        before_the_first_read in vec(happening(), 0..8),
        history in history(6),
    ) {
        let mut world = world_at_start(service, exists);
        before_the_first_read.into_iter().for_each(|happening| happen(&mut world, happening));
        live_through(&mut world, history);
        let was_in_sync = world.status.reason() == Some(Reason::InSync) && world.spec.mode == Mode::Manage;

        world.delete_resource();
        world.pass(Duration::from_secs(900));
        prop_assert!(world.is_gone, "{:#}", json!(world.status));
        prop_assert!(!was_in_sync || world.settings().is_none(), "the settings were left behind");
    }
}
