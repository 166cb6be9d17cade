//! How the rows of a table become edges: directions, repeats, the least weight, signs, and listed nodes.

use crate::support::{Folder, Run, sorted_lines};

/// The edges that `table` makes under `options`, each as `a b weight`.
#[track_caller]
fn edges(table: &str, options: &str) -> Vec<String> {
    listed(&Folder::new().pipe(table, &format!("export {options}")).ok())
}

fn listed(export: &Run) -> Vec<String> {
    let lines = sorted_lines(export.text());
    lines.iter().map(|line| line.replace('\t', " ")).collect()
}

#[test]
fn one_rule_holds_for_both_directions_of_the_whole_file() {
    let symmetric = "1 2 500\n2 1 500\n2 3 7\n";
    let run = Folder::new().pipe(symmetric, "export --weight 3");
    assert_eq!(listed(&run.says("count once")), ["1 2 500", "2 3 7"]);
    let flows = format!("{symmetric}3 4 300\n4 3 301\n");
    let run = Folder::new().pipe(flows, "export --weight 3");
    assert_eq!(
        listed(&run.says("add up")),
        ["1 2 1000", "2 3 7", "3 4 601"]
    );
}

#[test]
fn a_format_that_declares_no_directions_adds_up_its_rows() {
    let graph = |direction: &str| {
        let edge =
            |a, b| format!(r#"<edge source="{a}" target="{b}"><data key="w">1</data></edge>"#);
        format!(
            r#"<graphml><key id="w" for="edge" attr.name="weight"/><graph edgedefault="{direction}"><node id="a"/><node id="b"/>{}{}</graph></graphml>"#,
            edge("a", "b"),
            edge("b", "a")
        )
    };
    assert_eq!(edges(&graph("undirected"), "--weight weight"), ["a b 2"]);
    assert_eq!(edges(&graph("directed"), "--weight weight"), ["a b 1"]);
    let pajek = |section: &str| format!("*Vertices 2\n*{section}\n1 2 1\n2 1 1\n");
    assert_eq!(edges(&pajek("Edges"), "--weight weight"), ["1 2 2"]);
    assert_eq!(edges(&pajek("Arcs"), "--weight weight"), ["1 2 1"]);
}

#[test]
fn repeats_join_the_rows_of_either_direction() {
    let table = "1 2 1\n2 1 2\n1 2 6\n2 3 4\n";
    for (rule, expected) in [
        ("sum", ["1 2 9", "2 3 4"]),
        ("mean", ["1 2 3", "2 3 4"]),
        ("max", ["1 2 6", "2 3 4"]),
        ("min", ["1 2 1", "2 3 4"]),
        ("count", ["1 2 3", "2 3 1"]),
    ] {
        assert_eq!(
            edges(table, &format!("--weight 3 --repeats {rule}")),
            expected
        );
    }
    assert_eq!(
        edges("a b\nb a\nb c\n", "--repeats count --header no"),
        ["a b 2", "b c 1"]
    );
    let folder = Folder::new();
    folder
        .pipe(table, "--repeats max")
        .fails(2, "needs --weight");
    folder.pipe(table, "import --weight 3 -o g.bin").ok();
    folder
        .run("g.bin --repeats count")
        .fails(2, "when importing");
}

#[test]
fn the_least_weight_applies_to_joined_rows_and_keeps_their_nodes() {
    let (folder, table) = (Folder::new(), "1 2 0.4\n1 2 0.4\n2 3 0.7\n3 4 0.69\n");
    folder
        .write("g.txt", table)
        .run("import g.txt --weight 3 -o g.bin")
        .ok();
    for graph in ["g.txt --weight 3", "g.bin"] {
        let graph = format!("{graph} --min-weight 0.7");
        let run = folder.run(&format!("export {graph}")).says("1 edges below");
        assert_eq!(listed(&run), ["1 2 0.8", "2 3 0.7"]);
        assert_eq!(folder.counts(&graph), (4, 2));
        let run = folder.run(&format!("{graph} --objective components")).ok();
        assert_eq!(run.text(), "1\t0\n2\t0\n3\t0\n4\t1\n");
    }
    folder
        .run("g.txt --min-weight 0.7")
        .fails(2, "needs weights");
    let run = folder.run("g.bin --min-weight 9 --objective cpm").ok();
    assert_eq!(run.text(), "1\t0\n2\t1\n3\t2\n4\t3\n");
}

#[test]
fn listed_nodes_are_in_the_graph_without_an_edge() {
    let folder = Folder::new();
    folder
        .write("g.csv", "source,target\nAnn Lee,Bo\n")
        .run("import g.csv -o g.bin")
        .ok();
    for list in [
        "Bo\nCy Young\nDi\n",
        "node\nCy Young\nDi\nDi\n",
        "age,id\n40,Cy Young\n50,Di\n",
        "name,unique_id\nx,Cy Young\ny,Di\n",
    ] {
        folder.write("nodes.csv", list);
        for graph in ["g.csv", "g.bin"] {
            for (objective, of_cy, of_di) in [("cpm", 2, 1), ("components", 2, 1), ("sbm", -1, -1)]
            {
                let run = folder
                    .run(&format!(
                        "{graph} --nodes nodes.csv --objective {objective}"
                    ))
                    .ok();
                let lone = [format!("Cy Young {of_cy}"), format!("Di {of_di}")];
                assert_eq!(
                    listed(&run),
                    ["Ann Lee 0", "Bo 0", &lone[0], &lone[1]],
                    "{list}"
                );
            }
        }
    }
    folder
        .write("nodes.csv", "household_id,person_id\nh1,Bo\n")
        .run("g.csv --nodes nodes.csv")
        .says("another column has ids too");
    folder
        .write("nodes.csv", "")
        .run("g.csv --nodes nodes.csv")
        .fails(1, "nodes.csv");
}

#[test]
fn only_a_graph_with_a_negative_weight_is_of_version_two() {
    let folder = Folder::new();
    let version = |table: &str, options: &str| {
        folder
            .pipe(table, &format!("import -o g.bin {options}"))
            .ok();
        folder.read("g.bin")[8]
    };
    assert_eq!(version("1 2 1\n2 3 1\n", "--weight 3"), 1);
    assert_eq!(version("1 2 1\n2 3 -1\n", ""), 1);
    assert_eq!(version("1 2 3\n1 2 -1\n", "--weight 3"), 1);
    assert_eq!(version("1 2 1\n2 3 -1\n", "--weight 3 --min-weight 0"), 1);
    assert_eq!(version("1 2 1\n2 3 -1\n", "--weight 3"), 2);
    folder
        .write("more.txt", "2 3 5\n")
        .run("import g.bin more.txt --weight 3 -o next.bin")
        .ok();
    assert_eq!(folder.read("next.bin")[8], 1);
    assert_eq!(
        listed(&folder.run("export next.bin").ok()),
        ["1 2 1", "2 3 4"]
    );
}

#[test]
fn negative_weights_are_refused_or_warned_of_unless_the_objective_takes_them() {
    let folder = Folder::new();
    folder
        .write("g.txt", "1 2 1\n2 3 -1\n")
        .run("import g.txt --weight 3 -o g.bin")
        .ok();
    for options in [
        "",
        "--objective modularity",
        "--objective components",
        "--online",
    ] {
        for run in [
            folder.run(&format!("g.bin {options}")),
            folder.pipe(folder.read("g.bin"), options),
        ] {
            run.fails(1, "--objective cpm").fails(1, "--min-weight 0");
        }
    }
    for table in [
        "1 2 1\n2 3 -1\n",
        "source,target,rating\na,b,1\nb,c,-1\n",
        "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 -1\n",
        "*Vertices 3\n*Edges\n1 2 1\n2 3 -1\n",
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight -1 ] ]",
    ] {
        folder.pipe(table, "info").says("warning").says("negative");
    }
}

#[test]
fn weights_that_are_named_like_distances_keep_their_zeros() {
    let folder = Folder::new();
    folder.write(
        "g.tsv",
        "query\tsubject\tevalue\na\tb\t0.0\nb\tc\t1e-180\nc\td\t0.01\n",
    );
    assert_eq!(folder.counts("g.tsv --weight evalue"), (4, 3));
    assert!(
        !folder
            .run("g.tsv --weight evalue")
            .says("weight 0 are kept")
            .err
            .contains("smaller is closer")
    );
    for objective in ["cpm", "modularity"] {
        let run = folder.run(&format!("g.tsv --weight evalue --objective {objective}"));
        run.says("warning").says("smaller is closer");
    }
    folder
        .pipe("1 2 0\n2 3 1\n", "info --weight 3")
        .says("1 edges of weight 0 dropped");
}

#[test]
fn the_weights_of_an_undirected_pair_add_up_across_formats() {
    let folder = Folder::new();
    let banner = "%%MatrixMarket matrix coordinate real symmetric";
    folder.write("a.mtx", format!("{banner}\n10 10 1\n10 9 2\n"));
    folder.write(
        "b.graphml",
        r#"<graphml><key id="w" for="edge" attr.name="weight"/><graph edgedefault="undirected">
        <edge source="9" target="10"><data key="w">2</data></edge></graph></graphml>"#,
    );
    let run = folder.run("export a.mtx b.graphml --weight weight").ok();
    assert_eq!(run.text(), "9\t10\t4\n");
}
