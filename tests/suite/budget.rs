//! The promise, measured from outside the process.

use std::fmt::Write;

use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;

use crate::support::{BINARY, Folder};

#[test]
fn random_runs_stay_within_random_budgets() {
    let mut random = SplitMix64::seed_from_u64(1);
    let options = [
        "",
        "--online",
        "-k 3",
        "--objective modularity",
        "--method paper -k 2 --columns 30%",
        "--passes 3",
        "-k 100",
        "--plot p.svg",
    ];
    for option in options {
        let (nodes, k, degree) = (
            random.random_range(20_000..60_000),
            random.random_range(2..30),
            random.random_range(6..24),
        );
        let tail = if random.random() {
            "--power-law 2.5"
        } else {
            ""
        };
        let folder = Folder::with_graph(&format!(
            "-n {nodes} -k {k} --degree {degree} --mixing 0.2 {tail}"
        ));
        for piped in [
            false,
            !option.contains("modularity") && !option.contains("100"),
        ] {
            let (budget, job) = (random.random_range(7..14), |budget| {
                format!("{option} --budget {budget}M -o labels.tsv")
            });
            let run = |budget| {
                if piped {
                    folder.pipe(folder.read("g.bin"), &job(budget))
                } else {
                    folder.run(&format!("g.bin {}", job(budget)))
                }
            };
            let first = run(budget).within(budget);
            if first.status != 0 {
                let enough = first.suggestion();
                run(enough).ok().within(enough);
            }
        }
    }
}

#[test]
fn every_subcommand_keeps_a_budget_far_below_its_data() {
    let folder = Folder::with_graph("-n 300k -k 4 --degree 10 --ratio 20");
    let edges = folder.run("export g.bin --budget 8M").ok().within(8);
    let named = edges.text().lines().fold(String::new(), |mut text, line| {
        writeln!(text, "user{}", line.replace('\t', ",user")).unwrap();
        text
    });
    folder.write("g.txt", &edges.out).write("named.csv", named);
    for job in [
        "import g.txt -o numbered.bin",
        "import named.csv -o named.bin",
        "export named.bin -o named.txt",
        "export g.bin --format metis -o g.metis",
        "info g.metis --verify",
        "named.bin -k 4 -o labels.csv",
        "g.txt -o labels.tsv",
        "score labels.tsv --truth truth.tsv --graph g.bin",
        "score labels.csv --graph named.bin",
        "plan g.bin",
    ] {
        folder
            .shell(
                &format!("ulimit -n 32; exec $B {job} --budget 8M"),
                Vec::new(),
            )
            .ok()
            .within(8);
    }
    assert_eq!(folder.counts("named.bin"), folder.counts("numbered.bin"));
}

#[test]
fn a_refusal_suggests_a_budget_that_does() {
    let folder = Folder::with_graph("-n 3M -k 2 --degree 0.5 --ratio 9 --columns 1%");
    folder.write("g.txt", "1 2\n2 3\n");
    folder.run("g.bin --budget 7M").fails(3, "--online");
    for job in [
        "g.bin",
        "g.txt",
        "info g.txt",
        "export g.bin",
        "generate -n 10k -k 2 --degree 9 --ratio 3",
        "score truth.tsv --graph g.txt",
    ] {
        let enough = folder.run(&format!("{job} --budget 1M")).suggestion();
        folder
            .run(&format!("{job} --budget {enough}M"))
            .ok()
            .within(enough);
    }
}

#[test]
fn a_binary_that_has_just_been_installed_keeps_the_smallest_budget() {
    let folder = Folder::new();
    let job = "generate -n 30k -k 3 --degree 20 --ratio 4 --budget 7MiB -o g.bin";
    let command = format!("cp '{BINARY}' copy && exec ./copy {job}");
    folder.shell(&command, Vec::new()).ok().within(7);
}
