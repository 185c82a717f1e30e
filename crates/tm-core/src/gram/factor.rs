//! One factor of a Gram matrix, to precondition many problems that are alike.

use super::strips::Strips;
use super::{RowSubset, Stop};
use crate::vector::{add_scaled, dot, norm};
use crate::{LANES, Operator};

/// The share that is added to the diagonal. It outweighs the rounding of single precision, which
/// would make a matrix with dependent rows indefinite.
const DAMPING: f32 = 3e-6;
/// A row with less than this share of all weight is out of the range of single precision.
const LEAST_DIAGONAL: f64 = 1e-24;

/// P ≈ (A·diag(x)·Aᵀ + diag(shift))⁻¹ as a dense factor in single precision: 2m² bytes and m³/6
/// multiplications, and m² for each product.
///
/// Threads share it, and each applies it to [`LANES`] vectors at a time for the price of one.
pub struct GramFactor {
    /// The operator's number of each row of the factor.
    rows: Vec<usize>,
    /// By the operator's rows, 1/√diagonal; 0 for one that is not in the factor.
    scales: Vec<f64>,
    strips: Strips,
}

/// What makes a [`GramFactor`] that of the matrix without a few of its rows. The default leaves none out.
#[derive(Debug, Default)]
pub struct LeftOut {
    /// An orthonormal basis of L⁻¹ times the unit vectors of those rows.
    basis: Vec<Vec<f64>>,
}

/// The work space for products with a [`GramFactor`].
pub struct FactorLanes<'a> {
    factor: &'a GramFactor,
    lanes: Vec<[f32; LANES]>,
    /// What each lane was divided by to fit single precision.
    units: [f64; LANES],
    single: Vec<f64>,
}

impl GramFactor {
    /// The factor of the rows whose shift is finite, on all cores. On a cluster it is collective, every
    /// rank gets the whole factor, and `stop` is not asked.
    ///
    /// `None` if it was stopped, if x is not finite, or if there is no [`RowSubset`] of the operator.
    pub fn new(operator: &dyn Operator, x: &[f64], shift: &[f64], stop: Stop) -> Option<Self> {
        let cluster = operator.cluster();
        let stop = &|| cluster.is_alone() && stop();
        let subset = RowSubset::new(operator, |row| shift[row].is_finite());
        let is_lacking = cluster.any(subset.is_none());
        let subset = subset.filter(|_| !is_lacking)?;
        let unit = Some(cluster.sum(crate::vector::sum(x))).filter(|sum| sum.is_normal())?;
        let mut strips = Strips::new(subset.rows().len());
        subset.add_gram(x, stop, |i, j, part| *strips.entry(i, j) += (part / unit) as f32)?;
        strips.add_up(cluster);

        let (mut scales, mut by_place) = (vec![0.0; shift.len()], vec![0.0; strips.size()]);
        for (place, &row) in subset.rows().iter().enumerate() {
            let diagonal = f64::from(*strips.entry(place, place)) + shift[row] / unit;
            if diagonal > LEAST_DIAGONAL {
                by_place[place] = diagonal.sqrt().recip() as f32;
                scales[row] = f64::from(by_place[place]) / unit.sqrt();
            }
        }
        strips.scale(&by_place);
        (0..strips.size()).for_each(|place| *strips.entry(place, place) = 1.0 + DAMPING);
        strips.factor(DAMPING, stop)?;
        Some(Self { rows: subset.rows().to_vec(), scales, strips })
    }

    /// The most bytes that making a factor of so many rows takes.
    pub fn memory(rows: usize) -> u64 {
        (rows as u64)
            .saturating_pow(2)
            .saturating_mul(2)
            .saturating_add(RowSubset::work_space(rows))
    }

    /// Whether a row is in the factor: its shift was finite, and its diagonal above zero.
    pub fn has(&self, row: usize) -> bool {
        self.scales[row] > 0.0
    }

    /// Work space for products.
    pub fn lanes(&self) -> FactorLanes<'_> {
        let (lanes, single) = (vec![[0.0; LANES]; self.strips.size()], vec![0.0; self.rows.len()]);
        FactorLanes { factor: self, lanes, units: [0.0; LANES], single }
    }
}

impl FactorLanes<'_> {
    /// Puts r into a lane.
    pub fn load(&mut self, lane: usize, r: &[f64]) {
        let GramFactor { rows, scales, .. } = self.factor;
        self.single.iter_mut().zip(rows).for_each(|(own, &row)| *own = r[row] * scales[row]);
        self.units[lane] = Some(norm(&self.single)).filter(|unit| unit.is_normal()).unwrap_or(1.0);
        self.lanes[rows.len()..].iter_mut().for_each(|padding| padding[lane] = 0.0);
        self.put(lane, self.units[lane].recip());
    }

    /// Multiplies every lane by P. `left_out` is for the first lanes, in order.
    pub fn apply<'l>(&mut self, left_out: impl IntoIterator<Item = &'l LeftOut>) {
        self.factor.strips.forward(&mut self.lanes);
        for (lane, left_out) in
            left_out.into_iter().enumerate().filter(|(_, l)| !l.basis.is_empty())
        {
            self.take(lane);
            left_out.project(&mut self.single);
            self.put(lane, 1.0);
        }
        self.factor.strips.backward(&mut self.lanes);
    }

    /// Writes a lane times `scale` into the rows of `out` that are in the factor, and clears it.
    pub fn unload(&mut self, lane: usize, scale: f64, out: &mut [f64]) {
        let GramFactor { rows, scales, .. } = self.factor;
        for (all, &row) in self.lanes.iter_mut().zip(rows).filter(|(_, row)| scales[**row] > 0.0) {
            out[row] = f64::from(std::mem::take(&mut all[lane]))
                * (scale * self.units[lane])
                * scales[row];
        }
    }

    /// The correction for a problem without `rows`, at an eighth of a product and m·|rows| for each.
    /// It overwrites the lanes.
    pub fn leave_out(&mut self, rows: &[usize]) -> LeftOut {
        let mut left_out = LeftOut::default();
        let places: Vec<_> =
            rows.iter().filter_map(|row| self.factor.rows.binary_search(row).ok()).collect();
        for places in places.chunks(LANES) {
            self.lanes.fill([0.0; LANES]);
            places.iter().enumerate().for_each(|(lane, &place)| self.lanes[place][lane] = 1.0);
            self.factor.strips.forward(&mut self.lanes);
            for lane in 0..places.len() {
                self.take(lane);
                left_out.project(&mut self.single);
                let length = norm(&self.single);
                left_out.basis.push(self.single.iter().map(|entry| entry / length).collect());
            }
        }
        left_out
    }

    fn take(&mut self, lane: usize) {
        self.single.iter_mut().zip(&self.lanes).for_each(|(own, all)| *own = all[lane].into());
    }

    fn put(&mut self, lane: usize, scale: f64) {
        self.lanes
            .iter_mut()
            .zip(&self.single)
            .for_each(|(all, own)| all[lane] = (own * scale) as f32);
    }
}

impl LeftOut {
    fn project(&self, vector: &mut [f64]) {
        for direction in &self.basis {
            let along = dot(vector, direction);
            add_scaled(vector, -along, direction);
        }
    }
}
