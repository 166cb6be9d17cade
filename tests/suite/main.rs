//! The command, tested from outside.

mod budget;
mod clustering;
mod column_file;
mod failure;
mod generate;
mod input;
mod paper;
mod properties;
mod real_graphs;
mod score;
mod support;
mod tables;
