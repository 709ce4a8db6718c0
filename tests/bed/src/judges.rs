//! Verdicts of other projects' own code, through the Go programs in `tests/tools`.

use std::process::Command;

use serde_json::Value;

use crate::{Run, repo, tool};

/// What kstatus, and so Flux and Helm, makes of an object: `Current`, `InProgress`, `Failed` or `Terminating`.
#[track_caller]
pub fn kstatus(object: &Value) -> String {
    Command::new(tool("kstatus")).outcome_with(object.to_string()).success().trim().to_owned()
}

/// The status and the message that `health.lua` gives Argo CD for an object.
#[track_caller]
pub fn argo_health(object: &Value) -> (String, String) {
    let mut command = Command::new(tool("argohealth"));
    let output = command.arg(repo("deploy/argocd/health.lua")).outcome_with(object.to_string()).success();
    let health: Value = serde_json::from_str(&output).expect("argohealth prints JSON");
    let text = |key: &str| health[key].as_str().unwrap_or_default().to_owned();
    (text("status"), text("message"))
}

/// Whether the vendor's own types can parse `body`. The kinds are listed in `tests/tools/protocheck`.
#[track_caller]
pub fn vendor_parses(kind: &str, body: &Value) -> Result<(), String> {
    let outcome = Command::new(tool("protocheck")).arg(kind).outcome_with(body.to_string());
    if outcome.code == Some(0) { Ok(()) } else { Err(outcome.stderr) }
}
