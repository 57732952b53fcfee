//! The results that the tables of earlier releases lack. A table without one of them is not damaged.

/// Each result on bill impacts and on the time of a peak has one of these in its name.
const IMPACT_WORDS: [&str; 8] =
    ["percent", "per_month", "months", "customers_", "share_rising", "at_peak", "peak_at", "baseline_peak"];

/// Tells whether this is a comfort index or a spending index.
pub fn is_bounded_index(name: &str) -> bool {
    name.ends_with(".comfort_index") || name.ends_with(".spending_index")
}

/// Tells whether the tables of earlier releases lack this column.
pub fn is_added_later(name: &str) -> bool {
    name.contains(".bill.")
        || name.contains(".programmes.")
        || name.contains(".peak_period.")
        || name.starts_with("tariffs.")
        || ["welfare_change", "cost_without_emissions"].contains(&name)
        || ["audit.passed", "audit.solved_again", "audit.rules_bind", "audit.bound"].contains(&name)
        || name.starts_with("sources.")
        || (name.starts_with("supplies.") && name.ends_with(".cost"))
        || name.starts_with("emissions.")
        || [".curtailed", ".curtailment", ".drains"].iter().any(|end| name.ends_with(end))
        || is_bounded_index(name)
        || name.split('.').any(|part| IMPACT_WORDS.iter().any(|word| part.contains(word)))
}
