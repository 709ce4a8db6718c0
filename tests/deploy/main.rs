//! The tests that need Flux, buildah or Prometheus. `make test-deploy` runs them; `cargo test` alone does not.

mod flux;
mod image;
mod prometheus;
