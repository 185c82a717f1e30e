//! Rays, the rows that they name, and problems that are only just feasible.

use tm_dual::{Goal, Status, conflicting_rows, verify_ray};

use crate::cases::{Case, Variant, settings};
use crate::instance::{Instance, product};

fn assert_names(case: &Case, method: &str, expected: &[usize]) {
    let label = format!("{method} on {:?}, {:?}, {expected:?}", case.variant, case.goal);
    let (solution, _) = case.run(&settings(method, 1e-6));
    assert_eq!(solution.status, Status::Infeasible, "{label}");
    let ray = solution.ray.unwrap();
    let mut rows = conflicting_rows(&ray);
    rows.sort_unstable();
    assert_eq!(rows, expected, "{label}: {ray:?}");
    assert!(verify_ray(&case.problem(), &ray).unwrap(), "{label}");
    let sound = Case::new(Instance::new(12, 40, 3), case.variant, None).with_goal(case.goal);
    assert!(!verify_ray(&sound.problem(), &ray).unwrap(), "{label}");
}

#[test]
fn every_method_names_the_rows_that_conflict() {
    // Row 0 is empty, row 1 repeats row 2, and no load can be negative.
    let faults: [(usize, f64, &[usize]); 3] = [(0, 1.0, &[0]), (1, 0.0, &[1, 2]), (5, -1.0, &[5])];
    for variant in [Variant::Ridge, Variant::Mmi, Variant::Lasso] {
        for (row, load, expected) in faults {
            let mut case = Case::new(Instance::new(12, 40, 3), variant, None);
            case.instance.rhs[row] = load;
            case.methods().for_each(|method| assert_names(&case, method.name, expected));
            let case = case.with_goal(Goal::Within(0.1));
            assert_names(&case, "auto", expected);
            let case = case.with_goal(Goal::AtMost);
            if load < 0.0 {
                case.methods().for_each(|method| assert_names(&case, method.name, expected));
            }
        }
    }
}

#[test]
fn every_method_reaches_a_solution_on_the_boundary() {
    for variant in [Variant::Ridge, Variant::Mmi] {
        let mut instance = Instance::new(14, 16, 1);
        instance.truth.iter_mut().step_by(2).for_each(|x| *x = 0.0);
        instance.rhs = product(&instance.matrix, &instance.truth);
        let case = Case::new(instance, variant, None);
        for method in case.methods() {
            let (solution, _) = case.run(&settings(method.name, 1e-5));
            assert_eq!(solution.status, Status::Optimal, "{} {variant:?}", method.name);
        }
    }
}
