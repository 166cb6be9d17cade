//! The column file: golden files, the Python writer, and damage.

use std::fs;
use std::io::Cursor;

use sbm_ooc::{ByteSize, ColumnWriter, ErrorKind, Input, Layout, NodeId, Options, Resources};
use serde_json::Value;

use crate::support::{Folder, cliques, repository, sorted_lines};

fn golden(name: &str) -> Vec<u8> {
    fs::read(repository("formats/golden").join(name)).unwrap()
}

#[test]
fn every_golden_file_opens_whole() {
    let folder = Folder::new();
    for (name, options) in [
        ("v1-plain", "-k 2"),
        ("v1-packed", "-k 2"),
        ("v1-named", "-k 2"),
        ("v2-signed", "--objective cpm"),
        ("v2-named", "--objective cpm"),
    ] {
        let (file, edges) = (
            golden(&format!("{name}.bin")),
            String::from_utf8(golden(&format!("{name}.edges"))).unwrap(),
        );
        folder.write("g.bin", &file).counts("g.bin");
        assert_eq!(
            sorted_lines(folder.run("export g.bin").ok().text()),
            sorted_lines(&edges)
        );
        assert_eq!(
            folder.pipe(&file, options).ok().out,
            folder.run(&format!("g.bin {options}")).ok().out
        );
    }
}

#[test]
fn the_report_keeps_every_golden_field() {
    fn covers(now: &Value, golden: &Value) -> bool {
        match golden {
            Value::Object(fields) => fields.iter().all(|(name, value)| {
                name == "consumers" || now.get(name).is_some_and(|now| covers(now, value))
            }),
            Value::Array(items) => items
                .first()
                .is_none_or(|item| now.get(0).is_some_and(|now| covers(now, item))),
            // The golden run had no value here, so it cannot say what kind of value there should be.
            Value::Null => true,
            _ => std::mem::discriminant(now) == std::mem::discriminant(golden),
        }
    }
    let folder = Folder::new();
    folder
        .write("g.bin", golden("v1-packed.bin"))
        .run("g.bin --report report.json")
        .ok();
    assert!(covers(
        &folder.json("report.json"),
        &serde_json::from_slice(&golden("v1-report.json")).unwrap()
    ));
}

#[test]
fn the_python_writer_makes_a_sound_file_even_with_a_hub() {
    let (folder, script) = (Folder::new(), repository("formats/write_columns.py"));
    let hub: String = (1..40_000).map(|leaf| format!("0 {leaf}\n")).collect();
    folder
        .shell(
            &format!("python3 '{}' > g.bin", script.display()),
            (hub + &cliques(1, 2, 10)).into(),
        )
        .ok();
    assert_eq!(folder.counts("g.bin"), (40_000, 39_999 + 90));
    for options in ["", "--online", "--objective modularity", "--columns 99%"] {
        assert!(
            folder
                .pipe(folder.read("g.bin"), options)
                .ok()
                .text()
                .lines()
                .count()
                >= 40_000,
            "{options}"
        );
    }
}

#[test]
fn any_truncation_or_flipped_bit_is_an_error() {
    let (folder, resources) = (Folder::new(), Resources::new(ByteSize::mib(16)));
    let mut options = Options::default();
    for name in ["v1-packed.bin", "v1-named.bin"] {
        let whole = golden(name);
        let cut = (0..whole.len()).map(|len| whole[..len].to_vec());
        let flipped = (0..8 * whole.len()).map(|bit| {
            whole
                .iter()
                .enumerate()
                .map(|(at, byte)| byte ^ u8::from(at == bit / 8) << (bit % 8))
                .collect()
        });
        for (case, bytes) in cut
            .chain(flipped)
            .chain([[&whole[..], &whole[..]].concat()])
            .enumerate()
        {
            folder.write("g.bin", &bytes);
            // With --h the stream is never held, so it takes the one-pass reader.
            for (input, h) in [
                (Input::path(folder.path("g.bin")), None),
                (Input::reader("pipe", Cursor::new(bytes)), Some(8.0)),
            ] {
                options.h = h;
                let outcome = sbm_ooc::cluster(
                    input,
                    &options,
                    &resources,
                    &mut |_: NodeId<'_>, _: Option<u32>| {},
                );
                assert_eq!(
                    outcome.err().map(|error| error.kind()),
                    Some(ErrorKind::Input),
                    "{name}, case {case}"
                );
            }
        }
    }
}

#[test]
fn damage_gets_its_own_message_and_leaves_no_output() {
    let folder = Folder::with_graph("-n 20k -k 2 --degree 20 --ratio 5");
    let whole = folder.read("g.bin");
    let changed = |at: usize, byte: u8| [&whole[..at], &[byte], &whole[at + 1..]].concat();
    let cases = [
        (Vec::new(), "empty"),
        (whole[..500_000].to_vec(), "truncated"),
        (changed(600_000, !whole[600_000]), "checksum"),
        (changed(8, 3), "version 3"),
    ];
    for (bytes, words) in cases {
        folder
            .write("bad.bin", &bytes)
            .run("bad.bin -o labels.tsv")
            .fails(1, words)
            .fails(1, "bad.bin");
        folder
            .pipe(&bytes, "-o labels.tsv --budget 8M")
            .fails(1, words);
        assert_eq!(folder.listing(), ["bad.bin", "g.bin", "truth.tsv"]);
    }
}

#[test]
fn an_unsound_graph_gets_its_own_message() {
    let folder = Folder::new();
    let write = |nodes: u32, columns: &[(u32, &[u32])]| {
        let mut layout = Layout::new(nodes);
        layout.random_order = true;
        let mut writer = ColumnWriter::new(Vec::new(), layout).unwrap();
        columns
            .iter()
            .for_each(|(node, rows)| writer.column(*node, rows, &[]).unwrap());
        folder.write("g.bin", writer.finish().unwrap())
    };
    write(3, &[(0, &[1, 2]), (1, &[0]), (2, &[])])
        .run("info --verify g.bin")
        .fails(1, "node 0 lists 2, but 2 does not list 0");
    folder.run("g.bin").fails(1, "not symmetric");
    write(3, &[(0, &[1]), (1, &[0]), (0, &[1])])
        .run("info --verify g.bin")
        .fails(1, "column of node 0 is repeated");
    folder.run("g.bin").fails(1, "repeated");
    write(2, &[(0, &[1]), (1, &[0])])
        .run("g.bin -k 3")
        .fails(2, "more than the graph's 2 nodes");
    write(4_000_000_000, &[(7, &[3_999_999_999])])
        .run("g.bin --budget 16M")
        .fails(3, "--online")
        .within(16);
    assert_eq!(
        folder
            .run("info --verify --json g.bin --budget 16M")
            .within(16)
            .json()["columns"],
        1
    );

    let mut beyond = golden("v1-plain.bin");
    let end = 48 + usize::from(beyond[44]);
    beyond[end - 4] = 99;
    let checksum = crc32fast::hash(&beyond[32..end]).to_le_bytes();
    beyond[end..end + 4].copy_from_slice(&checksum);
    folder
        .pipe(beyond, "")
        .fails(1, "neighbour 99, which is out of range");
}
