//! One module for each subcommand.

pub mod cluster;
pub mod export;
pub mod generate;
pub mod import;
pub mod info;
pub mod manual;
pub mod plan;
pub mod score;
