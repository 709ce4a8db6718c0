//! Child processes and scratch folders that never outlive the test process, and ports for them.

use std::fs::{self, File};
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU16, Ordering};

use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use crate::wait_some;

/// A shell that runs a cleanup script if this process ends without dropping it.
///
/// Destructors do not run for statics, or after a signal. The shell blocks on a pipe instead, and the
/// kernel closes the pipe however this process ends.
struct Janitor(Child);

impl Janitor {
    fn hire(script: &str, argument: impl AsRef<std::ffi::OsStr>) -> Self {
        let shell = Command::new("sh")
            .args(["-c", &format!("read -r _; {script}"), "janitor"])
            .arg(argument)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0) // out of the reach of Ctrl-C
            .spawn();
        Self(shell.expect("sh starts"))
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A temporary folder.
pub struct Scratch {
    folder: tempfile::TempDir,
    _janitor: Janitor,
}

impl Default for Scratch {
    fn default() -> Self {
        Self::new()
    }
}

impl Scratch {
    pub fn new() -> Self {
        let folder = tempfile::Builder::new().prefix("idsync-").tempdir().expect("a temporary folder");
        // The pause lets the processes that write there die first.
        let _janitor = Janitor::hire(r#"sleep 1; rm -rf "$1""#, folder.path());
        Self { folder, _janitor }
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Writes a file, with the folders above it, and returns its path.
    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path().join(name);
        fs::create_dir_all(path.parent().expect("a file has a folder")).expect("the scratch folder is writable");
        fs::write(&path, contents).expect("the scratch folder is writable");
        path
    }
}

/// A background process in a process group of its own, killed on drop.
pub struct Process {
    child: Child,
    log: PathBuf,
    /// Dismissed once the child is reaped, since its id may then go to another process.
    janitor: Option<Janitor>,
}

impl Process {
    /// Starts `command`, appending both of its output streams to the file `log`.
    #[track_caller]
    pub fn spawn(command: &mut Command, log: impl Into<PathBuf>) -> Self {
        let log = log.into();
        let file = File::options().create(true).append(true).open(&log).expect("the log is writable");
        command.stdin(Stdio::null()).stdout(file.try_clone().expect("a second handle")).stderr(file).process_group(0);
        let child = command.spawn().unwrap_or_else(|error| panic!("cannot start {:?}: {error}", command.get_program()));
        let janitor = Some(Janitor::hire(r#"kill -s KILL -- "-$1""#, child.id().to_string()));
        Self { child, log, janitor }
    }

    pub fn pid(&self) -> u32 {
        self.child.id()
    }

    pub fn logs(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    /// `None` while it runs.
    pub fn exit_status(&mut self) -> Option<ExitStatus> {
        let status = self.child.try_wait().expect("the process is our child");
        if status.is_some() {
            self.janitor = None;
        }
        status
    }

    pub fn signal(&mut self, signal: Signal) {
        if self.exit_status().is_none() {
            let _ = killpg(Pid::from_raw(self.pid().cast_signed()), signal);
        }
    }

    pub fn kill(&mut self) {
        self.signal(Signal::SIGKILL);
        let _ = self.child.wait();
        self.janitor = None;
    }

    /// Waits until `ready`, and fails at once, with the log, if the process ends first.
    #[track_caller]
    pub fn wait_ready(&mut self, what: &str, mut ready: impl FnMut() -> bool) {
        wait_some(what, || {
            if let Some(status) = self.exit_status() {
                panic!("the process ended ({status}) before: {what}\n{}", self.logs());
            }
            ready().then_some(())
        });
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A loopback port that nothing listens on.
///
/// It lies below the kernel's ephemeral range, so no other test's connection takes it before it is bound.
pub fn free_port() -> u16 {
    static NEXT: LazyLock<AtomicU16> = LazyLock::new(|| AtomicU16::new(fastrand::u16(10_000..30_000)));
    loop {
        let port = NEXT.fetch_add(1, Ordering::Relaxed);
        // Not tried by binding: a child that another thread is starting would hold that socket open for a moment.
        if TcpStream::connect(("127.0.0.1", port)).is_err() {
            return port;
        }
    }
}
