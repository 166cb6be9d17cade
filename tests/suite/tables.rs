//! Edge tables as people save them, and names on their way out.

use parquet::basic::Type;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::{Row, RowAccessor};

use crate::support::{Folder, sorted_lines};

const CLEAN: &str = "Source,Target,Weight\nZoë,Ann Lee,1.5\nAnn Lee,Bob,2\nBob,Zoë,1\nBob,Dé,0.25\nDé,Eve,3\nEve,Fay,1\nFay,Dé,2\n";

#[test]
fn a_file_as_people_save_it_is_the_same_graph() {
    let folder = Folder::new();
    let utf16 = |bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{CLEAN}")
            .encode_utf16()
            .flat_map(bytes)
            .collect()
    };
    let each_line = |change: fn(&str) -> String| {
        CLEAN
            .lines()
            .map(|line| change(line) + "\n")
            .collect::<String>()
            .into()
    };
    let variants: [Vec<u8>; 17] = [
        format!("\u{feff}{CLEAN}").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        CLEAN.chars().map(|c| c as u8).collect(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\r\r\n").into(),
        CLEAN.replace(',', ";").replace('.', ",").into(),
        format!("sep=;\n{}", CLEAN.replace(',', ";")).into(),
        CLEAN.replace(',', "\t").into(),
        CLEAN.replace(',', " , ").into(),
        each_line(|line| format!("\"{}\"", line.replace(',', "\",\""))),
        each_line(|line| format!("{line},,\n,,,,")),
        each_line(|line| line.rsplit(',').collect::<Vec<_>>().join(",")),
        format!("Who knows whom,,\n\n{CLEAN}").into(),
        CLEAN
            .replace("Source,Target,Weight", "SOURCE,target,WEIGHT")
            .into(),
        CLEAN.trim_end().into(),
    ];
    let clean = folder
        .pipe(CLEAN, "import --weight weight")
        .says("as the header")
        .out;
    for (at, variant) in variants.iter().enumerate() {
        assert!(
            folder.pipe(variant, "import --weight weight").ok().out == clean,
            "variant {at}"
        );
    }
}

#[test]
fn a_header_or_its_absence_is_never_guessed_in_silence() {
    let folder = Folder::new();
    let edges = |text: &str, options: &str, words: &str| {
        folder
            .pipe(text, &format!("info --json {options}"))
            .says(words)
            .json()["edges"]
            .clone()
    };
    assert_eq!(edges("left right\n1 2\n2 3\n", "", "as the header"), 2);
    assert_eq!(edges("left right\n1 2\n2 3\n", "--header no", ""), 3);
    assert_eq!(
        edges(
            "cat,dog\nann,bob\nbob,cy\n",
            "",
            "--header yes or --header no"
        ),
        3
    );
    assert_eq!(edges("cat,dog\nann,bob\nbob,cy\n", "--header yes", ""), 2);
    assert_eq!(
        edges("cat,dog,n\nann,bob,1\nbob,cy,2\n", "", "as the header"),
        2
    );
    assert_eq!(edges("bob 1\n1 2\n2 bob\n", "", ""), 3);
    assert_eq!(edges(",a,b\n0,5,6\n1,6,5\n", "", "as the header"), 1);
    assert_eq!(edges("source,target\n#tag,x\nx,%y\n", "", ""), 2);
    assert_eq!(
        edges(
            "id,p,q\n1,a,b\n2,b,a\n",
            "--source p --target 3",
            "`id` is not used"
        ),
        1
    );
    assert_eq!(
        edges(
            "a b {'w': 1, 'c': 2}\nb c {}\nc a {'w': 2, 'c': 3}\n",
            "",
            ""
        ),
        3
    );
    folder
        .pipe("source,target\na,b\nSmith, J,b\n", "")
        .fails(1, "line 3: the row has 3 fields");
    folder
        .pipe(CLEAN, "--weight cost")
        .fails(1, "no column `cost`");
    folder
        .pipe(b"Zo\xc3\xab,a\nZo\xeb,a\n", "")
        .fails(1, "--encoding");
}

#[test]
fn weights_add_up_and_are_read_as_people_write_them() {
    let folder = Folder::new();
    let run = folder
        .pipe(
            "1 2 3\n2 1 3\n2 3 1\n2 3 1,5\n3 4 1\n4 3 2\n4 5 0\n",
            "export --weight 3",
        )
        .ok();
    assert_eq!(
        sorted_lines(run.text()),
        ["1\t2\t6", "2\t3\t2.5", "3\t4\t3"]
    );
    for weight in ["nan", "inf", "1e999", "heavy"] {
        folder
            .pipe(format!("1 2 1\n2 3 {weight}\n"), "--weight 3")
            .fails(1, "line 2: the weight");
    }
    for (text, expected) in [
        ("a b 1\na b 2\nb a 3\nb c 1\n", ["3", "1"]),
        ("a b 1e-50\nb c 4e-50\n", ["0.25", "1"]),
        ("a b 1e99\nb c 4e99\n", ["0.25", "1"]),
        ("a;b;1,200\nb;c;2\n", ["1.2", "2"]),
        ("a,b,\"1,200\"\nb,c,2.5\n", ["1200", "2.5"]),
        ("a;b;1.200\nb;c;2,5\n", ["1200", "2.5"]),
    ] {
        let run = folder.pipe(text, "export --weight 3").ok();
        let [first, second] = expected;
        let lines = [format!("a\tb\t{first}"), format!("b\tc\t{second}")];
        assert_eq!(sorted_lines(run.text()), lines, "{text}");
    }
    folder
        .pipe("a,b,\"1,200\"\nb,c,2\n", "--weight 3")
        .fails(1, "line 1: the weight `1,200` may have");
    folder.pipe("1 2 5\n", "").says("column 3 is not used");
}

#[test]
fn names_stay_text_on_the_way_out() {
    let (folder, edges) = (
        Folder::new(),
        "source,target\n=1+1,-5\n-5,\"a,\"\"b\"\"\"\n-5,\"t\tab\"\n-5,'@x\n",
    );
    folder
        .write("<&>.csv", edges)
        .run("'<&>.csv' -o labels.csv --plot plot.svg")
        .ok();
    let expected = "node,community\n-5,0\n''@x,0\n'=1+1,0\n\"t\tab\",0\n\"a,\"\"b\"\"\",0\n";
    assert_eq!(
        String::from_utf8(folder.read("labels.csv")).unwrap(),
        expected
    );
    assert!(
        String::from_utf8(folder.read("plot.svg"))
            .unwrap()
            .contains("&lt;&amp;&gt;.csv")
    );
    let tsv = folder.pipe(edges, "-o labels.tsv").ok();
    assert!(
        tsv.out.is_empty()
            && folder
                .read("labels.tsv")
                .starts_with(b"-5\t0\n'@x\t0\n=1+1\t0\n\"t\tab\"\t0\n")
    );
    assert_eq!(
        folder
            .run("score labels.csv --truth labels.tsv --json")
            .json()["nodes"],
        5
    );
}

#[test]
fn labels_are_written_as_parquet_within_the_budget() {
    let folder = Folder::with_graph("-n 1200k -k 2 --degree 12 --ratio 30");
    folder.write("names.txt", "007 7\n7 Zoë\nlone lone\n");
    for (graph, kind) in [("g.bin", Type::INT64), ("names.txt", Type::BYTE_ARRAY)] {
        let job = format!("{graph} --budget 9MiB");
        folder.run(&format!("{job} -o l.parquet")).ok().within(9);
        let file = std::fs::File::open(folder.path("l.parquet")).unwrap();
        let table = SerializedFileReader::new(file).unwrap();
        let schema = table.metadata().file_metadata().schema_descr();
        assert_eq!(schema.column(0).physical_type(), kind);
        let line = |row: Row| {
            let node = row.get_string(0).cloned();
            let node = node.unwrap_or_else(|_| row.get_long(0).unwrap().to_string());
            format!("{node}\t{}\n", row.get_long(1).unwrap())
        };
        let lines: String = table.into_iter().map(|row| line(row.unwrap())).collect();
        assert!(lines == folder.run(&job).ok().text(), "{graph}");
    }
}

#[test]
fn the_sides_of_a_bipartite_graph_have_their_own_ids() {
    let folder = Folder::new();
    for (text, options) in [
        ("7 7\n7 8\n", "--bipartite"),
        ("% bip unweighted\n7 7\n7 8\n", ""),
        (
            "%%MatrixMarket matrix coordinate pattern general\n7 8 2\n7 7\n7 8\n",
            "",
        ),
    ] {
        let run = folder.pipe(text, &format!("export {options}")).ok();
        let mut edges = sorted_lines(run.text());
        edges.retain(|edge| edge.contains("left") && edge.contains("right"));
        assert_eq!(edges, ["left:7\tright:7", "left:7\tright:8"], "{text}");
    }
    folder
        .pipe("*Vertices 2\n*Edges\n1 2\n", "--bipartite")
        .fails(2, "drop --bipartite");
}

#[test]
fn an_end_may_be_in_the_name_of_a_folder() {
    for parts in [
        ["target,weight\n2,5\n3,6\n", "target,weight\n3,7\n"],
        ["2\n3\n", "3\n"],
    ] {
        let folder = Folder::new();
        folder
            .shell("mkdir -p t/source=1 t/source=2", Vec::new())
            .ok();
        folder
            .write("t/source=1/0.csv", parts[0])
            .write("t/source=2/0.csv", parts[1]);
        let run = folder.run("export t").says("columns `source` and");
        assert_eq!(
            crate::support::sorted_lines(run.text()),
            ["1\t2", "1\t3", "2\t3"]
        );
    }
    let folder = Folder::new();
    folder.shell("mkdir -p t/source=1", Vec::new()).ok();
    folder.write("t/source=1/0.csv", "2,5\n3,6\n");
    folder.run("info t").says("could be the folder's `source`");
    assert_eq!(folder.counts("t --source source --target 1"), (3, 2));
}

#[test]
fn a_later_part_may_repeat_a_header_that_only_the_first_gives_away() {
    let folder = Folder::new();
    folder
        .write("a", "caller,callee\n1,2\n2,3\n")
        .write("b", "caller,callee\n1,bo\nann,bo\n");
    assert_eq!(folder.counts("a b"), (5, 4));
}

#[test]
fn a_name_that_promises_compression_gets_a_warning() {
    let folder = Folder::with_graph("-n 1000 -k 2 --degree 20 --ratio 9");
    for (command, name) in [
        ("g.bin -o", "labels.csv.gz"),
        ("g.bin --report", "report.json.XZ"),
        ("export g.bin -o", "edges.txt.zst"),
        ("import g.bin -o", "columns.bin.bz2"),
        ("generate -n 100 -k 2 --degree 9 --ratio 9 --truth", "t.zip"),
    ] {
        let warning = format!("warning: {name} will not be compressed");
        folder.run(&format!("{command} {name} -q")).says(&warning);
    }
    assert_eq!(folder.run("g.bin -o gz.csv -q").ok().err, "");
}

#[test]
fn an_output_whose_name_suggests_a_mistake_gets_a_warning() {
    let folder = Folder::with_graph("-n 200 -k 2 --degree 20 --ratio 9");
    for (options, warning) in [
        ("--plot p.PNG", "p.PNG will not have the format"),
        ("-o l.xlsx", "l.xlsx will not have the format"),
        ("--levels 1", "use --level 1"),
        ("--levels finest", "use --level finest"),
    ] {
        folder.run(&format!("g.bin {options} -q")).says(warning);
    }
    assert_eq!(
        folder.run("g.bin --levels 1.csv --plot p.svg -q").ok().err,
        ""
    );
}
