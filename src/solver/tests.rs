use super::*;
use ndarray::array;
use std::time::Duration;

/// Ten units from two sources that cost 2, the first up to `most`, and a third that costs 5 up to 3.
fn three_sources(most: f64) -> Builder {
    let mut builder = Builder::default();
    let columns = [(2.0, most), (2.0, 6.0), (5.0, 3.0)]
        .map(|(cost, upper)| (builder.column(0, cost, (0.0, upper), 1.0), 1.0));
    builder.row(0, 10.0, &columns);
    builder
}

fn assert_close(found: &[f64], expected: &[f64]) {
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6),
        "{found:?} is not {expected:?}"
    );
}

#[test]
fn ties_are_shared_and_duals_are_prices() {
    for shortcuts in [false, true] {
        let mut solver = Solver::new(shortcuts);
        for (most, values, dual) in
            [(20.0, [5.0, 5.0, 0.0], 2.0), (4.5, [4.5, 5.5, 0.0], 2.0), (2.0, [2.0, 6.0, 2.0], 5.0)]
        {
            let solution = solver.solve(&three_sources(most).finish()).unwrap();
            assert_close(&solution.values, &values);
            assert_close(&solution.duals, &[dual]);
        }
    }
}

#[test]
fn infeasible_and_unbounded_twins_are_told_apart() {
    assert_eq!(Solver::default().solve(&three_sources(0.5).finish()).unwrap_err(), Failure::Infeasible);
    let mut builder = three_sources(f64::INFINITY);
    let sale = builder.column(0, -3.0, (0.0, f64::INFINITY), 1.0);
    builder.add(0, sale, -1.0);
    assert_eq!(Solver::default().solve(&builder.finish()).unwrap_err(), Failure::Unbounded);
}

#[test]
fn an_either_or_rule_picks_the_cheaper_side() {
    let mut builder = three_sources(8.0);
    builder.layout.rules.push(Rule::EitherOr(0, 1));
    let mut discrete =
        Discrete::new(Solver::default(), Limits { gap: 0.0, time: Duration::from_secs(60), program: None });
    assert_close(&discrete.solve(&builder.finish()).unwrap().values, &[8.0, 0.0, 2.0]);
}

#[test]
fn the_fast_path_answers_by_itself() {
    let problem = three_sources(4.5).finish();
    assert_close(&Solver::default().shortcut(&problem).unwrap().values, &[4.5, 5.5, 0.0]);
    assert!(Solver::default().shortcut(&three_sources(0.5).finish()).is_none());
}

#[test]
fn dense_algebra_matches_hand_worked_answers() {
    let triangular = ndarray::Array2::from_shape_fn((24, 24), |(row, column)| {
        [0.0, -0.2, 0.05][(row.cmp(&column) as i8 + 1) as usize]
    });
    assert_eq!(dense::eigenvalues(&triangular).unwrap(), vec![(-0.2, 0.0); 24]);
    let turn = array![[0.0, -0.5], [0.5, 0.0]];
    assert_close(
        &[dense::spectral_radius(array![1.0, 0.3], 2, |vector| Some(turn.dot(vector))).unwrap()],
        &[0.5],
    );
    let inverse = dense::inverse_of_definite(&array![[2.0, 1.0], [1.0, 1.0]]).unwrap();
    assert_close(&inverse.iter().copied().collect::<Vec<_>>(), &[1.0, -1.0, -1.0, 2.0]);
    assert!(dense::inverse_of_definite(&array![[1.0, 1.0], [1.0, 1.0]]).is_none());
}
