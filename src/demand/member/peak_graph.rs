//! How a tariff's demand charges overlap, as a directed acyclic graph of peaks. A node's *level* is its peak power. A
//! charge's *window* is the steps in which it measures the peak. A charge with a *ratchet* bills at least a share of
//! earlier windows' peaks.
//!
//! The nodes come in three layers, and each level is at least a share of those that it links to in the layer below:
//!
//! 1. a node for each *cell*, which is the set of steps that lie in exactly the same windows, and so are
//!    shaved to one level;
//! 2. a node for each charge's window, which links to the cells in it;
//! 3. a node for the billed demand of each charge that has a ratchet, which links to its own window and the
//!    earlier ones.

use crate::tariff::Charges;
use std::collections::HashMap;

/// The level of the node that holds this link is at least `share` times the level of `node`.
#[derive(Clone, Copy)]
pub struct Link {
    pub node: usize,
    pub share: f64,
}

pub struct PeakGraph {
    /// The steps of each cell. The cells are the first nodes.
    pub cells: Vec<Vec<usize>>,
    /// The links of each node, which all lead to earlier nodes.
    pub below: Vec<Vec<Link>>,
    /// For each node, the index of the charge whose billed demand it is, if any.
    pub charge: Vec<Option<usize>>,
    /// The nodes that have a charge, in rising order of the number of steps that they cover. `network_simplex` adds the
    /// charges in this order, which takes the fewest pivots for nested windows.
    pub charged_nodes: Vec<usize>,
}

impl PeakGraph {
    pub fn new(charges: &Charges) -> Self {
        let cells = cells(charges);
        let mut cell_of = vec![0; charges.class.len()];
        for (cell, steps) in cells.iter().enumerate() {
            steps.iter().for_each(|&step| cell_of[step] = cell);
        }
        let mut below = vec![Vec::new(); cells.len()];
        for peak in &charges.peaks {
            // A window holds all of a cell's steps or none, so a cell's first step stands for it.
            let firsts = peak.steps().filter(|&step| cells[cell_of[step]][0] == step);
            below.push(firsts.map(|step| Link { node: cell_of[step], share: 1.0 }).collect());
        }
        let mut charge = vec![None; below.len()];
        for index in 0..charges.peaks.len() {
            let links: Vec<Link> = charges
                .windows_of(index)
                .map(|(window, share)| Link { node: cells.len() + window, share })
                .collect();
            if let [only] = links[..] {
                charge[only.node] = Some(index);
            } else {
                below.push(links);
                charge.push(Some(index));
            }
        }
        let mut step_counts: Vec<usize> = cells.iter().map(Vec::len).collect();
        for links in &below[cells.len()..] {
            step_counts.push(links.iter().map(|link| step_counts[link.node]).sum());
        }
        let mut charged_nodes: Vec<usize> = (0..below.len()).filter(|&node| charge[node].is_some()).collect();
        charged_nodes.sort_by_key(|&node| step_counts[node]);
        Self { cells, below, charge, charged_nodes }
    }

    /// The least level of every node, given those of the cells.
    pub fn levels(&self, cell_levels: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut levels: Vec<f64> = cell_levels.collect();
        for links in &self.below[self.cells.len()..] {
            levels.push(links.iter().map(|link| link.share * levels[link.node]).fold(0.0, f64::max));
        }
        levels
    }
}

/// Finds the cells by partition refinement: each window gives new labels to the steps that it covers. The
/// steps that keep the label 0 are in no window.
fn cells(charges: &Charges) -> Vec<Vec<usize>> {
    let mut labels = vec![0; charges.class.len()];
    let mut count = 1;
    for peak in &charges.peaks {
        let mut renamed = HashMap::new();
        for step in peak.steps() {
            let next = count + renamed.len();
            labels[step] = *renamed.entry(labels[step]).or_insert(next);
        }
        count += renamed.len();
    }
    let mut cells = vec![Vec::new(); count];
    for (step, label) in labels.into_iter().enumerate().filter(|(_, label)| *label > 0) {
        cells[label].push(step);
    }
    cells.retain(|steps| !steps.is_empty());
    cells
}
