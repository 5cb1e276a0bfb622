//! The command line and the public API, by topic. They share one crate so that they link once.

mod chain;
mod classify;
mod common;
mod compare;
mod files;
mod large;
mod maxwell;
mod report;
mod response;
mod robustness;
mod sweep;
mod search;
mod input;
mod proofs;
mod results;
mod documents;
