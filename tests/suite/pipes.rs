//! Streams that are too large to hold: when they get one pass, and when they are copied to disk.

use crate::support::Folder;

const COPIED: &str = "spooled to a temporary file";

#[test]
fn a_stream_with_many_communities_is_copied_and_clustered_like_a_file() {
    let folder = Folder::with_graph("-n 150k -k 1500 --degree 16 --power-law 2.5 --mixing 0.2");
    let from_file = folder.run("g.bin --budget 10MiB").ok();
    let piped = folder.pipe(folder.read("g.bin"), "--budget 10MiB");
    let piped = piped.says(COPIED).within(10);
    assert!(piped.out == from_file.out && folder.score(&piped.out, "nmi") > 0.97);

    for forbidding in ["--passes 1", "--temp-dir missing"] {
        let job = format!("--budget 10MiB --report report.json {forbidding}");
        let run = folder.pipe(folder.read("g.bin"), &job).ok().within(10);
        let report = folder.json("report.json");
        assert!(!run.err.contains(COPIED), "{}", run.err);
        assert!(
            report["passes"] == 1 && report["verdict"] != "clear",
            "{report}"
        );
    }
}

#[test]
fn a_stream_of_small_trees_is_copied_though_its_block_shows_nothing() {
    let folder = Folder::new();
    let paths =
        (0..100_000).map(|at| format!("{0} {1}\n{1} {2}\n", 3 * at, 3 * at + 1, 3 * at + 2));
    folder
        .pipe(paths.collect::<String>(), "import -o g.bin")
        .ok();
    let run = folder.pipe(folder.read("g.bin"), "--budget 12MiB");
    run.says(COPIED).says("100,000 communities").within(12);
}

#[test]
fn a_planted_stream_takes_one_pass_and_no_disk() {
    let folder = Folder::with_graph("-n 150k -k 4 --degree 30 --ratio 9");
    let run = folder.pipe(folder.read("g.bin"), "--budget 12MiB").ok();
    assert!(
        run.err.contains("1 pass in") && !run.err.contains(COPIED),
        "{}",
        run.err
    );
    assert!(folder.score(&run.out, "misclassified") < 0.01);
}
