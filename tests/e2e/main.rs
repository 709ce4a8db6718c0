//! End-to-end tests: the idsync binary between a real Kubernetes API server and the emulated cloud.
//!
//! One module a topic. The tests share one API server; each has its own namespace, emulator and operator.

mod api_server;
mod argocd;
mod bed;
mod chart;
mod crashes;
mod deletion;
mod identities;
mod kustomize;
mod leadership;
mod network;
mod ownership;
mod secrets;
