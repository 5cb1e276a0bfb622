//! The command line and the public API, by topic. They share one crate so that they link once.

mod binary;
mod chain;
mod claims;
mod classify;
mod common;
mod compare;
mod complete;
mod documents;
mod eigenproblems;
mod extremes;
mod files;
mod input;
mod kinds;
mod large;
mod matlab;
mod maxwell;
mod operators;
mod pasted;
mod proofs;
mod report;
mod response;
mod results;
mod robustness;
mod search;
mod sweep;
