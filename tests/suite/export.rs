//! Graphs written for other tools.

use crate::support::{Folder, cliques, sorted_lines};

#[test]
fn the_ending_chooses_the_format_and_each_reads_back_as_the_same_graph() {
    let folder = Folder::new();
    folder.write(
        "g.csv",
        "source,target,weight\n\"a <&> \"\"b\"\"\",ü😀,0.1\nü😀,c,58\nc,\"d,e\",2.5\n",
    );
    let edges = |name: &str| folder.run(&format!("export {name} --weight weight")).ok();
    for (name, start) in [
        ("x.GEXF", "<?xml"),
        ("x.graphml", "<?xml"),
        ("x.csv", "source,target,weight\n"),
        ("x.parquet", "PAR1"),
    ] {
        folder
            .run(&format!("export g.csv --weight weight -o {name}"))
            .ok();
        assert!(folder.read(name).starts_with(start.as_bytes()), "{name}");
        assert_eq!(
            sorted_lines(edges(name).text()),
            sorted_lines(edges("g.csv").text()),
            "{name}"
        );
    }
    folder
        .run("export g.csv -o x.gml")
        .says("plain list of edges");
    folder.run("export g.csv --format edges -o x.csv").ok();
    assert!(folder.text("x.csv").contains('\t'));
}

#[test]
fn one_community_is_written_with_the_edges_inside_it() {
    let folder = Folder::new();
    let labels: String = (0..11)
        .map(|node| format!("{node}\t{}\n", ["red", "blue", "green"][node / 4]))
        .collect();
    folder
        .write("g.txt", cliques(0, 3, 4) + "0 4\n4 8\n")
        .write("labels.tsv", labels);
    for name in ["x.gexf", "x.graphml", "x.csv", "x.tsv"] {
        folder
            .run(&format!(
                "export g.txt --labels labels.tsv --community blue -o {name}"
            ))
            .ok();
        assert_eq!(folder.counts(name), (4, 6), "{name}");
    }
    let whole = folder.run("export g.txt --labels labels.tsv").ok();
    for node in [
        r#"<node id="4"><data key="community">blue<"#,
        r#"<node id="11"><data key="community">-1<"#,
    ] {
        assert!(whole.text().contains(node), "{}", whole.text());
    }
    folder
        .run("export g.txt --labels labels.tsv --community pink")
        .fails(2, "no node has the label");
    folder
        .write("depts.csv", "node,dept\n0,sales\nnobody,phantom\n")
        .run("export g.txt --labels depts.csv --community phantom")
        .fails(2, "no node has the label")
        .fails(2, "1 of its nodes");
    folder
        .run("export g.txt --labels labels.tsv -o y.csv")
        .fails(2, ".graphml");
    folder
        .run("export g.txt --community red")
        .fails(2, "--labels");
    folder
        .run("export g.txt --labels labels.tsv --community red -o labels.tsv")
        .fails(2, "also the input");
    assert!(!folder.path("y.csv").exists());
}

#[test]
fn a_large_graph_is_written_with_its_labels_inside_the_budget() {
    let folder = Folder::with_graph("-n 300k -k 50 --degree 4 --mixing 0.1");
    folder
        .run("export g.bin --labels truth.tsv --budget 8MiB -o x.gexf")
        .ok()
        .within(8);
    folder
        .run("export g.bin --budget 8MiB -o x.parquet")
        .ok()
        .within(8);
    assert_eq!(folder.counts("x.gexf"), folder.counts("g.bin"));
}
