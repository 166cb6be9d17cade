//! Hints, in the words of the command line.

use crate::context::{Concession, Forgone, Remedy};

/// The hint for a graph in which a run that was told nothing finds no communities.
pub(super) const WITHOUT_STRUCTURE: &str =
    "--objective modularity may divide the graph anyway, as it divides even a random one";

/// The hint for a weak result of a run that was told nothing. Tiny groups that false edges chain together
/// come out as large communities, so the sizes that were found cannot rule them out.
pub(super) const PERHAPS_TINY_GROUPS: &str =
    "if the groups are tiny, as the records of one entity are, --objective cpm suits them better";

/// One line on what would have given a better result.
pub(super) fn advice(concession: &Concession) -> String {
    let remedy = match concession.remedy {
        Remedy::Budget(Some(bytes)) => format!("--budget {}MiB", bytes.div_ceil(1 << 20)),
        Remedy::Budget(None) => "a larger --budget".into(),
        Remedy::Passes => "more --passes".into(),
        Remedy::Replay => "a file, or more --passes,".into(),
    };
    let gain = match concession.forgone {
        Forgone::LargerBlock => "allow a larger block, which may show more",
        Forgone::MoreCommunities => "find more communities than were looked for",
        Forgone::Counters => "allow a counter for each community, which misplaces fewer nodes",
        Forgone::SoftBeliefs => "allow soft beliefs, which misplace fewer nodes",
        Forgone::Sweeps => "let the labels settle, which misplaces fewer nodes",
        Forgone::Split => "allow a trial split of a community that may be two",
        Forgone::Multilevel => "allow the multilevel method, which may suit this graph better",
        Forgone::Undivided => {
            "spare cutting the graph into parts, which may find better communities"
        }
        Forgone::Rounds => "allow further rounds, which may find better communities",
        Forgone::Levels => "allow a search for larger communities made of these",
        Forgone::Components => "allow a search for small components, which may be communities",
        Forgone::Start => "let the run begin from the start, which keeps more labels",
        Forgone::Diffusion => "let several known labels share a community",
        Forgone::Weights => {
            "let the run learn what the weights mean, where it took a larger one for more edges"
        }
        Forgone::CommunityList => "allow the list of communities in the report",
    };
    format!("{remedy} would {gain}")
}
