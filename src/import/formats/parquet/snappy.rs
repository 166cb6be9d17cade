//! Pages that are compressed by snappy, as most are, unpacked into buffers that are used again.

use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::SerializedPageReader;

use super::pages::{Account, Guarded};

/// Unpacks the `packed` pages, which the `parquet` crate has been told are not compressed.
pub struct SnappyPages {
    pub packed: SerializedPageReader<Guarded>,
    pub account: Account,
}

impl PageReader for SnappyPages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        let Some(mut page) = self.packed.get_next_page()? else {
            return Ok(None);
        };
        // A page of the second version starts with levels that are never compressed.
        let (bytes, plain) = match &mut page {
            Page::DataPageV2 {
                is_compressed: false,
                ..
            } => return Ok(Some(page)),
            Page::DataPageV2 {
                buf,
                def_levels_byte_len,
                rep_levels_byte_len,
                ..
            } => (
                buf,
                *def_levels_byte_len as usize + *rep_levels_byte_len as usize,
            ),
            Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. } => (buf, 0),
        };
        let mut needs = self.account.needs();
        let len = needs.unpacked;
        let wrong_size = || ParquetError::General("a page has not the size that it states".into());
        *bytes = needs.filled(len, |out| {
            let both = bytes
                .split_at_checked(plain)
                .zip(out.split_at_mut_checked(plain));
            let ((levels, packed), (start, rest)) = both.ok_or_else(wrong_size)?;
            start.copy_from_slice(levels);
            let is_whole = rest.is_empty()
                || snap::raw::Decoder::new().decompress(packed, rest)? == rest.len();
            is_whole.then_some(()).ok_or_else(wrong_size)
        })?;
        Ok(Some(page))
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        self.packed.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.packed.skip_next_page()
    }
}

impl Iterator for SnappyPages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}
