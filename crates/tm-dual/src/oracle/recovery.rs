//! The primal point x(y) = ∇g*(Aᵀy) of a dual point, a block at a time.

use tm_core::{Block, Exponent, Operator, Sweeper, vector};
use tm_prox::Regularizer;

use crate::problem::{Model, Problem};

/// A dual point, in the form from which x(y) is quickest to compute.
#[derive(Debug, Clone)]
pub(crate) enum Recovery {
    /// x = prior·exp(Aᵀy). Knowing Σ prior spares every pass from adding it up.
    Entropy {
        exponent: Exponent,
        prior_total: f64,
    },
    /// x = scale·prior·exp(Aᵀy − shift). The shift is 0 unless the exponentials need one.
    Simplex {
        exponent: Exponent,
        shift: f64,
        scale: f64,
    },
    General(Vec<f64>),
}

impl Recovery {
    pub(crate) fn new(problem: &Problem) -> Self {
        let (model, rows) = (problem.model, problem.rhs.len());
        if model.total().is_some() {
            Self::Simplex { exponent: Exponent::new(rows), shift: 0.0, scale: 1.0 }
        } else if model.regularizer().is_entropy() {
            let [prior_total] = Sweeper::new(problem.operator).sweep(None, |block| {
                block.load(model.regularizer().prior());
                [vector::sum(block.values)]
            });
            Self::Entropy { exponent: Exponent::new(rows), prior_total }
        } else {
            Self::General(vec![0.0; rows])
        }
    }

    /// Moves to `y`. On a simplex that takes a pass, to find the scale.
    pub(crate) fn set(&mut self, model: Model, sweeper: &mut Sweeper, y: &[f64]) {
        let operator: &dyn Operator = sweeper.operator();
        match self {
            Self::Simplex { exponent, shift, scale } => {
                exponent.set(operator, y);
                (*shift, *scale) = normalize(model, sweeper, exponent);
            }
            Self::Entropy { exponent, .. } => exponent.set(operator, y),
            Self::General(own) => own.copy_from_slice(y),
        }
    }

    /// One pass over x(y), which gives `product` A·x(y). Returns g*(Aᵀy), the size of x, and the size
    /// of the terms that cancel in g*.
    pub(crate) fn evaluate(
        &self,
        model: Model,
        sweeper: &mut Sweeper,
        product: Option<&mut [f64]>,
    ) -> [f64; 3] {
        let [conjugate, size, magnitude] =
            sweeper.sweep(product, |block| self.recover(model.regularizer(), block));
        let constant =
            if let Self::Entropy { prior_total, .. } = self { *prior_total } else { 0.0 };
        [conjugate - constant, size, magnitude + constant]
    }

    /// Stores x(y), in one pass.
    pub(crate) fn write(&self, model: Model, sweeper: &mut Sweeper, x: &mut [f64]) {
        sweeper.sweep_stored(x, None, |block| {
            self.recover(model.regularizer(), block);
            block.stored.copy_from_slice(block.values);
            []
        });
    }

    /// Writes dx/dz at x(y) into the block.
    pub(crate) fn curvature(&self, regularizer: &dyn Regularizer, block: &mut Block) {
        self.recover(regularizer, block);
        regularizer.curvature(block.start(), block.values, block.spare);
    }

    /// Writes x(y) into the block, and returns the block's part of the sums of
    /// [`evaluate`](Self::evaluate), but for their constant.
    pub(crate) fn recover(&self, regularizer: &dyn Regularizer, block: &mut Block) -> [f64; 3] {
        match self {
            Self::Entropy { exponent, .. } => {
                weigh(regularizer, block, exponent, 0.0);
                [vector::sum(block.values); 3]
            }
            Self::Simplex { exponent, shift, scale } => {
                weigh(regularizer, block, exponent, *shift);
                block.values.iter_mut().for_each(|x| *x *= scale);
                let total = vector::sum(block.values);
                let level = if total == 0.0 { 0.0 } else { shift - scale.ln() };
                [level * total, total, (1.0 + level.abs()) * total]
            }
            Self::General(y) => {
                block.gather(y);
                Self::maximize(regularizer, block.start(), block.values, block.spare)
            }
        }
    }

    /// [`recover`](Self::recover) for any g, on columns from `start` whose Aᵀy is in `values`.
    pub(crate) fn maximize(
        regularizer: &dyn Regularizer,
        start: usize,
        values: &mut [f64],
        spare: &mut [f64],
    ) -> [f64; 3] {
        let conjugate = regularizer.maximize(start, values, spare);
        let size = regularizer.size(values);
        // An inexact solve is allowed for as if it were so much rounding.
        let shortfall = regularizer.inexactness(values.len()) / (16.0 * f64::EPSILON);
        [conjugate, size, size + conjugate.abs() + shortfall]
    }
}

/// values ← prior·exp(Aᵀy − `shift`).
fn weigh(regularizer: &dyn Regularizer, block: &mut Block, exponent: &Exponent, shift: f64) {
    if shift == 0.0 {
        block.load(regularizer.prior());
        return block.scale_by_exp(exponent);
    }
    block.gather(exponent.y());
    block.spare.iter_mut().zip(&*block.values).for_each(|(power, z)| *power = z - shift);
    block.load(regularizer.prior());
    vector::scale_by_exp(block.values, block.spare);
}

/// The shift and the scale that give x its total.
///
/// When the total disagrees with b and λ is small, all of Aᵀy runs far from zero. Then its
/// largest entry is taken out.
fn normalize(model: Model, sweeper: &mut Sweeper, exponent: &Exponent) -> (f64, f64) {
    let Model::MmiOnSimplex(entropy) = model else { return (0.0, 1.0) };
    let sum = |sweeper: &mut Sweeper, shift: f64| {
        sweeper.sweep(None, |block| {
            weigh(&entropy, block, exponent, shift);
            [vector::sum(block.values)]
        })[0]
    };
    let plain = sum(sweeper, 0.0);
    if (1e-100..1e100).contains(&plain) {
        return (0.0, entropy.normalizer(0.0, plain));
    }
    let largest = largest_pull(&entropy, sweeper, exponent.y());
    (largest, entropy.normalizer(largest, sum(sweeper, largest)))
}

/// The largest entry of Aᵀy among the columns whose prior is above zero.
pub(crate) fn largest_pull(regularizer: &dyn Regularizer, sweeper: &mut Sweeper, y: &[f64]) -> f64 {
    sweeper.sweep_max(|block| {
        block.gather(y);
        regularizer.prior().read(block.start(), block.spare);
        let free = block.values.iter().zip(&*block.spare).filter(|(_, p)| **p > 0.0);
        free.fold(f64::NEG_INFINITY, |largest, (&z, _)| z.max(largest))
    })
}
