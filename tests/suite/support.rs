//! Runs the binary in a scratch folder, and measures it from outside.
#![allow(unsafe_code)]

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub const BINARY: &str = env!("CARGO_BIN_EXE_sbm-ooc");

/// The kernel's peak for a process includes that of the one it was forked from. So a small shell
/// forks it and leaves, and this process adopts it.
const LAUNCH: &str = r#"exec 3<&0; (while kill -0 $$ 2>/dev/null; do sleep 0.002; done; eval "$1") <&3 & echo $! > "$0""#;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub struct Folder(tempfile::TempDir);

pub struct Run {
    pub status: i32,
    pub out: Vec<u8>,
    pub err: String,
    pub peak: u64,
}

impl Run {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    #[track_caller]
    pub fn fails(self, status: i32, words: &str) -> Self {
        assert!(
            self.status == status && self.err.contains(words),
            "status {}: {}",
            self.status,
            self.err
        );
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        self.fails(0, words)
    }

    #[track_caller]
    pub fn within(self, mebibytes: u64) -> Self {
        assert!(
            (1 << 20..=mebibytes << 20).contains(&self.peak),
            "peak {} KiB in {mebibytes} MiB",
            self.peak >> 10
        );
        self
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.out).unwrap()
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_slice(&self.ok().out).unwrap()
    }

    /// The budget that a refusal suggests, in MiB.
    #[track_caller]
    pub fn suggestion(self) -> u64 {
        let run = self.fails(3, "use --budget ");
        run.err
            .rsplit("--budget ")
            .next()
            .unwrap()
            .trim()
            .trim_end_matches("MiB")
            .parse()
            .unwrap()
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// A folder with `g.bin` and `truth.tsv`.
    pub fn with_graph(model: &str) -> Self {
        let folder = Self::new();
        folder
            .run(&format!("generate {model} --truth truth.tsv -o g.bin"))
            .ok();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(name), contents).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn listing(&self) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(&self.0)
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Runs the binary with `arguments`, which a shell reads.
    pub fn run(&self, arguments: &str) -> Run {
        self.shell(&format!("exec '{BINARY}' {arguments}"), Vec::new())
    }

    /// Runs the binary with `arguments`, and with `input` through a pipe.
    pub fn pipe(&self, input: impl AsRef<[u8]>, arguments: &str) -> Run {
        self.shell(
            &format!("exec '{BINARY}' {arguments}"),
            input.as_ref().into(),
        )
    }

    /// Runs `script`, in which `$B` is the binary.
    pub fn shell(&self, script: &str, input: Vec<u8>) -> Run {
        let scratch = Self::new();
        // SAFETY: the call only sets a flag of this process.
        assert_eq!(unsafe { libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1) }, 0);
        let mut shell = Command::new("sh");
        shell
            .args(["-c", LAUNCH])
            .arg(scratch.path("pid"))
            .arg(script)
            .current_dir(&self.0)
            .env("B", BINARY);
        let [out, err] = ["out", "err"].map(|name| File::create(scratch.path(name)).unwrap());
        let mut launcher = shell
            .stdin(Stdio::piped())
            .stdout(out)
            .stderr(err)
            .spawn()
            .unwrap();
        let mut stdin = launcher.stdin.take().unwrap();
        assert!(launcher.wait().unwrap().success());
        // It may stop reading early.
        let _ = stdin.write_all(&input);
        drop(stdin);
        let (pid, mut status) = (
            String::from_utf8(scratch.read("pid"))
                .unwrap()
                .trim()
                .parse()
                .unwrap(),
            0,
        );
        // SAFETY: zero is a valid `rusage`, and the call only fills it and `status`.
        let usage = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            assert_eq!(libc::wait4(pid, &mut status, 0, &mut usage), pid);
            usage
        };
        let status = if libc::WIFEXITED(status) {
            libc::WEXITSTATUS(status)
        } else {
            -libc::WTERMSIG(status)
        };
        Run {
            status,
            out: scratch.read("out"),
            err: String::from_utf8(scratch.read("err")).unwrap(),
            peak: usage.ru_maxrss as u64 * 1024,
        }
    }

    /// A figure of `labels` against `truth.tsv`.
    pub fn score(&self, labels: &[u8], figure: &str) -> f64 {
        self.pipe(labels, "score - --truth truth.tsv --json").json()[figure]
            .as_f64()
            .unwrap()
    }

    /// Clusters `g.bin`, mapped or piped, and returns the report and the share misplaced.
    #[track_caller]
    pub fn cluster(&self, piped: bool, mebibytes: u64, options: &str) -> (Value, f64) {
        let arguments = format!("--budget {mebibytes}MiB --report report.json {options}");
        let run = if piped {
            self.pipe(self.read("g.bin"), &arguments)
        } else {
            self.run(&format!("{arguments} < g.bin"))
        };
        let labels = run.ok().within(mebibytes).out;
        (
            self.json("report.json"),
            self.score(&labels, "misclassified"),
        )
    }

    /// The nodes and edges of the graph that `arguments` name, once verified.
    #[track_caller]
    pub fn counts(&self, arguments: &str) -> (u64, u64) {
        let info = self
            .run(&format!("info --json --verify {arguments}"))
            .json();
        (
            info["nodes"].as_u64().unwrap(),
            info["edges"].as_u64().unwrap(),
        )
    }
}

/// The edges of cliques of `size` nodes, the first of which starts at the node `first`.
pub fn cliques(first: usize, count: usize, size: usize) -> String {
    let pairs = (0..size).flat_map(|b| (0..b).map(move |a| (a, b)));
    let of = |start: usize| {
        pairs
            .clone()
            .map(move |(a, b)| format!("{} {}\n", start + a, start + b))
    };
    (0..count)
        .flat_map(|clique| of(first + clique * size))
        .collect()
}

/// The columns of tab-separated lines.
pub fn rows(text: &str) -> Vec<Vec<&str>> {
    text.lines()
        .map(|line| line.split('\t').collect())
        .collect()
}

pub fn sorted_lines(text: &str) -> Vec<&str> {
    let mut lines: Vec<&str> = text.lines().collect();
    lines.sort_unstable();
    lines
}

/// One line for each of the `edges`.
pub fn edge_list(edges: &[(usize, usize)]) -> String {
    edges.iter().map(|(a, b)| format!("{a} {b}\n")).collect()
}

/// The community of each node that has one, as a run has printed them.
pub struct Labelling<'a>(HashMap<&'a str, &'a str>);

impl<'a> Labelling<'a> {
    pub fn of(text: &'a str) -> Self {
        Self::of_column(text, 1)
    }

    /// The labels in one `column` of a table without a header.
    pub fn of_column(text: &'a str, column: usize) -> Self {
        let pairs = rows(text).into_iter().map(|row| (row[0], row[column]));
        Self(pairs.filter(|pair| pair.1 != "-1").collect())
    }

    pub fn of_node(&self, node: usize) -> Option<&str> {
        self.0.get(node.to_string().as_str()).copied()
    }

    /// The sizes of the communities, from the largest.
    pub fn sizes(&self) -> Vec<usize> {
        let mut sizes = HashMap::new();
        for label in self.0.values() {
            *sizes.entry(label).or_insert(0) += 1;
        }
        let mut sizes: Vec<usize> = sizes.into_values().collect();
        sizes.sort_unstable_by(|a, b| b.cmp(a));
        sizes
    }

    /// The connected pieces that the communities fall into, in the graph with these `edges`.
    pub fn pieces(&self, edges: &[(usize, usize)]) -> usize {
        let last = edges.iter().map(|&(a, b)| a.max(b)).max().unwrap();
        let labels: Vec<_> = (0..=last).map(|node| self.of_node(node)).collect();
        let mut parents: Vec<usize> = (0..=last).collect();
        let mut count = self.0.len();
        let is_inside = |&&(a, b): &&(usize, usize)| labels[a].is_some() && labels[a] == labels[b];
        for &(a, b) in edges.iter().filter(is_inside) {
            let [a, b] = [a, b].map(|mut node| {
                while parents[node] != node {
                    parents[node] = parents[parents[node]];
                    node = parents[node];
                }
                node
            });
            parents[a] = b;
            count -= usize::from(a != b);
        }
        count
    }
}
