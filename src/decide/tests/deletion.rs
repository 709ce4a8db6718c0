//! Deletions that meet trouble.

use std::time::Duration;

use crate::{
    decide::{Decision, Facts, KeptBecause, Note, Requeue, Seen, Step, decide},
    model::{Cause, Fault},
    testing::{
        groups,
        world::{Mishap, World},
    },
};

fn deleted() -> World {
    let mut world = World::in_sync(&groups(&["a"]));
    world.delete_resource();
    world
}

fn after(world: &World, namespace_terminating: bool, seen: Seen) -> Decision {
    decide(&Facts { namespace_terminating, ..world.facts() }, world.status.clone(), seen)
}

/// Why the settings are kept, and whether that is a warning.
fn kept(decision: &Decision) -> Option<(KeptBecause, bool)> {
    match &decision.notes[..] {
        [Note::Event { warning, .. }, Note::SettingsKept(why)] => Some((*why, *warning)),
        _ => None,
    }
}

#[test]
fn only_a_terminating_namespace_gives_up_on_credentials_and_only_on_those() {
    let (deleted, alive) = (deleted(), World::in_sync(&groups(&["a"])));
    for (world, is_terminating, cause, gives_up) in [
        (&deleted, true, Cause::NoCredentials, true),
        (&deleted, true, Cause::Unavailable, false),
        (&deleted, false, Cause::NoCredentials, false),
        (&alive, true, Cause::NoCredentials, false),
    ] {
        let decision = after(world, is_terminating, Seen::ReadFailed(Fault::new(cause, "")));
        assert_eq!(kept(&decision), gives_up.then_some((KeptBecause::NoCredentials, true)), "{cause:?}");
        assert_eq!(decision.step == Step::RemoveFinalizer, gives_up);
    }
}

#[test]
fn a_handover_is_no_warning() {
    assert_eq!(kept(&after(&deleted(), false, Seen::Successor(Ok(true)))), Some((KeptBecause::HandedOver, false)));
}

#[test]
fn a_search_for_a_successor_that_fails_is_repeated_whatever_its_cause() {
    let decision = after(&deleted(), true, Seen::Successor(Err(Fault::new(Cause::NoCredentials, "no list"))));
    assert_eq!(decision.step, Step::Rest(Requeue::WithBackoff));
    let message = &decision.status.conditions[0].message;
    assert!(message.contains("whether another resource takes over the pool: no list"), "{message}");
}

#[test]
fn a_deletion_keeps_the_count_of_its_own_failures_and_of_no_other() {
    let mut world = World::in_sync(&groups(&["a"]));
    world.cloud.mishaps.extend([Mishap::Throttled; 200]);
    world.declare(&groups(&["a", "b"]));
    world.settle();
    world.delete_resource();
    world.pass(Duration::from_secs(5));
    assert_eq!(world.status.retry.as_ref().unwrap().attempts, 1);
    world.pass(Duration::from_secs(10));
    assert!((3..6).contains(&world.status.retry.as_ref().unwrap().attempts), "{:?}", world.status.retry);
}
