//! The tables of levels and of communities.

use std::collections::{BTreeMap, BTreeSet};

use crate::planted::Planted;
use crate::support::{Folder, cliques, repository, rows};

/// Three communities of three, each of 1,000 nodes.
pub fn nested() -> Folder {
    let affinity = |a: usize, b: usize| match (a == b, a / 3 == b / 3) {
        (true, _) => 60.0,
        (false, true) => 8.0,
        _ => 1.0,
    };
    Planted::blocks(&[1000; 9], 30, 1, affinity).folder(None)
}

/// The communities at each level of `levels.tsv`, once it is checked that they nest.
pub fn nested_counts(folder: &Folder) -> Vec<usize> {
    let text = folder.text("levels.tsv");
    let table = rows(&text);
    let count = |level: usize| {
        assert_eq!(table[0][level], format!("level_{}", level - 1));
        let mut parents = BTreeMap::new();
        for row in &table[1..] {
            let parent = if level > 1 { row[level - 1] } else { "" };
            assert_eq!(*parents.entry(row[level]).or_insert(parent), parent);
        }
        parents.len()
    };
    (1..table[0].len()).map(count).collect()
}

#[test]
fn the_levels_nest_and_hold_the_printed_labels_whatever_fixed_those() {
    let folder = nested();
    for (options, level) in [
        ("", 1),
        ("--objective modularity --resolution 0.5", 0),
        ("-k 3", 0),
        ("-k 9", 1),
        ("-k 9 --passes 2", 1),
    ] {
        let plain = folder.run(&format!("g.bin --budget 16MiB {options}")).ok();
        let more = "--levels levels.tsv --report report.json";
        let run = folder.run(&format!("g.bin --budget 16MiB {options} {more}"));
        assert_eq!(run.ok().within(16).out, plain.out, "{options}");
        assert_eq!(nested_counts(&folder), [3, 9], "{options}");
        assert_eq!(folder.json("report.json")["level"], level);
        let text = folder.text("levels.tsv");
        let column = |at: usize| -> String {
            let lines = rows(&text).into_iter().skip(1);
            lines
                .map(|row| format!("{}\t{}\n", row[0], row[at + 1]))
                .collect()
        };
        assert_eq!(column(level), plain.text());
        assert!(folder.score(column(1).as_bytes(), "misclassified") < 0.01);
    }
}

#[test]
fn a_pipe_is_spooled_for_the_tables_and_one_pass_is_refused_with_a_reason() {
    let folder = nested();
    let arguments = "--budget 8MiB --levels levels.tsv";
    let run = folder.pipe(folder.read("g.bin"), arguments);
    run.says("is read several times for --levels").within(8);
    assert_eq!(nested_counts(&folder), [3, 9]);
    for table in ["--levels", "--communities"] {
        for obstacle in ["--online", "--method paper", "--passes 1", "--columns"] {
            let value = if obstacle == "--columns" { "10%" } else { "" };
            let run = folder.run(&format!("g.bin {table} new.tsv {obstacle} {value}"));
            run.fails(2, &format!("{table} needs several passes"))
                .fails(2, obstacle);
        }
    }
    assert!(!folder.path("new.tsv").exists());
}

#[test]
fn each_community_has_its_figures_and_its_best_connected_members() {
    let folder = Folder::new();
    // The formula is tied to all of the first clique, and two leaves hang on its node 5.
    let ties: String = (0..8).map(|node| format!("=a,b {node}\n")).collect();
    let edges = format!(
        "{}{}{ties}5 x\n5 y\n7 10\n",
        cliques(0, 1, 8),
        cliques(10, 1, 4)
    );
    folder.write("g.tsv", edges.replace(' ', "\t"));
    let options = "--objective modularity --resolution 0.5";
    folder
        .run(&format!("g.tsv {options} --communities c.csv"))
        .ok();
    assert_eq!(
        folder.text("c.csv"),
        "community,parent,size,internal_share,conductance,\
         member_1,member_2,member_3,member_4,member_5\n\
         0,,11,0.9870,0.0769,5,0,1,2,3\n\
         1,,4,0.9231,0.0769,10,11,12,13,\n"
    );
    folder.write("g.tsv", "=a\tb\n=a\tc\n");
    folder.run("g.tsv --header no --communities c.csv").ok();
    assert!(folder.text("c.csv").ends_with(",'=a,b,c,,\n"));
}

#[test]
fn many_communities_get_their_rows_and_parents_in_a_small_budget() {
    let folder = Folder::with_graph("-n 200k -k 10000 --degree 10 --mixing 0.1");
    let run = folder.run("g.bin --budget 9MiB --communities c.tsv --levels l.parquet");
    let labels = run.ok().within(9);
    let labels = rows(labels.text());
    let text = folder.text("c.tsv");
    let table = rows(&text);
    let numbers: BTreeSet<&str> = labels
        .iter()
        .map(|row| row[1])
        .filter(|&label| label != "-1")
        .collect();
    assert_eq!(table.len() - 1, numbers.len());
    for row in &table[1..] {
        assert_eq!(labels[row[5].parse::<usize>().unwrap()][1], row[0]);
    }

    let folder = nested();
    folder
        .run("g.bin --communities c.tsv --levels levels.tsv")
        .ok();
    let [levels, table] = ["levels.tsv", "c.tsv"].map(|name| folder.text(name));
    let pairs = |text: &str, child: usize, parent: usize| -> BTreeSet<String> {
        let lines = rows(text).into_iter().skip(1);
        lines
            .map(|row| format!("{} {}", row[child], row[parent]))
            .collect()
    };
    assert_eq!(pairs(&table, 0, 1), pairs(&levels, 2, 1));
}

#[test]
fn the_picture_frames_each_family_and_scales_memory_to_the_peak() {
    let folder = nested();
    folder.run("g.bin --budget 1GiB --plot p.svg").ok();
    let svg = folder.text("p.svg");
    let frames = svg
        .lines()
        .filter(|line| line.contains(r#"width="93.3" height="93.3" fill="none""#));
    assert_eq!(frames.count(), 3);
    assert!(svg.contains("the budget, 1 GiB, is ") && svg.contains(r##"width="224.0""##));
}

#[test]
fn the_page_of_many_communities_stays_small_and_within_the_budget() {
    let folder = Folder::new();
    let name = |node: usize| format!("<{node}>{}", "&é".repeat(40));
    let edges = (0..30_000).map(|pair| format!("{}\t{}\n", name(2 * pair), name(2 * pair + 1)));
    folder.write("g.tsv", edges.collect::<String>());
    folder.run("import g.tsv --header no -o g.bin").ok();
    for mebibytes in [10, 64] {
        let options = format!("--budget {mebibytes}MiB --objective modularity --plot p.html");
        folder
            .run(&format!("g.bin {options}"))
            .ok()
            .within(mebibytes);
        let page = folder.text("p.html");
        assert!((100_000..2_000_000).contains(&page.len()) && !page.contains("<0>"));
    }
}

#[test]
fn the_worked_examples_of_the_manual_run() {
    let script = |name: &str| {
        let page = std::fs::read_to_string(repository(name)).unwrap();
        let commands = page.lines().filter_map(|line| line.strip_prefix("    "));
        let commands: Vec<&str> = commands.collect();
        commands.join(" && ").replace("sbm-ooc ", "\"$B\" ")
    };
    Folder::new()
        .shell(&script("docs/jobs.md"), Vec::new())
        .says("1 new, 0 gone");
    let folder = Folder::new();
    folder.shell(&script("docs/explore.md"), Vec::new()).ok();
    assert!(folder.text("page.html").starts_with("<!doctype html>"));
}
