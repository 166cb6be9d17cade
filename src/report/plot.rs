//! The report as an SVG: community sizes, density between communities, and memory by stage.

use std::fmt::{self, Write};

use super::Report;
use super::density::Density;
use super::summary::{counted, grouped};
use crate::budget::ByteSize;

/// The side of each of the three panels. `GAP` is the space between them, and `TOP` the space above them.
const SIDE: f64 = 280.0;
const GAP: f64 = 60.0;
const TOP: f64 = 96.0;
/// More communities than this are drawn as a sample of their ranks.
const MOST_BARS: usize = 140;
/// A budget of more than this many times the peak would flatten the bars, and is left off the scale.
const MOST_HEADROOM: f64 = 3.0;
/// If the budget is left off the memory panel's scale, the scale ends at this many times the peak.
const HEADROOM: f64 = 1.25;
const BLUE: &str = "#2166ac";
const RED: &str = "#b2182b";

struct Canvas(String);

impl Canvas {
    fn text(&mut self, x: f64, y: f64, style: &str, text: &str) -> fmt::Result {
        let printable = text.replace(char::is_control, " ");
        let escaped = printable
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        writeln!(
            self.0,
            r#"<text x="{x:.1}" y="{y:.1}" {style}>{escaped}</text>"#
        )
    }

    fn rectangle(
        &mut self,
        [x, y, width, height]: [f64; 4],
        colour: &str,
        opacity: f64,
    ) -> fmt::Result {
        writeln!(
            self.0,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{width:.1}" height="{height:.1}" fill="{colour}" opacity="{opacity:.2}"/>"#
        )
    }

    fn frame(&mut self, x: f64, y: f64, side: f64) -> fmt::Result {
        writeln!(
            self.0,
            r#"<rect x="{x:.1}" y="{y:.1}" width="{side:.1}" height="{side:.1}" fill="none" stroke="black"/>"#
        )
    }

    /// Draws a panel's title and caption, and returns its left edge.
    fn panel(&mut self, place: u8, title: &str, caption: &str) -> Result<f64, fmt::Error> {
        let left = GAP + f64::from(place) * (SIDE + GAP);
        self.text(left, TOP - 14.0, r#"font-weight="bold""#, title)?;
        self.text(left, TOP + SIDE + 20.0, r##"fill="#555""##, caption)?;
        self.rectangle([left, TOP, SIDE, SIDE], "#f4f4f4", 1.0)
            .map(|()| left)
    }
}

const RIGHT_ALIGNED: &str = r#"text-anchor="end" font-size="11""#;

impl Report {
    /// A picture of the run, as an SVG document under `title`.
    pub fn to_svg(&self, title: &str) -> String {
        let mut canvas = Canvas(String::new());
        // Writing to a string cannot fail.
        let _ = self.draw(&mut canvas, title);
        canvas.0
    }

    fn draw(&self, canvas: &mut Canvas, title: &str) -> fmt::Result {
        let width = 3.0 * SIDE + 4.0 * GAP;
        let height = TOP + SIDE + 44.0;
        let size = format!(r#"width="{width}" height="{height}" viewBox="0 0 {width} {height}""#);
        writeln!(
            canvas.0,
            r#"<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">"#
        )?;
        canvas.rectangle([0.0, 0.0, width, height], "white", 1.0)?;
        canvas.text(GAP, 28.0, r#"font-size="17" font-weight="bold""#, title)?;
        let nodes = grouped(self.nodes);
        let edges = grouped(self.edges);
        let found = counted(self.k, "community", "communities");
        let modularity = self.modularity.map_or_else(String::new, |modularity| {
            format!(", modularity {modularity:.3}")
        });
        canvas.text(
            GAP,
            48.0,
            "",
            &format!(
                "{nodes} nodes, {edges} edges: {found}, verdict {}{modularity}",
                self.verdict
            ),
        )?;
        self.draw_sizes(canvas)?;
        self.draw_density(canvas)?;
        self.draw_memory(canvas)?;
        writeln!(canvas.0, "</svg>")
    }

    fn draw_sizes(&self, canvas: &mut Canvas) -> fmt::Result {
        let count = self.communities.len();
        let largest = self
            .communities
            .iter()
            .map(|c| c.size)
            .max()
            .unwrap_or(1)
            .max(1);
        let shading = if self.modularity.is_some() {
            "; dark: share of edges inside"
        } else {
            ""
        };
        let left = canvas.panel(
            0,
            "Community sizes",
            &format!("0 to {}{shading}", grouped(count.max(1) as u64 - 1)),
        )?;
        canvas.text(
            left - 4.0,
            TOP + 10.0,
            RIGHT_ALIGNED,
            &grouped(largest.into()),
        )?;
        canvas.text(left - 4.0, TOP + SIDE, RIGHT_ALIGNED, "0")?;
        let by_size = self.by_size();
        let bars = count.min(MOST_BARS);
        (0..bars).try_for_each(|bar| {
            let community = by_size[bar * count / bars];
            let step = SIDE / bars as f64;
            let height = SIDE * f64::from(community.size) / f64::from(largest);
            let inside = height * f64::from(community.internal_share.unwrap_or(0.0));
            canvas.rectangle(
                [
                    left + step * (bar as f64 + 0.05),
                    TOP + SIDE - height,
                    step * 0.9,
                    height,
                ],
                BLUE,
                0.4,
            )?;
            canvas.rectangle(
                [
                    left + step * (bar as f64 + 0.05),
                    TOP + SIDE - inside,
                    step * 0.9,
                    inside,
                ],
                BLUE,
                1.0,
            )
        })
    }

    fn draw_density(&self, canvas: &mut Canvas) -> fmt::Result {
        let Density { cells, lineages } = &self.density;
        let shown = lineages.len();
        let cells = cells.iter().enumerate();
        let cells = cells.map(|(at, &density)| (at / shown, at % shown, f64::from(density)));
        let most = cells.clone().fold(2.0f64, |most, cell| most.max(cell.2));
        let caption = if shown == 0 {
            "not measured: it takes a further pass".into()
        } else {
            format!("red: up to {most:.1} × chance; blue: below chance")
        };
        let part = if (shown as u64) < self.k && shown > 0 {
            format!("the {shown} largest")
        } else {
            "communities".into()
        };
        let left = canvas.panel(1, &format!("Density between {part}"), &caption)?;
        let step = SIDE / shown as f64;
        cells.into_iter().try_for_each(|(row, column, density)| {
            let (colour, opacity) = if density > 1.0 {
                (RED, density.ln() / most.ln())
            } else {
                (BLUE, 0.45 * (1.0 - density))
            };
            canvas.rectangle(
                [
                    left + step * column as f64,
                    TOP + step * row as f64,
                    step,
                    step,
                ],
                colour,
                opacity,
            )
        })?;
        // A frame surrounds the communities that have the same parent.
        let mut first = 0;
        for family in lineages.chunk_by(|a, b| a == b) {
            if family.len() > 1 && !family[0].is_empty() {
                let offset = step * first as f64;
                canvas.frame(left + offset, TOP + offset, step * family.len() as f64)?;
            }
            first += family.len();
        }
        Ok(())
    }

    fn draw_memory(&self, canvas: &mut Canvas) -> fmt::Result {
        let memory = &self.memory;
        let budget = self.memory.budget_bytes.max(1);
        let stages = memory.stages.iter().map(|stage| stage.1);
        let peak = stages.fold(memory.peak_rss_bytes, u64::max).max(1) as f64;
        let shows_budget = budget as f64 <= MOST_HEADROOM * peak;
        let size = ByteSize::new(budget);
        let (scale, caption) = if shows_budget {
            (budget as f64, format!("red line: the budget, {size}"))
        } else {
            let times = budget as f64 / peak;
            (
                HEADROOM * peak,
                format!("the budget, {size}, is {times:.0} × the peak"),
            )
        };
        let left = canvas.panel(2, "Memory by stage", &caption)?;
        let bars = memory
            .stages
            .iter()
            .map(|&(name, bytes)| (name, bytes, BLUE))
            .chain([("peak RSS", memory.peak_rss_bytes, "#555")]);
        let step = (SIDE / (memory.stages.len() + 1) as f64).min(44.0);
        for (row, (name, bytes, colour)) in bars.enumerate() {
            let top = TOP + step * row as f64;
            canvas.text(
                left + 4.0,
                top + 13.0,
                r#"font-size="11""#,
                &format!("{name}: {}", ByteSize::new(bytes)),
            )?;
            canvas.rectangle(
                [
                    left,
                    top + 16.0,
                    (SIDE * bytes as f64 / scale).clamp(1.0, SIDE),
                    (step - 20.0).max(4.0),
                ],
                colour,
                0.9,
            )?;
        }
        if shows_budget {
            canvas.rectangle([left + SIDE - 1.0, TOP, 2.0, SIDE], RED, 1.0)?;
        }
        Ok(())
    }
}
