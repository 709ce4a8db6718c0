//! A process's memory and CPU time, as Linux accounts them.

use std::fs;

/// The unit of `/proc/PID/stat`, which is fixed in Linux's interface.
const TICKS_PER_SECOND: f64 = 100.0;

pub fn resident_mib(pid: u32) -> f64 {
    status_mib(pid, "VmRSS:")
}

pub fn peak_mib(pid: u32) -> f64 {
    status_mib(pid, "VmHWM:")
}

fn status_mib(pid: u32, key: &str) -> f64 {
    let kib = field(&format!("/proc/{pid}/status"), key).and_then(|value| value.strip_suffix(" kB")?.parse().ok());
    kib.map(|kib: f64| kib / 1024.0).expect("the controller is still running")
}

/// User and system time. Ticks are coarse, and the scheduler's nanoseconds leave out threads that have ended; both can
/// only fall short, so the larger is the truer.
pub fn cpu_seconds(pid: u32) -> f64 {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).expect("the controller is still running");
    let after_name = stat.rsplit(") ").next().unwrap_or_default();
    let ticks: f64 = after_name.split(' ').skip(11).take(2).filter_map(|ticks| ticks.parse::<f64>().ok()).sum();
    let threads = fs::read_dir(format!("/proc/{pid}/task")).into_iter().flatten().flatten();
    let nanoseconds: f64 = threads
        .filter_map(|thread| fs::read_to_string(thread.path().join("schedstat")).ok())
        .filter_map(|line| line.split(' ').next()?.parse::<f64>().ok())
        .sum();
    f64::max(ticks / TICKS_PER_SECOND, nanoseconds / 1e9)
}

pub fn machine() -> String {
    let cores = std::thread::available_parallelism().map_or(1, std::num::NonZero::get);
    let model = field("/proc/cpuinfo", "model name\t:").unwrap_or_else(|| std::env::consts::ARCH.to_owned());
    format!("{cores} cores ({model})")
}

fn field(path: &str, key: &str) -> Option<String> {
    fs::read_to_string(path).ok()?.lines().find_map(|line| Some(line.strip_prefix(key)?.trim().to_owned()))
}
