//! Where results go: standard output, or files that appear only when whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use sbm_ooc::{Input, LabelWriter, Observer, OutputFile, Resources};
use serde::Serialize;

use crate::console::Console;
use crate::failure::{Failure, Outcome};

/// The endings that promise a compressed file, which no output is.
const COMPRESSED_ENDINGS: [&str; 8] = ["gz", "tgz", "bz2", "xz", "zst", "zstd", "lz4", "zip"];
/// The endings of pictures and spreadsheets, which no output is.
const FOREIGN_ENDINGS: [&str; 6] = ["png", "jpg", "jpeg", "pdf", "xls", "xlsx"];

/// One result's destination.
pub struct Output {
    target: Target,
    /// Whether the destination is a file that will be there after the run, and not a stream.
    is_kept: bool,
    /// Whether the run goes on if the reader of this stream leaves.
    outlives_reader: bool,
}

enum Target {
    Stdout(File),
    File(OutputFile),
    /// A stream whose reader has left.
    Nobody,
}

/// Opens a command's outputs before its work starts, and keeps them off its input and each other.
pub struct Outputs<'a> {
    input: Option<&'a Input<'a>>,
    console: &'a Console,
    /// Other files that the command reads.
    protected: Vec<fs::Metadata>,
    taken: Vec<PathBuf>,
}

impl<'a> Outputs<'a> {
    pub fn new(input: Option<&'a Input<'a>>, console: &'a Console) -> Self {
        Self {
            input,
            console,
            protected: Vec::new(),
            taken: Vec::new(),
        }
    }

    /// Keeps the outputs that are opened from now on off the file at `path`, if one is given.
    pub fn protect(&mut self, path: Option<&Path>) {
        self.protected
            .extend(path.and_then(|path| fs::metadata(path).ok()));
    }

    fn is_read(&self, file: &fs::Metadata) -> bool {
        let is_same = |other: &fs::Metadata| (other.dev(), other.ino()) == (file.dev(), file.ino());
        let is_protected = file.is_file() && self.protected.iter().any(is_same);
        is_protected || self.input.is_some_and(|input| input.includes(file))
    }

    /// Opens the output at `path`. `None` and `-` are standard output.
    pub fn open(&mut self, path: Option<&Path>) -> Outcome<Output> {
        let path = path.filter(|path| path.as_os_str() != "-");
        let stdout = File::from(io::stdout().as_fd().try_clone_to_owned()?);
        let name = path.map_or_else(
            || "standard output".into(),
            |path| path.display().to_string(),
        );
        let existing = path.map_or_else(|| stdout.metadata(), fs::metadata).ok();
        if existing.as_ref().is_some_and(|file| self.is_read(file)) {
            return Err(Failure::Usage(format!(
                "{name} is also the input; write to another file"
            )));
        }
        let place = path.map_or_else(PathBuf::new, |path| {
            fs::canonicalize(path)
                .or_else(|_| std::path::absolute(path))
                .unwrap_or_default()
        });
        let is_kept = existing.is_none_or(|existing| existing.is_file());
        if self.taken.contains(&place) && (path.is_none() || is_kept) {
            return Err(Failure::Usage(format!(
                "two results would go to {name}; give each its own file"
            )));
        }
        self.taken.push(place);
        let target = match path {
            Some(path) => Target::File(OutputFile::create(path)?),
            None => Target::Stdout(stdout),
        };
        if is_kept && has_ending(path, &FOREIGN_ENDINGS) {
            self.console.warning(&format!(
                "{name} will not have the format that its name promises; end a table in .tsv, .csv or .parquet, and a plot in .svg or .html"
            ));
        }
        if is_kept && has_ending(path, &COMPRESSED_ENDINGS) {
            self.console.warning(&format!(
                "{name} will not be compressed, whatever its name; drop the last ending, and compress the file afterwards"
            ));
        }
        Ok(Output {
            target,
            is_kept,
            outlives_reader: false,
        })
    }

    /// Opens the output at `path`, if a path is given.
    pub fn optional(&mut self, path: Option<&Path>) -> Outcome<Option<Output>> {
        path.map(|path| self.open(Some(path))).transpose()
    }

    /// An output for a column file, which would garble a terminal.
    pub fn binary(&mut self, path: Option<&Path>) -> Outcome<Output> {
        let output = self.open(path)?;
        if matches!(&output.target, Target::Stdout(stdout) if stdout.is_terminal()) {
            return Err(Failure::Usage(
                "a column file is binary and will not be written to a terminal; pipe it, or use -o FILE"
                    .into(),
            ));
        }
        Ok(output)
    }
}

fn has_ending(path: Option<&Path>, endings: &[&str]) -> bool {
    let ending = path.and_then(Path::extension).unwrap_or_default();
    endings
        .iter()
        .any(|listed| ending.eq_ignore_ascii_case(listed))
}

/// If one of a run's `outputs` is a file, a closed pipe at another no longer ends the run.
pub fn finish_files_regardless<'a>(outputs: impl IntoIterator<Item = &'a mut Output>) {
    let outputs: Vec<&mut Output> = outputs.into_iter().collect();
    let has_file = outputs.iter().any(|output| output.is_kept);
    for output in outputs {
        output.outlives_reader = has_file;
    }
}

impl Output {
    /// Whether the output is a file, and not a stream.
    pub fn is_kept(&self) -> bool {
        self.is_kept
    }

    /// A writer of a table, in the format that the ending of `path` names, or else as TSV.
    pub fn labels(self, path: Option<&Path>, resources: &Resources) -> Outcome<LabelWriter<Self>> {
        let ending = path.and_then(Path::extension).unwrap_or_default();
        Ok(match ending.to_ascii_lowercase().to_str() {
            Some("csv") => LabelWriter::csv(self),
            Some("parquet") => LabelWriter::parquet(self, resources)?,
            _ => LabelWriter::tsv(self),
        })
    }

    pub fn json(&mut self, value: &impl Serialize) -> io::Result<()> {
        let mut out = BufWriter::new(self);
        serde_json::to_writer_pretty(&mut out, value)?;
        out.write_all(b"\n").and_then(|()| out.flush())
    }

    /// Prints the fields of `value` that are not null, as JSON or as one line each.
    pub fn fields(mut self, value: &impl Serialize, json: bool) -> Outcome {
        let serde_json::Value::Object(mut fields) =
            serde_json::to_value(value).map_err(io::Error::from)?
        else {
            return Ok(());
        };
        fields.retain(|_, value| !value.is_null());
        if json {
            return Ok(self.json(&fields)?);
        }
        let width = fields.keys().map(String::len).max().unwrap_or(0);
        for (name, value) in &fields {
            let shown = match (value.as_u64(), value.as_f64(), value.as_str()) {
                (Some(bytes), ..) if name.ends_with("bytes") => {
                    format!("{bytes} ({})", sbm_ooc::ByteSize::new(bytes))
                }
                (None, Some(number), _) => format!("{number:.6}"),
                (.., Some(text)) => text.into(),
                _ => value.to_string(),
            };
            self.write_all(format!("{name:width$}  {shown}\n").as_bytes())?;
        }
        Ok(())
    }

    /// Makes a finished file appear under its name. A stream needs nothing.
    pub fn commit(self) -> sbm_ooc::Result<()> {
        match self.target {
            Target::Stdout(_) | Target::Nobody => Ok(()),
            Target::File(file) => file.commit(),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.target {
            Target::Stdout(stdout) => stdout.write(bytes),
            Target::File(file) => file.write(bytes),
            Target::Nobody => Ok(bytes.len()),
        };
        match written {
            Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe && self.outlives_reader => {
                self.target = Target::Nobody;
                Ok(bytes.len())
            }
            other => other,
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
