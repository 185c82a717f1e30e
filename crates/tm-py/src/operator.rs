//! Products with a network's routing.

use std::sync::{Arc, Mutex, PoisonError};

use numpy::{IntoPyArray, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use rayon::ThreadPool;
use tm_core::Sweeper;
use tm_net::Network;

use crate::errors::{InputError, guarded};
use crate::worker;

/// The matrix-free operator. Its columns go target by target.
#[pyclass(frozen, module = "trafficmatrix._native")]
pub(crate) struct Routes {
    network: Network,
    threads: Option<u16>,
    /// With the process that it was started in.
    pool: Mutex<Option<(u32, Arc<ThreadPool>)>>,
}

impl Routes {
    pub(crate) fn new(network: Network, threads: Option<u16>) -> Self {
        Self { network, threads, pool: Mutex::default() }
    }

    fn pool(&self) -> PyResult<Arc<ThreadPool>> {
        let mut kept = self.pool.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, pool)) = kept.as_ref().filter(|(process, _)| *process == std::process::id())
        {
            return Ok(pool.clone());
        }
        let pool = Arc::new(worker::pool(self.threads)?);
        // After a `fork` the old pool has no threads to end, and its locks may be held.
        std::mem::forget(kept.replace((std::process::id(), pool.clone())));
        Ok(pool)
    }

    /// What `sweep` makes of a `vector` that must have the first of `sizes`; it has the second.
    fn product<'py>(
        &self,
        vector: &PyReadonlyArray1<'py, f64>,
        sizes: [usize; 2],
        sweep: impl FnOnce(&mut Sweeper, &[f64], &mut [f64]) + Send,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let (py, vector) = (vector.py(), vector.as_slice()?);
        if vector.len() != sizes[0] {
            let (found, needed) = (vector.len(), sizes[0]);
            return Err(InputError::new_err(format!(
                "the vector has {found} entries, and {needed} are needed"
            )));
        }
        guarded(|| {
            let (pool, mut product) = (self.pool()?, vec![0.0; sizes[1]]);
            py.detach(|| {
                pool.install(|| {
                    sweep(&mut Sweeper::new(self.network.operator()), vector, &mut product)
                });
            });
            Ok(product.into_pyarray(py))
        })
    }
}

#[pymethods]
impl Routes {
    fn apply<'py>(&self, x: PyReadonlyArray1<'py, f64>) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let operator = self.network.operator();
        self.product(&x, [operator.cols(), operator.rows()], |sweeper, x, out| {
            sweeper.apply(x, out)
        })
    }

    fn apply_transpose<'py>(
        &self,
        y: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        let operator = self.network.operator();
        self.product(&y, [operator.rows(), operator.cols()], |sweeper, y, out| {
            sweeper.apply_transpose(y, out)
        })
    }
}
