//! The commands as a person runs them. `INSTA_UPDATE=always` rewrites the snapshots.

mod approve;
mod doctor;
mod files;
mod history;
mod import;
mod kubeconfig;
mod manual;
mod names;
mod people;
mod plan;
mod repositories;
mod round_trip;
mod shell;
mod story;
mod support;
mod validate;
mod verdicts;
