//! The report as one web page that needs no network.

use serde_json::json;

use super::Report;
use super::atlas::embedded;

const PAGE: &str = include_str!("page/page.html");
const STYLE: &str = include_str!("page/page.css");
const SCRIPT: &str = concat!(
    "\"use strict\";\n",
    include_str!("page/atlas.js"),
    include_str!("page/elements.js"),
    include_str!("page/layout.js"),
    include_str!("page/map.js"),
    include_str!("page/list.js"),
    include_str!("page/search.js"),
    include_str!("page/details.js"),
    include_str!("page/header.js"),
    include_str!("page/page.js"),
);

impl Report {
    /// A page under `title` on which to explore the communities, if [`crate::Options::page`] was set.
    /// It is under 2 MB, and shows only the largest communities if it must.
    pub fn to_html(&self, title: &str) -> Option<String> {
        let atlas = self.atlas.as_ref()?;
        let run = embedded(&json!({
            "title": title,
            "nodes": self.nodes,
            "edges": self.edges,
            "weighted": self.is_weighted,
        "verdict": self.verdict,
        "agreement": self.agreement,
        "repelling": self.repelling,
            "levels": self.levels,
            "level": self.level,
            "memory": self.memory,
            "theory": self.theory,
        }));
        let parts = [STYLE, &run, atlas, SCRIPT, ""];
        let pieces = PAGE.split("/*insert*/").zip(parts);
        Some(
            pieces
                .flat_map(<[&str; 2]>::from)
                .collect::<Vec<_>>()
                .concat(),
        )
    }
}
