//! The graph at one level, and a clustering of it.

use crate::budget::Buffer;
use crate::columns::ColumnFile;
use crate::engine::Graph;
use crate::error::Result;
use crate::sets::NONE;
use crate::sets::Node;

/// All volumes add up to about this. As integers they take 4 bytes and never drift.
pub const TOTAL_VOLUME: f64 = (1u64 << 31) as f64;

/// The user's graph, or a contraction of it.
pub struct Level<'a> {
    pub graph: &'a Graph,
    /// A contraction's edges between nodes, and each node's volume, inside edges included.
    pub contracted: Option<(ColumnFile, Buffer<u32>)>,
}

impl<'a> Level<'a> {
    pub fn first(graph: &'a Graph) -> Self {
        Self {
            graph,
            contracted: None,
        }
    }

    pub fn nodes(&self) -> usize {
        self.contracted
            .as_ref()
            .map_or(self.graph.file.nodes(), |(file, _)| file.nodes())
    }

    /// The file, for one pass.
    pub fn pass(&self) -> &ColumnFile {
        self.contracted
            .as_ref()
            .map_or_else(|| self.graph.pass(), |(file, _)| file)
    }

    /// Whether `passes` more may be made. Those over a contraction are not counted.
    pub fn allows(&self, passes: u32) -> bool {
        self.contracted.is_some() || self.graph.passes_left() >= passes
    }

    /// What this level's weights are multiplied by, to be in units of the user's mean weight.
    pub fn unit(&self) -> f32 {
        if self.contracted.is_some() {
            1.0
        } else {
            (1.0 / self.graph.mean_weight) as f32
        }
    }

    /// The ends of all edges, in those units.
    pub fn total_weight(&self) -> f64 {
        self.graph.file.entries().max(1) as f64
    }

    /// The weight expected by chance between two volumes, divided by their product.
    pub fn chance(&self) -> f64 {
        self.total_weight() / (TOTAL_VOLUME * TOTAL_VOLUME)
    }

    /// The volume of `node`, whose column's weights add up to `weight`.
    #[inline]
    pub fn volume(&self, node: u32, weight: f64) -> u32 {
        match &self.contracted {
            Some((_, volumes)) => volumes[node as usize],
            None if weight > 0.0 => ((weight / self.graph.mean_weight / self.total_weight()
                * TOTAL_VOLUME) as u32)
                .max(1),
            None => 0,
        }
    }

    /// Adds each node's volume to `sums[group(node)]`, which start from zero.
    pub fn add_volumes(&self, sums: &mut [u32], group: impl Fn(u32) -> u32) -> Result<()> {
        sums.fill(0);
        let mut add = |node, volume: u32| {
            sums.get_mut(group(node) as usize)
                .into_iter()
                .for_each(|sum| *sum = sum.saturating_add(volume))
        };
        if let Some((_, volumes)) = &self.contracted {
            volumes
                .iter()
                .enumerate()
                .for_each(|(node, &volume)| add(node as u32, volume));
            return Ok(());
        }
        let mut weight = 0.0;
        self.pass().scan(|chunk| {
            for piece in chunk.pieces() {
                weight += piece.volume();
                if piece.last {
                    add(
                        piece.node.0,
                        self.volume(piece.node.0, std::mem::take(&mut weight)),
                    );
                }
            }
            Ok(())
        })
    }
}

/// Each node's community, and each community's volume. Both have one place for each node.
pub struct Clustering {
    pub of: Buffer<u32>,
    pub volumes: Buffer<u32>,
}

impl Clustering {
    pub fn new(level: &Level<'_>, of: Buffer<u32>) -> Result<Self> {
        let mut volumes = Buffer::filled(
            &level.graph.context.ledger,
            "community volumes",
            level.nodes(),
            0,
        )?;
        level.add_volumes(&mut volumes, |node| of[node as usize])?;
        Ok(Self { of, volumes })
    }

    /// Numbers the communities from 0, and returns them with their volumes. A node without an
    /// edge gets [`NONE`].
    pub fn compact(self, level: &Level<'_>) -> Result<(Buffer<u32>, Buffer<u32>)> {
        let Self {
            mut of,
            volumes: mut numbers,
        } = self;
        let count = numbers.iter().filter(|&&volume| volume > 0).count();
        let mut volumes =
            Buffer::with_capacity(&level.graph.context.ledger, "community volumes", count)?;
        for place in numbers.iter_mut() {
            let volume = std::mem::replace(place, NONE);
            if volume > 0 {
                *place = volumes.len() as u32;
                volumes.push(volume)?;
            }
        }
        of.iter_mut().for_each(|community| {
            *community = numbers.get(*community as usize).copied().unwrap_or(NONE)
        });
        Ok((of, volumes))
    }
}

/// Every node in a community of its own, but for those of the user's that have no edge.
pub fn singletons(level: &Level<'_>) -> Result<Buffer<u32>> {
    let linked = level.graph.linked().filter(|_| level.contracted.is_none());
    let own = |node: usize| {
        if linked.is_none_or(|linked| linked.contains(Node(node as u32))) {
            node as u32
        } else {
            NONE
        }
    };
    Buffer::from_fn(&level.graph.context.ledger, "labels", level.nodes(), own)
}
