//! The command line: one file a command.

mod connect;
mod crd;
mod run;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Keeps Yandex Identity Hub's directory synchronization settings in Git.
#[derive(Parser)]
#[command(name = "idsync", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(Box<run::Args>),
    Crd(crd::Args),
}

pub fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Run(args) => connect::block_on(run::run(*args)),
        Command::Crd(_) => crd::run(),
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}
