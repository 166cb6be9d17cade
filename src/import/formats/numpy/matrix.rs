//! Matrices in NumPy's files: a dense one in one array, or a sparse one in the several that SciPy saves.

use super::Archive;
use super::array::Array;
use super::header::Header;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::import::Collector;
use crate::import::formats::notes::{UnusedWeights, note_sides, warn_of_dense_weights};
use crate::sets::NONE;

/// Takes a matrix's entries as edges. Its nodes are numbered from 0.
struct Entries<'a> {
    collector: &'a mut Collector,
    name: &'a str,
    shape: [u64; 2],
    unused: UnusedWeights,
}

impl<'a> Entries<'a> {
    fn new(
        context: &Context,
        name: &'a str,
        shape: [u64; 2],
        collector: &'a mut Collector,
    ) -> Result<Self> {
        let [rows, columns] = shape;
        if rows.max(columns) >= NONE.into() {
            let trouble = format!(
                "the matrix is {rows} × {columns}, past the limit of {} nodes; save it as a list of edges",
                NONE - 1
            );
            return Err(Error::input(name, trouble));
        }
        if rows != columns {
            collector.part_sides();
            note_sides(context, name, &format!("the matrix is {rows} × {columns}"));
        }
        Ok(Self {
            collector,
            name,
            shape,
            unused: UnusedWeights::default(),
        })
    }

    /// Takes the next of the `values` as the entry at `place`. A stored 0 is no edge.
    #[inline]
    fn take(&mut self, place: [u64; 2], values: &mut Array) -> Result<()> {
        let value = if self.collector.is_weighted() {
            values.weight()?
        } else {
            values.number()?
        };
        if value.is_nan() {
            return Err(values.error("the value is NaN; make it 0 if there is no edge"));
        } else if value == 0.0 {
            return Ok(());
        } else if !self.collector.is_weighted() {
            self.unused.see(value);
        }
        self.collector.pair(place[0] as u32, place[1] as u32, value)
    }

    /// Declares the nodes, and returns what was seen of weights that were not asked for.
    fn finish(self) -> Result<UnusedWeights> {
        let nodes = self.shape.map(|count| 0..count as u32);
        self.collector.declare_matrix(self.name, nodes)?;
        Ok(self.unused)
    }
}

pub fn read_dense(
    context: &Context,
    mut array: Array,
    header: &Header,
    shape: [u64; 2],
    collector: &mut Collector,
) -> Result<()> {
    let name = array.name.clone();
    let mut entries = Entries::new(context, &name, shape, collector)?;
    let [rows, columns] = shape;
    for at in 0..rows * columns {
        let place = if header.is_by_column {
            [at % rows, at / rows]
        } else {
            [at / columns, at % columns]
        };
        entries.take(place, &mut array)?;
    }
    let unused = entries.finish()?;
    unused.tell_of_signs(context, &name);
    if unused.are_seen() {
        warn_of_dense_weights(context, &name);
    }
    array.finish()
}

/// Reads the sparse matrix whose arrays in `archive` have names that start with `prefix`.
pub fn read_sparse(archive: &Archive<'_>, prefix: &str, collector: &mut Collector) -> Result<()> {
    let open = |part: &str| archive.open(&format!("{prefix}{part}"));
    let mut sizes = open("shape")?;
    if sizes.left() != 2 {
        return Err(sizes.error("the sparse array does not have two dimensions; save a matrix"));
    }
    let shape = [sizes.index(u64::MAX)?, sizes.index(u64::MAX)?];
    let layout = match archive.has(&format!("{prefix}format")) {
        true => open("format")?.id()?.to_vec(),
        false => b"csr".into(),
    };
    let mut entries = Entries::new(archive.context, archive.name, shape, collector)?;
    let mut values = open("data")?;
    let indices = match &layout[..] {
        // SciPy saves the rows and then the columns in one array, if the matrix is a sparse array.
        b"coo" if archive.has(&format!("{prefix}coords")) => {
            let (mut coordinates, header) =
                Array::open(archive.context, archive.bytes(&format!("{prefix}coords"))?)?;
            if header.is_by_column || header.shape != [2, values.left()] {
                return Err(coordinates
                    .error("it is not two rows of coordinates; save the matrix after .tocsr()"));
            }
            let rows = coordinates.split_off(values.left())?;
            by_coordinates([rows, coordinates], &mut values, &mut entries)?
        }
        b"coo" => by_coordinates([open("row")?, open("col")?], &mut values, &mut entries)?,
        b"csr" => by_lines(
            [open("indptr")?, open("indices")?],
            0,
            &mut values,
            &mut entries,
        )?,
        b"csc" => by_lines(
            [open("indptr")?, open("indices")?],
            1,
            &mut values,
            &mut entries,
        )?,
        other => {
            let trouble = format!(
                "a sparse matrix in the `{}` layout is not read; save it after .tocsr()",
                String::from_utf8_lossy(other)
            );
            return Err(Error::input(archive.name, trouble));
        }
    };
    for array in indices.into_iter().chain([values]) {
        if array.left() > 0 {
            return Err(
                array.error("the array is longer than the others say; save the matrix again")
            );
        }
        array.finish()?;
    }
    entries.finish()?.tell(archive.context, archive.name);
    Ok(())
}

/// Reads a COO matrix, which has a row and a column for each value. Hands `rows` and `columns` back.
fn by_coordinates(
    [mut rows, mut columns]: [Array; 2],
    values: &mut Array,
    entries: &mut Entries<'_>,
) -> Result<[Array; 2]> {
    while values.left() > 0 {
        let place = [
            rows.index(entries.shape[0])?,
            columns.index(entries.shape[1])?,
        ];
        entries.take(place, values)?;
    }
    Ok([rows, columns])
}

/// Reads a CSR matrix if `axis` is 0, and else a CSC one. `ends` has the bounds of each row or column in
/// `indices` and `values`. Hands `ends` and `indices` back.
fn by_lines(
    [mut ends, mut indices]: [Array; 2],
    axis: usize,
    values: &mut Array,
    entries: &mut Entries<'_>,
) -> Result<[Array; 2]> {
    let count = values.left();
    let mut start = ends.index(1)?;
    for line in 0..entries.shape[axis] {
        let end = ends.index(count.saturating_add(1))?;
        if end < start {
            return Err(ends.error("a line ends before it starts; save the matrix again"));
        }
        for _ in start..end {
            let mut place = [line; 2];
            place[1 - axis] = indices.index(entries.shape[1 - axis])?;
            entries.take(place, values)?;
        }
        start = end;
    }
    Ok([ends, indices])
}
