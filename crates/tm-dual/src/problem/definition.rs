//! A problem, checked.

use tm_core::{Cluster, Explicit, Operator, vector};
use tm_prox::{Loss, Squares, Weighted};

use super::{Goal, Model, ModelKind, SideConstraint, check_point, is_whole};
use crate::error::{Error, LARGEST, check_length, check_positive, check_range};

/// A matrix-free operator is written out unasked only up to this much work in a pass.
pub(crate) const MOST_BUILT_ENTRIES: usize = 1 << 21;

/// How Ax ≈ b enters a problem.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// As a loss beside λ g(x).
    Regularized,
    /// As a constraint on the least g(x).
    Projection,
}

impl Form {
    /// The name in files and messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Regularized => "regularized",
            Self::Projection => "projection",
        }
    }
}

/// What to solve. It borrows its data, and is a projection until it is given a λ.
///
/// Over a [`ClusterShard`](tm_core::ClusterShard), each rank gives all of b, and its own part of the
/// prior and of any other vector over the columns. What takes such a vector is collective.
#[derive(Clone, Copy)]
pub struct Problem<'a> {
    pub(crate) operator: &'a dyn Operator,
    pub(crate) rhs: &'a [f64],
    pub(crate) model: Model<'a>,
    pub(crate) lambda: Option<f64>,
    pub(crate) goal: Goal,
    weights: Option<&'a [f64]>,
    /// `None` for squares.
    loss: Option<&'a dyn Loss>,
    pub(crate) start: Option<&'a [f64]>,
    /// Where the smooth dual methods start, if not at 0.
    pub(crate) dual_start: Option<&'a [f64]>,
    pub(crate) side: &'a [SideConstraint],
    /// The discrepancy at the start, if the tolerance is relative to it.
    pub(crate) first_discrepancy: Option<f64>,
    /// The tolerance of the residual over that of the gap.
    pub(crate) residual_share: f64,
    /// The tolerance of the gap over that of each row, or 0 if single rows do not count.
    pub(crate) row_strictness: f64,
}

impl<'a> Problem<'a> {
    /// Minimise g(x) over x ≥ 0 with Ax = b.
    ///
    /// # Errors
    /// Sizes that do not match, a b that is not finite, or a prior that is negative or not finite.
    pub fn new(
        operator: &'a dyn Operator,
        rhs: &'a [f64],
        model: Model<'a>,
    ) -> Result<Self, Error> {
        check_length("the right-hand side", rhs.len(), operator.rows(), "rows")?;
        check_range("the right-hand side", 0, rhs, -LARGEST)?;
        model.check(operator)?;
        if !model.regularizer().is_separable() && (operator.blocks() > 1 || !is_whole(operator)) {
            let cause = "a regulariser that is not separable needs one rank, and the operator in a OneBlock";
            return Err(Error::Value(cause.into()));
        }
        Ok(Self {
            operator,
            rhs,
            model,
            lambda: None,
            goal: Goal::Equal,
            weights: None,
            loss: None,
            start: None,
            dual_start: None,
            side: &[],
            first_discrepancy: None,
            residual_share: 1.0,
            row_strictness: 1e-3,
        })
    }

    /// Minimise ½ Σ w ((Ax) − b)² + λ g(x) instead.
    ///
    /// # Errors
    /// A λ that is not finite and above zero, or a goal other than Ax = b.
    pub fn with_lambda(self, lambda: f64) -> Result<Self, Error> {
        check_positive("lambda", lambda)?;
        Self { lambda: Some(lambda), ..self }.with_goal(self.goal)
    }

    /// Asks for `goal` instead of Ax = b.
    ///
    /// # Errors
    /// A number of the goal that is not finite and above zero, a model that it does not take, or a λ.
    pub fn with_goal(self, goal: Goal) -> Result<Self, Error> {
        goal.check(self.model.kind())?;
        if self.lambda.is_some() && goal != Goal::Equal {
            return Err(Error::Value(format!("a lambda does not go with {}", goal.name())));
        }
        Ok(Self { goal, ..self })
    }

    /// Gives each row a weight w, by default 1. A row of weight 0 is not measured and
    /// counts nowhere; to a projection that is all that matters of a weight.
    ///
    /// # Errors
    /// The wrong number of weights, or one that is negative or not finite.
    pub fn with_row_weights(self, weights: &'a [f64]) -> Result<Self, Error> {
        check_length("the list of row weights", weights.len(), self.operator.rows(), "rows")?;
        check_range("the row weights", 0, weights, 0.0)?;
        Ok(Self { weights: Some(weights), ..self })
    }

    /// Replaces the squares of a regularised problem by another loss, such as
    /// [`Huber`](tm_prox::Huber)'s. The row weights still apply.
    ///
    /// # Errors
    /// A loss whose parameters are out of range, or that is made for another number of rows.
    pub fn with_loss(self, loss: &'a dyn Loss) -> Result<Self, Error> {
        if !loss.is_valid(self.rhs.len()) {
            let cause = "a parameter of the loss is out of range, or it does not fit the rows";
            return Err(Error::Value(cause.into()));
        }
        Ok(Self { loss: Some(loss), ..self })
    }

    /// Starts the primal methods at `start`, such as the solution for a nearby λ. Dual methods ignore it.
    ///
    /// # Errors
    /// The wrong length, or an entry that is negative or not finite.
    pub fn with_start(self, start: &'a [f64]) -> Result<Self, Error> {
        check_point("the starting point", self.operator, start, 0.0)?;
        Ok(Self { start: Some(start), ..self })
    }

    /// Adds a few constraints to a regularised problem. To `interior-point` each is one more row.
    /// With r of them any other method takes some tens of r² solves, and only affine ones.
    ///
    /// # Errors
    /// More than [`SideConstraint::MOST`], the wrong length, numbers that are not finite, a
    /// constraint that is all zeros, or a cluster of several ranks.
    pub fn with_side_constraints(self, side: &'a [SideConstraint]) -> Result<Self, Error> {
        super::side::check(side, self.operator)?;
        Ok(Self { side, ..self })
    }

    /// g.
    pub fn model(&self) -> Model<'a> {
        self.model
    }

    /// Whether this is a projection or a regularised problem. A goal that puts the residual into
    /// the objective counts as regularised.
    pub fn form(&self) -> Form {
        let constrained = self.lambda.is_none() && self.goal.is_constraint();
        if constrained { Form::Projection } else { Form::Regularized }
    }

    /// Turns sums over the columns at hand into sums over all columns.
    pub(crate) fn column_sums<const K: usize>(&self, own: [f64; K]) -> [f64; K] {
        self.cluster().sums(own)
    }

    /// Whether g holds any x above zero or below a bound.
    pub(crate) fn is_bounded(&self) -> bool {
        self.cluster().any(self.model.regularizer().is_bounded())
    }

    /// The entries of all columns, if they can be had.
    pub(crate) fn matrix(&self) -> Option<&'a dyn Explicit> {
        is_whole(self.operator).then(|| self.operator.explicit())?
    }

    /// The entries of the columns at hand, unless they would have to be built and are many.
    pub(crate) fn affordable_entries(&self) -> Option<&'a dyn Explicit> {
        let is_affordable = self.operator.is_stored() || self.operator.work() <= MOST_BUILT_ENTRIES;
        let matrix = is_affordable.then(|| self.operator.explicit()).flatten();
        let is_lacking = self.cluster().any(matrix.is_none());
        matrix.filter(|_| !is_lacking)
    }

    /// Σx.
    pub(crate) fn sum_of(&self, x: &[f64]) -> f64 {
        self.cluster().sum(vector::sum(x))
    }

    /// The regulariser's size of x.
    pub(crate) fn size_of(&self, x: &[f64]) -> f64 {
        self.cluster().sum(self.model.regularizer().size(x))
    }

    /// The cost of one product, in entries touched.
    pub(crate) fn work(&self) -> f64 {
        self.cluster().sum(self.operator.work() as f64)
    }

    /// The ranks that share the columns.
    pub(crate) fn cluster(&self) -> &'a Cluster {
        self.operator.cluster()
    }

    /// The point at which g is least. Every method starts there unless it is told otherwise.
    pub(crate) fn centre(&self) -> Vec<f64> {
        let mut x = self.model.regularizer().prior().to_dense();
        if let Model::MmiOnSimplex(entropy) = self.model {
            let scale = entropy.normalizer(0.0, self.sum_of(&x));
            x.iter_mut().for_each(|x| *x *= scale);
        }
        x
    }

    /// The factor of g in the objective, which is also that of the dual function.
    pub(crate) fn unit(&self) -> f64 {
        match self.goal {
            Goal::ExactPenalty { radius, .. } => radius.recip(),
            _ => self.lambda.unwrap_or(1.0),
        }
    }

    /// The regularised problem with the same data, and these row weights.
    pub(crate) fn least_squares(self, lambda: f64, weights: &'a [f64]) -> Self {
        let (lambda, weights) = (Some(lambda), Some(weights));
        Self { lambda, weights, goal: Goal::Equal, loss: None, residual_share: 1.0, ..self }
    }

    /// 1 for each row that is measured, and 0 for the others.
    pub(crate) fn measured(&self) -> Vec<f64> {
        (0..self.rhs.len()).map(|row| f64::from(self.weight(row) > 0.0)).collect()
    }

    /// Zeroes the entries of the rows that are not measured.
    pub(crate) fn clear_unmeasured(&self, rows: &mut [f64]) {
        let unmeasured = rows.iter_mut().enumerate().filter(|(row, _)| self.weight(*row) == 0.0);
        unmeasured.for_each(|(_, entry)| *entry = 0.0);
    }

    /// The curvature of the loss in a row, which is 0 if the row is not measured.
    pub(crate) fn weight(&self, row: usize) -> f64 {
        let weight = self.weights.map_or(1.0, |weights| weights[row]);
        self.loss.map_or(weight, |loss| weight * loss.smoothness(row))
    }

    /// λ/w, which is 0 in a projection, and infinite in a row that is not measured.
    pub(crate) fn softness(&self, row: usize) -> f64 {
        match self.weight(row) {
            0.0 => f64::INFINITY,
            weight => self.lambda.map_or(0.0, |lambda| lambda / weight),
        }
    }

    pub(crate) fn loss(&self) -> Weighted<'a> {
        Weighted::new(self.loss.unwrap_or(&Squares), self.weights)
    }

    pub(crate) fn has_quadratic_loss(&self) -> bool {
        self.lambda.is_none() || self.loss().is_quadratic()
    }

    /// Where a primal method starts. It is a point at which g is finite.
    pub(crate) fn start(&self) -> Vec<f64> {
        let Some(start) = self.start else { return self.centre() };
        let mut x = start.to_vec();
        if self.model.kind() == ModelKind::Mmi {
            self.model.regularizer().mask(0, &mut x, &mut start.to_vec());
        }
        let sum = self.sum_of(&x);
        match self.model.total().map(|total| total.nearest(sum) / sum) {
            Some(scale) if scale.is_finite() => x.iter_mut().for_each(|x| *x *= scale),
            Some(_) => return self.centre(),
            None => {}
        }
        x
    }
}
