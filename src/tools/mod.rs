//! The commands that stand beside the pipeline.

pub mod experiment;
pub mod feed;
mod guess;
pub mod init;
pub mod signals;
