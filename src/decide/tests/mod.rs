//! Tests of the decisions, against a model of the service that shares no code with them.

#[path = "../../plan/tests/risk.rs"]
mod approval;
#[path = "agent_runs.rs"]
mod directory;
#[path = "../../testing/generate.rs"]
mod generate;
#[path = "../../plan/tests/mask.rs"]
mod mask;
mod pacing;
#[path = "../../testing/service.rs"]
mod service;
mod simulation;
mod stored;
#[path = "../../testing/world/mod.rs"]
mod world;

use serde_json::{Value as Json, json};

use super::Proposal;
use crate::{
    model::Live,
    resource::{Spec, Status},
};

fn spec(settings: Json) -> Spec {
    serde_json::from_value(json!({"subjectContainerId": "pool-1", "region": "ru", "settings": settings})).unwrap()
}

fn status(json: Json) -> Status {
    serde_json::from_value(json).unwrap()
}

/// With the domain `corp.example` unless `settings` names another.
fn live(mut settings: Json) -> Live {
    if settings["filter"]["domain"].is_null() {
        settings["filter"]["domain"] = "corp.example".into();
    }
    Live::from_reply(serde_json::from_value(settings).unwrap()).unwrap().unwrap()
}

/// On a first adoption.
fn propose(from: Json, to: Json) -> Option<Proposal> {
    Proposal::new(&spec(to), &Status::default(), Some(&live(from))).unwrap()
}
