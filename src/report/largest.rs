//! Picks the largest of many loads or components, so that figures and tables stay readable at any size of hub.

use crate::results::summary::{LoadSummary, Summary};
use crate::sorting::Order;

/// A figure shows at most this many items of one kind, where the sum of the others counts as one.
pub const MAX_SHOWN: usize = 10;

/// The items to show one by one, and the others. Both lists keep the original order.
pub struct Selection<T> {
    pub shown: Vec<T>,
    pub others: Vec<T>,
}

/// Selects from items with their sizes. If there are more than `max`, the largest `max - 1` are shown, which leaves one
/// entry for the sum of the others.
pub fn select<T>(items: Vec<(T, f64)>, max: usize) -> Selection<T> {
    let sizes: Vec<f64> = items.iter().map(|(_, size)| *size).collect();
    let mut largest: Vec<usize> = (0..sizes.len()).collect();
    largest.order_by(|&first, &second| sizes[second].total_cmp(&sizes[first]));
    largest.truncate(if sizes.len() > max { max - 1 } else { max });
    let mut selection = Selection { shown: Vec::new(), others: Vec::new() };
    for (index, (item, _)) in items.into_iter().enumerate() {
        if largest.contains(&index) {
            selection.shown.push(item);
        } else {
            selection.others.push(item);
        }
    }
    selection
}

/// Selects the loads that take the most energy.
pub fn loads(summary: &Summary, max: usize) -> Selection<(&str, &LoadSummary)> {
    let loads = summary.loads.iter().map(|(name, load)| ((name.as_str(), load), load.gross_energy()));
    select(loads.collect(), max)
}

/// Returns a label such as "3 other loads".
pub fn others_label(count: usize, kind: &str) -> String {
    if kind == "supply" { format!("{count} other supplies") } else { format!("{count} other {kind}s") }
}
