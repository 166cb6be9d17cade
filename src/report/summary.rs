//! The report in a few lines, however many communities there are.

use std::fmt;

use super::value::Value;
use super::{LevelReport, Memory, Report, SweepReport, Theory};
use crate::budget::ByteSize;
use crate::task::{Changes, CommunitySizes, WeightMeaning};

/// The communities whose sizes are named.
const SIZES_SHOWN: usize = 5;
/// With fewer nodes, the tables that do not grow with the graph outweigh those that the paper's bound is about.
const LEAST_NODES_FOR_THEORY: u64 = 50_000;

/// The greatest few of the `sizes`, which the summary names.
pub(super) fn largest(sizes: &CommunitySizes) -> Vec<u32> {
    let mut largest = Vec::new();
    for (size, count) in sizes.runs().filter(|run| run.0 > 0) {
        largest.extend(std::iter::repeat_n(size, SIZES_SHOWN.min(count as usize)));
        largest.sort_unstable_by(|a, b| b.cmp(a));
        largest.truncate(SIZES_SHOWN);
    }
    largest
}

/// `number` with commas between thousands.
pub(super) fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

pub(super) fn counted(number: u64, one: &str, many: &str) -> String {
    format!(
        "{} {}",
        grouped(number),
        if number == 1 { one } else { many }
    )
}

fn write_changes(out: &mut fmt::Formatter<'_>, changes: &Changes) -> fmt::Result {
    let list = |counts: &[(u64, &str)]| {
        let parts = counts
            .iter()
            .map(|&(count, what)| format!("{} {what}", grouped(count)));
        parts.collect::<Vec<_>>().join(", ")
    };
    let nodes = list(&[
        (changes.kept_nodes, "kept"),
        (changes.moved_nodes, "moved"),
        (changes.new_nodes, "new"),
        (changes.gone_nodes, "gone"),
    ]);
    let communities = list(&[
        (changes.kept, "kept"),
        (changes.split, "split off"),
        (changes.merged, "merged"),
        (changes.appeared, "appeared"),
        (changes.vanished, "vanished"),
    ]);
    write!(
        out,
        "\nstart   nodes: {nodes}\n        communities: {communities}"
    )
}

/// Writes a line for each resolution of a `sweep`, and marks the `steadiest`.
fn write_sweep(
    out: &mut fmt::Formatter<'_>,
    sweep: &[SweepReport],
    steadiest: Option<f64>,
) -> fmt::Result {
    let line = |out: &mut fmt::Formatter<'_>,
                topic: &str,
                [resolution, k, modularity, agreement]: [&str; 4]| {
        write!(
            out,
            "\n{topic:8}{resolution:>10}  {k:>11}  {modularity:>10}  {agreement:>9}"
        )
    };
    line(
        out,
        "sweep",
        ["resolution", "communities", "modularity", "agreement"],
    )?;
    for row in sweep {
        let figure = |value: Option<f64>| value.map_or("-".into(), |value| format!("{value:.3}"));
        line(
            out,
            "",
            [
                &row.resolution.to_string(),
                &grouped(row.k),
                &figure(row.modularity),
                &figure(row.agreement),
            ],
        )?;
        if steadiest == Some(row.resolution) {
            let mark = if row.agreement.is_some() {
                "steadiest, and "
            } else {
                ""
            };
            write!(out, "  <- {mark}described above")?;
        }
    }
    Ok(())
}

/// Writes the value of the labels under their objective.
fn write_value(out: &mut fmt::Formatter<'_>, report: &Report) -> fmt::Result {
    let saving = |out: &mut fmt::Formatter<'_>, about: &str, nats: f64| {
        let verb = if nats < -0.5 { "lengthen" } else { "shorten" };
        let nats = counted(nats.abs().round() as u64, "nat", "nats");
        write!(
            out,
            "\nvalue   the communities {verb} the graph's description by {about}{nats}"
        )
    };
    match report.value {
        Value::Saving(nats) => saving(out, "", nats),
        Value::EstimatedSaving(nats) => saving(out, "about ", nats),
        Value::Modularity { value, resolution } => {
            write!(
                out,
                "\nvalue   modularity {value:.3} at --resolution {resolution}"
            )
        }
        Value::Cpm { value, resolution } => {
            write!(
                out,
                "\ncpm     value {} at --resolution {resolution}",
                value as f32
            )
        }
        Value::Components => {
            let count = counted(report.k, "connected component", "connected components");
            write!(out, "\nvalue   {count}")
        }
        Value::Unmeasured => {
            write!(
                out,
                "\nvalue   not measured, since that takes another pass or more memory than the run had"
            )
        }
    }
}

/// Writes the peak of what the budget caps, which is all resident memory only where `caps_resident`.
fn write_memory(out: &mut fmt::Formatter<'_>, memory: &Memory, caps_resident: bool) -> fmt::Result {
    let [budget, heap, resident] = [
        memory.budget_bytes,
        memory.peak_heap_bytes,
        memory.peak_rss_bytes,
    ]
    .map(ByteSize::new);
    match caps_resident {
        true => write!(out, "memory  peak RSS {resident} of a budget of {budget}"),
        false => write!(
            out,
            "memory  peak heap {heap} of a budget of {budget}; on this system the budget does not cap \
             the peak RSS, which was {resident}"
        ),
    }
}

/// Writes one sentence that compares the memory for each of so many `nodes` with the paper's bound.
fn write_theory(out: &mut fmt::Formatter<'_>, theory: &Theory, nodes: u64) -> fmt::Result {
    let per_node = |bits: u64| match bits as f64 / nodes as f64 {
        few @ ..10.0 => format!("{few:.2}"),
        many => grouped(many.round() as u64),
    };
    let bound = format!("the paper's memory bound (Theorem {})", theory.theorem);
    let reserved = format!(
        "clustering reserved {} bits for each node",
        per_node(theory.working_set_bits)
    );
    if nodes < LEAST_NODES_FOR_THEORY {
        write!(
            out,
            "theory  this graph is too small for {bound} to mean anything"
        )?;
    } else if theory.block_columns == 0 && theory.limit_bits.is_none() {
        write!(
            out,
            "theory  {reserved}; {bound} is for runs that work from a sample of the graph, and this one did not"
        )?;
    } else {
        write!(
            out,
            "theory  {reserved}, which is {:.1} times the {} bits of {bound}",
            theory.ratio,
            per_node(theory.m_bits)
        )?;
    }
    theory.limit_bits.map_or(Ok(()), |bits| {
        write!(
            out,
            "; it kept to the limit of {} that --h sets",
            ByteSize::new(bits / 8)
        )
    })
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let nodes = counted(self.nodes, "node", "nodes");
        let edges = counted(self.edges, "edge", "edges");
        write!(out, "graph   {nodes}, {edges}")?;
        if self.columns_read < self.nodes {
            write!(out, " seen in {} columns", grouped(self.columns_read))?;
        }
        let matrix = self
            .matrix
            .map_or_else(String::new, |matrix| format!(", {matrix} edges"));
        writeln!(
            out,
            "; {} in {:.2} s ({} method{matrix})",
            counted(self.passes.into(), "pass", "passes"),
            self.seconds,
            self.method
        )?;

        let sizes: Vec<String> = self
            .largest
            .iter()
            .map(|&size| grouped(size.into()))
            .collect();
        write!(
            out,
            "found   {}, verdict {}",
            counted(self.k, "community", "communities"),
            self.verdict
        )?;
        if !sizes.is_empty() {
            write!(
                out,
                "; sizes {}{}",
                sizes.join(" / "),
                if self.k > SIZES_SHOWN as u64 {
                    " / …"
                } else {
                    ""
                }
            )?;
        }
        self.modularity.map_or(Ok(()), |modularity| {
            write!(out, "; modularity {modularity:.3}")
        })?;

        self.agreement.map_or(Ok(()), |agreement| {
            write!(out, "; agreement of runs {agreement:.2}")
        })?;

        write_value(out, self)?;
        if let Some(meaning) = self.weights {
            let said = match meaning {
                WeightMeaning::Unhelpful => "did not help, and were ignored",
                WeightMeaning::High => "helped: high ones mark a community",
                WeightMeaning::Low => "helped: low ones mark a community",
            };
            write!(out, "\nweights {said}")?;
        }
        match (self.runs, self.expected_errors.map(|share| 100.0 * share)) {
            (1, None) => {}
            (1, Some(share)) => write!(
                out,
                "\ndoubt   the model expects {share:.2}% of the labels to be wrong"
            )?,
            (runs, None) => write!(out, "\nruns    the labels are the consensus of {runs} runs")?,
            (runs, Some(share)) => write!(
                out,
                "\nruns    the labels are the consensus of {runs} runs, each of which disagrees about {share:.2}% of the nodes on average"
            )?,
        }
        if self.repelling {
            write!(
                out,
                "\nnote    these groups repel: most edges run between them, and no groups were found that keep theirs inside"
            )?;
        }
        self.changes
            .map_or(Ok(()), |changes| write_changes(out, &changes))?;
        if let Some(sweep) = &self.sweep {
            write_sweep(out, sweep, self.resolution)?;
        }
        if self.levels.len() > 1 {
            let level = |(at, level): (usize, &LevelReport)| {
                let mark = if at == self.level { " (printed)" } else { "" };
                format!("{}{mark}", grouped(level.k))
            };
            let levels: Vec<String> = self.levels.iter().enumerate().map(level).collect();
            let (other, place) = match self.level {
                0 => ("finest", "last"),
                _ => ("coarsest", "first"),
            };
            write!(
                out,
                "\nlevels  {} communities; --level {other} prints the {place}",
                levels.join(" / ")
            )?;
        }

        writeln!(out)?;
        write_memory(out, &self.memory, cfg!(target_os = "linux"))?;
        writeln!(out)?;
        write_theory(out, &self.theory, self.nodes)?;
        self.advice
            .iter()
            .try_for_each(|advice| write!(out, "\nhint    {advice}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Line<F>(F);

    impl<F: Fn(&mut fmt::Formatter<'_>) -> fmt::Result> fmt::Display for Line<F> {
        fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
            self.0(out)
        }
    }

    #[test]
    fn resident_memory_is_promised_only_where_the_budget_caps_it() {
        let memory = Memory {
            budget_bytes: 64 << 20,
            peak_rss_bytes: 70 << 20,
            peak_heap_bytes: 50 << 20,
            consumers: Default::default(),
            stages: Vec::new(),
        };
        let line = |caps| {
            Line(|out: &mut fmt::Formatter<'_>| write_memory(out, &memory, caps)).to_string()
        };
        assert_eq!(line(true), "memory  peak RSS 70 MiB of a budget of 64 MiB");
        assert!(line(false).starts_with("memory  peak heap 50 MiB of a budget of 64 MiB; "));
    }
}
