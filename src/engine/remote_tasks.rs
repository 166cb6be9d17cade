//! What the workers of a cluster can be asked to do with a graph, by name.

use crate::columns::Auditor;
use crate::engine::Graph;
use crate::engine::multilevel;
use crate::engine::planted::sweeps;
use crate::engine::planted::unreached::Unreached;
use crate::engine::weight_moments::WeightMoments;
use crate::error::Result;
use crate::remote::{self, Portable, RemoteTask, Task};

/// The errand with this `name`.
pub fn named(name: &str) -> Option<RemoteTask> {
    let own: [(&str, RemoteTask); 3] = [
        (Auditor::TASK, audit),
        (WeightMoments::TASK, weigh),
        (Unreached::TASK, Unreached::serve),
    ];
    let mut all = own.iter().chain(&sweeps::TASKS).chain(&multilevel::TASKS);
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
    remote::serve(task, &mut WeightMoments(&task.context.ledger), |kernel| {
        graph.sweep(kernel)
    })
}
