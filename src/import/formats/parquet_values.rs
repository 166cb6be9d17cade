//! The values of a Parquet column, as text.

use parquet::basic::{ConvertedType, LogicalType};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::schema::types::ColumnDescriptor;

use crate::columns::NAME_BYTES;

/// Rows read at once. Few, so that they pin few pages.
const ROWS: usize = 32;

/// Some values of one column, as text.
#[derive(Default)]
pub struct Values {
    text: Vec<u8>,
    ends: Vec<usize>,
    /// The bits of precision, if the column has floating-point numbers.
    pub float_bits: Option<i32>,
}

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

impl Values {
    /// Makes it `rows` times the same `text`.
    pub fn repeat(&mut self, text: &[u8], rows: usize) {
        self.text = text.repeat(rows);
        self.ends = (1..=rows).map(|row| row * text.len()).collect();
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, row: usize) -> &[u8] {
        &self.text[row.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[row]]
    }

    /// Reads the next rows. A null becomes empty text.
    fn fill<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        column: &ColumnDescriptor,
        write: impl Fn(&T::T, &mut Vec<u8>),
    ) -> std::result::Result<(), ParquetError> {
        let mut levels = Vec::with_capacity(ROWS);
        let mut values = Vec::with_capacity(ROWS);
        let (rows, ..) = reader.read_records(ROWS, Some(&mut levels), None, &mut values)?;
        let mut values = values.iter();
        self.text.clear();
        self.ends.clear();
        for row in 0..rows {
            if levels
                .get(row)
                .is_none_or(|&level| level == column.max_def_level())
            {
                values
                    .next()
                    .into_iter()
                    .for_each(|value| write(value, &mut self.text));
            }
            self.ends.push(self.text.len());
        }
        Ok(())
    }

    fn read_decimals(
        &mut self,
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
    ) -> std::result::Result<(), ParquetError> {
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
    pub fn read(
        &mut self,
        reader: &mut ColumnReader,
        column: &ColumnDescriptor,
    ) -> std::result::Result<(), ParquetError> {
        fn integer(value: impl itoa::Integer, out: &mut Vec<u8>) {
            out.extend(itoa::Buffer::new().format(value).as_bytes());
        }
        let text =
            |value: &[u8], out: &mut Vec<u8>| out.extend(&value[..value.len().min(NAME_BYTES + 1)]);
        let is_uuid = column.logical_type_ref() == Some(&LogicalType::Uuid);
        match (reader, column.converted_type()) {
            (reader, ConvertedType::DECIMAL) => self.read_decimals(reader, column),
            (ColumnReader::FixedLenByteArrayColumnReader(reader), _) if is_uuid => {
                self.fill(reader, column, |v, out| uuid(v.data(), out))
            }
            (ColumnReader::Int32ColumnReader(reader), ConvertedType::UINT_32) => {
                self.fill(reader, column, |&v, out| integer(v as u32, out))
            }
            (ColumnReader::Int64ColumnReader(reader), ConvertedType::UINT_64) => {
                self.fill(reader, column, |&v, out| integer(v as u64, out))
            }
            (ColumnReader::Int32ColumnReader(reader), _) => {
                self.fill(reader, column, |&v, out| integer(v, out))
            }
            (ColumnReader::Int64ColumnReader(reader), _) => {
                self.fill(reader, column, |&v, out| integer(v, out))
            }
            (ColumnReader::FloatColumnReader(reader), _) => {
                self.float_bits = Some(f32::MANTISSA_DIGITS as i32);
                self.fill(reader, column, |v, out| out.extend(v.to_string().bytes()))
            }
            (ColumnReader::DoubleColumnReader(reader), _) => {
                self.float_bits = Some(f64::MANTISSA_DIGITS as i32);
                self.fill(reader, column, |v, out| out.extend(v.to_string().bytes()))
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
