//! Regularisers, their conjugates and prox maps.
