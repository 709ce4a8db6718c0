//! What the unit tests share: values, and models of the service and its people that share no code with the decisions.

pub mod generate;
pub mod people;
pub mod service;
pub mod world;

use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value as Json, json};

use crate::{
    model::Live,
    plan::Proposal,
    resource::{Spec, Status},
};

/// The same cases on every run. `PROPTEST_CASES` and `PROPTEST_RNG_SEED` search further.
pub fn seeded(cases: u32) -> Config {
    let asked = |name| std::env::var(name).ok().and_then(|value| value.parse::<u32>().ok());
    Config {
        cases: asked("PROPTEST_CASES").unwrap_or(cases),
        rng_seed: RngSeed::Fixed(asked("PROPTEST_RNG_SEED").unwrap_or(1).into()),
        failure_persistence: None,
        max_shrink_iters: 3000,
        ..Config::default()
    }
}

pub fn spec(settings: Json) -> Spec {
    serde_json::from_value(json!({"subjectContainerId": "pool-1", "region": "ru", "settings": settings})).unwrap()
}

pub fn status(json: Json) -> Status {
    serde_json::from_value(json).unwrap()
}

/// With the domain `corp.example` unless `settings` names another.
pub fn live(mut settings: Json) -> Live {
    if settings["filter"]["domain"].is_null() {
        settings["filter"]["domain"] = "corp.example".into();
    }
    Live::from_reply(serde_json::from_value(settings).unwrap()).unwrap().unwrap()
}

/// On a first adoption.
pub fn propose(from: Json, to: Json) -> Option<Proposal> {
    Proposal::new(&spec(to), &Status::default(), Some(&live(from))).unwrap()
}

pub fn groups(names: &[&str]) -> Json {
    json!({"filter": {"domain": "corp.example", "groups": names}})
}
