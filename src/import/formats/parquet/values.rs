//! The values of a Parquet column, as text or as the numbers that they are.

use parquet::basic::{ConvertedType, LogicalType, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use super::chunk::Chunk;
use crate::columns::NAME_BYTES;
use crate::text::number;

/// The rows that are read at once if a column has strings. They are few, so that they keep few pages in
/// memory.
pub const FEW_ROWS: usize = 32;
/// The rows that are read at once if every column holds numbers.
const MANY_ROWS: usize = 512;

/// How many rows of these `columns` are read at once.
pub fn rows_at_once<'a>(mut columns: impl Iterator<Item = &'a ColumnDescriptor>) -> usize {
    let is_number = |column: &ColumnDescriptor| {
        use Type::{DOUBLE, FLOAT, INT32, INT64};
        matches!(column.physical_type(), INT32 | INT64 | FLOAT | DOUBLE)
    };
    match columns.all(is_number) {
        true => MANY_ROWS,
        false => FEW_ROWS,
    }
}

/// Some values of one column. Integers and doubles have no text until they are [spelled](Self::spell).
#[derive(Default)]
pub struct Values {
    /// The most rows that are read at once.
    most: usize,
    /// The values, if they are integers or doubles and none is null.
    pub integers: Vec<i128>,
    doubles: Vec<f64>,
    /// Each row's definition level, which tells a null.
    levels: Vec<i16>,
    text: Vec<u8>,
    ends: Vec<usize>,
    /// The bits of precision, if the column has floating-point numbers.
    pub float_bits: Option<i32>,
}

type Decoded<T> = std::result::Result<T, ParquetError>;

/// The digits that fit in an `i128`.
const MOST_DIGITS: i32 = 38;

/// Writes `units` with a point before its last `scale` digits, less the zeros that end the fraction.
fn decimal(units: i128, scale: usize, out: &mut Vec<u8>) {
    let digits = format!("{:0width$}", units.unsigned_abs(), width = scale + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale);
    let fraction = fraction.trim_end_matches('0');
    out.extend((units < 0).then_some(b'-'));
    out.extend(whole.bytes());
    out.extend((!fraction.is_empty()).then_some(b'.'));
    out.extend(fraction.bytes());
}

/// The integer that `bytes` hold in two's complement, with the highest first.
fn signed(bytes: &[u8]) -> i128 {
    let is_negative = bytes.first().is_some_and(|&first| first >= 0x80);
    let append = |high: i128, &byte: &u8| high << 8 | i128::from(byte);
    bytes.iter().fold(-i128::from(is_negative), append)
}

/// Writes a UUID in its usual five groups.
fn uuid(bytes: &[u8], out: &mut Vec<u8>) {
    const DIGITS: &[u8; 16] = b"0123456789abcdef";
    for (at, &byte) in bytes.iter().take(16).enumerate() {
        out.extend([4, 6, 8, 10].contains(&at).then_some(b'-'));
        out.extend([byte >> 4, byte & 15].map(|digit| DIGITS[usize::from(digit)]));
    }
}

fn integer(value: i128, out: &mut Vec<u8>) {
    out.extend(itoa::Buffer::new().format(value).as_bytes());
}

fn float(value: impl ToString, out: &mut Vec<u8>) {
    out.extend(value.to_string().bytes());
}

impl Values {
    /// Room for the `most` rows that are read at once.
    pub fn new(most: usize) -> Self {
        Self {
            most,
            ..Self::default()
        }
    }

    /// Turns the integers and doubles into text, so that `get` can return them.
    pub fn spell(&mut self) {
        for value in self.integers.drain(..) {
            integer(value, &mut self.text);
            self.ends.push(self.text.len());
        }
        for value in self.doubles.drain(..) {
            float(value, &mut self.text);
            self.ends.push(self.text.len());
        }
    }

    /// The value in this `row` as a number, if it is one.
    pub fn number(&self, row: usize) -> Option<f64> {
        let integer = || self.integers.get(row).map(|&integer| integer as f64);
        let held = self.doubles.get(row).copied().or_else(integer);
        held.or_else(|| number(self.get(row)))
    }

    /// Replaces the values by `rows` copies of `text`.
    pub fn repeat(&mut self, text: &[u8], rows: usize) {
        self.text = text.repeat(rows);
        self.ends = (1..=rows).map(|row| row * text.len()).collect();
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len() + self.integers.len() + self.doubles.len()
    }

    pub fn get(&self, row: usize) -> &[u8] {
        &self.text[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// Decodes the next rows, and returns their values without the nulls.
    fn decode<T: DataType>(&mut self, reader: &mut ColumnReaderImpl<T>) -> Decoded<Vec<T::T>> {
        let mut values = Vec::with_capacity(self.most);
        reader.read_records(self.most, Some(&mut self.levels), None, &mut values)?;
        Ok(values)
    }

    /// Writes the text of the `values` that were decoded. A null becomes empty text.
    fn write_all<T>(
        &mut self,
        values: &[T],
        column: &ColumnDescriptor,
        write: impl Fn(&T, &mut Vec<u8>),
    ) {
        let rows = self.levels.len().max(values.len());
        let mut values = values.iter();
        for row in 0..rows {
            let level = self.levels.get(row);
            if level.is_none_or(|&level| level == column.max_def_level())
                && let Some(value) = values.next()
            {
                write(value, &mut self.text);
            }
            self.ends.push(self.text.len());
        }
    }

    /// Reads the next rows as text.
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        write: impl Fn(&T::T, &mut Vec<u8>),
    ) -> Decoded<()> {
        let values = self.decode(reader)?;
        self.write_all(&values, column, write);
        Ok(())
    }

    /// Reads the next rows of a column of integers, of which `widen` gives the values.
    fn read_integers<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        widen: impl Fn(&T::T) -> i128,
    ) -> Decoded<()> {
        let values = self.decode(reader)?;
        match values.len() < self.levels.len() {
            true => self.write_all(&values, column, |v, out| integer(widen(v), out)),
            false => self.integers.extend(values.iter().map(widen)),
        }
        Ok(())
    }

    fn read_decimals(
        &mut self,
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
    ) -> Decoded<()> {
        let scale = column.type_scale().clamp(0, MOST_DIGITS) as usize;
        let fits = column.type_precision() <= MOST_DIGITS;
        match reader {
            ColumnReader::Int32ColumnReader(reader) => {
                self.fill(reader, column, |&v, out| decimal(v.into(), scale, out))
            }
            ColumnReader::Int64ColumnReader(reader) => {
                self.fill(reader, column, |&v, out| decimal(v.into(), scale, out))
            }
            ColumnReader::ByteArrayColumnReader(reader) if fits => {
                self.fill(reader, column, |v, out| {
                    decimal(signed(v.data()), scale, out)
                })
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) if fits => {
                self.fill(reader, column, |v, out| {
                    decimal(signed(v.data()), scale, out)
                })
            }
            _ => Err(ParquetError::NYI(format!(
                "the column {}, whose decimals have over {MOST_DIGITS} digits,",
                column.name()
            ))),
        }
    }

    /// Reads the next rows of a column of any type that ids or weights have.
    pub fn read(&mut self, chunk: &mut Chunk, column: &ColumnDescriptor) -> Decoded<()> {
        self.levels.clear();
        self.text.clear();
        self.ends.clear();
        self.integers.clear();
        self.doubles.clear();
        let text =
            |value: &[u8], out: &mut Vec<u8>| out.extend(&value[..value.len().min(NAME_BYTES + 1)]);
        let reader = match chunk {
            Chunk::Other(reader) => reader.as_mut(),
            Chunk::Strings(strings) => {
                return strings.read(self.most, |value| {
                    text(value, &mut self.text);
                    self.ends.push(self.text.len());
                });
            }
        };
        let is_uuid = column.logical_type_ref() == Some(&LogicalType::Uuid);
        match (reader, column.converted_type()) {
            (reader, ConvertedType::DECIMAL) => self.read_decimals(reader, column),
            (ColumnReader::FixedLenByteArrayColumnReader(reader), _) if is_uuid => {
                self.fill(reader, column, |v, out| uuid(v.data(), out))
            }
            (ColumnReader::Int32ColumnReader(reader), ConvertedType::UINT_32) => {
                self.read_integers(reader, column, |&v| (v as u32).into())
            }
            (ColumnReader::Int64ColumnReader(reader), ConvertedType::UINT_64) => {
                self.read_integers(reader, column, |&v| (v as u64).into())
            }
            (ColumnReader::Int32ColumnReader(reader), _) => {
                self.read_integers(reader, column, |&v| v.into())
            }
            (ColumnReader::Int64ColumnReader(reader), _) => {
                self.read_integers(reader, column, |&v| v.into())
            }
            (ColumnReader::FloatColumnReader(reader), _) => {
                self.float_bits = Some(f32::MANTISSA_DIGITS as i32);
                // A weight of 0.7 must not fall below a threshold of 0.7 by being widened, so it goes through text.
                self.fill(reader, column, |v, out| float(v, out))
            }
            (ColumnReader::DoubleColumnReader(reader), _) => {
                self.float_bits = Some(f64::MANTISSA_DIGITS as i32);
                let values = self.decode(reader)?;
                match values.len() < self.levels.len() {
                    true => self.write_all(&values, column, |v, out| float(v, out)),
                    false => self.doubles = values,
                }
                Ok(())
            }
            (ColumnReader::ByteArrayColumnReader(reader), _) => {
                self.fill(reader, column, |v, out| text(v.data(), out))
            }
            _ => Err(ParquetError::NYI(format!(
                "the type of the column {}",
                column.name()
            ))),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_and_uuids_read_as_they_print() {
        let mut out = Vec::new();
        for (bytes, scale) in [(&[0, 15][..], 1), (&[0xff, 0xfb], 3), (&[4, 0xb0], 2)] {
            decimal(signed(bytes), scale, &mut out);
            out.push(b' ');
        }
        uuid(
            &std::array::from_fn::<u8, 16, _>(|at| 17 * at as u8),
            &mut out,
        );
        assert_eq!(out, b"1.5 -0.005 12 00112233-4455-6677-8899-aabbccddeeff");
    }
}
