//! The emulator as a program, for trying idsync by hand.

use std::fs::OpenOptions;
use std::io::Write;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Context;
use clap::Parser;
use idsync_emulator::{Behaviour, Emulator, ORGANIZATION, Options};
use serde_json::json;

const ACCOUNT: &str = "emulated-account";

/// Emulates Yandex Identity Hub's synchronization API. Prints its addresses as JSON, then logs each request.
#[derive(Parser)]
#[command(version)]
struct Arguments {
    /// The first of four loopback ports: API, Operations, IAM, metadata [default: any free ones]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
    port: Option<u16>,
    /// A user pool, which starts without settings; repeatable
    #[arg(long, value_name = "ID", default_value = "pool-1")]
    pool: Vec<String>,
    /// The IAM token to accept [default: a new one]
    #[arg(long)]
    token: Option<String>,
    /// Write an authorized key that the emulator accepts to this file
    #[arg(long, value_name = "FILE")]
    key_file: Option<PathBuf>,
    /// Serve HTTPS, and write the certificate of its authority to this file
    #[arg(long, value_name = "FILE")]
    ca_file: Option<PathBuf>,
    #[command(flatten)]
    behaviour: Behaviour,
}

fn main() -> anyhow::Result<()> {
    let arguments = Arguments::parse();
    let cloud = Emulator::start_with(Options { tls: arguments.ca_file.is_some(), base_port: arguments.port })?;
    cloud.configure(|behaviour| *behaviour = arguments.behaviour);
    cloud.attach_account(Some(ACCOUNT));
    arguments.pool.iter().for_each(|pool| cloud.add_pool(pool));
    let token = arguments.token.unwrap_or_else(|| cloud.token(ACCOUNT));
    cloud.accept_token(ACCOUNT, &token);
    if let Some(path) = &arguments.key_file {
        save(path, &cloud.authorized_key(ACCOUNT).to_json())?;
    }
    if let Some((path, pem)) = arguments.ca_file.as_ref().zip(cloud.ca_pem()) {
        save(path, pem)?;
    }

    let addresses = json!({
        "api": cloud.api_url(),
        "operation": cloud.operation_url(),
        "iam": cloud.iam_url(),
        "metadata": cloud.metadata_url(),
        "organization": ORGANIZATION,
        "token": token,
    });
    writeln!(std::io::stdout(), "{addresses}")?;
    report(&cloud)
}

fn save(path: &Path, text: &str) -> anyhow::Result<()> {
    let file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(path);
    file.and_then(|mut file| file.write_all(text.as_bytes()))
        .with_context(|| format!("cannot write {}", path.display()))
}

/// Prints each request and violation. The bodies of token requests stay out of it.
fn report(cloud: &Emulator) -> anyhow::Result<()> {
    let mut violations = 0;
    loop {
        std::thread::sleep(Duration::from_millis(200));
        for request in cloud.take_answered() {
            let body = if request.call.is_write() { request.json().to_string() } else { String::new() };
            let status = request.status.unwrap_or_default();
            writeln!(std::io::stderr(), "{status} {} {} {body}", request.method, request.path)?;
        }
        for violation in cloud.violations().iter().skip(violations) {
            writeln!(std::io::stderr(), "violation: {violation}")?;
            violations += 1;
        }
    }
}
