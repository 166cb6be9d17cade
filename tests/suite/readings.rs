//! A table is read by the graph that it makes, and a reading that makes no sense is refused.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::support::{Folder, sorted_lines};
use crate::wide_table::WideTable;

/// The edges of `text` as `a-b`, and whether there was a warning.
#[track_caller]
fn read(text: &str, options: &str) -> (String, bool) {
    let run = Folder::new().pipe(text, &format!("export {options}")).ok();
    (
        sorted_lines(run.text()).join(" ").replace('\t', "-"),
        run.err.contains("warning"),
    )
}

#[test]
fn a_graph_that_is_hidden_in_a_wide_table_is_found_or_warned_of() {
    let folder = Folder::new();
    let mut quiet = 0;
    for seed in 0..500 {
        let table = WideTable::new(seed);
        let run = folder.write("t.csv", table.text()).run("info t.csv --json");
        if run.status == 0 && !run.err.contains("warning") {
            let call = |end: usize| {
                table
                    .names
                    .as_ref()
                    .map_or((end + 1).to_string(), |names| format!("`{}`", names[end]))
            };
            let [source, target] = table.ends.map(call);
            assert!(
                run.err
                    .contains(&format!("edges are columns {source} and {target};")),
                "seed {seed}: {}",
                run.err
            );
            quiet += 1;
        }
    }
    println!("{quiet} of 500 tables were read right without a warning");
    assert!(quiet >= 450, "{quiet}");
}

#[test]
fn a_doubt_shows_the_first_row_and_the_options_that_settle_it() {
    let mut table = String::new();
    for row in 0..60 {
        writeln!(
            table,
            "a{},a{},x,b{},b{}",
            row % 17,
            row * 5 % 19,
            row * 3 % 17,
            row * 7 % 19
        )
        .unwrap();
    }
    let folder = Folder::new();
    let run = folder
        .pipe(&table, "info")
        .says("the first row is `a0`, `a0`, `x`");
    run.says("--source 1 --target 2")
        .says("--source 4 --target 5");
    assert!(!read(&table, "--source 4 --target 5").1);
}

#[test]
fn numbers_that_only_look_alike_never_win_in_silence() {
    let table = |header: &str, row: &dyn Fn(usize) -> String| {
        String::from_iter(
            [format!("{header}\n")]
                .into_iter()
                .chain((0..80).map(|at| row(at) + "\n")),
        )
    };
    let spread = |at: usize, by: usize| {
        SplitMix64::seed_from_u64((at * 1000 + by) as u64).random_range(100..500)
    };
    for text in [
        table("payer,before,after,shop", &|at| {
            format!(
                "C{},{},{},M{}",
                at % 61,
                spread(at, 31),
                spread(at, 57),
                at % 47
            )
        }),
        table("caller,callee,from,to", &|at| {
            format!(
                "p{},p{},{},{}",
                at % 17,
                at * 5 % 19,
                1_700_000_000 + 90 * at,
                1_700_000_007 + 91 * at
            )
        }),
        table("kind,p1,p2,p3,p4", &|at| {
            format!(
                "x,{}",
                [31, 57, 83, 101]
                    .map(|by| spread(at, by).to_string())
                    .join(",")
            )
        }),
    ] {
        Folder::new().pipe(&text, "info").says("but could be");
    }
    let plays = table("who,what,n", &|at| {
        format!("u{},{},{}", at % 17, spread(at, 31), spread(at, 57))
    });
    Folder::new()
        .pipe(plays, "info")
        .says("edges are columns `who` and `what`");
}

#[test]
fn only_ends_that_the_program_chose_are_refused_for_their_shape() {
    let folder = Folder::new();
    let kinds = "web,crm,0.5\ncrm,web,0.25\n".repeat(100);
    folder
        .pipe(&kinds, "info --header no")
        .fails(1, "200 rows make only 2 nodes");
    folder
        .pipe(&kinds, "info --header no --source 1 --target 2")
        .ok();
    folder.pipe(&kinds, "info --header no --weight 3").ok();
    let payments: String = (0..200)
        .map(|row| format!("tx{row},reference-{row},0.5\n"))
        .collect();
    folder
        .pipe(payments, "info --header no")
        .fails(1, "share a node");
    let features: String = (0..50)
        .map(|row| format!("{row}.1,{}.2,0.{row}3,7.{row}4\n", row * 7 % 9))
        .collect();
    folder.pipe(features, "info").fails(1, "features");
    assert_eq!(read("1,0.5\n2,0.25\n", ""), ("1-0.5 2-0.25".into(), true));
}

#[test]
fn the_first_rows_neither_add_nor_lose_a_node_in_silence() {
    for text in [
        "# calls\nsource,target\nann,bob\nbob,cyd\n",
        "# calls\n#source,target\nann,bob\nbob,cyd\n",
        "# calls\n#gene_a,gene_b\nann,bob\nbob,cyd\n",
        "source | target\n-------+-------\n ann | bob\n bob | cyd\n",
        "source target\n------ ------\nann bob\nbob cyd\n",
        "ann::bob::5\nbob::cyd::4\n",
    ] {
        assert_eq!(read(text, ""), ("ann-bob bob-cyd".into(), false), "{text}");
    }
    assert_eq!(
        read("ann bob NA\ncyd dee 1.5\ndee eve 2\n", "").0,
        "ann-bob cyd-dee dee-eve"
    );
    assert!(read("#tag,ann\nann,bob\nbob,cyd\n", "").1);
    Folder::new()
        .pipe("9 9 5\n1 2\n2 3\n3 4\n4 5\n1 5\n", "info")
        .says("`9 9 5`, is read as an edge");
    Folder::new()
        .pipe("a,b\n1x,2\n2x,3,4,5\n3x,4,5,6\n4x,5,6,7\n", "--header yes")
        .fails(1, "4 fields where the others have 2");
}

#[test]
fn odd_cells_do_not_move_the_ends_or_the_labels() {
    assert_eq!(
        read(
            "day,fee,source,target\n1 Mar 2024,11,ann,bob\n2 Mar 2024,12,bob,cyd\n",
            ""
        )
        .0,
        "ann-bob bob-cyd"
    );
    let folder = Folder::new();
    folder.write(
        "labels.tsv",
        String::from_iter((0..20).map(|node| format!("n{node}\t{}\n", node / 10))),
    );
    let rest = String::from_iter(
        (1..20).map(|node| format!("n{node},,Title {node},0.{node}1,{}\n", node / 10)),
    );
    for first in ["n0,,Title,n/a,0", "n0,,\"Two\nlines\",0.5,0"] {
        folder.write(
            "truth.tsv",
            format!("Id,Label,Title,Score,Genre\n{first}\n{rest}"),
        );
        let score = folder
            .run("score labels.tsv --truth truth.tsv --json")
            .json();
        assert!(
            score["nodes"] == 20 && score["ari"] == 1.0,
            "{first}: {score}"
        );
    }
}

#[test]
fn pajek_may_have_other_sections_no_count_or_numbers_from_zero() {
    for (text, counts) in [
        ("*Network n\n*Date 2004\n*Vertices 3\n*Edges\n1 2\n", (3, 1)),
        ("*Vertices 4\n*Bipartite 3\n1 3\n2 4\n", (4, 2)),
        ("*Vertices\n*Edges\n1 2\n2 5\n", (5, 2)),
        (
            "*Vertices 3\n0 \"a\"\n1 \"b\"\n2 \"c\"\n*Edges\n0 1\n",
            (3, 1),
        ),
    ] {
        assert_eq!(
            Folder::new().write("g.net", text).counts("g.net"),
            counts,
            "{text}"
        );
    }
    Folder::new()
        .pipe("*Vertices 2\n*Edges\n1 2\n0 1\n", "")
        .fails(1, "node 2 is out of range");
}

#[test]
fn weights_come_from_the_field_that_the_format_means() {
    let flow = "c--\np min 3 2\na 1 2 0 7 3\na 2 3 0 9 4\n";
    assert_eq!(read(flow, "--weight weight").0, "1-2-7 2-3-9");
    assert_eq!(read(flow, "--weight cost").0, "1-2-3 2-3-4");
    let gexf = r#"<gexf><graph><attributes class="edge" mode="dynamic"><attribute id="weight" title="Weight"/></attributes>
        <edges><edge source="a" target="b" weight="1"><attvalues><attvalue for="weight" value="5" start="1"/></attvalues></edge></edges></graph></gexf>"#;
    assert_eq!(read(gexf, "--weight weight").0, "a-b-5");
}

#[test]
fn a_folder_and_its_archive_are_read_alike() {
    let folder = Folder::new();
    folder.shell("mkdir t", Vec::new()).ok();
    folder
        .write("t/part-0.csv", "caller,callee,day\n1,2,x\n2,3,x\n")
        .write("t/part-1.csv", "day,callee,caller\nx,4,3\n")
        .write("t/part-2.csv", "town,people\nOslo,700000\n")
        .write("t/nodes.csv", "id,name\n1,ann\n");
    folder
        .shell("ln t/part-1.csv t/part-3.csv && tar cf t.tar t", Vec::new())
        .ok();
    for input in ["t", "t.tar"] {
        let run = folder
            .run(&format!("export {input} --repeats count"))
            .says("part-2.csv: skipped")
            .says("nodes.csv");
        assert_eq!(
            sorted_lines(run.text()),
            ["1\t2\t1", "2\t3\t1", "3\t4\t2"],
            "{input}"
        );
    }
    folder
        .shell(
            "mkdir t/metadata && touch t/metadata/v1.metadata.json && tar cf t.tar t",
            Vec::new(),
        )
        .ok();
    for input in ["t", "t.tar"] {
        folder.run(input).fails(1, "Iceberg");
    }
}

#[test]
fn a_text_file_that_shrinks_while_it_is_read_is_an_error() {
    /// Cuts the file short once the reading has begun.
    struct Cutter(std::path::PathBuf);

    impl sbm_ooc::Observer for Cutter {
        fn notice(&self, _: &str) {
            let file = std::fs::OpenOptions::new().write(true).open(&self.0);
            file.unwrap().set_len(14 + 4 * 100_000).unwrap();
        }
    }

    let folder = Folder::new();
    folder.write(
        "g.csv",
        format!("source,target\n{}", "1,2\n".repeat(200_000)),
    );
    let mut resources = sbm_ooc::Resources::new(sbm_ooc::ByteSize::mib(16));
    resources.observer = std::sync::Arc::new(Cutter(folder.path("g.csv")));
    let outcome = sbm_ooc::import(
        sbm_ooc::Input::path(folder.path("g.csv")),
        &resources,
        &mut Vec::new(),
    );
    assert!(outcome.unwrap_err().to_string().contains("shrank"));
}

#[test]
fn a_table_of_cells_has_its_nodes_in_an_unnamed_column() {
    let folder = Folder::new();
    let rows = |separator: &str| {
        String::from_iter(
            (0..20).map(|cell| format!("c{cell}{separator}{cell}.5{separator}{}\n", cell / 10)),
        )
    };
    folder.write(
        "labels.tsv",
        String::from_iter((0..20).map(|cell| format!("c{cell}\t{}\n", cell / 10))),
    );
    for table in [
        format!(",depth,kind\n{}", rows(",")),
        format!(
            ",id,label\n{}",
            String::from_iter((0..20).map(|cell| format!(
                "{},c{cell},{}\n",
                cell * 7 % 20,
                cell / 10
            )))
        ),
        format!("depth\tseurat_clusters\n{}", rows("\t")),
    ] {
        assert_eq!(
            folder
                .write("truth.tsv", table)
                .score(&folder.read("labels.tsv"), "ari"),
            1.0
        );
    }
    folder
        .pipe("=a,b\nb,c\n", "-o labels.csv --header no")
        .says("1 names got an apostrophe");
}
