//! Compares the methods with each other and with the optimality conditions.

use super::random::{Shape, random_chain};

#[test]
fn clarabel_meets_the_optimality_conditions_in_any_units() {
    for seed in 0..100 {
        let chain = random_chain(seed, Shape::random(seed));
        let breach = chain.worst_breach(&chain.solve_by_clarabel().unwrap());
        // An interior point stops at about the square root of its gap from a bound whose multiplier is zero.
        assert!(breach.size < 1e-3, "seed {seed}: {breach:?}");
    }
}
