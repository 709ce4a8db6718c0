//! The commands as a person runs them. `INSTA_UPDATE=always` rewrites the snapshots.

mod approve;
mod files;
mod import;
mod manual;
mod plan;
mod round_trip;
mod shell;
mod story;
mod support;
mod validate;
mod verdicts;
