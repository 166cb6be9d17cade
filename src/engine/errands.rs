//! What the workers of a cluster can be asked to do with a graph, by name.

use super::unreached::Unreached;
use super::weigh::Weigh;
use super::{Graph, multilevel, sweeps};
use crate::columns::Auditor;
use crate::error::Result;
use crate::remote::{self, Errand, Portable, Task};

/// The errand with this `name`.
pub fn named(name: &str) -> Option<Errand> {
    let own: [(&str, Errand); 3] = [
        (Auditor::ERRAND, audit),
        (Weigh::ERRAND, weigh),
        (Unreached::ERRAND, Unreached::serve),
    ];
    let mut all = own
        .iter()
        .chain(&sweeps::ERRANDS)
        .chain(&multilevel::ERRANDS);
    all.find(|errand| errand.0 == name).map(|errand| errand.1)
}

fn audit(task: &Task<'_>) -> Result<()> {
    let graph = Graph::of_task(task)?;
    remote::serve(task, &mut Auditor::new(&graph.file)?, |kernel| {
        graph.sweep(kernel)
    })
}

fn weigh(task: &Task<'_>) -> Result<()> {
    let graph = Graph::of_task(task)?;
    remote::serve(task, &mut Weigh(&task.context.ledger), |kernel| {
        graph.sweep(kernel)
    })
}
