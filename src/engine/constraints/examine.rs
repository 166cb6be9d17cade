//! Looks into every community of a start: splits those that have come apart, and notes the nodes that
//! are in doubt.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use super::counted::{Counted, Judge};
use super::inside::{InnerEdges, Interior};
use super::split::split;
use crate::budget::Buffer;
use crate::context::Context;
use crate::engine::level::graph::LevelGraph;
use crate::engine::multilevel::rates::CommunityStats;
use crate::engine::multilevel::search::Search;
use crate::error::Result;
use crate::random::hash;
use crate::sets::{Node, NodeSet, SharedSet};
use crate::spill::Spool;

/// A node with more than this share of its edges inside its community is hardly ever better off in
/// another.
const SETTLED_SHARE: f64 = 0.6;

/// The communities after their splits.
pub struct Examined {
    pub counted: Counted,
    /// The nodes that might be better off elsewhere.
    pub doubtful: NodeSet,
    /// Those of them whose edges look more like a stranger's than like a member's.
    pub misfits: NodeSet,
}

/// What the jobs have found beside their labels.
struct Notes {
    doubtful: SharedSet,
    misfits: SharedSet,
    masses: Mutex<Masses>,
    total_volume: f64,
}

/// The masses of the parts' communities.
struct Masses {
    spool: Spool,
    /// Each part's number, and the bytes that its masses take.
    places: Vec<(usize, Range<u64>)>,
}

impl Notes {
    /// Notes the communities of a `part`, whose nodes are these `nodes` of the whole graph.
    fn take(
        &self,
        part: &LevelGraph<'_>,
        number: usize,
        nodes: &[Node],
        counted: &mut Counted,
    ) -> Result<()> {
        let masses = &counted.masses;
        let labels = &*counted.labels.load()?;
        // Without a split, every edge of the part lies inside a community.
        let is_split = masses.iter().any(|mass| mass.size == 0.0);
        let mut inside = 0.0;
        let mut volume = 0.0;
        part.scan(|batch| {
            for (piece, more) in batch.pieces().zip(batch.volumes) {
                let own = labels.get(piece.node);
                volume += more;
                inside += if is_split {
                    let entries = piece.entries().filter(|&(row, _)| labels.get(row) == own);
                    entries.map(|(_, weight)| f64::from(weight)).sum()
                } else {
                    piece.volume()
                };
                if piece.last {
                    let share = std::mem::take(&mut inside) / std::mem::take(&mut volume);
                    self.judge(nodes[piece.node.index()], share, masses[own as usize]);
                }
            }
            Ok(())
        })?;
        let Masses { spool, places } =
            &mut *self.masses.lock().unwrap_or_else(PoisonError::into_inner);
        let start = spool.len();
        spool.append(masses)?;
        places.push((number, start..spool.len()));
        Ok(())
    }

    #[inline]
    fn judge(&self, node: Node, share_inside: f64, community: CommunityStats) {
        if share_inside > SETTLED_SHARE {
            return;
        }
        self.doubtful.insert(node);
        let by_chance = community.volume / self.total_volume;
        if share_inside < by_chance.midpoint(community.inside / community.volume) {
            self.misfits.insert(node);
        }
    }
}

/// Examines the communities of `counted`, which have these inner `edges`.
pub fn examine(
    search: &Search<'_>,
    mut counted: Counted,
    edges: InnerEdges,
    judge: &Judge,
) -> Result<Examined> {
    let context = search.context;
    let ledger = &context.ledger;
    let nodes = counted.labels.nodes;
    let rates = counted.rates(search.level.noise);
    let mut notes = Notes {
        doubtful: SharedSet::new(ledger, "active nodes", nodes)?,
        misfits: SharedSet::new(ledger, "active nodes", nodes)?,
        masses: Mutex::new(Masses {
            spool: Spool::new(context, "communities", 0),
            places: Vec::new(),
        }),
        total_volume: counted.total().volume,
    };
    let masses = &counted.masses;
    let solve = |job: &Context, interior: Interior| {
        let Interior {
            level,
            nodes,
            labels,
            place,
        } = interior;
        let own = |at: usize| masses[place.outer(at)];
        let whole = Counted {
            masses: Buffer::from_fn(&job.ledger, "communities", labels.k, own)?,
            labels,
        };
        let seed = hash(search.cycle.seed, place.number as u64);
        let mut pieces = split(job, &level, whole, &rates, judge, seed)?;
        notes.take(&level, place.number, &nodes, &mut pieces)?;
        Ok(pieces.labels)
    };
    let labels = edges.solve(context, &mut counted.labels, solve)?;
    drop(counted);

    let Masses { spool, places } = notes
        .masses
        .get_mut()
        .unwrap_or_else(PoisonError::into_inner);
    places.sort_unstable_by_key(|place| place.0);
    let mut masses = Buffer::filled(ledger, "communities", labels.k, CommunityStats::default())?;
    let mut first = 0;
    for (_, bytes) in places {
        let len = (bytes.end - bytes.start) as usize / size_of::<CommunityStats>();
        spool.read_at(bytes.start, &mut masses[first..first + len])?;
        first += len;
    }
    let set_of = |mut shared: SharedSet| {
        let mut set = NodeSet::new(ledger, "active nodes", nodes)?;
        shared.move_to(&mut set);
        Ok::<_, crate::Error>(set)
    };
    Ok(Examined {
        counted: Counted { labels, masses },
        doubtful: set_of(notes.doubtful)?,
        misfits: set_of(notes.misfits)?,
    })
}
