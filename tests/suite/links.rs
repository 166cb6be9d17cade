//! The tables of links between communities, and of changes since a start.

use std::collections::{BTreeMap, HashMap};

use crate::support::{Folder, cliques, rows};

fn labels_of(text: &str) -> HashMap<&str, &str> {
    rows(text).into_iter().map(|row| (row[0], row[1])).collect()
}

#[test]
fn the_links_count_every_edge_once_with_its_weight() {
    let folder = Folder::with_graph("-n 60k -k 300 --degree 4 --mixing 0.2 --seed 3");
    let plain = folder.run("export g.bin").ok();
    let weight = |at: usize| 1 + at % 7 * 1000;
    let edges = rows(plain.text());
    let line =
        |(at, row): (usize, &Vec<&str>)| format!("n{}\tn{}\t{}\n", row[0], row[1], weight(at));
    folder.write(
        "g.tsv",
        edges.iter().enumerate().map(line).collect::<String>(),
    );
    for (objective, mebibytes) in [
        ("sbm", 16),
        ("modularity", 9),
        ("cpm", 12),
        ("components", 9),
    ] {
        let options = format!("g.tsv --weight 3 --objective {objective} --budget {mebibytes}MiB");
        let run = folder
            .run(&format!("{options} --links links.tsv"))
            .ok()
            .within(mebibytes);
        let labels = labels_of(run.text());
        let mut expected = BTreeMap::new();
        for (at, row) in edges.iter().enumerate() {
            let [a, b] = [0, 1].map(|end| labels[format!("n{}", row[end]).as_str()]);
            let sums = expected.entry([a.min(b), a.max(b)]).or_insert([0, 0]);
            *sums = [sums[0] + 1, sums[1] + weight(at)];
        }
        let table = folder.text("links.tsv");
        let links = rows(&table);
        assert_eq!(links[0], ["source", "target", "edges", "weight"]);
        let found: BTreeMap<_, [usize; 2]> = links[1..]
            .iter()
            .map(|row| {
                (
                    [row[0].min(row[1]), row[0].max(row[1])],
                    [2, 3].map(|at| row[at].parse().unwrap()),
                )
            })
            .collect();
        assert!(
            found == expected && found.len() == links.len() - 1,
            "{objective}"
        );
    }
}

#[test]
fn links_keep_given_words_and_signs_and_have_a_header_without_edges() {
    let folder = Folder::new();
    folder
        .write("g.txt", "a b 2.5\nb c 1\nx y 4\nc x -0.5\n")
        .write("start.tsv", "a\tred\nb\tred\nc\tred\nx\tblue\ny\tblue\n");
    let options = "g.txt --weight 3 --header no --objective cpm --links links.csv";
    folder.run(&format!("{options} --start start.tsv")).ok();
    assert_eq!(
        folder.text("links.csv"),
        "source,target,edges,weight\nred,red,2,3.5\nred,blue,1,-0.5\nblue,blue,1,4\n"
    );
    folder.run(&format!("{options} --min-weight 9")).ok();
    assert_eq!(folder.text("links.csv"), "source,target,edges,weight\n");
}

#[test]
fn the_changes_give_the_nodes_that_old_and_new_communities_share() {
    let folder = Folder::new();
    let old = |node: usize| [5, 5, 7][node / 10] + 2 * usize::from(node >= 27);
    let start: String = (1..30)
        .map(|node| format!("{node}\t{}\n", old(node)))
        .collect();
    folder
        .write("g.txt", cliques(0, 3, 10))
        .write("start.tsv", start);
    folder
        .run("g.txt --start start.tsv --changes changes.csv")
        .ok();
    assert_eq!(
        folder.text("changes.csv"),
        "old,new,nodes\n5,5,10\n5,10,9\n7,7,7\n9,7,3\n"
    );
    folder
        .run("g.txt --changes changes.csv")
        .fails(2, "--start");
}
