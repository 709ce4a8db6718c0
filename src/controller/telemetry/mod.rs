//! Metrics and probes, and the server that shows them.

mod metrics;
mod server;

pub use metrics::Metrics;
pub use server::{Health, listen, serve};
