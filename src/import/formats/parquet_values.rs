//! The values of a Parquet column, as text.

use parquet::basic::ConvertedType;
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
}

impl Values {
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
        match (reader, column.converted_type()) {
            (_, ConvertedType::DECIMAL) => Err(ParquetError::NYI(format!(
                "the decimal column {}",
                column.name()
            ))),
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
                self.fill(reader, column, |v, out| out.extend(v.to_string().bytes()))
            }
            (ColumnReader::DoubleColumnReader(reader), _) => {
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
