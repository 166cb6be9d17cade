//! Leiden's two passes over a level: local moves, and refinement.

use rand::seq::SliceRandom;

use super::level::{Clustering, Level, singletons};
use super::links::Links;
use crate::budget::system::prefetch;
use crate::columns::{CHUNK_ENTRIES, Piece};
use crate::error::Result;
use crate::random::Generator;
use crate::sets::Node;
use crate::sets::{NONE, NodeSet};

/// A bound on the sweeps at one level.
const MOST_SWEEPS: usize = 40;
/// Sweeps stop when one gains less modularity than this; the next level gains more, for less.
const LEAST_GAIN: f64 = 2e-5;
/// Passes kept back from the moves, for contraction, merging and the final counts.
pub const RESERVED_PASSES: u32 = 5;

/// The objective, and the source of the order in which nodes are tried.
pub struct Rules {
    pub resolution: f64,
    /// No community may be emptied, and none started.
    pub keep_count: bool,
    pub random: Generator,
}

/// A clustering that is being changed, and the nodes that may still move.
struct State<'a> {
    clustering: &'a mut Clustering,
    active: NodeSet,
}

/// One node's choice.
struct Choice<'a> {
    /// Its column's last piece.
    piece: Piece<'a>,
    volume: u32,
    own: u32,
    /// What staying is worth, relative to being alone.
    staying: f64,
    /// The best other community, and what it is worth.
    best: (u32, f64),
}

impl Rules {
    /// Works out each active node's choice among the neighbours that `eligible` allows.
    fn pass(
        &mut self,
        level: &Level<'_>,
        state: &mut State<'_>,
        eligible: impl Fn(u32, u32) -> bool,
        mut act: impl FnMut(&mut State<'_>, Choice<'_>),
    ) -> Result<()> {
        let (mut links, mut order) = (
            Links::new(&level.graph.context.ledger, level.nodes())?,
            Vec::new(),
        );
        let (unit, price) = (level.unit(), self.resolution * level.chance());
        let (mut fresh, mut weight, mut inside) = (true, 0.0, 0.0);
        level.pass().scan_some(
            state,
            |state| Some(&state.active),
            |state, chunk| {
                order.clear();
                order.extend(0..chunk.len() as u16);
                order.shuffle(&mut self.random);
                for (turn, &index) in order.iter().enumerate() {
                    let (piece, Clustering { of, volumes }) =
                        (chunk.piece(index.into()), &*state.clustering);
                    if let Some(&next) = order.get(turn + 1) {
                        chunk
                            .piece(next.into())
                            .rows
                            .iter()
                            .for_each(|&row| prefetch(of, row.index()));
                    }
                    let own = of[piece.node.index()];
                    if own == NONE || !state.active.contains(piece.node) {
                        continue;
                    }
                    if std::mem::replace(&mut fresh, piece.last) {
                        links.reset(if piece.last {
                            piece.rows.len()
                        } else {
                            CHUNK_ENTRIES
                        });
                        (weight, inside) = (0.0, 0.0);
                    }
                    weight += piece.volume();
                    for (row, weight) in piece
                        .entries()
                        .filter(|&(row, _)| eligible(piece.node.0, row.0))
                    {
                        match of[row.index()] {
                            other if other == own => inside += f64::from(weight * unit),
                            NONE => {}
                            other => links.add(other, weight * unit),
                        }
                    }
                    if piece.last {
                        let volume = level.volume(piece.node.0, weight);
                        let cost = |others: u32| price * f64::from(volume) * f64::from(others);
                        let worths = links
                            .iter()
                            .map(|(other, weight)| (other, weight - cost(volumes[other as usize])));
                        let best = worths.fold((NONE, f64::MIN), |best, next| {
                            if next.1 > best.1 { next } else { best }
                        });
                        let staying = inside - cost(volumes[own as usize].saturating_sub(volume));
                        state.active.set(piece.node, false);
                        act(
                            state,
                            Choice {
                                piece,
                                volume,
                                own,
                                staying,
                                best,
                            },
                        );
                    }
                }
                Ok(())
            },
        )
    }

    /// Moves nodes to their best communities until few move. Returns the modularity gained.
    pub fn move_nodes(&mut self, level: &Level<'_>, clustering: &mut Clustering) -> Result<f64> {
        let mut state = State::new(level, clustering)?;
        let (keep_count, mut total, mut vacant) = (self.keep_count, 0.0, 0);
        for _ in (0..MOST_SWEEPS).take_while(|_| level.allows(RESERVED_PASSES + 1)) {
            let mut gain = 0.0;
            self.pass(
                level,
                &mut state,
                |_, _| true,
                |state,
                 Choice {
                     piece,
                     volume,
                     own,
                     staying,
                     mut best,
                 }| {
                    let volumes = &state.clustering.volumes;
                    let alone = volumes[own as usize] <= volume;
                    if best.1.max(staying) < 0.0 && !alone && !keep_count {
                        let mut places = (vacant..volumes.len()).chain(0..vacant);
                        vacant = places
                            .find(|&place| volumes[place] == 0)
                            .unwrap_or(own as usize);
                        best = (vacant as u32, 0.0);
                    }
                    // The margin keeps rounding from passing a node back and forth.
                    if best.1 > staying + 1e-6 * staying.abs() && !(alone && keep_count) {
                        gain += 2.0 * (best.1 - staying) / level.total_weight();
                        state.shift(piece.node.0, volume, best.0);
                        for &row in piece
                            .rows
                            .iter()
                            .filter(|&&row| state.clustering.of[row.index()] != best.0)
                        {
                            state.active.set(row, true);
                        }
                    }
                },
            )?;
            total += gain;
            if gain < LEAST_GAIN {
                break;
            }
        }
        Ok(total)
    }

    /// Cuts each community into connected parts, which the next level can move one by one. A node
    /// that is still alone joins the best part of its own community.
    pub fn refine(&mut self, level: &Level<'_>, communities: &[u32]) -> Result<Clustering> {
        let mut parts = Clustering::new(level, singletons(level)?)?;
        let together = |a: u32, b: u32| communities[a as usize] == communities[b as usize];
        self.pass(
            level,
            &mut State::new(level, &mut parts)?,
            together,
            |state, choice| {
                if choice.best.1 >= 0.0 {
                    state.shift(choice.piece.node.0, choice.volume, choice.best.0);
                    state.active.set(Node(choice.best.0), false);
                }
            },
        )?;
        Ok(parts)
    }
}

impl<'a> State<'a> {
    fn new(level: &Level<'_>, clustering: &'a mut Clustering) -> Result<Self> {
        let mut active = NodeSet::new(&level.graph.context.ledger, "active nodes", level.nodes())?;
        active.fill();
        Ok(Self { clustering, active })
    }

    fn shift(&mut self, node: u32, volume: u32, to: u32) {
        let Clustering { of, volumes } = &mut *self.clustering;
        let from = std::mem::replace(&mut of[node as usize], to) as usize;
        volumes[from] = volumes[from].saturating_sub(volume);
        volumes[to as usize] = volumes[to as usize].saturating_add(volume);
    }
}
