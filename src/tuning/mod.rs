//! The values that shape the labels, each with its reason.
//!
//! Sizes of buffers and limits of arithmetic stay beside their code. A value here may change only if that
//! raises the score over many graphs: see `docs/development.md`.

mod patience;

/// Sweeps and cycles of the multilevel method.
pub mod multilevel {
    pub use super::patience::Patience;

    /// Grouping stops early, since the next level does what it leaves undone on a smaller graph.
    pub const GROUPING: Patience = Patience {
        most_sweeps: 20,
        least_gain: 5e-3,
        least_slow_gain: 3e-2,
    };
    /// Polishing is the last step, so it runs until the gain is tiny. Its later sweeps are cheap, since
    /// few nodes are still active.
    pub const POLISHING: Patience = Patience::steady(20, 5e-5);
    /// The limits on sweeps while the labels are on disk. Each such sweep costs as much as several in
    /// memory, and the first makes nearly all the gain.
    pub const ON_DISK: Patience = Patience::steady(2, 1e-3);
    /// A level hardly shrinks if it loses less than one node in this many.
    pub const LEAST_SHRINK_DIVISOR: usize = 64;
    /// A level that hardly shrinks and gains less than this is the last. So is a round that gains less.
    pub const NEGLIGIBLE_GAIN: f64 = 1e-5;
    /// Moves on one contraction may found this many communities for each community that there already is.
    pub const MOST_GROWTH: usize = 3;
    /// Moves on one contraction may always found this many communities, however few there are.
    pub const SPARE_COMMUNITIES: usize = 256;
}

/// How many runs and rounds a graph gets.
pub mod effort {
    /// In estimating the time of a round, a node takes about as long as this many entries.
    pub const ENTRIES_PER_NODE: u64 = 8;
    /// A round over this many entries takes about a tenth of a second, which nobody waits for.
    pub const UNNOTICED_ENTRIES: u64 = 1_000_000;
    /// The best of this many runs is seldom bettered by more.
    pub const MOST_RUNS: u64 = 8;
    /// The most rounds that a small graph gets. It has settled long before.
    pub const MOST_ROUNDS: u32 = 10;
    /// The usual number of rounds. The second makes most of what further rounds can gain.
    pub const USUAL_ROUNDS: u32 = 2;
    /// A round that corrected this much modularity has left enough for another to find.
    pub const NOTABLE_CORRECTION: f64 = 1e-3;
    /// A round that merges polished communities corrects about this many times less than one from lone
    /// nodes, though it leaves as much for another round to find.
    pub const MERGED_CORRECTION_FACTOR: f64 = 4.0;
    /// Rounds under the block model stop when they gain less than this many nats for each node.
    pub const LEAST_ROUND_GAIN: f64 = 0.02;
    /// If communities keep less than this share of the edges, one round misplaces many nodes.
    pub const FAINT_SHARE: f64 = 0.6;
    /// In a large graph, rounds have nothing to build on if more than this share of the nodes is unexplained.
    pub const HOPELESS_SHARE: f64 = 0.95;
}

/// The block model as an objective.
pub mod block_model {
    /// A community costs at least this many nats, however many there are.
    pub const LEAST_COST: f64 = 1.0;
    /// Labels are chosen as if weights varied at most this much more than counts. With heavy tails no
    /// communities would pay otherwise, though the edges alone may show them.
    pub const MOST_NOISE: f64 = 1.5;
    /// An edge is seldom worth this many times as much in one community as in another. So a node does
    /// not try a community to which it has fewer edges, by this factor, than to its own.
    pub const MOST_WORTH_RATIO: f64 = 4.0;
}

/// The Constant Potts Model.
pub mod cpm {
    /// With no resolution given, two groups merge if this share of their pairs have an edge of the mean weight,
    /// beyond the share in the whole graph. One false link then joins no two groups of two.
    pub const USUAL_DENSITY: f64 = 1.0 / 3.0;
    /// Communities of fewer nodes than this on average are tiny. They have no pieces that a further round could move.
    pub const TINY_SIZE: usize = 8;
    /// Coarser levels are looked for as the resolution halves this often, which allows communities about
    /// a thousand times as large.
    pub const HALVINGS: u32 = 10;
}

/// What the weights mean.
pub mod weights {
    /// The shares of the edges below each bound of a bin. The bins are narrow at both ends, since in a dense
    /// graph with many communities only a few percent of the edges lie inside them.
    pub const QUANTILES: [f64; 15] = [
        0.008, 0.016, 0.031, 0.063, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 0.937, 0.969,
        0.984, 0.992,
    ];
    /// A sample of this many edges gives the narrowest bin about thirty.
    pub const SAMPLED_EDGES: f64 = 4096.0;
    /// A bin with fewer edges than this would have rates that are mostly noise.
    pub const LEAST_BIN_EDGES: usize = 16;
    /// The rates of a bin are steadied by this many edges that fall as all the edges do.
    pub const IMAGINED_EDGES: f64 = 2.0;
    /// An edge that speaks against a common community keeps this much weight, so that it still joins its ends.
    pub const LEAST_EVIDENCE: f64 = 0.05;
    /// A trial clustering that saves this many nats for each node has found communities, and not only
    /// small components or a few cliques. Noise seldom puts a trial this far ahead of the one that
    /// reads the weights the other way.
    pub const FOUND_NATS: f64 = 0.25;
}

/// Whether a block model fits some communities.
pub mod model_fit {
    /// A node with this many times the mean degree is a hub. A hub belongs to every community, and a
    /// single one would outweigh all the other nodes in a dispersion.
    pub const HUB_FACTOR: f64 = 8.0;
    /// The dispersion, which is how much a community's members differ in their share of inside edges,
    /// is measured in this many communities, the largest, so that it fits any budget.
    pub const DISPERSED_COMMUNITIES: usize = 1024;
    /// Inside degrees that vary this much more than a block model's show that some nodes lie at the
    /// centre of their community and some at its border. Planted graphs stay near 1.
    pub const MOST_DISPERSION: f64 = 1.4;
    /// Degrees count as even if their variance within communities is below this multiple of a
    /// Poisson variable's.
    pub const EVEN_DEGREES: f64 = 1.15;
    /// Inside degrees may vary this much more than a binomial's before a community looks like two.
    pub const OVERDISPERSED: f64 = 1.12;
    /// Sampling noise is allowed this many standard deviations before it counts as overdispersion.
    pub const DEVIATIONS: f64 = 4.0;
}

/// Mergers of whole communities.
pub mod merging {
    /// A community that others join in a round takes no more of them once it has grown by this share,
    /// so that equal communities pair up and do not all fall into one.
    pub const MOST_HOST_GROWTH: f64 = 0.5;
    /// On the way to a given K, a round makes one in this many of the mergers that are still due. If K is
    /// large, a round makes at least K over the square of this number, since so few hardly affect each other.
    pub const ROUND_DIVISOR: usize = 4;
}

/// The levels of the hierarchy.
pub mod levels {
    /// A level is significant if it has this modularity in the graph of the edges between the communities
    /// below it. Random edges give under half as much.
    pub const SIGNIFICANT_MODULARITY: f64 = 0.15;
    /// Small communities are mere specks beside the large ones that they join if together they hold
    /// less than this share of the nodes.
    pub const SPECK_SHARE: f64 = 0.2;
    /// The lowest resolution at which levels are looked for.
    pub const LEAST_RESOLUTION: f64 = 0.25;
}

/// Which level is printed.
pub mod choice {
    /// The shortest description is printed without a rival if its runs agree this well. On real graphs
    /// runs can agree to 0.95 on a level that is finer than the one that people mean.
    pub const SURE_AGREEMENT: f64 = 0.98;
    /// The shortest description competes with a coarser level only if its runs agree this well.
    pub const RIVAL_AGREEMENT: f64 = 0.9;
    /// Modularity is tried at this resolution too. At the resolution 1, modularity cuts a large group
    /// along any narrow place.
    pub const BROAD_RESOLUTION: f64 = 0.5;
    /// A measured agreement may be off by this share of its distance from 1.
    pub const AGREEMENT_ERROR: f64 = 0.25;
    /// A level must save this share of the nats that the best of its rivals does. Runs agree easily on a
    /// level that has merged most of the structure away.
    pub const KEPT_SAVING: f64 = 0.7;
}

/// The verdict.
pub mod verdict {
    /// A saving of this many nats makes the communities about 150 times likelier than none.
    pub const CLEAR_SAVING: f64 = 5.0;
    /// Labels are clear while fewer than this share are expected to be wrong.
    pub const CLEAR_ERRORS: f64 = 0.1;
    /// Hard labels confirm themselves through their neighbours. Where a tenth are wrong, the errors are
    /// about this many times the number that the labels' own model expects.
    pub const ERROR_INFLATION: f64 = 1.5;
    /// Communities explain a graph if less than this share of its nodes lies in insignificant ones.
    pub const MOST_UNEXPLAINED: f64 = 0.25;
    /// Runs that agree this well give nearly the same labels.
    pub const CLEAR_AGREEMENT: f64 = 0.85;
    /// Runs on a random graph of a thousand nodes or more agree less than this.
    pub const CHANCE_AGREEMENT: f64 = 0.5;
    /// A graph is made of dense groups if they hold this share of its edges, as they do among duplicate
    /// records. Friendships and citations stay well below it.
    pub const GROUPED_SHARE: f64 = 0.7;
    /// Communities are chains of dense groups if each holds this many on average.
    pub const CHAINED_GROUPS: f64 = 1.25;
    /// Chains of dense groups on which runs agree keep at least this share of the edges, and have at
    /// most `MOST_CHAIN_NODES` nodes on average. Other communities are spared the search for groups.
    pub const CHAINED_SHARE: f64 = 0.85;
    pub const MOST_CHAIN_NODES: f64 = 50.0;
}

/// When the fast path is taken, and when its result stands.
pub mod planted {
    /// A block whose indirect edges branch by this factor, ρ, shows any contrast above 0.25. Local moves
    /// find nothing fainter.
    pub const CONCLUSIVE_BRANCHING: f64 = 256.0;
    /// Fewer cycles than this in a sample could be luck.
    pub const LEAST_CYCLES: f64 = 16.0;
    /// Communities are *plain*, so that local moves find them sooner than a seed, if the sample has
    /// this many times the cycles of length 4 that chance gives. With this excess, communities that a
    /// seed could hold keep two thirds of their edges.
    pub const PLAIN_EXCESS: f64 = 12.0;
    /// From this mean degree on, local moves place the nodes of plain communities as well as beliefs do.
    pub const PLAIN_DEGREE: f64 = 12.0;
    /// A stream has more than its seed shows if its excess of cycles is this many times the most that the
    /// seed's communities could give. The margin is for the noise of the sample.
    pub const UNEXPLAINED_CYCLES: f64 = 1.5;
    /// Above this mean degree a seed grows costly and local moves easy, so the excess of cycles from
    /// which communities are plain falls in proportion.
    pub const DEAR_DEGREE: f64 = 40.0;
    /// Local moves take less time on this many entries than a seed of twenty communities does on any
    /// graph, so on fewer entries a lower excess of cycles, in proportion, lets local moves come first.
    pub const QUICK_ENTRIES: f64 = 4e6;
    /// The excess of cycles from which communities are plain never falls below this. Two communities
    /// can give no more.
    pub const LEAST_PLAIN_EXCESS: f64 = 2.0;
    /// A graph is nearly a tree if its nodes with an edge have a lower mean degree than this. Runs may agree
    /// on a tree's communities, though no eigenvalue shows them.
    pub const LEAST_CYCLIC_DEGREE: f64 = 3.0;
    /// A graph is nearly a tree if more than this share of its entries lead to a leaf, whatever its degree.
    pub const MOST_LEAF_SHARE: f64 = 0.1;
    /// Below this mean degree a seed needs the whole graph and is slow, so local moves come first.
    pub const LEAST_SEEDED_DEGREE: f64 = 2.5;
    /// The sweeps take about this many passes over a clear graph. With fewer left, no cycles are sampled.
    pub const PASSES_FOR_SWEEPS: u32 = 8;
    /// With this share of the nodes in small components, the sweeps do not look for them on the way.
    pub const MANY_IN_SMALL_COMPONENTS: f64 = 0.03;
    /// Groups that repel have alike degrees if their mean degrees differ by less than this factor.
    pub const ALIKE_DEGREES: f64 = 1.5;
    /// Two groups lie on one side of a bipartite graph if they share less than this share of the edges
    /// that chance would give them.
    pub const ONE_SIDE_SHARE: f64 = 0.02;
    /// Chance explains the small trees of some size if a random graph has at least this many of them,
    /// on average.
    pub const LEAST_EXPECTED: f64 = 0.01;
    /// A graph with fewer nodes is too small to tell chance from a component that its user meant.
    pub const LEAST_RANDOM_NODES: f64 = 1000.0;
    /// The count of components with two nodes may differ from what chance gives by this many standard
    /// deviations.
    pub const DEVIATIONS: f64 = 4.0;
}

/// A given K, known labels and size limits.
pub mod constraints {
    /// With a given K, a community with no edge to any other gives way to the others if it has less
    /// than this share of the mean size.
    pub const MINOR_SHARE: f64 = 0.1;
    /// On the way to a given K the resolution halves at most this often. By then two halves of a graph
    /// have merged if one edge in ten thousand joins them.
    pub const MOST_HALVINGS: u32 = 12;
    /// A class, which is the nodes with one known label, has a claim on a community if more than one in
    /// this many of the known nodes of either are in both. Fewer may be mistakes, of the clustering or
    /// of the user.
    pub const CLAIM_DIVISOR: u64 = 10;
    /// A community that should have had this many known nodes has none by chance once in 150 times.
    pub const LEAST_MISSED: f64 = 5.0;
    /// Communities without a known node unite up to this share of the volume, and then join the classes
    /// from the nearest on. Without any union, a long chain of them would take a round for each link.
    pub const UNCLAIMED_SHARE: f64 = 1.0 / 256.0;
    /// The share of its edges that a node may lose by a move that helps a community meet a size limit.
    /// Each sweep allows more than the one before.
    pub const TOLERANCES: [f64; 6] = [0.01, 0.2, 0.4, 0.6, 0.8, 1.0];
    /// The chance that a random walk from a known node goes on: the usual one for personalised PageRank
    /// and label spreading.
    pub const PERSISTENCE: f32 = 0.9;
    /// After this many sweeps, the walks that have yet to end weigh less than a fifth.
    pub const SWEEPS: usize = 16;
    /// The classes that claim a community spread in turns, four at a time. Classes left after this many
    /// turns are the weakest, and get no node.
    pub const MOST_TURNS: usize = 64;
}

/// The consensus of several runs.
pub mod consensus {
    /// An edge whose ends no run puts together keeps this share of its weight, so the graph stays connected.
    pub const LEAST_SHARE: f32 = 0.05;
}

/// Runs from a start.
pub mod warm_start {
    /// If less than this share of the nodes keep their label, the start may have led the run astray.
    pub const LEAST_KEPT_SHARE: f64 = 2.0 / 3.0;
    /// Labels from a run without the start replace those from the start if they are better by this
    /// share. Less is not worth a change of numbers.
    pub const NOTABLE_SHARE: f64 = 0.02;
    /// A group leaves its community for another only if that gains this share of its edges. A real graph has
    /// many groups that lie about as well in either, and they would change their numbers every day.
    pub const INERTIA: f64 = 0.03;
    /// Labels were not made at a resolution at which more than this share of the nodes would merge away.
    pub const MOST_RESTLESS_SHARE: f64 = 0.15;
    /// A community lives on in another only if they share more than one in this many of either's nodes.
    pub const LEAST_SHARE_DIVISOR: u64 = 3;
}

/// The search for communities of a start that have come apart into two halves.
pub mod probe {
    /// Two triangles are the smallest halves worth finding.
    pub const LEAST_SIZE: f64 = 6.0;
    /// When a node takes the mean of its neighbours' values, its community's mean counts too, with this
    /// weight. A few nodes that hang together would otherwise keep their values for ever.
    pub const PULL_OF_MEAN: f32 = 1.0;
    /// Halves are sought that keep this share of the contrast of two separate communities.
    pub const KEPT_CONTRAST: f64 = 0.85;
    /// Halves with less contrast than this would not stand out from the noise of a usual degree.
    pub const LEAST_CONTRAST: f64 = 0.5;
    /// Random first values give two halves less than this share of their expected difference once in four
    /// times. Very distinct halves make up for an unlucky start within a few sweeps.
    pub const UNLUCKY_START: f32 = 0.5;
    /// After this many sweeps that hardly lessen the differences between values, the noise is gone.
    pub const SLOW_SWEEPS: u8 = 3;
    /// Even the largest community shows its halves within this many sweeps.
    pub const MOST_SWEEPS: usize = 30;
}

/// The parts of a graph whose tables do not fit.
pub mod divide {
    /// A part holds at most this many times its share of the nodes.
    pub const MOST_FILL: f64 = 1.5;
    /// Sweeps stop once one brings less than this share of the weight inside the parts.
    pub const LEAST_GAIN: f64 = 0.03;
    /// A graph whose parts still change after this many sweeps has little to divide it by.
    pub const MOST_SWEEPS: usize = 8;
}

/// The sample in which short cycles are counted.
pub mod cycle_sample {
    /// The sample has this many entries for each √n. Chance then gives it 4096 d²/n cycles, so a graph
    /// with a great many communities shows hundreds.
    pub const ENTRIES_PER_ROOT: f64 = 128.0;
    /// A column of more than this many times the mean degree would fill the sample by itself.
    pub const MOST_RELATIVE_DEGREE: f64 = 8.0;
    /// A row that is in more of the sampled columns than this is a hub, which joins all communities.
    pub const MOST_COLUMNS_PER_ROW: usize = 16;
}

/// The blocks that a spectral seed tries.
pub mod seed {
    /// The first block's branching factor ρ. It shows contrasts from 0.4 up, at a cost below one sweep's.
    pub const FIRST_BRANCHING: f64 = 40.0;
    /// In a sparse file the first block is at most this share of the columns, so it costs less than a sweep.
    pub const FIRST_SHARE: f64 = 0.2;
    /// The fewest entries in a block. A smaller block saves no noticeable time.
    pub const LEAST_ENTRIES: f64 = 400_000.0;
    /// From this share of the columns on, the whole graph's own edges are the cheaper operator.
    pub const WHOLE_FROM: f64 = 0.6;
    /// This many eigenvectors keep faint communities apart well enough for the sweeps, however many
    /// communities there are. Twice as many take three times as long.
    pub const WIDTH_FOR_PARTS: usize = 32;
    /// Each new block is this many times the last, so the earlier ones add only a third to the cost.
    pub const GROWTH: usize = 4;
    /// An outlier below this has an eigenvector that is mostly noise.
    pub const FIRM_OUTLIER: f64 = 1.04;
    /// If this many outliers reach down to the noise, there are likely far more beneath it.
    pub const MANY_OUTLIERS: usize = 24;
    /// Communities are alike if the largest volume is within this factor of the smallest.
    pub const ALIKE: f64 = 1.25;
    /// Sampling may add this many standard deviations to the factor [`ALIKE`].
    pub const ALIKE_DEVIATIONS: f64 = 5.0;
    /// This many edges for each cluster show its affinities well enough.
    pub const EDGES_PER_CLUSTER: usize = 1024;
    /// A cluster avoids itself if its own edges fall short of chance by this many deviations.
    pub const AVOIDING_DEVIATIONS: f64 = 3.0;
}

/// The eigenvectors of a block, and their clusters.
pub mod spectrum {
    /// When all the vectors are outliers, this many times as many are tried.
    pub const WIDENING: usize = 4;
    /// The lowest degree of a Chebyshev filter. A shorter filter would not repay the dense work that
    /// follows it.
    pub const LEAST_DEGREE: usize = 4;
    /// A bound on the filters applied at one width.
    pub const MOST_FILTERS: usize = 16;
    /// A bound on the times that pockets are left out. Each time takes the strongest that are left.
    pub const MOST_TRIMS: usize = 10;
    /// Noise ends at the eigenvalue 1, and an outlier must pass this however large the block is.
    pub const LEAST_OUTLIER: f64 = 1.01;
    /// An outlier of a whole graph must pass this eigenvalue. It is nearer to 1 than a block's, since the
    /// operator depends less on how well the degrees are known.
    pub const LEAST_DIRECT_OUTLIER: f64 = 1.001;
    /// The first filter on the operator of indirect edges assumes that the spectrum reaches down to
    /// this eigenvalue, past the noise.
    pub const FIRST_LOW: f64 = -1.1;
    /// When an eigenvalue turns up below a filter's reach, the next filter reaches this many times as far.
    pub const LOW_MARGIN: f64 = 1.2;
    /// An eigenvalue that gains less than this from a filter has stopped rising.
    pub const LEAST_RISE: f64 = 0.002;
    /// A vector at this share of its eigenvalue has half the length that it will have along its outlier.
    pub const HALF_EMERGED: f64 = 0.25;
    /// A filter that amplifies a half-emerged vector by e to this power leaves about 1% of noise in it.
    pub const PURIFYING_GROWTH: f64 = 3.5;
    /// An estimated eigenvalue this far above the lowest, beyond sampling noise, may be an outlier emerging.
    pub const APART: f64 = 0.05;
    /// Any estimated eigenvalue above this may be an outlier emerging, however high the lowest is.
    pub const ALWAYS_APART: f64 = 0.5;
    /// k-means is fitted on about this many points for each cluster.
    pub const POINTS_PER_CLUSTER: usize = 200;
    /// Lloyd's iteration stops after this many rounds even if points still move; later sweeps mend the rest.
    pub const MOST_ROUNDS: usize = 12;
    /// Further starts of k-means are made while all of them together stay under this many distance
    /// terms a round.
    pub const TERMS_FOR_RESTARTS: usize = 400_000;
    /// The best of this many starts of k-means is seldom bettered, even where starts are cheap.
    pub const MOST_STARTS: usize = 8;
}

/// The hubs and pockets that are left out of a block.
pub mod left_out {
    /// Hubs are taken to hold less than one end of an edge in this many.
    pub const HUBS_DIVISOR: f64 = 3.0;
    /// A hub has at least 2 to this power times the degree of the nodes that hold the other ends.
    pub const HUB_OCTAVES: usize = 2;
    /// A row or column shorter than 2 to this power is never a hub's, since such lengths turn up by
    /// chance in any block.
    pub const LEAST_OCTAVE: usize = 4;
    /// A node is in a pocket for certain only above this energy. The nodes of a group with the share f
    /// of the graph have about 1/f, so this energy belongs to a quarter of one community, where a seed
    /// holds the most communities that it can.
    pub const POCKET_ENERGY: f64 = 256.0;
    /// Degrees and noise spread the energies, but not to this many times their mean.
    pub const SPREAD: f64 = 16.0;
    /// In a mixture of many pockets' vectors, their nodes have over this many times the median energy.
    pub const ABOVE_MEDIAN: f64 = 5.0;
    /// The nodes of pockets hold this share of all the energy.
    pub const CONCENTRATED_SHARE: f64 = 0.5;
    /// Once the strongest pockets are gone, the others' nodes hold only this share of the energy, since a
    /// weak pocket's vector spreads over its neighbours.
    pub const WEAKLY_CONCENTRATED_SHARE: f64 = 0.1;
    /// A row held by more columns than this belongs to a hub, and does too little to tell those columns
    /// apart.
    pub const LONGEST_ROW: usize = 4096;
}

/// The sweeps over hard labels in a few communities.
pub mod sweeps {
    /// A bound on the sweeps of one polish, for labels that never quite settle.
    pub const MOST_SWEEPS: usize = 30;
    /// Sweeps skip settled nodes once fewer than this share move, and fewer than this share are in doubt.
    pub const FEW: f64 = 0.2;
    /// A model has settled when this share of the moves that would settle the labels is left.
    pub const MODEL_TOLERANCE: f64 = 0.2;
    /// Hard labels are good enough while they are expected to misplace less than this share.
    pub const WORTH_SOFTENING: f64 = 0.002;
    /// Labels have settled when the next sweep would move fewer than this share of those expected to be misplaced.
    pub const SETTLED: f64 = 0.1;
    /// A handful of neighbours can trade places for ever. They are fewer than this share of the nodes.
    pub const CYCLING: f64 = 1e-3;
    /// Moves fall by a ratio from sweep to sweep. The next ratio is taken to be this many times the last.
    pub const SLOWING: f64 = 4.0;
    /// A lead of this many nats leaves a chance below 10⁻⁵ that the node is misplaced.
    pub const SETTLED_LEAD: f32 = 12.0;
    /// A proposed child starts this much less attached to its parent than the parent is to itself.
    pub const CHILD_ATTACHMENT: f64 = 0.5;
    /// An empty community counts as this many nodes, so that its prior stays finite.
    pub const LEAST_SIZE: f64 = 0.5;
    /// Each half must favour itself over the other by this factor. Otherwise the two are a core and
    /// its periphery, which is one community.
    pub const APART: f64 = 1.5;
    /// A seed's clusters repel if the green nodes' own edges fall short of chance by this many deviations.
    pub const AVOIDING_DEVIATIONS: f64 = 3.0;
    /// This many edges among green nodes show a shortfall of a tenth in the edges inside clusters, even
    /// among 64 communities.
    pub const ENOUGH_EDGES: f64 = 65_536.0;
}

/// Soft beliefs.
pub mod beliefs {
    /// A hard label starts this many nats ahead: trusted, but easy to overturn.
    pub const FIRST_LEAD: f32 = 2.0;
    /// A bound on the sweeps, for beliefs that never quite settle.
    pub const MOST_SWEEPS: usize = 40;
    /// Beliefs have settled when fewer nodes move than this share of those expected to be misplaced.
    pub const SETTLED: f64 = 0.02;
    /// The share of Newton's damping that is applied. Over-relaxing converges faster, and anything above
    /// a half stays stable.
    pub const DAMPING: f32 = 0.6;
    /// Couplings are kept within this factor of chance, so that products of a few stay in range.
    pub const LEAST_COUPLING: f32 = 1e-3;
    /// The stiffness of an edge grows without bound as the squared correlation nears 1.
    pub const MOST_CORRELATION: f32 = 0.9;
    /// A node that leads by this many nats is left alone once the model has settled.
    pub const SETTLED_LEAD: f32 = 5.0;
    /// The model has settled when a refit changes its correlation by less than this share.
    pub const SETTLED_MODEL: f32 = 0.012;
    /// A hub is impartial if it shows less than this share of the preference that the model gives it.
    pub const IMPARTIAL_SHARE: f32 = 0.2;
    /// With fewer neighbours than this, chance could make a true member look impartial.
    pub const LEAST_IMPARTIAL_DEGREE: f32 = 100.0;
    /// Rounds of Sinkhorn's scaling. Each shrinks the error by the squared correlation.
    pub const SCALINGS: usize = 2;
}

/// One pass, in which the shares of the votes place a node.
pub mod by_shares {
    /// The share of a community's votes that it is first taken to give itself, beyond its volume.
    pub const FIRST_CONTRAST: f64 = 0.2;
    /// The profiles, which are the shares of the votes that each community's nodes get, are refreshed
    /// after this many examples for each community: enough for a mean, and few enough to follow the
    /// votes as they sharpen.
    pub const EXAMPLES_PER_REFRESH: usize = 64;
    /// The weight that earlier examples keep when the communities' profiles of votes are refreshed.
    pub const MEMORY: f64 = 0.75;
    /// A contrast is kept this far from 0 and from 1, where a logarithm would be flat or infinite.
    pub const CONTRAST_MARGIN: f64 = 1e-3;
    /// A lead of this many nats leaves a chance below 10⁻⁵ that the label is wrong.
    pub const SETTLED_LEAD: f32 = 12.0;
    /// A row counts for at most this many times the votes of a typical one. A hub's votes would drown
    /// the rest.
    pub const LOUDEST: f64 = 3.0;
    /// This many votes are added to the limit on what one row counts for, since fewer come by chance to
    /// any row.
    pub const LEAST_LIMIT: f64 = 4.0;
    /// The votes of a typical row are a mean over about this many of the latest columns.
    pub const COLUMNS: f64 = 256.0;
}

/// One pass, in which the number of votes is evidence too.
pub mod by_counts {
    /// The rates are refreshed after this many columns, a few hundred for each class.
    pub const COLUMNS_PER_REFRESH: usize = 2048;
    /// The weight that earlier columns keep when the rates are refreshed.
    pub const MEMORY: f64 = 0.75;
    /// A class is first taken to favour those of its own cluster by this factor.
    pub const FIRST_PREFERENCE: f64 = 3.0;
    /// The first guess of a class's preference counts as this many columns.
    pub const FIRST_EXAMPLES: f64 = 16.0;
    /// A class that has lost its columns to another keeps less than this share of the examples.
    pub const LEAST_LIVE_SHARE: f64 = 0.005;
    /// A lead of this many nats leaves a chance below 10⁻⁵ that the label is wrong.
    pub const SETTLED_LEAD: f32 = 12.0;
    /// The most classes in all. The work for an edge grows as their square.
    pub const MOST_CLASSES: usize = 12;
    /// One cluster is divided by degree into at most this many classes.
    pub const MOST_PER_CLUSTER: usize = 4;
    /// A further class must explain the degrees better by this many nats.
    pub const LEAST_GAIN: f64 = 20.0;
    /// Classes fit if the best possible law of degrees gains less than this many nats a node on them,
    /// beyond what sampling gives it. Heavy tails gain far more.
    pub const MOST_MISFIT: f64 = 0.005;
    /// Classes whose mean degrees are within this factor are one.
    pub const SAME_MEAN: f64 = 1.1;
    /// Steps of expectation-maximisation, which is slow where classes overlap.
    pub const STEPS: usize = 300;
    /// Above this mean degree, counters of one byte would lose count of the votes.
    pub const MOST_COUNTED_DEGREE: f64 = 160.0;
}

/// Online runs.
pub mod online {
    /// The branching factor ρ of an online run's block. The seed's labels are final online, so the
    /// block is larger than where sweeps follow.
    pub const BRANCHING: f64 = 4.0 * super::seed::FIRST_BRANCHING;
    /// Rows are sampled down to about this many entries a column, which is what makes memory sublinear.
    pub const MOST_ENTRIES: f64 = 128.0;
    /// If memory is short, rows are sampled down to as few entries as this. With fewer, a vote is a guess.
    pub const LEAST_ENTRIES: f64 = 16.0;
}
