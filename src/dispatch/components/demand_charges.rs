//! The demand charges that the hub pays on a supply. A *window* is the steps of one charge in one billing
//! period:
//!
//! ```text
//! import_t ≤ peak        for each step t of the window; the objective has price · peak
//! ```
//!
//! Where many windows overlap, those rows make the solver's factorisation dense, and its work grows with the
//! cube of their number. The charges then share their rows through a segment tree. Steps that lie in exactly
//! the same windows form a *cell*. Each node of the tree is the peak of a range of cells, and a window's peak
//! is at least those of the few ranges that make it up.

use crate::dispatch::amount::{Amount::Fixed, UNLIMITED};
use crate::dispatch::assembler::{Assembler, Block};
use crate::hub::{DemandCharge, Series};
use crate::solver::AUXILIARY;
use indexmap::IndexMap;
use std::collections::HashMap;
use std::ops::Range;

/// Charges share their rows if the steps that are charged lie, on average, in more than this many windows.
const MOST_SEPARATE_OVERLAP: usize = 3;

/// Adds the equations, and returns the tree if one is used. A rolling horizon never has one, because its rows
/// may not refer to later steps.
pub fn add_demand_charges(
    assembler: &mut Assembler,
    name: &str,
    import: Block,
    charges: &[DemandCharge],
) -> Option<SharedPeaks> {
    if charges.len() > MOST_SEPARATE_OVERLAP && !assembler.purpose.rolling {
        let mut windows_of = vec![Vec::new(); assembler.hub.steps()];
        for (window, steps) in charges.iter().flat_map(|charge| &charge.periods).enumerate() {
            steps.iter().for_each(|&step| windows_of[step].push(window));
        }
        let charged_steps = windows_of.iter().filter(|windows| !windows.is_empty()).count();
        if windows_of.iter().map(Vec::len).sum::<usize>() > MOST_SEPARATE_OVERLAP * charged_steps {
            return Some(SharedPeaks::new(assembler, name, import, charges, &windows_of));
        }
    }
    for (number, charge) in (1..).zip(charges) {
        add_separate_charge(assembler, name, number, import, charge);
    }
    None
}

/// Adds one charge with rows of its own: `peak_t = peak_(t−1) + rise_t ≥ import_t`, where each rise pays the
/// price. A single column for a window's peak would make the factorisation dense, and could not be split by a
/// rolling horizon.
fn add_separate_charge(
    assembler: &mut Assembler,
    name: &str,
    number: usize,
    import: Block,
    charge: &DemandCharge,
) {
    let price = charge.price / assembler.hub.axis.hours();
    let mut most = vec![Fixed(0.0); assembler.hub.steps()];
    for &step in charge.periods.iter().flatten() {
        most[step] = UNLIMITED;
    }
    // With perfect foresight the peak may rise only in the first step of its window. The least cost is the same, with
    // fewer equally cheap solutions for the solver to choose among.
    let mut most_rise = if assembler.purpose.rolling { most.clone() } else { vec![Fixed(0.0); most.len()] };
    for &step in charge.periods.iter().filter_map(|period| period.first()) {
        most_rise[step] = UNLIMITED;
    }
    let rise = assembler.auxiliary(format!("{name}.peak_rise.{number}"), &|_| price, &|step| most_rise[step]);
    let peak = assembler.auxiliary(format!("{name}.peak.{number}"), &|_| 0.0, &|step| most[step]);
    assembler.label(format!("{name}.demand_charge.{number}"));
    for period in &charge.periods {
        for (index, &step) in period.iter().enumerate() {
            let row = assembler.builder.row(step, 0.0, &[(peak.at(step), 1.0), (rise.at(step), -1.0)]);
            if index > 0 {
                assembler.builder.add(row, peak.at(period[index - 1]), -1.0);
            }
        }
    }
    assembler.label(under_peak(name, number));
    for &step in charge.periods.iter().flatten() {
        assembler.at_most(step, &[(import.at(step), 1.0), (peak.at(step), -1.0)], Fixed(0.0));
    }
}

/// The name of a charge's rows `import_t ≤ peak`, by which the audit looks up their duals.
fn under_peak(supply: &str, number: usize) -> String {
    format!("{supply}.under_peak.{number}")
}

/// The tree, which is kept in order to work out each charge's duals.
#[derive(Clone, Debug)]
pub struct SharedPeaks {
    /// All rows of the tree.
    pub rows: Range<usize>,
    /// The nodes of the tree. The cells come first.
    peaks: Vec<Peak>,
    charges: Vec<SharedCharge>,
}

/// The peak of a cell, of a range of cells, or of a charge in one billing period.
#[derive(Clone, Debug)]
struct Peak {
    column: usize,
    first_step: usize,
    covers: Vec<Cover>,
}

/// A row that keeps an import or another peak at or below a peak.
#[derive(Clone, Copy, Debug)]
struct Cover {
    row: usize,
    below: Below,
}

#[derive(Clone, Copy, Debug)]
enum Below {
    Import { step: usize },
    Peak(usize),
}

#[derive(Clone, Debug)]
struct SharedCharge {
    /// The name that its rows would have if it were separate.
    row_name: String,
    /// The index of its peak in each billing period.
    peaks: Vec<usize>,
}

impl SharedPeaks {
    /// `windows_of` lists the windows that each step lies in. Windows are numbered by charge, and then by
    /// billing period.
    fn new(
        assembler: &mut Assembler,
        name: &str,
        import: Block,
        charges: &[DemandCharge],
        windows_of: &[Vec<usize>],
    ) -> Self {
        let mut cells = IndexMap::<&[usize], Vec<usize>>::new();
        for (step, windows) in windows_of.iter().enumerate().filter(|(_, windows)| !windows.is_empty()) {
            cells.entry(windows).or_default().push(step);
        }
        let mut cells_of = vec![Vec::new(); charges.iter().map(|charge| charge.periods.len()).sum()];
        for (cell, windows) in cells.keys().enumerate() {
            windows.iter().for_each(|&window| cells_of[window].push(cell));
        }
        let first_row = assembler.builder.problem.right.len();
        let mut tree = Tree { assembler, name, peaks: Vec::new(), ranges: HashMap::new() };
        tree.add_cells(import, &cells.values().collect::<Vec<_>>());
        let mut windows = cells_of.iter();
        let mut shared = Vec::new();
        for (number, charge) in (1..).zip(charges) {
            let peak = |window_cells: &Vec<usize>| {
                let parts = tree.parts(window_cells, 0..cells.len());
                tree.add_peak(charge.price, &parts)
            };
            let peaks = windows.by_ref().take(charge.periods.len()).map(peak).collect();
            shared.push(SharedCharge { row_name: under_peak(name, number), peaks });
        }
        let rows = first_row..tree.assembler.builder.problem.right.len();
        Self { rows, peaks: tree.peaks, charges: shared }
    }

    /// The duals that each charge's rows would have had if it were separate. Its price is passed down the tree to
    /// the steps, and at each peak it is divided in proportion to the duals of that peak's rows.
    pub fn multipliers(&self, duals: &[f64], steps: usize) -> Vec<(&str, Series)> {
        let flow = |cover: &Cover| (-duals[cover.row]).max(0.0);
        let mut inflows = vec![0.0; self.peaks.len()];
        for cover in self.peaks.iter().flat_map(|peak| &peak.covers) {
            if let Below::Peak(below) = cover.below {
                inflows[below] += flow(cover);
            }
        }
        let mut families = Vec::new();
        for charge in &self.charges {
            let mut by_step = vec![0.0; steps];
            // The peaks that are still to be visited, each with this charge's share of all that flows through
            // it.
            let mut pending: Vec<(usize, f64)> = charge.peaks.iter().map(|&peak| (peak, 1.0)).collect();
            while let Some((peak, share)) = pending.pop() {
                for cover in self.peaks[peak].covers.iter().filter(|cover| flow(cover) > 0.0) {
                    match cover.below {
                        Below::Import { step } => by_step[step] -= share * flow(cover),
                        Below::Peak(below) => pending.push((below, share * flow(cover) / inflows[below])),
                    }
                }
            }
            if by_step.iter().any(|dual| *dual != 0.0) {
                families.push((charge.row_name.as_str(), by_step));
            }
        }
        families
    }
}

/// Builds the tree.
struct Tree<'a, 'hub> {
    assembler: &'a mut Assembler<'hub>,
    name: &'a str,
    peaks: Vec<Peak>,
    /// The index of the peak of each range of cells that has one so far.
    ranges: HashMap<Range<usize>, usize>,
}

impl Tree<'_, '_> {
    /// Adds the leaves. A cell's peak has an equal copy in each of its steps, which keeps the factorisation
    /// sparse.
    fn add_cells(&mut self, import: Block, cells: &[&Vec<usize>]) {
        let Self { assembler, name, peaks, .. } = self;
        let mut most = vec![Fixed(0.0); assembler.hub.steps()];
        cells.iter().copied().flatten().for_each(|&step| most[step] = UNLIMITED);
        let peak = assembler.auxiliary(format!("{name}.cell_peak"), &|_| 0.0, &|step| most[step]);
        assembler.label(format!("{name}.same_cell_peak"));
        for pair in cells.iter().flat_map(|steps| steps.windows(2)) {
            assembler.builder.row(pair[1], 0.0, &[(peak.at(pair[1]), 1.0), (peak.at(pair[0]), -1.0)]);
        }
        assembler.label(format!("{name}.under_cell_peak"));
        for steps in cells {
            let cover = |&step: &usize| Cover {
                row: assembler.at_most(step, &[(import.at(step), 1.0), (peak.at(step), -1.0)], Fixed(0.0)),
                below: Below::Import { step },
            };
            let covers = steps.iter().map(cover).collect();
            peaks.push(Peak { column: peak.at(steps[0]), first_step: steps[0], covers });
        }
    }

    /// The peaks of the fewest ranges of the tree that make up `cells`. The cells are in rising order, and
    /// all lie in the range `within`.
    fn parts(&mut self, cells: &[usize], within: Range<usize>) -> Vec<usize> {
        if cells.is_empty() {
            return Vec::new();
        }
        if cells.len() == within.len() {
            return vec![self.peak_of(within)];
        }
        let middle = within.start.midpoint(within.end);
        let (early, late) = cells.split_at(cells.partition_point(|cell| *cell < middle));
        [self.parts(early, within.start..middle), self.parts(late, middle..within.end)].concat()
    }

    /// The peak of one range of the tree, which is added if it is new.
    fn peak_of(&mut self, cells: Range<usize>) -> usize {
        if cells.len() == 1 {
            return cells.start;
        }
        if let Some(&peak) = self.ranges.get(&cells) {
            return peak;
        }
        let middle = cells.start.midpoint(cells.end);
        let halves = [self.peak_of(cells.start..middle), self.peak_of(middle..cells.end)];
        let peak = self.add_peak(0.0, &halves);
        self.ranges.insert(cells, peak);
        peak
    }

    /// Adds a peak that is at least each of the peaks `parts`, which are in the order of their first steps.
    fn add_peak(&mut self, price: f64, parts: &[usize]) -> usize {
        let Self { assembler, name, peaks, .. } = self;
        let number = peaks.len();
        let first_step = peaks[parts[0]].first_step;
        assembler.label(format!("{name}.shared_peak.{number}"));
        let column = assembler.builder.column(first_step, price, (0.0, f64::INFINITY), AUXILIARY);
        assembler.label(format!("{name}.under_shared_peak.{number}"));
        let cover = |&part: &usize| {
            let terms = [(peaks[part].column, 1.0), (column, -1.0)];
            Cover {
                row: assembler.at_most(peaks[part].first_step, &terms, Fixed(0.0)),
                below: Below::Peak(part),
            }
        };
        let covers = parts.iter().map(cover).collect();
        peaks.push(Peak { column, first_step, covers });
        number
    }
}
