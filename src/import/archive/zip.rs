//! Lists a zip archive from the directory at its end.

use std::fs::File;

use rawzip::{CompressionMethod, RECOMMENDED_BUFFER_SIZE, ZipArchive, ZipFileHeaderRecord};

use super::{Entry, Kind, Listing, Packing};
use crate::error::Result;

fn packing(record: &ZipFileHeaderRecord<'_>) -> Packing {
    match record.compression_method() {
        _ if record.flags().is_encrypted() => Packing::Unreadable("encrypted"),
        CompressionMethod::STORE => Packing::Plain,
        CompressionMethod::DEFLATE => Packing::Deflated,
        CompressionMethod::BZIP2 | CompressionMethod::XZ | CompressionMethod::ZSTD => {
            Packing::Compressed
        }
        CompressionMethod::DEFLATE64 => Packing::Unreadable("packed with Deflate64"),
        CompressionMethod::LZMA => Packing::Unreadable("packed with LZMA"),
        _ => Packing::Unreadable("packed by a rare method"),
    }
}

pub fn list(file: File, listing: &mut Listing<'_>) -> Result<()> {
    let name = listing.name;
    let corrupt = |why: rawzip::Error| Kind::Zip.corrupt(name, why);
    let mut buffer = vec![0; RECOMMENDED_BUFFER_SIZE];
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(corrupt)?;
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry().map_err(corrupt)? {
        let stored = archive.get_entry(record.wayfinder()).map_err(corrupt)?;
        let (start, end) = stored.compressed_data_range();
        let is_file = !record.is_dir() && !record.mode().is_symlink();
        listing.push(is_file.then(|| Entry {
            path: String::from_utf8_lossy(record.file_path().as_ref()).replace('\\', "/"),
            link: None,
            range: start..end,
            packing: packing(&record),
            len: record.uncompressed_size_hint(),
            checksum: Some(record.crc32()),
        }))?;
    }
    // An old archive counts its entries in 16 bits.
    if listing.seen as u16 != archive.entries_hint() as u16 {
        return Err(Kind::Zip.corrupt(name, "entries are missing from its directory"));
    }
    Ok(())
}
