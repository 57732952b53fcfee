//! The fast path against the full solve.

#[path = "../../tests/suite/random_hub.rs"]
mod random_hub;

use super::{Formulation, Purpose};
use crate::case::Document;
use crate::case::files::Origin;
use crate::solver::{Solver, full};
use rand::{RngExt, SeedableRng};

#[test]
fn the_fast_path_equals_the_full_solve_on_random_hubs_and_demands() {
    for seed in 0..std::env::var("ELASTIHUB_HUBS").map_or(40, |count| count.parse().unwrap()) {
        let mut document = Document::parse(
            random_hub::random_hub(seed, 1.0, 0).as_bytes(),
            String::new(),
            "",
            Origin::Folder("".into()),
        )
        .unwrap();
        if seed % 3 == 0 {
            document
                .set("load.electric.shift", crate::case::keys::parse_value("{ up = 0.1, down = 0.2 }"))
                .unwrap();
        }
        let hub = document.model().unwrap().hub;
        let (mut formulation, mut solver) = (Formulation::new(&hub, &Purpose::default()), Solver::default());
        let (mut demand, mut random) = (hub.baselines(), rand_chacha::ChaCha8Rng::seed_from_u64(seed));
        for _ in 0..12 {
            // Moves of every size, so that the face is kept in some and lost in others.
            let size = 0.3 * 0.1_f64.powf(random.random_range(0.0..4.0));
            demand
                .iter_mut()
                .flatten()
                .for_each(|demand| *demand *= 1.0 + size * random.random_range(-1.0..1.0));
            formulation.set(&demand, &[]);
            let problem = &formulation.problem;
            let (fast, whole) =
                (solver.shortcut(problem).expect("the fast path answers"), full::solve(problem).unwrap());
            let apart = fast
                .values
                .iter()
                .zip(&whole.values)
                .map(|(fast, whole)| (fast - whole).abs())
                .fold(0.0, f64::max);
            assert!(apart < 1e-4 * problem.typical_value(), "hub {seed}: flows are {apart} apart");
            assert!(
                (problem.linear_cost(&fast.values) / problem.linear_cost(&whole.values) - 1.0).abs() < 1e-8,
                "hub {seed}"
            );
        }
    }
}
