//! The Yandex Cloud client and its credentials. Knows nothing of Kubernetes.

mod client;
mod credential;
mod endpoints;
mod http;
mod identity;
mod sign_in;

pub use client::{Account, Cloud, Config};
pub use credential::{Credential, SubjectTokens};
pub use endpoints::{Endpoints, parse_base_url};
pub use http::Observer;
pub use identity::Identity;
