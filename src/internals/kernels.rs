//! The inner loops, each on its own and on one thread, for `benches/`.

use std::io::Seek;

use crate::budget::{ByteSize, MIB};
use crate::columns::{ColumnFile, gaps};
use crate::context::{Context, Resources};
use crate::engine::Graph;
use crate::engine::planted::sweeps::{Mode, Model, Polished};
use crate::error::Result;
use crate::generate::{BlockModel, Generator};
use crate::random::hash;
use crate::sets::{Node, Packed};
use crate::spectral::{Block, GroupsBuilder, Operator, Thinning};
use crate::spill::Sorter;
use crate::task::Labels;

/// The resources of a benchmark: 64 MiB and one thread.
pub fn resources() -> Resources {
    Resources {
        threads: Some(1),
        ..Resources::new(ByteSize::mib(64))
    }
}

/// A generated graph in a temporary file, with its true labels.
pub struct Workload {
    graph: Graph,
    polished: Polished,
}

impl Workload {
    /// Generates the graph of `model`.
    pub fn new(model: &BlockModel) -> Result<Self> {
        let context = Context::new(&resources());
        let generator = Generator::new(&context, model)?;
        let nodes = model.nodes as usize;
        let k = model.k as usize;
        let mut of = Packed::new(&context.ledger, "labels", nodes, k as u64)?;
        generator.truth(|node, community| {
            of.set(node, community.0);
            Ok(())
        })?;
        let mut file = generator.write(context.temp_file()?, 0)?;
        file.rewind()?;
        let graph = Graph::new(
            &context,
            ColumnFile::open(&context, file, "workload")?,
            None,
        )?;
        let mut polished = Polished::new(Labels { of, nodes, k });
        polished.measure(&graph)?;
        Ok(Self { graph, polished })
    }

    /// The entries in the graph.
    pub fn entries(&self) -> u64 {
        self.graph.file.entries()
    }

    /// Maps, checks and decodes the whole file.
    pub fn decode(&self) -> Result<()> {
        self.graph.file.scan(|chunk| {
            std::hint::black_box(chunk.rows());
            Ok(())
        })
    }

    /// One sweep over all nodes.
    pub fn sweep(&mut self) -> Result<f64> {
        let model = Model::fit(&self.polished.tally, false);
        Ok(self
            .polished
            .sweep(&self.graph, model, Mode::All, None)?
            .moved)
    }

    /// A closure that multiplies four vectors by the operator of the first `columns` columns, and the
    /// number of entries in that block.
    pub fn block_product(
        &self,
        columns: usize,
    ) -> Result<(impl FnMut() -> Result<()> + use<>, u64)> {
        let context = &self.graph.context;
        let mut block = Block::new(context, self.graph.file.nodes(), usize::MAX);
        let mut groups = GroupsBuilder::new(context, usize::MAX);
        block.fill(
            &mut self.graph.file.stream()?,
            columns,
            Thinning::new(1.0, 0),
        )?;
        block.rows(columns, usize::MAX, 16 * MIB, |_, members| {
            if members.len() > 1 {
                groups.push(members)
            } else {
                Ok(())
            }
        })?;
        let operator = Operator::adjacency(&context.ledger, groups.finish()?, columns)?;
        let mut rows = vec![[[0.0; 4]; 2]; columns];
        Ok((
            move || operator.apply([1.0, 0.0, 0.0], &mut rows),
            block.entries,
        ))
    }
}

/// Decodes columns of 40 gaps of 17 bits from `bytes`, with the portable decoder or the one that suits
/// the processor.
pub fn unpack(bytes: &[u8], portable: bool) {
    let mut rows = [Node(0); 40 + gaps::SLACK];
    for bit in (0..8 * bytes.len()).step_by(40 * 17) {
        if portable {
            gaps::unpack_portable(bytes, bit, 17, bytemuck::cast_slice_mut(&mut rows[..40]))
        } else {
            gaps::unpack(bytes, bit, 17, 40, &mut rows)
        }
        std::hint::black_box(&rows);
    }
}

/// Sorts `keys` random keys in an eighth of the memory that they take.
pub fn external_sort(keys: u64) -> Result<()> {
    let mut sorter = Sorter::new(&Context::new(&resources()), keys as usize);
    (0..keys).try_for_each(|key| sorter.push(hash(0, key) >> 1))?;
    sorter.drain(|keys| {
        std::hint::black_box(keys);
        Ok(())
    })
}
