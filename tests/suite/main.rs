//! The command, tested from outside.

mod across;
mod archives;
mod arrays;
mod budget;
mod cases;
mod clustering;
mod column_file;
mod confidence;
mod failure;
mod generate;
mod input;
mod kinds;
mod known;
mod levels;
mod paper;
mod planted;
mod properties;
mod real_graphs;
mod scales;
mod score;
mod sizes;
mod start;
mod support;
mod tables;
mod update;
mod xml;
