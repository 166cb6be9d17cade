//! Interruptions, bad outputs, terminals and help.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use crate::support::{BINARY, Folder, cliques};

#[test]
fn a_signal_ends_the_process_and_leaves_nothing_behind() {
    let folder = Folder::new();
    folder.write("labels.tsv", "old");
    for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        let arguments = [
            "-o",
            "labels.tsv",
            "--report",
            "report.json",
            "--temp-dir",
            ".",
            "--budget",
            "8M",
        ];
        let mut child = Command::new(BINARY)
            .args(arguments)
            .current_dir(folder.path(""))
            .stdin(Stdio::piped())
            .spawn()
            .unwrap();
        let mut stdin = child.stdin.take().unwrap();
        // More than a pipe holds, so it is well under way and has spilled.
        stdin.write_all(cliques(0, 100, 100).as_bytes()).unwrap();
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        drop(stdin);
        let status = child.wait().unwrap();
        // A shell's background job inherits SIGINT as ignored, and then finishes.
        if signal == libc::SIGINT && status.success() {
            std::fs::remove_file(folder.path("report.json")).unwrap();
            folder.write("labels.tsv", "old");
            continue;
        }
        assert_eq!(status.signal(), Some(signal));
        assert_eq!(
            (folder.listing(), folder.read("labels.tsv")),
            (vec!["labels.tsv".into()], b"old".into())
        );
    }
}

#[test]
fn a_full_disk_keeps_the_old_output_whole() {
    let folder = Folder::with_graph("-n 50k -k 2 --degree 20 --ratio 9");
    folder
        .write("labels.tsv", "old")
        .shell("ulimit -f 64; exec $B g.bin -o labels.tsv", Vec::new())
        .fails(1, "labels.tsv");
    folder.run("g.bin > /dev/full").fails(1, "No space left");
    folder.run("export g.bin -o g.txt").ok();
    folder
        .shell(
            "ulimit -f 64; exec $B g.txt --budget 8M --temp-dir .",
            Vec::new(),
        )
        .fails(1, "--temp-dir");
    assert_eq!(
        (folder.listing().len(), folder.read("labels.tsv")),
        (4, b"old".into())
    );
}

#[test]
fn a_bad_output_is_found_before_the_input_is_read() {
    let folder = Folder::new();
    folder
        .write("g.txt", "1 2\n")
        .pipe("not a graph", "-o missing/labels.tsv")
        .fails(
            1,
            "cannot write missing/labels.tsv: No such file or directory (os error 2)\n",
        );
    for job in [
        "g.txt -o g.txt",
        "-o ./g.txt < g.txt",
        "import . -o g.txt",
        "g.txt --report g.txt",
        "export g.txt >> g.txt",
    ] {
        folder.run(job).fails(2, "is also the input");
    }
    folder
        .run("g.txt -o same --report same")
        .fails(2, "two results");
    folder
        .run("missing.txt")
        .fails(1, "cannot read missing.txt");
    assert_eq!(
        (folder.listing().len(), folder.read("g.txt")),
        (1, b"1 2\n".into())
    );
}

#[test]
fn a_reader_that_leaves_ends_the_run_quietly() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 20 --ratio 9");
    for job in [
        "g.bin",
        "g.bin --online",
        "export g.bin",
        "generate -n 1M -k 2 --degree 20 --ratio 9 --truth t.tsv",
    ] {
        assert_eq!(
            folder
                .shell(&format!("($B {job}; echo $? >&2) | head -c 9"), Vec::new())
                .err,
            "0\n",
            "{job}"
        );
    }
    assert_eq!(
        folder
            .read("t.tsv")
            .iter()
            .filter(|&&byte| byte == b'\n')
            .count(),
        1_000_000
    );
}

#[test]
fn a_reader_that_leaves_costs_no_named_file() {
    let model = "-n 100k -k 2 --degree 20 --ratio 9";
    let folder = Folder::with_graph(model);
    for job in [
        "g.bin -q --report r.json".into(),
        format!("generate {model} -o again.bin --truth -"),
    ] {
        let script = format!("($B {job}; echo $? >&2) | head -c 9");
        assert_eq!(folder.shell(&script, Vec::new()).err, "0\n", "{job}");
    }
    assert_eq!(folder.json("r.json")["k"], 2);
    assert!(folder.read("again.bin") == folder.read("g.bin"));
}

#[test]
fn an_open_descriptor_is_written_through_and_a_link_is_followed() {
    let folder = Folder::new();
    folder.write("g.txt", "1 2\n").write("job.log", "old\n");
    let script = "ln -s /dev/stderr log; ln -s new.tsv link; \
                  $B g.txt -q -o /dev/stderr 2>> job.log; $B g.txt -q -o log 2>> job.log; \
                  (echo a; $B g.txt -q -o /dev/stdout; echo b) > out; $B g.txt -o link";
    folder.shell(script, Vec::new()).ok();
    let labels = "1\t0\n2\t0\n";
    for (name, expected) in [
        ("job.log", format!("old\n{labels}{labels}")),
        ("out", format!("a\n{labels}b\n")),
        ("new.tsv", labels.into()),
    ] {
        assert_eq!(String::from_utf8(folder.read(name)).unwrap(), expected);
    }
}

#[test]
fn a_mounted_file_is_overwritten_and_an_owner_is_kept() {
    let folder = Folder::new();
    folder.write("g.txt", "1 2\n").write("owned", "old");
    folder.write("host", "old, and long").write("mounted", "");
    let may = |script: &str| folder.shell(script, Vec::new()).status == 0;
    if !may("unshare -m mount --bind host mounted && chown 12:34 owned") {
        return eprintln!("SKIPPED: mounting and giving files away take root");
    }
    assert!(may(
        "unshare -m sh -c 'mount --bind host mounted && $B g.txt -o mounted'"
    ));
    assert_eq!(folder.read("host"), b"1\t0\n2\t0\n");
    let owner = folder.shell("$B g.txt -o owned && stat -c %u:%g owned", Vec::new());
    assert_eq!(owner.ok().text(), "12:34\n");
    assert_eq!(folder.listing().len(), 4);
}

#[test]
fn a_file_that_shrinks_is_an_error() {
    let folder = Folder::with_graph("-n 200k -k 2 --degree 20 --ratio 9");
    let script = "($B export g.bin; echo status $? >&2) | (head -c 9; : > g.bin; cat) > /dev/null";
    folder
        .shell(script, Vec::new())
        .says("shrank")
        .says("status 1");
}

#[test]
fn a_terminal_gets_help_and_a_bar_but_no_binary() {
    let folder = Folder::with_graph("-n 100k -k 2 --degree 20 --ratio 9");
    let on_terminal = |arguments: &str| {
        let python =
            "import os, pty, sys; sys.exit(os.waitstatus_to_exitcode(pty.spawn(sys.argv[1:])))";
        folder.shell(
            &format!("TERM=xterm python3 -c '{python}' $B {arguments} >&2"),
            Vec::new(),
        )
    };
    on_terminal("").says("Examples:");
    on_terminal("generate -n 100 -k 2 --degree 5 --ratio 3")
        .fails(2, "will not be written to a terminal");
    on_terminal("g.bin -o labels.tsv")
        .says("\x1b[")
        .says("2 communities");
    assert!(
        folder.run("g.bin -q").ok().err.is_empty() && !folder.run("g.bin").err.contains('\x1b')
    );
    assert!(folder.run("--help").ok().text().starts_with("Examples:"));
    assert!(
        folder
            .run("completions bash")
            .ok()
            .text()
            .contains("--budget")
    );
    assert!(folder.run("man").ok().text().contains("power\\-law"));
    for usage in [
        "--budget lots",
        "-k 0",
        "--passes 0",
        "--h -1",
        "--online --objective modularity",
    ] {
        folder.run(&format!("g.bin {usage}")).fails(2, "error");
    }
}
