//! Small, uneven, weighted and disconnected graphs, and the multilevel method.

use std::collections::HashSet;

use crate::support::{Folder, cliques, rows};

fn sizes(edges: &str, options: &str) -> Vec<u64> {
    let folder = Folder::new();
    folder
        .pipe(edges, &format!("--report report.json {options}"))
        .ok();
    folder.json("report.json")["communities"]
        .as_array()
        .unwrap()
        .iter()
        .map(|community| community["size"].as_u64().unwrap())
        .collect()
}

#[test]
fn small_graphs_get_the_answer_that_anyone_would_give() {
    let ring = cliques(0, 6, 10)
        + &(0..6)
            .map(|at| format!("{} {}\n", 10 * at, (10 * at + 11) % 60))
            .collect::<String>();
    assert_eq!(sizes(&cliques(0, 1, 3), ""), [3]);
    assert_eq!(sizes(&(cliques(0, 2, 10) + "0 10\n"), ""), [10, 10]);
    assert_eq!(sizes(&ring, ""), [10; 6]);
    assert_eq!(sizes(&ring, "-k 5"), [20, 10, 10, 10, 10]);
    assert_eq!(
        sizes(
            &(1..50)
                .map(|leaf| format!("0 {leaf}\n"))
                .collect::<String>(),
            ""
        ),
        [50]
    );
    for k in [1, 7, 33, 60] {
        assert_eq!(sizes(&ring, &format!("-k {k}")).len(), k);
    }
    Folder::new()
        .pipe("1 2\n3 3\n", "-k 3")
        .fails(2, "2 nodes with an edge");
    for seed in 0..5 {
        let (report, _) = Folder::with_graph(&format!("-n 100 -k 1 --p 0.1 --q 0.1 --seed {seed}"))
            .cluster(false, 16, "");
        assert!(report["verdict"] == "none" && report["k"] == 1, "{report}");
    }
}

#[test]
fn hundreds_of_communities_with_hubs_are_found_in_little_memory() {
    let folder = Folder::with_graph("-n 60k -k 200 --degree 20 --power-law 2.5 --mixing 0.3");
    for (options, k) in [("", 200), ("-k 150", 150), ("-k 500", 500)] {
        let (report, _) = folder.cluster(false, 10, options);
        assert!(
            report["k"].as_u64().unwrap().abs_diff(k) <= if options.is_empty() { 2 } else { 0 }
                && report["method"] == "multilevel",
            "{options}: {}",
            report["k"]
        );
    }
    let run = folder.run("g.bin --budget 10M").ok();
    assert!(folder.score(&run.out, "nmi") > 0.98 && run.err.lines().count() <= 6);
    let (report, _) = folder.cluster(false, 10, "--passes 12 --objective modularity");
    assert!(report["passes"].as_u64().unwrap() <= 12);
    folder
        .pipe(
            folder.read("g.bin"),
            "--objective modularity --budget 10M --passes 1",
        )
        .fails(2, "--passes");
}

#[test]
fn modularity_leaves_no_community_disconnected() {
    let folder = Folder::with_graph("-n 5000 -k 10 --degree 3 --mixing 0.3");
    let [coarse, fine] = ["", "--resolution 5"].map(|option| {
        folder
            .run(&format!("g.bin --objective modularity {option}"))
            .ok()
    });
    let exported = folder.run("export g.bin").ok();
    let edges: Vec<[usize; 2]> = rows(exported.text())
        .iter()
        .map(|row| [0, 1].map(|end| row[end].parse().unwrap()))
        .collect();
    let counts = [coarse, fine].map(|run| {
        let (labels, mut parts) = (rows(run.text()), (0..5000).collect::<Vec<usize>>());
        while let Some(&[a, b]) = edges
            .iter()
            .find(|&&[a, b]| labels[a][1] == labels[b][1] && parts[a] != parts[b])
        {
            let (old, new) = (parts[a], parts[b]);
            parts
                .iter_mut()
                .filter(|part| **part == old)
                .for_each(|part| *part = new);
        }
        let linked = || (0..5000).filter(|&node| labels[node][1] != "-1");
        let k = linked()
            .map(|node| labels[node][1])
            .collect::<HashSet<_>>()
            .len();
        assert_eq!(
            linked()
                .map(|node| parts[node])
                .collect::<HashSet<_>>()
                .len(),
            k
        );
        k
    });
    assert!(counts[0] < counts[1]);
}

#[test]
fn small_components_do_not_hide_the_large_one() {
    let folder = Folder::with_graph("-n 4000 -k 2 --degree 16 --ratio 5");
    folder.write(
        "g.txt",
        folder.run("export g.bin").ok().text().to_owned()
            + &cliques(4000, 1000, 6).replace(' ', "\t"),
    );
    for options in ["", "-k 2"] {
        assert!(
            folder.score(
                &folder.run(&format!("g.txt {options}")).ok().out,
                "misclassified"
            ) < 0.01,
            "{options}"
        );
    }
}

#[test]
fn weights_alone_can_carry_the_structure() {
    for nodes in [300, 30_000] {
        let folder = Folder::with_graph(&format!("-n {nodes} -k 3 --degree 30 --ratio 1"));
        let truth = String::from_utf8(folder.read("truth.tsv")).unwrap();
        let (truth, edges) = (rows(&truth), folder.run("export g.bin").ok());
        let class = |node: &str| truth[node.parse::<usize>().unwrap()][1];
        let weighted = |row: &Vec<&str>| {
            format!(
                "{} {} {}\n",
                row[0],
                row[1],
                if class(row[0]) == class(row[1]) {
                    0.01
                } else {
                    0.001
                }
            )
        };
        folder
            .pipe(
                rows(edges.text()).iter().map(weighted).collect::<String>(),
                "import --weight 3 -o g.bin",
            )
            .ok();
        for (piped, budget) in [(false, 32), (true, 12)] {
            let (report, errors) = folder.cluster(piped, budget, "");
            assert!(
                report["k"] == 3 && errors < if piped { 0.06 } else { 0.02 },
                "{nodes}: {errors} {report}"
            );
        }
        let score = folder.run("score truth.tsv --graph g.bin --json").json();
        assert!(score["modularity"].as_f64().unwrap() > 0.45);
    }
}

#[test]
fn a_plan_names_the_path_that_a_run_takes() {
    let folder = Folder::with_graph("-n 200k -k 1000 --degree 8 --mixing 0.2");
    for (budget, path) in [(8, "divided"), (16, "streamed"), (64, "in memory")] {
        let plan = folder
            .run(&format!("plan g.bin --json --budget {budget}M"))
            .json();
        assert_eq!(plan["path"], format!("multilevel, {path}"));
        let (report, errors) = folder.cluster(false, budget, "");
        assert!(errors < 0.02, "{path}: {errors}");
        assert_eq!(report["theory"]["block_columns"], 0, "no seed is made");
        let theory = |name: &str| report["theory"][name].as_f64().unwrap();
        let bits = report["nodes"].as_f64().unwrap() * (theory("h") + 1.0);
        assert!((bits - theory("working_set_bits")).abs() < 1.0, "{report}");
        assert_eq!(report["passes"] == 1, path == "in memory");
        let concessions = report["concessions"].as_array().unwrap();
        assert_eq!(concessions.len(), usize::from(path == "divided"));
        if let Some(bytes) = concessions.first().map(|given| &given["remedy"]["budget"]) {
            let (ample, _) = folder.cluster(false, bytes.as_u64().unwrap() >> 20, "");
            assert_eq!(ample["concessions"], serde_json::json!([]));
        }
    }
    let few = Folder::with_graph("-n 200k -k 4 --degree 8 --mixing 0.2");
    assert_eq!(few.run("plan g.bin --json").json()["path"], "spectral");
}

#[test]
fn more_rounds_raise_modularity() {
    let folder = Folder::with_graph("-n 60k -k 10 --degree 4 --mixing 0.5");
    let [one, five] = [1, 5].map(|rounds| {
        let (report, _) = folder.cluster(
            false,
            32,
            &format!("--objective modularity --rounds {rounds}"),
        );
        report["modularity"].as_f64().unwrap()
    });
    assert!(five > one + 0.002, "{one} {five}");
    folder.run("g.bin --rounds 0").fails(2, "--rounds");
}

#[test]
fn fragments_do_not_hold_the_resolution_high() {
    // Moves alone leave so sparse a graph in pieces of a few nodes, which save next to nothing.
    let folder = Folder::with_graph("-n 150k -k 100 --degree 3 --mixing 0.05");
    let (report, errors) = folder.cluster(false, 64, "");
    // The 6% of the nodes that have no edge, or lie in a small tree, count as misplaced.
    assert!(errors < 0.13, "{errors} with {} communities", report["k"]);
}
