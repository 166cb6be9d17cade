//! The ends of the edges in a data frame, chosen as in a file.

use crate::context::{Context, Resources};
use crate::error::Result;
use crate::import::{Columns, Profile, note_sign};

/// The places of the ends among the columns with these `names`, whose first values as text are in
/// `samples`. `told` has the places of the source, the target and the weight, as far as they are given.
pub fn frame_ends(
    names: &[String],
    samples: &[Vec<String>],
    told: [Option<usize>; 3],
    resources: &Resources,
) -> Result<[usize; 2]> {
    let [source, target, weight] = told;
    let columns = Columns {
        names,
        width: samples.len(),
        told: [source, target],
        weight,
    };
    let profiles: Vec<Profile<'_>> = samples
        .iter()
        .map(|cells| Profile::of(cells.iter().map(String::as_bytes)))
        .collect();
    let reading = columns
        .by_names()
        .or_else(|| columns.by_evidence(&profiles));
    let context = Context::new(resources);
    let ends = columns.announce(&context, "the frame", reading)?;
    for cell in columns
        .unused_weight(ends)
        .iter()
        .flat_map(|&column| &samples[column])
    {
        note_sign(&context, "the frame", cell.as_bytes());
    }
    Ok(ends)
}
