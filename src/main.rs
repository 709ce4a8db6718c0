//! idsync keeps Yandex Identity Hub's directory synchronization settings in Git.
//!
//! Imports point one way: `cli` → `controller` → `plan` → `resource` → `api`, and `cloud` → `api`.

mod api;
mod cli;
mod cloud;
mod controller;
mod plan;
mod resource;
#[cfg(test)]
mod testing;

fn main() -> std::process::ExitCode {
    cli::main()
}
