//! Pseudocosts: for each integer column, the mean rise in cost per unit by which a branch has moved it down or up.

/// A branch counts as moving its column by at least this much, so that a tiny move cannot give a huge rate.
const MIN_MOVE: f64 = 1e-3;

/// One value for each of the two branches on a column.
#[derive(Clone, Copy, Default)]
pub struct DownUp<T> {
    pub down: T,
    pub up: T,
}

/// A branch whose effect on the cost is still to be recorded.
#[derive(Clone, Copy)]
pub struct Branch {
    pub column: usize,
    /// The signed distance by which the branch moves the column.
    pub change: f64,
    pub parent_cost: f64,
}

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    count: u32,
}

pub struct Pseudocosts {
    columns: Vec<DownUp<Mean>>,
    /// The mean over all columns, which stands in for a column that has no record.
    overall: Mean,
}

impl Pseudocosts {
    pub fn new(columns: usize) -> Self {
        Self { columns: vec![DownUp::default(); columns], overall: Mean::default() }
    }

    pub fn record(&mut self, branch: Branch, child_cost: f64) {
        let rate = (child_cost - branch.parent_cost).max(0.0) / branch.change.abs().max(MIN_MOVE);
        if rate.is_finite() {
            let DownUp { down, up } = &mut self.columns[branch.column];
            for mean in [if branch.change > 0.0 { up } else { down }, &mut self.overall] {
                *mean = Mean { sum: mean.sum + rate, count: mean.count.saturating_add(1) };
            }
        }
    }

    /// The rises in cost that are expected from branching on a column that has this `value`.
    pub fn expected_rises(&self, column: usize, value: f64) -> DownUp<f64> {
        let rate = |recorded: Mean| {
            let mean = if recorded.count > 0 { recorded } else { self.overall };
            if mean.count > 0 { mean.sum / f64::from(mean.count) } else { 1.0 }
        };
        let DownUp { down, up } = self.columns[column];
        DownUp { down: rate(down) * (value - value.floor()), up: rate(up) * (value.ceil() - value) }
    }

    /// Whether the column has at least `count` records in each direction.
    pub fn is_reliable(&self, column: usize, count: u32) -> bool {
        let DownUp { down, up } = self.columns[column];
        down.count >= count && up.count >= count
    }
}
