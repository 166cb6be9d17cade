//! The graph formats, compression, and limits.

use std::io::Write;
use std::sync::Arc;

use flate2::{Compression, write::GzEncoder};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType};
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::support::{Folder, sorted_lines};

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn parquet(edges: &[(u32, u32, f64)]) -> Vec<u8> {
    let schema = "message m { required double weight; required binary dst (UTF8); required binary src (UTF8); }";
    let mut writer = SerializedFileWriter::new(
        Vec::new(),
        Arc::new(parse_message_type(schema).unwrap()),
        Arc::default(),
    )
    .unwrap();
    let mut group = writer.next_row_group().unwrap();
    for index in 0..3 {
        let mut column = group.next_column().unwrap().unwrap();
        let ids: Vec<ByteArray> = edges
            .iter()
            .map(|edge| [0, edge.1, edge.0][index].to_string().as_str().into())
            .collect();
        match index {
            0 => column.typed::<DoubleType>().write_batch(
                &edges.iter().map(|edge| edge.2).collect::<Vec<_>>(),
                None,
                None,
            ),
            _ => column
                .typed::<ByteArrayType>()
                .write_batch(&ids, None, None),
        }
        .unwrap();
        column.close().unwrap();
    }
    group.close().unwrap();
    writer.into_inner().unwrap()
}

#[test]
fn random_graphs_come_back_from_every_format() {
    let (folder, mut random) = (Folder::new(), SplitMix64::seed_from_u64(2));
    for round in 0..8 {
        let (nodes, weight) = (
            random.random_range(4..60),
            if round % 2 == 0 { "--weight 3" } else { "" },
        );
        let pairs = (1..=nodes).flat_map(|b| (1..b).map(move |a| (a, b)));
        let edges: Vec<(u32, u32, f64)> = pairs
            .map(|(a, b)| (a, b, random.random_range(1..80).into()))
            .filter(|&(a, b, w)| a + 1 == b || w < 9.0)
            .collect();
        let each = |line: fn(u32, u32, f64) -> String| {
            edges
                .iter()
                .map(|&(a, b, w)| line(a, b, w))
                .collect::<String>()
        };
        let text = each(|a, b, w| format!("{a}\t{b}\t{w}\n"));
        let expected = if weight.is_empty() {
            each(|a, b, _| format!("{a}\t{b}\n"))
        } else {
            text.clone()
        };
        let declared: String = (1..=nodes)
            .map(|id| format!("node [ id {id} label \"x ] y\" ]\n"))
            .collect();
        let (head, tail) = text.split_at(text.len() / 2);
        let files = [
            folder
                .pipe(&text, &format!("export --format metis {weight}"))
                .ok()
                .out,
            folder
                .pipe(&text, &format!("export --format mtx {weight}"))
                .ok()
                .out,
            folder.pipe(&text, &format!("import {weight}")).ok().out,
            format!("*Vertices {nodes}\n1 \"same\"\n2 \"same\"\n*Edges\n{text}").into(),
            format!(
                "Creator \"x\"\ngraph\n[ {declared} {} ]",
                each(|a, b, w| format!("edge [ source {b} target {a} value {w} ]\n"))
            )
            .into(),
            [gzip(head), gzip(tail), vec![0; 9999]].concat(),
            zstd::encode_all(text.as_bytes(), 1).unwrap(),
            parquet(&edges),
        ];
        for (kind, file) in files.iter().enumerate() {
            let options = if kind == 7 {
                weight.replace('3', "weight")
            } else {
                weight.into()
            };
            let run = if round < 4 {
                folder.pipe(file, &format!("export {options}"))
            } else {
                folder.write("g", file).run(&format!("export g {options}"))
            };
            assert_eq!(
                sorted_lines(run.ok().text()),
                sorted_lines(&expected),
                "round {round}, kind {kind}"
            );
        }
    }
}

#[test]
fn each_format_is_recognised_in_all_its_forms() {
    let folder = Folder::new();
    for (text, counts) in [
        ("% c\n4 2\n2\n% c\n1 3\n2\n\n", (4, 2)),
        ("3 3\n2 3\n1 3\n1 2\n", (3, 3)),
        ("3 2 111 2\n1 5 6 2 9\n1 5 6 1 9 3 4\n1 5 6 2 4\n", (3, 2)),
        ("3 2 10\n5 2\n5 1 3\n5 2", (3, 2)),
        ("3 2\n1 2\n2 3\n", (3, 2)),
        (
            "%%MatrixMarket matrix coordinate complex hermitian\n%\n5 5 2\n2 1 1 -1\n3 3 1 0\n",
            (5, 1),
        ),
        (
            "*network n\n*vertices 5\n*arcslist\n1 2 3\n*Edges :2 \"r\"\n2 1 1 c Red\n*Partition p\n*Vertices 5\n1\n",
            (5, 2),
        ),
        ("*Vertices 4 2\n*Matrix\n1 0\n1 1\n", (4, 3)),
        (
            "# c\ngraph [ directed 1 node [ id -1 graphics [ id 9 ] ] node [ id 2 ] node [ id 3 ] edge [ source -1 target 2 ] ]",
            (3, 1),
        ),
        ("279360686 24702689\n", (2, 1)),
        ("7 007\n18446744073709551616 7\n5 5\n", (4, 2)),
    ] {
        assert_eq!(
            folder.write("g", text).counts("g --budget 8M"),
            counts,
            "{text}"
        );
    }
    assert_eq!(
        folder.run("g").ok().text(),
        "5\t-1\n7\t0\n007\t0\n18446744073709551616\t0\n"
    );
}

#[test]
fn a_folder_of_parts_is_one_graph() {
    let folder = Folder::new();
    std::fs::create_dir_all(folder.path("parts/day=1")).unwrap();
    folder
        .write("parts/a.csv", "source,target\n1,2\n")
        .write("parts/day=1/b.gz", gzip("2 3\n2 1\n"))
        .write("parts/empty", "");
    folder
        .write("parts/_SUCCESS", "done")
        .write("parts/.a.crc", [0, 1])
        .write("more.parquet", parquet(&[(3, 9, 1.0)]));
    assert_eq!(folder.counts("parts more.parquet"), (4, 3));
    folder
        .run("info parts")
        .says("1 repeats or reverse directions merged, 0 self-loops");
}

#[test]
fn each_fault_is_named_quickly_within_the_budget() {
    let (folder, long) = (Folder::new(), "x".repeat(300_000));
    let cases: [(Vec<u8>, &str); 17] = [
        ("*Vertices 3\n*Matrix\n0 1 1\n1 0 1\n".into(), "truncated"),
        ("3 2\n2\n1 9\n2\n".into(), "line 3: node 9 is out of range"),
        ("4 2\n2 3\n1\n4\n\n".into(), "not symmetric"),
        ("4000000000 1\n2\n1\n".into(), "4000000000 nodes"),
        (
            "%%MatrixMarket matrix coordinate pattern general\n4000000000 4000000000 1\n1 2\n"
                .into(),
            "4000000000 nodes",
        ),
        (
            "*Vertices 4000000000\n*Edges\n1 2\n".into(),
            "4000000000 nodes",
        ),
        (
            "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n".into(),
            "truncated",
        ),
        (
            "%%MatrixMarket matrix coordinate real symmetric\n3 4 1\n1 2 1\n".into(),
            "symmetric matrix",
        ),
        (
            "graph [ node [ id 1 ] edge [ source 1 target 2 ] ]".into(),
            "not declared",
        ),
        ("graph [ node [ id 1 ] edge [ source 1".into(), "truncated"),
        ("1 2\n2 3\n4\n5 6\n".into(), "line 3"),
        (
            format!("a b\n{} c\n", &long[..5000]).into(),
            "limit of 4096 bytes",
        ),
        (format!("1 2\n{long}").into(), "line 2: the line is longer"),
        (
            gzip(&"1 2\n".repeat(9999))[..40].into(),
            "gzip data is truncated",
        ),
        (
            parquet(&[(1, 2, 1.0)])[..60].into(),
            "Parquet file is truncated",
        ),
        ("<?xml version=\"1.0\"?>\n<svg a>\n".into(), "unknown XML"),
        ("# only a comment\n".into(), "no edges"),
    ];
    for (bytes, words) in cases {
        folder
            .write("g", bytes)
            .run("g --budget 12M")
            .fails(1, words)
            .within(12);
    }
    let mut wide = zstd::Encoder::new(Vec::new(), 1).unwrap();
    wide.window_log(25)
        .and_then(|()| wide.write_all(b"1 2\n"))
        .and_then(|()| wide.flush())
        .unwrap();
    let skippable = b"\x50\x2a\x4d\x18\x03\0\0\0abc".repeat(1000);
    let enough = folder
        .write("g", [skippable, wide.finish().unwrap()].concat())
        .run("g --budget 12M")
        .fails(3, "zstd window")
        .suggestion();
    assert_eq!(folder.counts(&format!("g --budget {enough}M")), (2, 1));
    let pages: Vec<_> = (0..200_000).map(|node| (node, node + 1, 1.0)).collect();
    let enough = folder
        .write("g", parquet(&pages))
        .run("info g --budget 9M")
        .within(9)
        .fails(3, "Parquet pages")
        .suggestion();
    folder
        .run(&format!("info g --budget {enough}M"))
        .ok()
        .within(enough);
}
