//! The engine on workers that are plain function calls, against the engine on one machine.

use std::collections::BTreeSet;
use std::io;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex};

use sbm_ooc::internals::{Assignment, Edges, Order, RemoteBlob, Workers, cluster_across, perform};
use sbm_ooc::{Input, NodeRow, Objective, Options, Report, Resources, RowSink};

use crate::linkage::Records;
use crate::planted::Planted;
use crate::support::Folder;

/// Does each task as soon as it is ordered. A blob's owner is the stem of its files.
struct Inline {
    folder: Folder,
    budget: &'static str,
    parts: Vec<PathBuf>,
    made: AtomicUsize,
    errands: Mutex<BTreeSet<&'static str>>,
}

fn resources(budget: &str) -> Resources {
    Resources::new(budget.parse().unwrap())
}

fn file_of(blob: &RemoteBlob) -> PathBuf {
    let stem: &PathBuf = blob.owner.downcast_ref().unwrap();
    format!("{}{}", stem.display(), blob.output).into()
}

impl Inline {
    fn new(budget: &'static str, parts: Vec<PathBuf>) -> Arc<Self> {
        Arc::new(Self {
            folder: Folder::new(),
            budget,
            parts,
            made: AtomicUsize::new(0),
            errands: Mutex::default(),
        })
    }

    fn new_blob(&self) -> (PathBuf, RemoteBlob) {
        let stem = self
            .folder
            .path(&format!("{}-", self.made.fetch_add(1, Relaxed)));
        let owner = Arc::new(stem.clone());
        (stem, RemoteBlob { owner, output: 0 })
    }

    #[track_caller]
    fn has_done(&self, errands: &[&str]) {
        let done = self.errands.lock().unwrap();
        assert!(
            errands.iter().all(|errand| done.contains(errand)),
            "{done:?}"
        );
    }
}

impl Workers for Inline {
    fn send(&self, bytes: &[u8]) -> io::Result<RemoteBlob> {
        let (_, blob) = self.new_blob();
        std::fs::write(file_of(&blob), bytes)?;
        Ok(blob)
    }

    fn submit(&self, orders: Vec<Order>) -> io::Result<Vec<RemoteBlob>> {
        let start = |order: Order| {
            self.errands.lock().unwrap().insert(order.errand);
            let (stem, reply) = self.new_blob();
            let assignment = Assignment {
                errand: order.errand,
                note: &order.note,
                state: &Vec::from_iter(order.state.iter().map(file_of)),
                inputs: &Vec::from_iter(order.inputs.iter().map(file_of)),
                part: order.part.map(|part| Input::path(&self.parts[part])),
                stem: &stem,
            };
            let mut resources = resources(self.budget);
            resources.threads = Some(1);
            perform(assignment, &resources).map_err(io::Error::other)?;
            Ok(reply)
        };
        orders.into_iter().map(start).collect()
    }

    fn read(&self, blob: &RemoteBlob, offset: u64) -> io::Result<Option<Vec<u8>>> {
        let bytes = std::fs::read(file_of(blob))?;
        Ok(Some(bytes[offset as usize..].to_vec()))
    }
}

/// The labels, as the text of a file with one on each line.
#[derive(Default)]
struct Lines(String);

impl RowSink for Lines {
    fn node(&mut self, row: &NodeRow<'_>) -> io::Result<()> {
        self.0 += &format!("{}\n", row.community.map_or(-1, i64::from));
        Ok(())
    }
}

fn across(workers: &Arc<Inline>, edges: Edges, options: &Options) -> (Report, String) {
    let mut lines = Lines::default();
    let resources = resources(workers.budget);
    let found = cluster_across(
        workers.clone(),
        edges,
        Some(8),
        options,
        &resources,
        &mut lines,
    );
    (found.unwrap().report, lines.0)
}

/// Checks that workers do as well on `g.bin` as one machine, and that they get these `errands`.
#[track_caller]
fn agrees(folder: &Folder, budget: &'static str, options: &Options, errands: &[&str]) {
    let mut alone = Lines::default();
    let input = Input::path(folder.path("g.bin"));
    let expected = sbm_ooc::cluster_rows(input, options, &resources(budget), &mut alone).unwrap();
    let workers = Inline::new(budget, Vec::new());
    let (report, labels) = across(&workers, Edges::Shared(folder.path("g.bin")), options);
    workers.has_done(errands);

    folder.write("labels.tsv", &labels);
    let scored = folder.run("score labels.tsv --graph g.bin --json").json();
    let modularity = scored["modularity"].as_f64().unwrap();
    assert!(
        (modularity - report.modularity.unwrap()).abs() < 5e-3,
        "{modularity} {report:?}"
    );
    assert!(
        modularity > 0.99 * expected.modularity.unwrap(),
        "{report:?} {expected:?}"
    );
    assert_eq!(
        (report.verdict, report.edges),
        (expected.verdict, expected.edges)
    );
    if options.objective == Objective::Sbm {
        let wrong =
            [labels, alone.0].map(|labels| folder.score(labels.as_bytes(), "misclassified"));
        assert!(wrong[0] < wrong[1] + 0.005, "{wrong:?}");
    }
}

fn options(change: impl FnOnce(&mut Options)) -> Options {
    let mut options = Options::default();
    options.describe = true;
    change(&mut options);
    options
}

#[test]
fn workers_sweep_hard_labels_and_beliefs() {
    for (model, errand) in [
        ("-n 30k -k 4 --degree 40 --ratio 5", "sweep"),
        ("-n 50k -k 2 --degree 6 --ratio 5", "beliefs"),
    ] {
        agrees(
            &Folder::with_graph(model),
            "64MiB",
            &options(|_| {}),
            &["audit", errand],
        );
    }
}

#[test]
fn workers_find_many_communities_by_either_objective_or_a_given_number() {
    let folder = Folder::with_graph("-n 40k -k 200 --degree 16 --mixing 0.3");
    let errands = ["merge moves", "conquer", "contract", "merge counts"];
    for options in [
        options(|_| {}),
        options(|options| options.objective = Objective::Modularity),
        options(|options| options.k = Some(200)),
        options(|options| options.rounds = Some(3)),
    ] {
        agrees(&folder, "64MiB", &options, &errands);
    }
}

#[test]
fn workers_keep_a_contraction_that_the_driver_has_no_room_for() {
    let folder = Folder::with_graph("-n 200k -k 2000 --degree 16 --mixing 0.3");
    for objective in [Objective::Sbm, Objective::Modularity] {
        let options = options(|options| options.objective = objective);
        agrees(&folder, "16MiB", &options, &["volumes", "move"]);
    }
}

#[test]
fn workers_use_the_weights() {
    let planted = Planted::new(&[300; 40], 30, 8.0, 1);
    let weight = |a: usize, b: usize| if a / 300 == b / 300 { 30.0 } else { 0.1 };
    let folder = planted.folder(Some(&weight));
    agrees(
        &folder,
        "64MiB",
        &options(|_| {}),
        &["weigh", "count by weight"],
    );
}

#[test]
fn workers_find_the_entities_among_records() {
    let folder = Records::new(20_000, 1).folder();
    folder
        .run("import g.bin --min-weight 0.5 -o likely.bin")
        .ok();
    for (file, objective, resolution) in [
        ("g.bin", Objective::Cpm, Some(0.4)),
        ("likely.bin", Objective::Components, None),
    ] {
        let options =
            options(|options| (options.objective, options.resolution) = (objective, resolution));
        let workers = Inline::new("16MiB", Vec::new());
        let (_, labels) = across(&workers, Edges::Shared(folder.path(file)), &options);
        assert!(
            folder.score(labels.as_bytes(), "ari") > 0.999,
            "{objective:?}"
        );
    }
}

#[test]
fn workers_import_the_graph_that_one_machine_does() {
    let planted = Planted::new(&[2000; 3], 30, 8.0, 1);
    let folder = Folder::new();
    let mut parts = Vec::new();
    // The parts overlap, and one is empty.
    for (number, edges) in [&planted.edges[..50_000], &[], &planted.edges[40_000..]]
        .iter()
        .enumerate()
    {
        let lines = edges.iter().map(|(a, b)| format!("n{a},n{b}\n"));
        let name = format!("{number}.csv");
        folder.write(
            &name,
            format!("source,target\n{}", lines.collect::<String>()),
        );
        parts.push(folder.path(&name));
    }
    let edges = Edges::Parts {
        count: parts.len(),
        weighted: false,
    };
    let (report, labels) = across(&Inline::new("16MiB", parts), edges, &options(|_| {}));
    assert_eq!(
        (report.nodes, report.edges),
        folder.counts("0.csv 1.csv 2.csv")
    );
    let truth = planted.truth.iter().map(|class| format!("{class}\n"));
    folder.write("truth.tsv", truth.collect::<String>());
    assert!(folder.score(labels.as_bytes(), "misclassified") < 0.002);
}
