//! The tree search: best-bound node selection with plunging.
//!
//! The search takes the open node with the least bound and *plunges* from it: it goes on into the more promising child,
//! whose LP is cheap because the basis is still factorised, for as long as that child's bound stays good.

use super::branching::Choice;
use super::domain::BoundChange;
use super::node_simplex::LpStatus;
use super::pseudocosts::Branch;
use super::relaxation::PackedBasis;
use super::state::Search;
use super::task::Outcome;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// Once the open nodes take this many bytes, the search goes depth first, which adds no more of them.
const MAX_MEMORY: usize = 200 << 20;
/// Without an incumbent the search also goes depth first, until it has solved this many more nodes than are stacked.
const MAX_BACKTRACKS: u64 = 50;
/// A plunge ends when its bound has covered this share of the way from the best open bound to the cutoff.
const PLUNGE_GAP_SHARE: f64 = 0.5;

struct Node {
    bound: f64,
    /// The changes that lead from the root to this node. The last one is the branch that made it.
    changes: Vec<BoundChange>,
    /// The parent's optimal basis. It is empty while the relaxation still holds that basis.
    basis: PackedBasis,
    branch: Option<Branch>,
}

struct Tree<'a> {
    search: Search<'a>,
    /// The length of the domain's trail at the root.
    root_trail: usize,
    /// The open nodes by their bound, and those that are to be taken depth first before them.
    heap: BinaryHeap<Node>,
    stack: Vec<Node>,
    /// The bytes that the open nodes take.
    memory: usize,
}

/// Runs the search to its end. `start` suggests values for the integer columns.
pub fn run(mut search: Search, start: Option<Vec<f64>>) -> Outcome {
    let root_bound = search.solve_root(start);
    let root_trail = search.domain.trail.len();
    let mut tree = Tree { search, root_trail, heap: BinaryHeap::new(), stack: Vec::new(), memory: 0 };
    if let Some(bound) = root_bound {
        tree.push(Node { bound, changes: Vec::new(), basis: tree.search.relaxation.basis(), branch: None });
    }
    while !tree.search.must_stop()
        && let Some(node) = tree.stack.pop().or_else(|| tree.heap.pop())
    {
        tree.memory -= node.bytes();
        if !tree.search.prunes(node.bound) {
            tree.plunge(node);
        }
    }
    let Tree { search, heap, stack, .. } = tree;
    let open_bound = heap.iter().chain(&stack).map(|node| node.bound).fold(f64::INFINITY, f64::min);
    let bound = open_bound.max(search.global_bound()).min(search.pruned_bound).min(search.incumbent_cost);
    Outcome { incumbent: search.incumbent, bound, work: search.relaxation.work + search.schedule.work }
}

impl Tree<'_> {
    fn push(&mut self, node: Node) {
        self.memory += node.bytes();
        let seeks_incumbent = self.search.incumbent_cost.is_infinite()
            && self.stack.len() as u64 + MAX_BACKTRACKS > self.search.nodes;
        if seeks_incumbent || self.memory > MAX_MEMORY {
            self.stack.push(node);
        } else {
            self.heap.extend(self.stack.drain(..));
            self.heap.push(node);
        }
    }

    fn plunge(&mut self, mut node: Node) {
        self.search.domain.undo(self.root_trail);
        if !self.search.domain.apply(&node.changes) {
            return;
        }
        self.search.relaxation.load_basis(&node.basis);
        let mut starts_plunge = true;
        while let Some([preferred, mut sibling]) = expand(&mut self.search, node, starts_plunge) {
            sibling.basis = self.search.relaxation.basis();
            let best_bound = self.heap.peek().map_or(preferred.bound, |open| open.bound.min(preferred.bound));
            let max_bound = best_bound + PLUNGE_GAP_SHARE * (self.search.cutoff() - best_bound);
            if preferred.bound > max_bound || self.search.must_stop() {
                self.push(Node { basis: sibling.basis.clone(), ..preferred });
                self.push(sibling);
                return;
            }
            self.push(sibling);
            if !self.search.domain.apply(&preferred.changes[preferred.changes.len() - 1..]) {
                return;
            }
            node = preferred;
            starts_plunge = false;
        }
    }
}

/// Solves a node, and returns its two children with the more promising one first, or `None` if it needs none.
fn expand(search: &mut Search, mut node: Node, starts_plunge: bool) -> Option<[Node; 2]> {
    search.nodes += 1;
    // The node is solved again whenever strong branching rules out one side of a branch.
    loop {
        let (status, bound) = search.solve_node()?;
        node.bound = node.bound.max(bound.value);
        if let Some(branch) = node.branch.take() {
            search.pseudocosts.record(branch, bound.value);
        }
        let is_optimal = status == LpStatus::Optimal;
        if is_optimal && starts_plunge {
            search.run_sub_milps();
        }
        let choice =
            if is_optimal { search.choose_branch(bound.value) } else { search.most_fractional_branch() };
        if search.prunes(node.bound) {
            return None;
        }
        let mut changes = search.reduced_cost_fixings(&bound);
        match choice {
            Choice::BothPruned => return None,
            Choice::Forced(change) => changes.push(change),
            Choice::Leaf => {
                search.pruned_bound = search.pruned_bound.min(node.bound);
                return None;
            }
            Choice::Split(_) => {}
        }
        if !search.domain.apply(&changes) {
            return None;
        }
        node.changes.extend(changes);
        if let Choice::Split(children) = choice {
            return Some(children.map(|child| Node {
                bound: node.bound.max(child.bound),
                changes: [&node.changes[..], &[child.change]].concat(),
                basis: PackedBasis::default(),
                branch: child.branch,
            }));
        }
    }
}

impl Node {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.changes[..]) + self.basis.0.len()
    }
}

/// The heap yields the greatest first, so the node with the smaller bound is greater, and on a tie the deeper one.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.changes.len().cmp(&other.changes.len()))
    }
}

impl PartialOrd for Node {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Node {}
