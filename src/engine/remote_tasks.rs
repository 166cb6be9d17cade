//! What the workers of a cluster can be asked to do with a graph, by name.

use super::level::{self, parts};
use super::multilevel::grouping::Grouping;
use super::multilevel::moves;
use super::multilevel::potts::Potts;
use super::multilevel::split::Subgraphs;
use super::objective::{BlockModel, Cpm, Modularity, Objective};
use super::weights::{bins, rates};
use crate::columns::Auditor;
use crate::engine::Graph;
use crate::engine::planted::sweeps;
use crate::engine::planted::unreached::Unreached;
use crate::engine::weight_moments::WeightMoments;
use crate::error::Result;
use crate::remote::{self, Portable, RemoteTask, Task};

/// The task with this `name`.
pub fn named(name: &str) -> Option<RemoteTask> {
    let own: [(&str, RemoteTask); 5] = [
        (bins::TASK, bins::serve),
        (rates::TASK, rates::serve),
        (Auditor::TASK, audit),
        (WeightMoments::TASK, weigh),
        (Unreached::TASK, Unreached::serve),
    ];
    let solvers = [parts::task::<Subgraphs>(), parts::task::<Potts>()];
    let by_objective = [
        tasks_of::<Modularity>(),
        tasks_of::<BlockModel>(),
        tasks_of::<Cpm>(),
    ];
    let lists = [
        &own[..],
        &sweeps::TASKS,
        &level::TASKS,
        &solvers,
        by_objective.as_flattened(),
    ];
    let mut all = lists.into_iter().flatten();
    all.find(|task| task.0 == name).map(|task| task.1)
}

/// The tasks that work under the objective `O`.
fn tasks_of<O: Objective>() -> [(&'static str, RemoteTask); 2] {
    [
        (O::TASKS[0], moves::serve::<O>),
        parts::task::<Grouping<O>>(),
    ]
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
