//! Products with a 0/1 matrix, and a fused pass.

use tm_core::{Pattern, Sweeper};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Two links and three demands; the middle demand crosses both links.
    let a = Pattern::from_columns(2, [vec![0], vec![0, 1], vec![1]])?;
    let mut sweeper = Sweeper::new(&a);

    let mut loads = [0.0; 2];
    sweeper.apply(&vec![1.0, 2.0, 4.0], &mut loads);
    assert_eq!(loads, [3.0, 6.0]);

    // A·(Aᵀy) and Σ(Aᵀy) in one pass, with no vector of three numbers.
    let [total] = sweeper.sweep(Some(&mut loads), |block| {
        block.gather(&[1.0, 10.0]);
        [block.values.iter().sum()]
    });
    assert_eq!((loads, total), ([12.0, 21.0], 22.0));
    println!("loads {loads:?}");
    Ok(())
}
