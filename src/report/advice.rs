//! Hints, in the words of the command line.

use crate::budget::ByteSize;
use crate::context::{Concession, Forgone, Remedy};
use crate::task::{Finding, Objective, Options, Verdict};
use crate::tuning::verdict::CLEAR_AGREEMENT;

/// The hint for a graph in which a run that was told nothing finds no communities.
const WITHOUT_STRUCTURE: &str =
    "--objective modularity may divide the graph anyway, as it divides even a random one";

/// The hint for a weak result of a run that was told nothing. Tiny groups that false edges chain together
/// come out as large communities, so the sizes that were found cannot rule them out.
const PERHAPS_TINY_GROUPS: &str =
    "if the groups are tiny, as the records of one entity are, --objective cpm suits them better";

/// The hint for a weak result of a single run.
const UNSTEADY: &str =
    "--runs 8 --confidence would show which nodes stay together under other seeds";

/// The hint for a run that finds no communities at a low resolution of modularity.
const LOW_RESOLUTION: &str =
    "--resolution 1 may find communities that this lower resolution has merged";

/// The hint for a clear result whose communities an option has merged or cut since.
const UNMEASURED_AGREEMENT: &str = "--runs 8 would measure how much these labels depend on the \
    seed; the verdict is about the communities before they were merged or cut to fit the options";

/// Enough passes for the sweeps of nearly any graph to settle.
const AMPLE_PASSES: u32 = 30;

/// The hints that the verdict of `finding` calls for, in a run with these `options`.
pub(super) fn on_verdict(
    finding: &Finding,
    options: &Options,
) -> impl Iterator<Item = &'static str> + use<> {
    let [is_none, is_weak, is_clear] =
        [Verdict::None, Verdict::Weak, Verdict::Clear].map(|verdict| finding.verdict == verdict);
    let is_weak_untold = is_weak && options.is_untold() && finding.method == "multilevel";
    let is_unsteady = finding.agreement.is_none_or(|own| own < CLEAR_AGREEMENT);
    let is_low =
        options.objective != Objective::Cpm && options.resolution.is_some_and(|at| at < 1.0);
    let is_unmeasured = finding.is_reshaped && finding.agreement.is_none();
    let hints = [
        (is_none && options.is_untold(), WITHOUT_STRUCTURE),
        (is_none && is_low, LOW_RESOLUTION),
        (
            is_weak_untold && is_unsteady && finding.runs.is_empty(),
            UNSTEADY,
        ),
        (is_weak_untold, PERHAPS_TINY_GROUPS),
        (is_clear && is_unmeasured, UNMEASURED_AGREEMENT),
    ];
    hints
        .into_iter()
        .filter_map(|(applies, hint)| applies.then_some(hint))
}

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
