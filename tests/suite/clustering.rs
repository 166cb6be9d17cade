//! The default method on generated graphs.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use crate::support::{BINARY, Folder, rows};

const EASY: &str = "-n 100k -k 4 --degree 40 --ratio 5";

#[test]
fn an_easy_graph_reaches_the_floor_mapped_piped_and_in_the_least_memory() {
    let folder = Folder::with_graph(EASY);
    for (piped, budget, options) in [
        (false, 64, ""),
        (false, 8, ""),
        (true, 16, "--temp-dir none"),
        (true, 8, "--passes 4"),
        (true, 64, ""),
    ] {
        let (report, errors) = folder.cluster(piped, budget, options);
        assert!(
            report["k"] == 4 && report["verdict"] == "clear" && errors < 0.0005,
            "{errors} {report}"
        );
        let passes = report["passes"].as_u64().unwrap();
        assert!(!piped || passes <= if budget == 8 { 4 } else { 1 });
        assert_eq!(
            (&report["method"], &report["columns_read"]),
            (&"spectral".into(), &100_000.into())
        );
    }
}

#[test]
fn many_sparse_unequal_and_avoiding_communities_are_found_untold() {
    for (model, k, most) in [
        ("-n 30k -k 20 --degree 40 --ratio 20", 20, 0.0002),
        ("-n 60k -k 2 --degree 10 --ratio 4", 2, 0.032),
        ("-n 100k -k 2 --degree 5 --ratio 4", 2, 0.16),
        ("-n 60k -k 3 --degree 12 --ratio 6", 3, 0.025),
        ("-n 40k --sizes 0.6,0.3,0.1 --degree 40 --ratio 5", 3, 0.003),
        ("-n 60k --sizes 0.6,0.2,0.2 --degree 40 --ratio 5", 3, 0.003),
        ("-n 40k -k 2 --degree 30 --ratio 0.2", 2, 0.001),
    ] {
        let (report, errors) = Folder::with_graph(model).cluster(false, 32, "");
        assert!(
            report["k"] == k && errors < most,
            "{model}: {errors} {report}"
        );
    }
}

#[test]
fn a_graph_without_structure_says_so() {
    let folder = Folder::with_graph("-n 30k -k 4 --degree 20 --ratio 1");
    // In one pass, so little memory holds too small a block to rule faint communities out.
    for (piped, budget, verdict) in [(false, 32, "none"), (true, 9, "weak")] {
        let (report, _) = folder.cluster(piped, budget, "");
        assert!(report["k"] == 1 && report["verdict"] == verdict, "{report}");
    }
    let run = folder.run("g.bin -k 3").says("warning: no structure");
    assert!(rows(run.text()).iter().any(|row| row[1] == "2"));
}

#[test]
fn threads_never_change_a_byte() {
    let folder = Folder::with_graph("-n 60k -k 3 --degree 12 --ratio 6");
    folder.run("export g.bin -o g.txt").ok();
    for job in [
        "g.bin --budget 128M",
        "g.bin --budget 8M",
        "g.txt --budget 12M",
        "generate -n 50k -k 3 --degree 20 --ratio 3",
    ] {
        let [one, two, five] =
            [1, 2, 5].map(|threads| folder.run(&format!("{job} --threads {threads}")).ok().out);
        assert!(one == two && one == five, "{job}");
    }
}

#[test]
fn labels_are_numbered_by_size_and_the_report_agrees_with_score() {
    let folder = Folder::with_graph("-n 50k --sizes 1,3,2 --degree 8 --ratio 20");
    let run = folder
        .run("g.bin --report report.json --plot plot.svg")
        .says("Theorem 5");
    let (report, labels) = (folder.json("report.json"), rows(run.text()));
    let size = |label: &str| labels.iter().filter(|row| row[1] == label).count();
    assert!(size("0") > size("1") && size("1") > size("2") && size("-1") > 0);
    assert!((0..3).all(|label| report["communities"][label]["size"] == size(&label.to_string())));
    let modularity = folder.pipe(&run.out, "score - --graph g.bin --json").json()["modularity"]
        .as_f64()
        .unwrap();
    assert!((report["modularity"].as_f64().unwrap() - modularity).abs() < 1e-9);
    assert!(
        report["memory"]["peak_rss_bytes"]
            .as_u64()
            .unwrap()
            .abs_diff(run.peak)
            < 1 << 20
    );
    assert!(
        String::from_utf8(folder.read("plot.svg"))
            .unwrap()
            .contains("Memory by stage")
    );
    assert!(
        folder.run("g.bin").ok().out == run.out,
        "measuring for the report changes no label"
    );
}

#[test]
fn only_the_first_columns_are_read() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 60 --ratio 9");
    let whole = folder.read("g.bin");
    let run = folder
        .pipe(
            &whole[..whole.len() / 3],
            "--columns 25% --report report.json",
        )
        .ok();
    assert!(
        folder.json("report.json")["columns_read"] == 25_000
            && folder.score(&run.out, "misclassified") < 0.002
    );
    folder
        .run("generate -n 100k -k 2 --degree 60 --ratio 9 --columns 25% -o part.bin")
        .ok();
    assert!(folder.run("part.bin").ok().out == run.out);
    let green = folder.run("g.bin --online --columns 1%").ok();
    assert!(
        green.text().lines().count() == 1000 && folder.score(&green.out, "misclassified") < 0.02
    );
    folder
        .run("g.bin --columns 1%")
        .says("too few to reach every node");
}

#[test]
fn online_labels_leave_before_the_stream_ends() {
    let folder = Folder::with_graph("-n 60k -k 2 --degree 200 --ratio 5");
    let (report, errors) = folder.cluster(true, 8, "--online");
    assert!(
        report["theory"]["theorem"] == 6 && errors < 0.001,
        "{errors} {report}"
    );

    let mut child = Command::new(BINARY)
        .args(["--online", "-q"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut stdin, graph) = (child.stdin.take().unwrap(), folder.read("g.bin"));
    let feeder =
        std::thread::spawn(move || (stdin.write_all(&graph[..graph.len() / 10]).is_ok(), stdin));
    let lines = BufReader::new(child.stdout.take().unwrap())
        .lines()
        .take(5000)
        .count();
    let (fed, _still_open) = feeder.join().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(lines == 5000, "fed {fed}");
}

#[test]
fn a_limit_on_passes_is_kept() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 10 --ratio 4");
    for passes in [1, 2, 3, 6] {
        let (report, errors) = folder.cluster(false, 12, &format!("--passes {passes}"));
        assert!(
            report["passes"] == passes && errors < if passes < 3 { 0.15 } else { 0.05 },
            "{errors} {report}"
        );
        assert!(
            report["advice"].to_string().contains("--passes"),
            "{report}"
        );
    }
}

#[test]
fn a_stream_in_sorted_order_is_spooled_or_warned_of() {
    let folder = Folder::with_graph("-n 20k -k 2 --degree 30 --ratio 6");
    // Renumber so that ids, and so columns, follow the communities.
    let truth = String::from_utf8(folder.read("truth.tsv")).unwrap();
    let mut order: Vec<(&str, u32)> = rows(&truth)
        .iter()
        .map(|row| (row[1], row[0].parse().unwrap()))
        .collect();
    order.sort_unstable();
    let mut neighbours = vec![Vec::new(); order.len()];
    for row in rows(folder.run("export g.bin").ok().text()) {
        let [a, b]: [u32; 2] = [0, 1].map(|end| row[end].parse().unwrap());
        neighbours[a as usize].push(b);
        neighbours[b as usize].push(a);
    }
    let mut writer = sbm_ooc::ColumnWriter::new(Vec::new(), sbm_ooc::Layout::new(20_000)).unwrap();
    for (_, node) in order {
        neighbours[node as usize].sort_unstable();
        writer
            .column(node, &neighbours[node as usize], &[])
            .unwrap();
    }
    let sorted = writer.finish().unwrap();
    for options in ["", "--online", "--method paper -k 2"] {
        let run = folder
            .pipe(&sorted, options)
            .says("spooled to a temporary file");
        assert!(folder.score(&run.out, "misclassified") < 0.1, "{options}");
    }
    folder
        .pipe(&sorted, "--passes 1 --temp-dir none")
        .says("warning: standard input does not declare a random");
}
