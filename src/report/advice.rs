//! Hints, in the words of the command line.

use crate::budget::ByteSize;
use crate::context::{Concession, Forgone, Remedy};
use crate::task::Options;

/// The hint for a graph in which a run that was told nothing finds no communities.
pub(super) const WITHOUT_STRUCTURE: &str =
    "--objective modularity may divide the graph anyway, as it divides even a random one";

/// The hint for a weak result of a run that was told nothing. Tiny groups that false edges chain together
/// come out as large communities, so the sizes that were found cannot rule them out.
pub(super) const PERHAPS_TINY_GROUPS: &str =
    "if the groups are tiny, as the records of one entity are, --objective cpm suits them better";

/// The hint for a clear result whose communities an option has merged or cut since.
pub(super) const UNMEASURED_AGREEMENT: &str = "--runs 8 would measure how much these labels depend on the \
    seed; the verdict is about the communities before they were merged or cut to fit the options";

/// Enough passes for the sweeps of nearly any graph to settle.
const AMPLE_PASSES: u32 = 30;

/// One line on the option that would have given a better result than the `options` and the `budget` did.
pub(super) fn advice(concession: &Concession, options: &Options, budget: ByteSize) -> String {
    let mebibytes = |bytes: u64| bytes.div_ceil(1 << 20);
    let remedy = match concession.remedy {
        Remedy::Budget(Some(bytes)) => format!("--budget {}MiB", mebibytes(bytes)),
        Remedy::Budget(None) => format!("--budget {}MiB or more", 2 * mebibytes(budget.bytes())),
        Remedy::Replay if options.online => "a run without --online".into(),
        Remedy::Replay if options.columns.is_some() => "a run without --columns".into(),
        Remedy::Passes | Remedy::Replay => {
            let doubled = options.passes.unwrap_or(1).saturating_mul(2);
            format!("--passes {}", doubled.max(AMPLE_PASSES))
        }
    };
    let gain = match concession.forgone {
        Forgone::LargerBlock => {
            "allow a larger sample of the graph, which may show more communities"
        }
        Forgone::MoreCommunities => "find more communities than were looked for",
        Forgone::Counters => "allow a counter for each community, which misplaces fewer nodes",
        Forgone::SoftBeliefs => {
            "allow a probability for each community at each node, which misplaces fewer nodes"
        }
        Forgone::Sweeps => "let the labels settle, which misplaces fewer nodes",
        Forgone::Split => "allow a trial split of a community that may be two",
        Forgone::Multilevel => "allow the multilevel method, which may suit this graph better",
        Forgone::Undivided => "allow clustering without cutting the graph into parts",
        Forgone::Rounds => "allow further rounds, which may find better communities",
        Forgone::Levels => "allow a search for larger communities made of these",
        Forgone::Components => "allow a search for small components, which may be communities",
        Forgone::Start => "let the run begin from the labels of --start, which keeps more of them",
        Forgone::Diffusion => "let several known labels share a community",
        Forgone::Weights => {
            "let the run learn what the weights mean; it has counted a weight as that many edges"
        }
        Forgone::CommunityList => "allow the list of communities in the report",
    };
    format!("{remedy} would {gain}")
}
