//! Labels that the user has given, and the levels and names that follow from them.

use super::within::Parents;
use super::{levels, start_levels};
use crate::context::{Forgone, Remedy};
use crate::engine::answer::Answer;
use crate::engine::follow::follow;
use crate::engine::goal::{Criterion, Goal, OtherLevels};
use crate::engine::multilevel::Workspace;
use crate::error::{Result, if_it_fits};
use crate::import::{Given, Start};
use crate::task::{Changes, Finding, Hierarchy, Naming};

/// Labels that the user has given.
pub enum Guide {
    /// The labels of `--start`. The run begins from them, and a community that lives on keeps its label.
    Start(Start),
    /// The known labels of some nodes, which those nodes keep.
    Known(Given),
    /// Parent communities, in which the communities of the result must nest.
    Within(Parents),
}

/// The hierarchy in which `answer` is printed. Its other levels are those of the `guide`, if that has any.
pub fn hierarchy(
    work: &mut Workspace<'_>,
    goal: &Goal,
    guide: &mut Option<Guide>,
    answer: Answer,
) -> Result<(Hierarchy, Finding)> {
    let context = &work.graph.context;
    let wants_levels = goal.other_levels >= OtherLevels::Coarser && answer.partition.k() > 0;
    let has_own_levels = match guide {
        Some(Guide::Start(start)) if wants_levels && start.levels.len() > 1 => {
            let changes = follow(
                context,
                &answer.partition.labels,
                &start.printed_labels().classes,
            )?
            .changes;
            // If most nodes have left their communities of the start, its other levels say nothing of this
            // graph.
            changes.kept_nodes >= changes.moved_nodes && goal.criterion != Criterion::Components
        }
        Some(Guide::Within(_)) => true,
        _ => false,
    };
    if !has_own_levels {
        return levels::around(work, goal, answer);
    }
    let alone = &Goal {
        other_levels: OtherLevels::None,
        ..*goal
    };
    let (mut hierarchy, finding) = levels::around(work, alone, answer)?;
    let added = context.without_concessions(|| match guide {
        Some(Guide::Start(start)) => {
            start_levels::add(work, goal, start, &mut hierarchy, finding.resolution)
        }
        Some(Guide::Within(parents)) if wants_levels => parents.put_above(work, &mut hierarchy),
        _ => Ok(()),
    });
    if if_it_fits(added)?.is_none() {
        context.give_way(Forgone::Levels, Remedy::Budget(None));
    }
    Ok((hierarchy, finding))
}

impl Guide {
    /// Names the communities of `hierarchy` after the given labels. Each level takes its names from the given
    /// level that lies equally far above or below the printed one.
    pub fn name(
        self,
        work: &Workspace<'_>,
        hierarchy: &Hierarchy,
        finding: &mut Finding,
    ) -> Result<()> {
        let is_start = matches!(self, Self::Start(_));
        let count = hierarchy.coarser.len() + 1;
        finding.namings.resize_with(count, || None);
        let (levels, printed) = match self {
            Self::Start(start) => (start.levels, start.printed.unwrap_or_default()),
            Self::Known(known) => (vec![known], 0),
            Self::Within(parents) => {
                if parents.only.is_some() {
                    finding.namings[count - 1] = Some(parents.naming(work, &hierarchy.finest)?);
                }
                (vec![parents.given], 1)
            }
        };
        for (level, mut given) in levels.into_iter().enumerate() {
            let Some(height) = (hierarchy.chosen + printed)
                .checked_sub(level)
                .filter(|&height| height < count)
            else {
                continue;
            };
            let followed = hierarchy.with_level(height, |labels| {
                follow(&work.graph.context, labels, &given.classes)
            })?;
            finding.namings[count - 1 - height] = Some(Naming {
                vocabulary: given.vocabulary,
                classes: followed.classes,
            });
            if is_start && level == printed {
                let gone_nodes = followed.changes.gone_nodes + given.strangers;
                finding.changes = Some(Changes {
                    gone_nodes,
                    ..followed.changes
                });
                given.classes.make_way()?;
                finding.start = Some(given.classes);
            }
        }
        Ok(())
    }
}
