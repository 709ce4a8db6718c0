//! The three forms of a run's result.

use serde_json::{Value as Json, json};

use super::Outcome;
use crate::cli::{console, render::Review, scalar};

const WITHOUT_CLUSTER: &str = "Planned without the cluster: if a field left a manifest, fullResyncToken changed or the \
                               settings vanished, the operator's plan differs from this one.";

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Text,
    Json,
    Markdown,
}

impl Format {
    pub(super) fn show(self, outcomes: &[Outcome], no_cluster: bool) -> String {
        if no_cluster {
            console::note(WITHOUT_CLUSTER);
        }
        let planned = outcomes.iter().filter(|outcome| outcome.plan.is_ok()).map(review);
        match self {
            Self::Text => planned.map(|review| review.text()).collect::<Vec<_>>().join("\n"),
            Self::Json => {
                let list = planned.map(
                    |Review { namespace, name, plan, .. }| json!({"namespace": namespace, "name": name, "plan": plan}),
                );
                scalar::escape_json(&format!("{:#}\n", list.collect::<Json>()))
            }
            // Reviewers see only this, so it holds what the other forms leave to stderr.
            Self::Markdown => {
                let sections = outcomes.iter().map(|outcome| match &outcome.plan {
                    Ok(_) => review(outcome).markdown(&outcome.warnings),
                    Err(error) => review(outcome).markdown_failure(&format!("{error:#}")),
                });
                let caveat = no_cluster.then(|| format!("{WITHOUT_CLUSTER}\n"));
                caveat.into_iter().chain(sections).collect::<Vec<_>>().join("\n")
            }
        }
    }
}

fn review(Outcome { namespace, manifest, plan, .. }: &Outcome) -> Review<'_> {
    Review { namespace, name: &manifest.name, spec: &manifest.spec, plan: plan.as_ref().ok().and_then(Option::as_ref) }
}
