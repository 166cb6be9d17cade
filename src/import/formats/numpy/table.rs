//! An array that has an edge in each row, or in each column.

use super::array::Array;
use super::matrix;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::formats::notes::{UnusedWeights, no_weights};
use crate::import::{Collector, Input};
use crate::text::Bytes;

/// An edge is two ends and perhaps a weight. A wider array may be a matrix.
const MOST_FIELDS: u64 = 3;

/// What an array of two dimensions holds.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    /// An edge in each row.
    Rows,
    /// An edge in each column, as in PyTorch Geometric's `edge_index`.
    Columns,
    Matrix,
}

/// The form of an array of this shape, given whether the user has named its ends or asked for sides.
fn form([rows, columns]: [u64; 2], is_told: bool, has_sides: bool) -> Option<Form> {
    let is_edge = |fields: u64| (2..=MOST_FIELDS).contains(&fields);
    if is_edge(columns) {
        Some(Form::Rows)
    } else if is_edge(rows) && columns > 1 {
        Some(Form::Columns)
    } else if is_told {
        Some(Form::Rows)
    } else {
        (rows == columns || has_sides).then_some(Form::Matrix)
    }
}

/// Which of an edge's fields are its ends and its weight.
struct Fields {
    count: u64,
    ends: [u64; 2],
    weight: Option<u64>,
}

impl Fields {
    /// Finds the ends and the weight among the `count` fields of an edge. With `has_weights`, the weights are
    /// in another array.
    fn new(name: &str, count: u64, input: &Input<'_>, has_weights: bool) -> Result<Self> {
        let place = |flag: &str, asked: &Option<String>, usual: u64| match asked
            .as_deref()
            .map(str::parse::<u64>)
        {
            None => Ok(usual),
            Some(Ok(position)) if (1..=count).contains(&position) => Ok(position - 1),
            Some(Err(_)) if flag == "--weight" && usual < count => Ok(usual),
            Some(_) if flag == "--weight" && count == 2 => Err(no_weights(name)),
            Some(_) => Err(Error::input(
                name,
                format!("give {flag} a position from 1 to {count}"),
            )),
        };
        let ends = [
            place("--source", &input.source, 0)?,
            place("--target", &input.target, 1)?,
        ];
        let weight =
            (input.weight.is_some() && !has_weights).then(|| place("--weight", &input.weight, 2));
        let weight = weight.transpose()?;
        if ends[0] == ends[1] || ends.map(Some).contains(&weight) {
            return Err(Error::usage(format!(
                "{name}: --source, --target and --weight must be different columns"
            )));
        }
        Ok(Self {
            count,
            ends,
            weight,
        })
    }
}

/// Reads an `.npy` file of edges or of a dense matrix. The edges' `weights` may be in another array.
pub fn read(
    context: &Context,
    bytes: Bytes,
    input: &Input<'_>,
    weights: Option<Array>,
    collector: &mut Collector,
) -> Result<()> {
    let (array, header) = Array::open(context, bytes)?;
    let name = array.name.clone();
    let is_told = input.source.is_some() || input.target.is_some();
    let shape = <[u64; 2]>::try_from(&header.shape[..])
        .ok()
        .filter(|shape| !shape.contains(&0) && shape[1] > 1);
    let Some((shape, form)) =
        shape.zip(shape.and_then(|shape| form(shape, is_told, collector.has_sides())))
    else {
        let trouble = format!(
            "the array has the shape {:?}, where edges are m × 2 or 2 × m and a matrix is square; give --source \
             and --target for a wider table, or --bipartite for a rectangular matrix",
            header.shape
        );
        return Err(Error::input(name, trouble));
    };
    let [edges, count] = match form {
        Form::Matrix => return matrix::read_dense(context, array, &header, shape, collector),
        Form::Rows => shape,
        Form::Columns => [shape[1], shape[0]],
    };
    if (2..=MOST_FIELDS).contains(&edges) && !is_told {
        context.observer.warning(&format!(
            "{name}: an array of {edges} × {count} is read as an edge in each row, but could be a matrix or have \
             one in each column; --source and --target settle it"
        ));
    }
    let fields = Fields::new(&name, count, input, weights.is_some())?;
    if let Some(weights) = weights.as_ref().filter(|weights| weights.left() != edges) {
        return Err(unequal(weights, edges));
    }
    if header.is_by_column == (form == Form::Columns) {
        return by_edge(context, array, &fields, weights, collector);
    }
    by_field(context, array, &fields, weights, collector)
}

fn unequal(array: &Array, edges: u64) -> Error {
    let trouble = format!(
        "it has {} items for {edges} edges; save one for each",
        array.left()
    );
    Error::input(&array.name, trouble)
}

/// Reads an array that stores one edge after another.
fn by_edge(
    context: &Context,
    mut array: Array,
    fields: &Fields,
    mut weights: Option<Array>,
    collector: &mut Collector,
) -> Result<()> {
    let mut ids = [Vec::new(), Vec::new()];
    let mut unused = UnusedWeights::default();
    let has_unused = fields.count == MOST_FIELDS && !collector.is_weighted();
    while array.left() > 0 {
        let mut weight = weights.as_mut().map_or(Ok(1.0), Array::weight)?;
        for field in 0..fields.count {
            if let Some(end) = fields.ends.iter().position(|&end| end == field) {
                array.id()?.clone_into(&mut ids[end]);
            } else if fields.weight == Some(field) {
                weight = array.weight()?;
            } else if has_unused && array.is_numeric() {
                unused.see(array.number()?);
            } else {
                array.advance()?;
            }
        }
        collector.edge(&ids[0], &ids[1], weight)?;
    }
    unused.tell(context, &array.name);
    [array]
        .into_iter()
        .chain(weights)
        .try_for_each(Array::finish)
}

/// Reads an array that stores one field of all the edges after another.
fn by_field(
    context: &Context,
    mut array: Array,
    fields: &Fields,
    mut weights: Option<Array>,
    collector: &mut Collector,
) -> Result<()> {
    let edges = array.left() / fields.count;
    let mut ends = Vec::new();
    let mut unused = UnusedWeights::default();
    let has_unused = fields.count == MOST_FIELDS && !collector.is_weighted() && array.is_numeric();
    for field in 0..fields.count {
        if fields.ends.contains(&field) {
            ends.push(array.split_off(edges)?);
        } else if fields.weight == Some(field) {
            weights = Some(array.split_off(edges)?);
        } else if has_unused {
            (0..edges).try_for_each(|_| array.number().map(|value| unused.see(value)))?;
        } else {
            (0..edges).try_for_each(|_| array.advance())?;
        }
    }
    unused.tell(context, &array.name);
    array.finish()?;
    if fields.ends[0] > fields.ends[1] {
        ends.reverse();
    }
    read_columns([ends.remove(0), ends.remove(0)], weights, collector)
}

/// Reads edges from separate arrays of sources, targets and perhaps weights, with one item in each for an
/// edge.
pub fn read_columns(
    [mut sources, mut targets]: [Array; 2],
    mut weights: Option<Array>,
    collector: &mut Collector,
) -> Result<()> {
    let edges = sources.left();
    if let Some(other) = weights
        .iter()
        .chain([&targets])
        .find(|other| other.left() != edges)
    {
        return Err(unequal(other, edges));
    }
    for _ in 0..edges {
        let weight = weights.as_mut().map_or(Ok(1.0), Array::weight)?;
        collector.edge(sources.id()?, targets.id()?, weight)?;
    }
    [sources, targets]
        .into_iter()
        .chain(weights)
        .try_for_each(Array::finish)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_shape_says_what_an_array_holds() {
        for (shape, is_told, has_sides, expected) in [
            ([90, 2], false, false, Some(Form::Rows)),
            ([90, 3], false, true, Some(Form::Rows)),
            ([2, 90], false, false, Some(Form::Columns)),
            ([90, 90], false, false, Some(Form::Matrix)),
            ([90, 4], false, false, None),
            ([90, 4], true, false, Some(Form::Rows)),
            ([90, 4], false, true, Some(Form::Matrix)),
        ] {
            assert_eq!(form(shape, is_told, has_sides), expected, "{shape:?}");
        }
    }
}
