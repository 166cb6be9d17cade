//! The files that some paths stand for, each of which may be a folder of parts.

use std::fs;
use std::path::{Path, PathBuf};

use super::file_names::{is_marker, is_of_edges, is_of_nodes};
use super::members::{Container, graph_among, refuse_logged_table};
use crate::context::Context;
use crate::error::{Error, Result};

/// A file to read.
pub struct Found {
    pub path: PathBuf,
    /// Whether the file was found in a folder that the user named, and was not named itself.
    pub is_in_folder: bool,
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed =
        fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> =
        listed.map_err(|cause| Error::io(format!("cannot read {}", folder.display()), cause))?;
    paths.sort();
    Ok(paths)
}

/// The file at `path`, or else the files in that folder and in those below it, in order of name. Markers are left out.
pub(super) fn all_files(path: &Path) -> Result<Vec<PathBuf>> {
    let metadata = fs::metadata(path)
        .map_err(|cause| Error::io(format!("cannot read {}", path.display()), cause))?;
    if !metadata.is_dir() {
        return Ok(vec![path.into()]);
    }
    let mut files = Vec::new();
    for entry in entries(path)? {
        refuse_logged_table(
            &path.display().to_string(),
            &entry.file_name().unwrap_or_default().to_string_lossy(),
        )?;
        if !is_marker(&entry) {
            files.extend(all_files(&entry)?);
        }
    }
    Ok(files)
}

/// The files of the graph in `folder`.
fn graph_in(context: &Context, folder: &Path) -> Result<Vec<PathBuf>> {
    let files = all_files(folder)?;
    let within = |file: &PathBuf| {
        file.strip_prefix(folder)
            .unwrap_or(file)
            .to_string_lossy()
            .into_owned()
    };
    let paths: Vec<String> = files.iter().map(within).collect();
    let paths: Vec<&str> = paths.iter().map(String::as_str).collect();
    let are_chosen = graph_among(
        context,
        Container::Folder,
        &folder.display().to_string(),
        &paths,
    )?;
    Ok(files
        .into_iter()
        .zip(are_chosen)
        .filter_map(|(file, is_chosen)| is_chosen.then_some(file))
        .collect())
}

/// The files that `paths` stand for. The user is told of those that are skipped.
pub fn files_in(context: &Context, paths: &[PathBuf]) -> Result<Vec<Found>> {
    // A pattern such as `*.csv` takes in the table of nodes that graph tools save beside one of edges.
    let file_name = |path: &PathBuf| {
        path.file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let has_edges = paths.iter().any(|path| is_of_edges(&file_name(path)));
    let mut files = Vec::new();
    for path in paths {
        if has_edges && is_of_nodes(&file_name(path)) {
            let notice = format!(
                "{}: skipped as a table of nodes; rename it if it holds edges",
                path.display()
            );
            context.observer.notice(&notice);
        } else if path.as_os_str() != "-" && path.is_dir() {
            files.extend(graph_in(context, path)?.into_iter().map(|path| Found {
                path,
                is_in_folder: true,
            }));
        } else {
            // A file that is missing is refused before any other is read.
            if path.as_os_str() != "-" {
                all_files(path)?;
            }
            files.push(Found {
                path: path.clone(),
                is_in_folder: false,
            });
        }
    }
    Ok(files)
}
