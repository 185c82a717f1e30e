//! The conjugate of the entropy.

use tm_prox::{Entropy, Regularizer};

fn main() {
    let prior = vec![1.0, 4.0];
    let entropy = Entropy::new(&prior);

    // The x that maximises ⟨z, x⟩ − g(x) is prior·exp(z).
    let (mut x, mut spare) = ([2.0_f64.ln(), 0.0], [0.0; 2]);
    let conjugate = entropy.maximize(0, &mut x, &mut spare);
    assert!((x[0] - 2.0).abs() < 1e-15 && x[1] == 4.0);

    // There, g(x) + g*(z) = ⟨z, x⟩.
    let value = entropy.value(0, &x, &mut spare);
    assert!((value + conjugate - 2.0 * 2.0_f64.ln()).abs() < 1e-15);
    println!("x = {x:?}");
}
