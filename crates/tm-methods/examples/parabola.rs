//! A method under the driver, with a stopping rule of our own.

use tm_methods::{Limits, Smooth, Status, UniversalGradient, drive};

/// f(y) = ½ (y − 3)².
struct Parabola;

impl Smooth for Parabola {
    fn value_and_gradient(&mut self, y: &[f64], gradient: &mut [f64]) -> f64 {
        gradient[0] = y[0] - 3.0;
        0.5 * gradient[0] * gradient[0]
    }
}

fn main() {
    let mut method = UniversalGradient::new(Parabola, vec![0.0], 1e-12);
    let outcome = drive(&mut method, &Limits::iterations(1000), |method, _| {
        (method.value() < 1e-10).then_some(Status::Optimal)
    });
    assert_eq!(outcome.status, Status::Optimal);
    assert!((method.point()[0] - 3.0).abs() < 1e-4);
    println!("y = {:?} after {} steps", method.point(), outcome.iterations);
}
