//! bzip2 and xz, and graphs in zip and tar archives.

use std::io::Write;

use lzma_rust2::{XzOptions, XzWriter};

use crate::support::{Folder, cliques};

pub fn zip(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut archive = rawzip::ZipArchiveWriter::new(&mut bytes);
    for (name, contents) in files {
        let (mut entry, config) = archive.new_file(*name).start().unwrap();
        let mut writer = config.wrap(&mut entry);
        writer.write_all(contents).unwrap();
        let (_, descriptor) = writer.finish().unwrap();
        entry.finish(descriptor).unwrap();
    }
    archive.finish().unwrap();
    bytes
}

fn tar(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, contents) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        archive.append_data(&mut header, name, *contents).unwrap();
    }
    archive.into_inner().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn xz(bytes: &[u8], dictionary_mib: u32) -> Vec<u8> {
    let mut options = XzOptions::with_preset(0);
    options.lzma_options.dict_size = dictionary_mib << 20;
    let mut encoder = XzWriter::new(Vec::new(), options).unwrap();
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_graph_is_found_in_any_wrapping_from_a_file_or_a_pipe() {
    let folder = Folder::with_graph("-n 300 -k 2 --degree 10 --ratio 5");
    let edges = folder.run("export g.bin").ok().out;
    let expected = folder.counts("g.bin");
    let half = edges.len() / 2
        + edges[edges.len() / 2..]
            .iter()
            .position(|&byte| byte == b'\n')
            .unwrap()
        + 1;
    let (head, tail) = edges.split_at(half);
    let notes: &[u8] = b"Who knows whom";
    let konect = [
        ("k/README.k", notes),
        ("k/meta.k", notes),
        ("k/out.k", &edges),
    ];
    let long_name = format!("{}/edges.txt", "deep".repeat(40));
    for bytes in [
        [bzip2(head), bzip2(tail)].concat(),
        [xz(head, 1), xz(tail, 64)].concat(),
        bzip2(&tar(&konect)),
        tar(&[(&long_name, &xz(&edges, 1))]),
        tar(&[("g.zip", &zip(&[("g.txt", &edges)]))]),
        zip(&[("part-1", tail), ("_SUCCESS", b""), ("part-0", head)]),
        zip(&[
            ("g.bin", &folder.read("g.bin")),
            ("__MACOSX/._g.bin", notes),
        ]),
    ] {
        assert_eq!(
            folder.write("g", &bytes).counts("g --budget 16MiB"),
            expected
        );
        let piped = folder.pipe(&bytes, "info --json --budget 16MiB").within(16);
        assert!(!piped.err.contains("warning"), "{}", piped.err);
        assert_eq!(piped.json()["edges"], expected.1);
    }
    let unlike = zip(&[("calls.txt", head), ("texts.txt", tail)]);
    folder
        .pipe(unlike, "info")
        .says("calls.txt, texts.txt are read as one graph");
}

#[test]
fn a_damaged_or_unclear_archive_is_refused() {
    let text = cliques(0, 40, 10);
    let edges = text.as_bytes();
    let one = [("g.txt", edges)];
    let cut = |bytes: Vec<u8>| bytes[..bytes.len() / 2].to_vec();
    let mut flipped = zip(&one);
    let digit = flipped
        .windows(4)
        .position(|text| text == b"0 2\n")
        .unwrap();
    flipped[digit] = b'7';
    let two = tar(&[("part-0", edges), ("part-1", edges)]);
    let first_only = two[..512 + edges.len().next_multiple_of(512)].to_vec();
    let nested = (0..4).fold(edges.to_vec(), |inner, _| zip(&[("g", &inner)]));
    let names: Vec<String> = (0..100_001).map(|at| format!("{at}/")).collect();
    let mut crowd = tar::Builder::new(Vec::new());
    for name in names {
        let mut header = tar::Header::new_gnu();
        header.set_entry_type(tar::EntryType::Directory);
        header.set_size(0);
        crowd.append_data(&mut header, name, &[][..]).unwrap();
    }
    for (bytes, words) in [
        (cut(bzip2(edges)), "bzip2 data is truncated"),
        (cut(xz(edges, 1)), "xz data is truncated"),
        (cut(zip(&one)), "zip archive is truncated"),
        (cut(tar(&one)), "tar archive is truncated"),
        (first_only, "its end is missing"),
        (
            flipped,
            "g/g.txt: the zip data is truncated or corrupt (its checksum",
        ),
        (nested, "nested past the limit of 3"),
        (crowd.into_inner().unwrap(), "limit of 100000 entries"),
        (tar(&[(&"n".repeat(70_000), edges)]), "limit of 64 KiB"),
        (
            zip(&[("[Content_Types].xml", b"<a/>"), ("xl/sheet1.xml", b"<a/>")]),
            "spreadsheet",
        ),
        (
            zip(&[("a.gml", edges), ("b.gml", edges)]),
            "any of a.gml, b.gml",
        ),
        (zip(&[]), "no graph files"),
        (zip(&[("g.txt", b"1 2\n3\n4 5\n")]), "g/g.txt, line 2"),
    ] {
        let folder = Folder::new();
        folder
            .write("g", bytes)
            .run("info g --budget 16MiB")
            .fails(1, words)
            .within(16);
    }
}

#[test]
fn a_decoder_that_does_not_fit_names_a_budget_that_does() {
    let folder = Folder::new();
    let text = format!("1 2\n{}2 3\n", format!("# {:1000}\n", "").repeat(12_000));
    for (bytes, words) in [
        (xz(text.as_bytes(), 16), "xz dictionary"),
        (bzip2(b"1 2\n2 3\n"), "bzip2 block"),
    ] {
        let refused = folder
            .write("g", bytes)
            .run("info g --budget 8MiB")
            .within(8);
        let enough = refused.fails(3, words).suggestion();
        let run = folder.run(&format!("info g --json --budget {enough}MiB"));
        assert_eq!(run.within(enough).json()["edges"], 2);
    }
}
