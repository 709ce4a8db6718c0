//! `idsync run` as a child process that sees only the test's cluster and emulator.

use std::ffi::{OsStr, OsString};
use std::net::TcpStream;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};

use idsync_emulator::Emulator;
use reqwest::blocking::Client;

use crate::{Cluster, Process, Scratch, Signal, free_port, idsync_path, wait_some};

/// The operators of one scenario, oldest first.
pub(crate) type Roster = Arc<Mutex<Vec<Operator>>>;

/// How to start an operator. A clone starts another replica, on another port.
#[derive(Clone)]
#[must_use]
pub struct OperatorCommand {
    binary: PathBuf,
    args: Vec<OsString>,
    env: Vec<(OsString, OsString)>,
    pub(crate) roster: Option<Roster>,
}

impl OperatorCommand {
    pub fn binary(mut self, path: impl AsRef<Path>) -> Self {
        self.binary = path.as_ref().to_owned();
        self
    }

    pub fn arg(self, arg: impl AsRef<OsStr>) -> Self {
        self.args([arg])
    }

    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.args.extend(args.into_iter().map(|arg| arg.as_ref().to_owned()));
        self
    }

    /// Sets a flag, in place of the value that it had.
    pub fn flag(self, name: &str, value: impl AsRef<OsStr>) -> Self {
        self.without(name).arg(format!("{name}={}", value.as_ref().display()))
    }

    /// Removes a flag that was given as `--name=value`.
    pub fn without(mut self, name: &str) -> Self {
        let prefix = format!("{name}=");
        self.args.retain(|arg| !arg.to_string_lossy().starts_with(&prefix));
        self
    }

    pub fn env(mut self, name: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> Self {
        self.env.push((name.as_ref().to_owned(), value.as_ref().to_owned()));
        self
    }

    pub fn kubeconfig(self, path: impl AsRef<Path>) -> Self {
        self.env("KUBECONFIG", path.as_ref())
    }

    /// Starts the operator, and waits until it listens.
    #[track_caller]
    pub fn start(self) -> Operator {
        let operator = self.spawn();
        operator.wait_listening();
        operator
    }

    /// Starts the operator without waiting, for one that is expected to exit.
    #[track_caller]
    pub fn spawn(mut self) -> Operator {
        let roster = self.roster.take();
        let address = format!("127.0.0.1:{}", free_port());
        let command = self.flag("--listen", &address);
        let dir = Scratch::new();
        let process = Mutex::new(command.launch(&dir));
        let operator = Operator(Arc::new(Running { command, address, process, dir }));
        if let Some(roster) = roster {
            lock(&roster).push(operator.clone());
        }
        operator
    }

    #[track_caller]
    fn launch(&self, dir: &Scratch) -> Process {
        let mut command = Command::new(&self.binary);
        command.arg("run").args(&self.args).env_clear().envs(self.env.iter().cloned());
        Process::spawn(&mut command, dir.path().join("operator.log"))
    }
}

/// A handle on an operator, which is killed with its scenario or with the last handle.
#[derive(Clone)]
pub struct Operator(Arc<Running>);

struct Running {
    command: OperatorCommand,
    address: String,
    process: Mutex<Process>,
    dir: Scratch,
}

impl Operator {
    /// An operator of the whole cluster, as its administrator, with every endpoint on the emulator.
    pub fn command(cluster: &Cluster, cloud: &Emulator) -> OperatorCommand {
        let command = OperatorCommand { binary: idsync_path(), args: Vec::new(), env: Vec::new(), roster: None };
        command.args(cloud.endpoint_flags()).kubeconfig(cluster.kubeconfig())
    }

    pub fn pid(&self) -> u32 {
        self.process().pid()
    }

    /// All that it has printed, before any restart too.
    pub fn logs(&self) -> String {
        self.process().logs()
    }

    /// `None` while it runs.
    pub fn exit_status(&self) -> Option<ExitStatus> {
        self.process().exit_status()
    }

    pub fn is_running(&self) -> bool {
        self.exit_status().is_none()
    }

    pub fn signal(&self, signal: Signal) {
        self.process().signal(signal);
    }

    /// Sends SIGKILL, and waits for the end.
    pub fn kill(&self) {
        self.process().kill();
    }

    /// Sends SIGTERM, and waits for the end.
    #[track_caller]
    pub fn terminate(&self) -> ExitStatus {
        self.signal(Signal::SIGTERM);
        wait_some("the operator exits", || self.exit_status())
    }

    /// Kills it if it runs, and starts it again as it was.
    #[track_caller]
    pub fn restart(&self) {
        self.kill();
        *self.process() = self.0.command.launch(&self.0.dir);
        self.wait_listening();
    }

    /// The base URL of its metrics and probes.
    pub fn url(&self) -> String {
        format!("http://{}", self.0.address)
    }

    /// The status and the body of a GET; status 0 if nothing answered.
    pub fn get(&self, path: &str) -> (u16, String) {
        static HTTP: LazyLock<Client> = LazyLock::new(|| {
            Client::builder().no_proxy().tls_certs_only([]).pool_max_idle_per_host(0).build().expect("a client")
        });
        match HTTP.get(self.url() + path).send() {
            Ok(response) => (response.status().as_u16(), response.text().unwrap_or_default()),
            Err(error) => (0, error.to_string()),
        }
    }

    #[track_caller]
    pub fn metrics(&self) -> String {
        let (status, text) = self.get("/metrics");
        assert_eq!(status, 200, "/metrics: {text}");
        text
    }

    /// The value of one series, named as it is exposed: `idsync_reconciles_total{reason="InSync"}`.
    #[track_caller]
    pub fn metric(&self, series: &str) -> Option<f64> {
        self.metrics().lines().find_map(|line| line.strip_prefix(series)?.strip_prefix(' ')?.parse().ok())
    }

    #[track_caller]
    fn wait_listening(&self) {
        self.process().wait_ready("the operator listens", || TcpStream::connect(&self.0.address).is_ok());
    }

    fn process(&self) -> MutexGuard<'_, Process> {
        lock(&self.0.process)
    }
}

/// A failed test still has to print its logs and stop its processes, so poison is ignored.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
