//! Pages that are compressed by snappy, as most are, unpacked into buffers that are used again. If memory is
//! ample, another thread unpacks each page while the one before it is read.

use bytes::{Bytes, BytesMut};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::SerializedPageReader;

use super::pages::{Account, Guarded};
use crate::context::{Context, Relay, Taker};

/// A chunk is read ahead only after this many pages. By then every column has shown the sizes of its
/// dictionary and its pages, and a short chunk has not paid for a thread.
const PAGES_BEFORE_AHEAD: usize = 3;

/// Unpacks the `packed` pages, which the `parquet` crate has been told are not compressed.
pub struct SnappyPages {
    packed: SerializedPageReader<Guarded>,
    account: Account,
    /// The number of pages that have been read from `packed`.
    count: usize,
    relay: Relay<Unpacker>,
    /// Whether `relay` has a page.
    is_ahead: bool,
    /// A page that was too large for `relay`, and came while that still had the page before.
    waiting: Option<Unpacking>,
}

/// A page, and the buffer that its contents are unpacked into.
struct Unpacking {
    page: Page,
    buffer: BytesMut,
    /// The length of the unpacked contents.
    len: usize,
    outcome: Result<()>,
}

struct Unpacker;

impl Taker for Unpacker {
    type Lot = Option<Unpacking>;

    fn take(&mut self, lot: &mut Self::Lot) -> crate::error::Result<()> {
        lot.iter_mut().for_each(Unpacking::unpack);
        Ok(())
    }
}

/// The contents of `page`, and how many bytes at their start are not compressed.
fn contents(page: &mut Page) -> (&mut Bytes, usize) {
    match page {
        Page::DataPageV2 {
            buf,
            is_compressed,
            def_levels_byte_len,
            rep_levels_byte_len,
            ..
        } => {
            let levels = *def_levels_byte_len as usize + *rep_levels_byte_len as usize;
            let plain = if *is_compressed { levels } else { buf.len() };
            (buf, plain)
        }
        Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
    }
}

impl Unpacking {
    fn unpack(&mut self) {
        let (bytes, plain) = contents(&mut self.page);
        let (bytes, out) = (std::mem::take(bytes), &mut self.buffer[..self.len]);
        let wrong_size = || ParquetError::General("a page has not the size that it states".into());
        let both = bytes.split_at_checked(plain);
        let both = both.zip(out.split_at_mut_checked(plain));
        self.outcome = both.ok_or_else(wrong_size).and_then(|both| {
            let ((levels, packed), (start, rest)) = both;
            start.copy_from_slice(levels);
            let is_whole = rest.is_empty()
                || snap::raw::Decoder::new().decompress(packed, rest)? == rest.len();
            is_whole.then_some(()).ok_or_else(wrong_size)
        });
    }
}

impl SnappyPages {
    /// A reader of the `packed` pages, whose memory is in `account`.
    pub fn new(context: &Context, packed: SerializedPageReader<Guarded>, account: Account) -> Self {
        Self {
            packed,
            account,
            count: 0,
            relay: Relay::new(context, Unpacker, 2),
            is_ahead: false,
            waiting: None,
        }
    }

    /// The next page of the file, still packed.
    fn next_packed(&mut self) -> Result<Option<Unpacking>> {
        let page = self.packed.get_next_page()?;
        self.count += 1;
        let mut needs = self.account.needs();
        let len = needs.unpacked;
        Ok(page.map(|page| Unpacking {
            page,
            buffer: needs.buffer(len),
            len,
            outcome: Ok(()),
        }))
    }

    /// Hands the `next` page to the other thread, and returns the page that it had before, unpacked.
    fn exchange(&mut self, next: Option<Unpacking>) -> Result<Option<Unpacking>> {
        self.relay.lot = next;
        let passed = self.relay.pass();
        passed.map_err(|cause| ParquetError::General(cause.to_string()))?;
        Ok(self.relay.lot.take())
    }

    fn next_unpacked(&mut self) -> Result<Option<Unpacking>> {
        if let Some(waiting) = self.waiting.take() {
            return Ok(Some(waiting));
        }
        loop {
            let mut next = self.next_packed()?;
            let goes_ahead = next.is_some()
                && self.count > PAGES_BEFORE_AHEAD
                && self.account.needs().allow_reading_ahead();
            let was_ahead = std::mem::replace(&mut self.is_ahead, goes_ahead);
            if !goes_ahead {
                next.iter_mut().for_each(Unpacking::unpack);
                if !was_ahead {
                    return Ok(next);
                }
                self.waiting = next.take();
            }
            let earlier = self.exchange(next)?;
            if was_ahead {
                return Ok(earlier);
            }
        }
    }
}

impl PageReader for SnappyPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut done) = self.next_unpacked()? else {
            return Ok(None);
        };
        done.outcome?;
        let is_dictionary = done.page.is_dictionary_page();
        let mut needs = self.account.needs();
        *contents(&mut done.page).0 = needs.share(done.buffer, is_dictionary).slice(..done.len);
        Ok(Some(done.page))
    }

    /// Only the readers of lists peek, and no such column is read.
    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Err(ParquetError::NYI("a column of lists".into()))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

impl Iterator for SnappyPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use parquet::basic::Compression;
    use parquet::data_type::Int64Type;
    use parquet::file::properties::WriterProperties;
    use parquet::file::reader::{FileReader, SerializedFileReader};
    use parquet::file::writer::SerializedFileWriter;
    use parquet::schema::parser::parse_message_type;

    use super::super::chunk::Chunk;
    use super::super::values::Values;
    use super::*;

    #[test]
    fn pages_keep_their_order_as_reading_ahead_starts_and_stops() {
        // The pages are small while the dictionary lasts, and then too large to be read ahead in 12 MiB.
        let numbers =
            Vec::from_iter((0..600_000i64).map(|at| if at < 400_000 { at % 2 } else { at }));
        let file = tempfile::tempfile().unwrap();
        let schema = parse_message_type("message edges { required int64 source; }").unwrap();
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_dictionary_page_size_limit(100)
            .set_data_page_row_count_limit(60_000)
            .build();
        let mut writer =
            SerializedFileWriter::new(&file, schema.into(), properties.into()).unwrap();
        let mut group = writer.next_row_group().unwrap();
        let mut column = group.next_column().unwrap().unwrap();
        column
            .typed::<Int64Type>()
            .write_batch(&numbers, None, None)
            .unwrap();
        column.close().unwrap();
        group.close().unwrap();
        writer.close().unwrap();

        let file = Arc::new(file);
        for (mebibytes, threads, is_ahead_at_last) in
            [(12, 2, false), (64, 2, true), (64, 1, false)]
        {
            let mut context = Context::for_test(mebibytes);
            context.threads = threads;
            let account = Account::new(&context, "test");
            let file = Guarded {
                file: file.clone(),
                account,
            };
            let reader = SerializedFileReader::new(file.clone()).unwrap();
            let group = reader.metadata().row_group(0);
            file.account.needs().start(1);
            let mut chunk = Chunk::open(&context, &file, group, 0).unwrap();
            let mut values = Values::new(1000);
            for (at, expected) in numbers.chunks(1000).enumerate() {
                values
                    .read(&mut chunk, group.column(0).column_descr())
                    .unwrap();
                assert!(
                    values
                        .integers
                        .iter()
                        .map(|&value| value as i64)
                        .eq(expected.iter().copied())
                );
                if at == 250 {
                    assert_eq!(file.account.needs().allow_reading_ahead(), threads > 1);
                }
            }
            assert_eq!(file.account.needs().allow_reading_ahead(), is_ahead_at_last);
        }
    }
}
