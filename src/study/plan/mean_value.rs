//! The plan of someone who takes the mean of the scenarios for certain.

use super::member::Member;
use super::sizing::Sizing;
use crate::study::ensemble::Ensemble;
use std::sync::Arc;

/// Series are averaged, and anything else is as in the likeliest scenario. `None` if the scenarios differ in their
/// components or steps, so that they have no mean.
pub fn sizes(sizing: &Sizing, ensemble: &Ensemble) -> Option<Vec<f64>> {
    let likeliest = (0..sizing.probabilities.len())
        .max_by(|&first, &second| sizing.probabilities[first].total_cmp(&sizing.probabilities[second]))?;
    let mut mean = sizing.only(likeliest);
    for (period, target) in mean.members.iter_mut().enumerate() {
        let mut sums = Arc::make_mut(&mut target.model.hub).series_mut();
        for sum in &mut sums {
            sum.fill(0.0);
        }
        for Member { scenario, model, .. } in
            sizing.members.iter().skip(period).step_by(ensemble.periods.len())
        {
            let mut hub = (*model.hub).clone();
            let parts = hub.series_mut();
            if parts.len() != sums.len() || parts[0].len() != sums[0].len() {
                return None;
            }
            for (sum, part) in sums.iter_mut().zip(parts) {
                for (sum, part) in sum.iter_mut().zip(part.iter()) {
                    *sum += sizing.probabilities[*scenario] * part;
                }
            }
        }
    }
    // A hair above the optimum, so that a size which just serves the mean is not a rounding error short of it.
    Some(sizing.buildable(
        &super::exact::relaxed_sizes(&mean)?.iter().map(|size| size * (1.0 + 1e-9)).collect::<Vec<_>>(),
    ))
}
