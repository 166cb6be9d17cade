//! The default method. `docs/method.md` explains it.
//!
//! - [`seed`] labels a sample of the nodes from a stored block.
//! - [`one_pass`] grows the seed over a stream, offline or online.
//! - [`sweeps`] grows and polishes it over a graph that can be replayed.
//! - [`multilevel`] takes graphs with many or uneven communities.
//! - [`look`] tells cheaply whether a graph is of that kind.
//! - [`decide`] says which of the two methods run and which result wins, and [`replay`] runs them.
//! - [`revise`] adds what the user asks of that result, and [`describe`] says more about it.
//! - [`errands`] are the shares of all that which the workers of a cluster do.

mod candidate;
pub mod constraints;
pub mod decide;
pub mod describe;
mod dispersion;
pub mod driver;
mod graph;
pub mod level;
pub mod multilevel;
pub mod one_pass;
mod overlays;
pub mod planted;
mod random_components;
pub mod remote_tasks;
#[cfg(test)]
mod test_matrix;
mod weight_moments;

pub use graph::Graph;
