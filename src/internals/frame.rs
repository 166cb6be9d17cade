//! The ends of the edges in a data frame, chosen as in a file.

use crate::context::{Context, Resources};
use crate::error::Result;
use crate::import::{Choice, Columns, Profile, Sample, note_sign};
use crate::text::shown_row;

/// The first values of each column.
struct Cells<'a>(&'a [Vec<String>]);

impl Sample for Cells<'_> {
    fn profile(&self, column: usize) -> Profile {
        Profile::of(
            self.0
                .get(column)
                .into_iter()
                .flatten()
                .map(String::as_bytes),
        )
    }

    fn first_row(&self) -> String {
        shown_row(
            self.0
                .iter()
                .map(|cells| cells.first().map_or(&[][..], String::as_bytes)),
        )
    }
}

/// The places of the source and the target among the columns with these `names`, whose first values as
/// text are in `samples`. `told` has the places of the source, the target and the weight, as far as
/// they are given.
pub fn frame_ends(
    names: &[String],
    samples: &[Vec<String>],
    told: [Option<usize>; 3],
    has_sides: bool,
    resources: &Resources,
) -> Result<([usize; 2], Choice)> {
    let [source, target, weight] = told;
    let columns = Columns {
        names,
        width: samples.len(),
        told: [source, target],
        weight,
        has_sides,
    };
    let context = Context::new(resources);
    let (ends, choice) = columns.choose(&context, "the frame", &Cells(samples), None)?;
    for cell in columns
        .unused_weight(ends)
        .iter()
        .flat_map(|&column| &samples[column])
    {
        note_sign(&context, "the frame", cell.as_bytes());
    }
    Ok((ends, choice))
}
