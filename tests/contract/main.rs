//! What idsync relies on in the API, asked over plain HTTP. `documented`, `undocumented` and `people` run against the
//! emulator, or against the real service when one is named (docs/contract-tests.md). `emulator` checks the emulator's
//! own parts.

mod documented;
mod emulator;
mod people;
mod service;
mod undocumented;
