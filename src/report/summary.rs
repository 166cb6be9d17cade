//! The report in a few lines, however many communities there are.

use std::fmt;

use super::{LevelReport, Report, SweepReport, Theory};
use crate::budget::ByteSize;
use crate::task::{Changes, CommunitySizes, WeightMeaning};

/// The communities whose sizes are named.
const SIZES_SHOWN: usize = 5;

/// The greatest of these `sizes`, as many as are named.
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

fn write_theory(out: &mut fmt::Formatter<'_>, theory: &Theory) -> fmt::Result {
    let size = |bits: u64| ByteSize::new(bits / 8);
    write!(
        out,
        "theory  working set {} = {:.2} × M; Theorem {} gives M = {} at h = {:.1} bits a node",
        size(theory.working_set_bits),
        theory.ratio,
        theory.theorem,
        size(theory.m_bits),
        theory.h
    )?;
    match theory.block_columns {
        0 => write!(out, ", which is what this run held")?,
        columns => write!(out, ", for a block of B = {} columns", grouped(columns))?,
    }
    theory
        .limit_bits
        .map_or(Ok(()), |bits| write!(out, "; limit {}", size(bits)))
}

impl fmt::Display for Report {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { memory, theory, .. } = self;
        let size = ByteSize::new;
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

        if let Some((value, resolution)) = self.cpm.zip(self.resolution) {
            write!(
                out,
                "\ncpm     value {} at --resolution {resolution}",
                value as f32
            )?;
        }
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
                "\nnote    no group attracts its own nodes; these repel theirs, so most edges run between them"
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
            write!(
                out,
                "\nlevels  {} communities; --level prints another",
                levels.join(" / ")
            )?;
        }

        writeln!(
            out,
            "\nmemory  peak RSS {} of a budget of {}",
            size(memory.peak_rss_bytes),
            size(memory.budget_bytes)
        )?;
        write_theory(out, theory)?;
        self.advice
            .iter()
            .try_for_each(|advice| write!(out, "\nhint    {advice}"))
    }
}
