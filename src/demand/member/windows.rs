//! How a tariff's peak charges overlap, as a graph in which each node's level is at least a share of those below it.
//!
//! The lowest nodes are *cells*: the steps that lie in exactly the same windows, which are shaved to one level. Above
//! them is a node for each window's peak, and above those one for the billed demand of each charge with a ratchet.

use crate::tariff::Charges;
use std::collections::HashMap;

/// The level of the node that holds this link is at least `share` times that of `node`.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub node: usize,
    pub share: f64,
}

pub(super) struct Graph {
    /// The steps of each cell. The cells are the first nodes.
    pub cells: Vec<Vec<usize>>,
    /// By node, its links, which all lead to earlier nodes.
    pub below: Vec<Vec<Link>>,
    /// By node, the peak charge whose billed demand it is.
    pub charge: Vec<Option<usize>>,
    /// The nodes that have a charge, those over the fewest steps first. Nested windows then need the fewest pivots.
    pub order: Vec<usize>,
}

impl Graph {
    pub fn new(charges: &Charges) -> Self {
        let cells = cells(charges);
        let mut cell_of = vec![0; charges.class.len()];
        for (cell, steps) in cells.iter().enumerate() {
            steps.iter().for_each(|&step| cell_of[step] = cell);
        }
        let mut below = vec![Vec::new(); cells.len()];
        for peak in &charges.peaks {
            let firsts = peak.steps().filter(|&step| cells[cell_of[step]][0] == step);
            below.push(firsts.map(|step| Link { node: cell_of[step], share: 1.0 }).collect());
        }
        let mut charge = vec![None; below.len()];
        for place in 0..charges.peaks.len() {
            let links: Vec<Link> = charges
                .windows_of(place)
                .map(|(window, share)| Link { node: cells.len() + window, share })
                .collect();
            if let [own] = links[..] {
                charge[own.node] = Some(place);
            } else {
                below.push(links);
                charge.push(Some(place));
            }
        }
        let mut steps: Vec<usize> = cells.iter().map(Vec::len).collect();
        for links in &below[cells.len()..] {
            steps.push(links.iter().map(|link| steps[link.node]).sum());
        }
        let mut order: Vec<usize> = (0..below.len()).filter(|&node| charge[node].is_some()).collect();
        order.sort_by_key(|&node| steps[node]);
        Self { cells, below, charge, order }
    }

    /// The least level of every node, given those of the cells.
    pub fn levels(&self, of_cells: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut levels: Vec<f64> = of_cells.collect();
        for links in &self.below[self.cells.len()..] {
            levels.push(links.iter().map(|link| link.share * levels[link.node]).fold(0.0, f64::max));
        }
        levels
    }
}

/// Partition refinement: each window gives new labels to the steps that it covers. Label 0 is in no window.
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
