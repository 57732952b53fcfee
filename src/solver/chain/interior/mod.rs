//! An interior-point method for any [`Chain`], with or without side rows, whose time is linear in the steps.
//!
//! | File | Job |
//! |---|---|
//! | `path`, `polish`, `point` | The method: follow the central path, finish on the exact active set, and check the result |
//! | `newton`, `border` | The linear system of each iteration |
//! | `slots`, `plan` | The order in which that system's unknowns are eliminated |
//! | `problem`, `matrix`, `units` | The chain, scaled and laid out for vector arithmetic |
//! | `grid`, `lanes` | The vectors, each of which holds a step from every segment of the horizon |

mod border;
mod grid;
mod lanes;
mod matrix;
mod newton;
mod path;
mod plan;
mod point;
mod polish;
mod problem;
mod slots;
#[cfg(test)]
mod tests;
mod units;

use super::{Accuracy, Chain, ChainSolution};
use newton::Newton;
use path::{Pace, Path};
use point::Point;
use problem::Problem;

/// The error of the cost is about this times the number of bounds in a step.
const GAP_FOR_COST: f64 = 1e-7;
/// The gaps at which polishing is tried. The first nearly always serves.
const GAPS_TO_POLISH: [f64; 4] = [1e-8, 1e-10, 1e-12, 1e-14];
/// Polishing can fail at every gap, as when a level decays towards its bound and never reaches it. The end of the
/// path is then taken if it meets this tolerance, which is the square root of the last gap with some room.
const UNPOLISHED_TOLERANCE: f64 = 5e-7;

/// Returns `None` if the method fails, as it does if there is no optimum.
pub fn solve(chain: &Chain, accuracy: Accuracy) -> Option<ChainSolution> {
    let problem = Problem::new(chain)?;
    let mut newton = Newton::new(&problem);
    let point = [Pace::BOLD, Pace::CAUTIOUS]
        .into_iter()
        .find_map(|pace| search(&problem, &mut newton, pace, accuracy))?;
    Some(problem.solution(chain, &point))
}

fn search(problem: &Problem, newton: &mut Newton, pace: Pace, accuracy: Accuracy) -> Option<Point> {
    let mut path = Path::start(problem, pace);
    if accuracy == Accuracy::OfCost {
        path.follow(newton, GAP_FOR_COST)?;
        // The clips do not show a row that cannot be met at all, such as one whose flows are all fixed.
        if path.point.meets_rows(newton) {
            return Some(path.point);
        }
    }
    for gap in GAPS_TO_POLISH {
        path.follow(newton, gap)?;
        if let Some(point) = polish::polish(problem, newton, path.point.clone()) {
            return Some(point);
        }
    }
    path.point.is_optimal(problem, newton, UNPOLISHED_TOLERANCE).then_some(path.point)
}
