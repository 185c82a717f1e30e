//! The constants of learning, by the step that they serve. One set serves every network.

/// What is learned from k steps counts k/(k + this), since a short series shows variances poorly.
pub(super) const CAUTION: f64 = 2.0;

/// The solves on the way to a prior.
pub(super) mod solves {
    /// They need not be exact, and answer to no certificate.
    pub(crate) const TOLERANCE: f64 = 1e-3;
    /// A mean that cannot be fitted must not hold up the run.
    pub(crate) const MOST_ITERATIONS: u64 = 300;
    /// Mean loads are fitted as if this noisy, so that filled gaps and rounding cannot contradict.
    pub(crate) const MEAN_NOISE: f64 = 3e-3;
}

/// Step 1: the steps that the variances are told from.
pub(super) mod steps {
    /// The intervals in a long block. It takes at least the first, and is shorter than the second
    /// only where a series has fewer than [`FEWEST_BLOCKS`] of those.
    pub(crate) const LONG: [usize; 2] = [3, 8];
    pub(crate) const FEWEST_BLOCKS: usize = 6;
    /// A row moves clearly more than its noise if its variance is this share of the two together.
    pub(crate) const CLEAR: f64 = 0.7;
    /// The growth that all traffic has in common is the median over about so many rows with this
    /// share of the mean load, smoothed over so many intervals each way.
    pub(crate) const LEVEL_ROWS: usize = 64;
    pub(crate) const SIZABLE: f64 = 0.3;
    pub(crate) const LEVEL_REACH: usize = 14;
}

/// Step 1: each demand's variance, from how the loads move together.
pub(super) mod variances {
    /// The fit starts from gravity to this power, which is between Poisson traffic (1) and traffic
    /// that varies in proportion to its size (2).
    pub(crate) const START_POWER: f64 = 1.5;
    /// Each routing needs a matrix of its own, so one with less than this share of the intervals of
    /// the longest is left out: the first up to so many rows, and else the second.
    pub(crate) const LEAST_SHARE: [f64; 2] = [0.1, 0.25];
    pub(crate) const FEW_ROWS: usize = 256;
    /// Rounds of matching the loads' own variances, which need no inverse, before the fit.
    pub(crate) const WARM_UP: usize = 8;
    /// Each round inverts a dense matrix, so the fit takes as many as it can afford, within these.
    pub(crate) const ROUNDS: [f64; 2] = [3.0, 30.0];
    /// It ends sooner once a round moves ln v by less than this. Further rounds fit chance.
    pub(crate) const SETTLED: f64 = 0.015;
    /// It may spend this many multiplications, and that many more for each unit of a pass and
    /// interval, which keeps it in proportion to the solves.
    pub(crate) const BUDGET: [f64; 2] = [1e10, 1e3];
    /// It never spends more than this, a minute or so, beyond its fewest rounds.
    pub(crate) const LARGEST_BUDGET: f64 = 1e12;
    /// This share is added to each load's variance, since conservation makes the covariance singular.
    pub(crate) const JITTER: f64 = 1e-6;
    /// The degrees of freedom of the Student weights. Few, since traffic comes in bursts.
    pub(crate) const STUDENT: f64 = 4.0;
    /// The most that one step may weigh, so that a quiet one does not rule the fit.
    pub(crate) const MOST_WEIGHT: f64 = 4.0;
    /// The share of the last step that is added to one in the same direction. Plain steps creep.
    pub(crate) const MOMENTUM: f64 = 0.7;
    /// The longest step of ln v, which keeps the momentum from overshooting.
    pub(crate) const LONGEST_STEP: f64 = 2.0;
    /// The variance of ln v about its start, until the data tell it: wide, so that they can.
    pub(crate) const FIRST_WIDTH: f64 = 4.0;
    /// No variance is below this, in units of the mean demand's square, since a step multiplies
    /// it and could not bring it back from zero.
    pub(crate) const LEAST_VARIANCE: f64 = 1e-12;
}

/// Step 2: the power of its variance that a demand's mean follows.
pub(super) mod mean_variance {
    /// The largest power of the deviation: variance in proportion to the mean, as in Poisson traffic.
    pub(crate) const MOST_POWER: f64 = 2.0;
    /// The power where the loads hold nothing to fit it to: low, since too high a one does more harm.
    pub(crate) const BLIND_POWER: f64 = 0.7;
    /// Between these slopes of ln(deviation) on ln(mean), node totals go from refuting the relation
    /// to bearing it out. Poisson traffic has ½, and real traffic more.
    pub(crate) const SLOPES: [f64; 2] = [0.15, 0.45];
    /// The slope is taken this many standard errors lower, so that few nodes do not bear it out by chance.
    pub(crate) const SLOPE_MARGIN: f64 = 1.5;
    /// Traffic with no symmetry is fitted best by about this much of it, since the mean of two
    /// directions has less of their errors. Only what is beyond it counts.
    pub(crate) const IDLE_SYMMETRY: f64 = 0.25;
    /// A law is judged as if each mean were in error with a variance of its size to this power,
    /// which for the typical flow is this share of its square.
    pub(crate) const ERROR_POWER: f64 = 1.35;
    pub(crate) const ERROR_SHARE: f64 = 0.3;
    /// No size counts as less than this share of gravity there, or one idle link would set the law.
    /// After k steps it is c/(c + k) if that is more, since a short series tells sizes poorly.
    pub(crate) const LEAST_SIZE: f64 = 0.05;
    pub(crate) const SIZE_CAUTION: f64 = 40.0;
    /// It is fitted under at most so many routings, with this share of the intervals of the longest.
    pub(crate) const MAIN_ROUTINGS: usize = 3;
    pub(crate) const MAIN_SHARE: f64 = 0.4;
    /// A law is fitted where the loads hold so many numbers beyond the node totals.
    pub(crate) const LEAST_FREEDOM: f64 = 0.5;
    /// The power and the symmetry are fitted, which the adjusted R² must pay for.
    pub(crate) const PARAMETERS: f64 = 2.0;
}

/// Step 2 under several routings.
pub(super) mod lasting {
    /// The longest so many count, if they last so many intervals. Each is fitted so many times.
    pub(crate) const MOST_ROUTINGS: usize = 4;
    pub(crate) const LEAST_INTERVALS: usize = 72;
    pub(crate) const SWEEPS: usize = 2;
    /// The mean loads of k intervals are off those of the lasting demands by this share over √k.
    pub(crate) const DRIFT: f64 = 0.2;
    /// Between these correlations of the law's errors in two halves of a stretch, the factors go from
    /// not counting to counting in full.
    pub(crate) const PERSISTENCE: [f64; 2] = [0.92, 0.97];
    /// No demand is moved off the law by more than this factor.
    pub(crate) const LARGEST_FACTOR: f64 = 50.0;
}

/// Step 2 with a history, which gives the means in place of the variances.
pub(super) mod history {
    /// The last interval counts e² times as much as the first, since traffic drifts.
    pub(crate) const RECENCY: f64 = 2.0;
    /// A history's own deviations count as much as a power law of its means at this many
    /// intervals, so that one of a single matrix has some.
    pub(crate) const SHRINKAGE: f64 = 2.0;
    /// The exponent of that law: half of [`START_POWER`](super::variances::START_POWER).
    pub(crate) const POWER: f64 = 0.75;
    /// A demand grows with this power of each of its nodes' totals, so in step with both together.
    pub(crate) const GROWTH_POWER: f64 = 0.5;
    /// And with this power of its own volatility, which is a weak sign of its size.
    pub(crate) const VOLATILITY_POWER: f64 = 0.1;
}

/// Step 3: the means and the mobility of each span.
pub(super) mod spans {
    /// Spans grow longer where they would hold more than this many demands together.
    pub(crate) const MOST_STORED: usize = 1 << 23;
    /// A neighbouring span counts this much in a span's means, and the next one its square: one
    /// span alone is too short to show variances.
    pub(crate) const SMOOTHING: f64 = 0.37;
    /// Beyond this many on each side, they would count less than 1%.
    pub(crate) const NEIGHBORS: usize = 4;
    /// A span's deviations give way to those of the whole series by the first share. The newest span
    /// of a rolling run has no later neighbours, and takes the second.
    pub(crate) const USUAL_SHARE: [f64; 2] = [0.3, 0.7];
    /// The law's guess is fitted to a span with a mobility of its size to this power: large demands
    /// err by more than the divergence alone allows for.
    pub(crate) const SIZE_MOBILITY: f64 = 0.15;
    /// The power in the mobility with which a history is fitted to a span. Below 1, since past
    /// deviations tell today's only roughly.
    pub(crate) const HISTORY_MOBILITY: f64 = 0.5;
    /// Mobility is within this factor of 1, which keeps the dual well conditioned.
    pub(crate) const MOBILITY_RANGE: f64 = 20.0;
    /// No prior is below this share of gravity, so that any loads can be met.
    pub(crate) const FLOOR: f64 = 1e-4;
}

/// Step 4: the trial against gravity.
pub(super) mod trial {
    /// The intervals of a trial, spread over the series. Each costs four solves.
    pub(crate) const SAMPLE: usize = 12;
    /// The powers that are tried: 0 if demands move one by one, 1 if whole nodes do.
    pub(crate) const GROWTHS: [f64; 3] = [0.0, 0.5, 1.0];
    /// What was learned has seen the hidden loads' mean, so it has to miss them by less than this
    /// share of what gravity does.
    pub(crate) const HANDICAP: f64 = 0.6;
    /// Any prior misses a hidden load by so many times its noise, that of the totals included. Only
    /// what is beyond that counts.
    pub(crate) const NOISE_FLOOR: f64 = 0.9;
}
