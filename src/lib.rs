//! Finds the communities of a graph that is far larger than memory, inside a byte budget.
//!
//! ```
//! use sbm_ooc::{BlockModel, ByteSize, Contrast, GraphFormat, Input, NodeId, Options, Resources, Verdict};
//!
//! let resources = Resources::new(ByteSize::mib(16));
//! let mut columns = Vec::new();
//! let model = BlockModel::new(20_000, 3, Contrast::Ratio(30.0, 8.0));
//! sbm_ooc::generate(&model, GraphFormat::Columns, &resources, &mut columns, None)?;
//!
//! let input = Input::reader("example", std::io::Cursor::new(columns));
//! let mut labels = Vec::new();
//! let mut keep = |_: NodeId<'_>, community: Option<u32>| labels.push(community);
//! let report = sbm_ooc::cluster(input, &Options::default(), &resources, &mut keep)?;
//!
//! assert_eq!((report.k, report.verdict, labels.len()), (3, Verdict::Clear, 20_000));
//! # Ok::<(), sbm_ooc::Error>(())
//! ```
//!
//! The budget includes a fixed allowance for the program itself, so inside a larger program it
//! bounds what a call adds. The library installs no allocator. It does install a `SIGBUS` handler
//! when it first maps a file, and passes on any fault that is not its own.

// Each module imports only from the modules that are declared before it.
mod error;

mod amount;
mod budget;
mod processor;
mod random;
mod tuning;
mod weighing;

mod context;
mod sets;

mod executor;
mod spill;

mod remote;

mod columns;
mod store;

mod dictionary;
mod spectral;
mod text;

mod task;

mod export;
mod generate;
mod import;

mod engine;
mod paper;

mod report;
mod score;

mod api;

#[doc(hidden)]
pub mod internals;

pub use amount::Amount;
pub use api::{
    ExportOptions, Info, Plan, Regime, RunPath, Shape, cluster, cluster_rows, export, export_with,
    generate, import, info, plan, score, score_under,
};
pub use budget::ByteSize;
pub use columns::{ColumnWriter, Layout, NodeId};
pub use context::{Concession, Forgone, Observer, Remedy, Resources};
pub use error::{Error, ErrorKind, Result};
pub use export::{GraphFormat, LabelWriter};
pub use generate::{BlockModel, Contrast};
pub use import::{Format, Imported, Input, Repeats};
pub use report::{CommunityReport, LevelReport, Memory, Report, SweepReport, Theory};
pub use score::Score;
pub use spill::OutputFile;
pub use task::{
    ChangeRow, Changes, CommunityRow, LabelSink, Level, LinkRow, Method, NodeRow, NodeRun,
    Objective, Options, RowSink, Verdict, WeightMeaning,
};
