//! The driver as a host uses it, with no pass manager.

mod findings;
mod flags;
mod host;
mod output;
mod reports;
