//! Says how a loop failed to converge, and what to try.

use super::Record;
use crate::case::Settings;
use crate::case::schema::Method;

/// How many states back a cycle is looked for.
pub const MEMORY: usize = 9;

pub fn diagnose(settings: &Settings, history: &[Record], recent: &[Vec<f64>]) -> String {
    let apart = |first: &[f64], second: &[f64]| {
        first.iter().zip(second).map(|(first, second)| (first - second).abs()).sum::<f64>()
    };
    let last = recent.len() - 1;
    let travelled: f64 = recent.windows(2).map(|pair| apart(&pair[0], &pair[1])).sum();
    let residuals: Vec<f64> = history.iter().rev().take(MEMORY).map(|record| record.residual).collect();
    let falling = residuals.windows(2).all(|pair| pair[0] < 0.995 * pair[1]);
    let period = (2..=last).find(|back| {
        apart(&recent[last], &recent[last - back]) < 0.05 * apart(&recent[last], &recent[last - 1])
    });
    let calmer = match settings.method {
        Method::Plain => "try `loop.method = \"anderson\"`, or `loop.damping = 0.5`",
        Method::Anderson => "try `loop.damping = 0.3`, tighter `limits` on the load, or a smaller elasticity",
    };
    let behaviour = match period {
        _ if falling => "it was still drifting towards an equilibrium, without a cycle; raise `loop.max_iterations`".to_string(),
        _ if residuals[0] < 1e-9 => "it cycles in the solver's last digits; raise `loop.tolerance`".into(),
        Some(period) => format!("it cycles between {period} states; {calmer}"),
        None if apart(&recent[last], &recent[0]) < 0.6 * travelled => format!("it cycles back and forth; {calmer}"),
        None => "it drifts one way without settling; raise `loop.max_iterations`, set `limits` on the load, and check the elasticities' signs".into(),
    };
    format!(
        "not converged after {} iteration(s), with a residual of {:.2e}: {behaviour}",
        history.len(),
        residuals[0]
    )
}
