//! Equations in one unknown.

/// The root of a rising function whose values are relative errors. It is bracketed by steps from
/// 0 that start at `reach`, and closed in on by the Illinois rule.
pub(crate) fn root(rising: impl Fn(f64) -> f64, reach: f64) -> f64 {
    let (mut old, mut at_old) = (0.0, rising(0.0));
    let mut new = -reach * at_old.clamp(-1.0, 1.0);
    let mut at_new = rising(new);
    while at_old * at_new > 0.0 && new.is_finite() && at_new.abs() > 1e-15 {
        (old, at_old, new) = (new, at_new, 4.0 * new);
        at_new = rising(new);
    }
    for _ in 0..200 {
        if at_new.abs() <= 1e-15 || (new - old).abs() <= f64::EPSILON * new.abs() {
            break;
        }
        let share = at_new / (at_new - at_old);
        let next = new + (old - new) * if share > 0.0 && share < 1.0 { share } else { 0.5 };
        let at_next = rising(next);
        (old, at_old) = if at_next * at_new < 0.0 { (new, at_new) } else { (old, 0.5 * at_old) };
        (new, at_new) = (next, at_next);
    }
    new
}
