//! The tree: takes the open node with the least bound, and plunges from it.

use super::branching::{Choice, History};
use super::decomposition::Decomposition;
use super::domain::{Decision, Domain};
use super::model::{Bounds, Model};
use super::neighbourhood::Schedule;
use super::relaxation::{Proof, Relaxation};
use super::simplex::Status;
use super::{Outcome, Role, Task};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// For this many nodes a search aims at a tenth of the gap, so that easy answers do not hang on the path taken.
const THOROUGH_NODES: u64 = 200;
/// A gap that rounding would not let any bound close.
const LEAST_GAP: f64 = 1e-9;
/// The same in typical costs, for a total near zero.
const LEAST_EXCESS: f64 = 1e-7;
/// Once the open nodes take this many bytes, the search goes depth first and adds no more.
const MOST_MEMORY: usize = 200 << 20;

pub struct Node {
    pub bound: f64,
    pub decisions: Vec<Decision>,
    /// Its parent's; empty where the relaxation still holds that.
    pub basis: Vec<u8>,
    pub origin: Option<Origin>,
}

/// The branch that made a node, to learn from.
#[derive(Clone, Copy)]
pub struct Origin {
    pub column: usize,
    /// How far it moves the column, with its sign.
    pub change: f64,
    pub parent_cost: f64,
}

pub struct Tree<'a> {
    pub model: &'a Model,
    pub task: Task,
    pub integers: Vec<usize>,
    pub steps: usize,
    pub domain: Domain<'a>,
    pub relaxation: Relaxation,
    pub history: History,
    pub schedule: Schedule,
    /// Only for a long horizon.
    pub decomposition: Option<Decomposition>,
    pub random: ChaCha8Rng,
    pub best: Option<Vec<f64>>,
    /// The cost of `best`, or else the task's cutoff.
    pub best_cost: f64,
    /// The least bound of all that was set aside. It keeps the final bound true when the gap lets a node go.
    pub floor: f64,
    pub nodes: u64,
    /// The length of the domain's trail at the root.
    pub root_trail: usize,
    open: BinaryHeap<Node>,
    /// Open nodes to take first, the last one first.
    stack: Vec<Node>,
    memory: usize,
}

impl<'a> Tree<'a> {
    pub fn new(model: &'a Model, task: Task) -> Self {
        Self {
            model,
            integers: model.integers(),
            steps: model.steps(),
            domain: Domain::new(model),
            relaxation: Relaxation::new(model),
            history: History::new(model.columns.len()),
            schedule: Schedule::default(),
            decomposition: None,
            random: ChaCha8Rng::seed_from_u64(0),
            best: None,
            best_cost: task.cutoff,
            task,
            floor: f64::INFINITY,
            nodes: 0,
            root_trail: 0,
            open: BinaryHeap::new(),
            stack: Vec::new(),
            memory: 0,
        }
    }

    pub fn run(mut self, start: Option<Vec<f64>>) -> Outcome {
        if let Some(bound) = self.solve_root(start) {
            self.root_trail = self.domain.trail.len();
            self.keep(Node { bound, decisions: Vec::new(), basis: self.relaxation.basis(), origin: None });
        }
        while !self.is_spent()
            && let Some(node) = self.stack.pop().or_else(|| self.open.pop())
        {
            self.memory -= node.bytes();
            if !self.sets_aside(node.bound) {
                self.plunge(node);
            }
        }
        let open = self.open.iter().chain(&self.stack).map(|node| node.bound);
        let bound =
            open.fold(f64::INFINITY, f64::min).max(self.shared_bound()).min(self.floor).min(self.best_cost);
        Outcome { best: self.best, bound, work: self.relaxation.work + self.schedule.work }
    }

    /// A bound that holds for every node.
    fn shared_bound(&self) -> f64 {
        self.decomposition.as_ref().map_or(f64::NEG_INFINITY, Decomposition::bound)
    }

    pub fn is_spent(&self) -> bool {
        self.nodes >= self.task.nodes
            || self.shared_bound() >= self.cutoff()
            || self.task.deadline.has_passed()
    }

    /// A node whose bound reaches this cannot improve the answer by more than the gap.
    pub fn cutoff(&self) -> f64 {
        let share =
            if self.nodes < THOROUGH_NODES && self.task.role == Role::Main && self.decomposition.is_none() {
                0.1
            } else {
                0.99
            };
        let gap = (share * self.task.gap).max(LEAST_GAP);
        if self.best_cost.is_finite() { self.best_cost - self.allowance(gap) } else { self.best_cost }
    }

    fn allowance(&self, gap: f64) -> f64 {
        (gap * self.best_cost.abs()).max(LEAST_EXCESS * self.relaxation.cost_unit)
    }

    /// Whether the best answer costs no more than the relaxation's point.
    pub fn matches_relaxation(&self) -> bool {
        self.best.is_some() && self.best_cost - self.relaxation.cost() <= self.allowance(LEAST_GAP)
    }

    /// Whether a part of the tree with this bound needs no search.
    pub fn sets_aside(&mut self, bound: f64) -> bool {
        let is_beaten = bound >= self.cutoff();
        if is_beaten {
            self.floor = self.floor.min(bound);
        }
        is_beaten
    }

    fn keep(&mut self, node: Node) {
        self.memory += node.bytes();
        // With no answer yet, the nearest alternative is the likeliest to give one; but not for ever.
        let is_lost = self.best_cost.is_infinite() && self.stack.len() as u64 + 50 > self.nodes;
        if is_lost || self.memory > MOST_MEMORY {
            self.stack.push(node);
        } else {
            self.open.extend(self.stack.drain(..));
            self.open.push(node);
        }
    }

    fn plunge(&mut self, mut node: Node) {
        self.domain.undo(self.root_trail);
        if !self.domain.decide(&node.decisions) {
            return;
        }
        self.relaxation.load_basis(&node.basis);
        let mut is_first = true;
        while let Some([near, mut far]) = self.expand(node, is_first) {
            far.basis = self.relaxation.basis();
            let least = self.open.peek().map_or(near.bound, |open| open.bound.min(near.bound));
            let is_poor = near.bound > least + 0.5 * (self.cutoff() - least);
            if is_poor || self.is_spent() {
                self.keep(Node { basis: far.basis.clone(), ..near });
                self.keep(far);
                return;
            }
            self.keep(far);
            if !self.domain.decide(&near.decisions[near.decisions.len() - 1..]) {
                return;
            }
            (node, is_first) = (near, false);
        }
    }

    /// Solves the relaxation within the domain; `None` if that closes the node.
    pub fn bound_node(&mut self) -> Option<(Status, Proof)> {
        self.relaxation.narrow_to(self.model, &self.domain.bounds);
        let most_pivots = 1000 + 20 * self.relaxation.rows.len();
        let status = self.relaxation.solve(self.cutoff(), most_pivots, &self.task.deadline);
        if status == Status::Infeasible {
            return None;
        }
        let proof = self.relaxation.proof();
        (!self.sets_aside(proof.bound)).then_some((status, proof))
    }

    /// The node's two children, the more promising first; `None` if it needs none.
    fn expand(&mut self, mut node: Node, is_first: bool) -> Option<[Node; 2]> {
        self.nodes += 1;
        loop {
            let (status, proof) = self.bound_node()?;
            node.bound = node.bound.max(proof.bound);
            if let Some(origin) = node.origin.take() {
                self.history.learn(origin, proof.bound);
            }
            if status == Status::Optimal && is_first {
                self.improve();
            }
            let choice = if status == Status::Optimal { self.choose(proof.bound) } else { self.any_branch() };
            if self.sets_aside(node.bound) {
                return None;
            }
            let mut forced = self.fixed_by_cost(&proof);
            match choice {
                Choice::Closed => return None,
                Choice::Forced(decision) => forced.push(decision),
                Choice::Leaf => {
                    self.floor = self.floor.min(node.bound);
                    return None;
                }
                Choice::Split(_) => {}
            }
            if !self.domain.decide(&forced) {
                return None;
            }
            node.decisions.extend(forced);
            if let Choice::Split(children) = choice {
                return Some(children.map(|child| Node {
                    bound: node.bound.max(child.bound),
                    decisions: [&node.decisions[..], &[child.decision]].concat(),
                    basis: Vec::new(),
                    origin: child.origin,
                }));
            }
        }
    }

    /// The integers that cannot leave their bound without the cost passing the cutoff.
    pub fn fixed_by_cost(&mut self, proof: &Proof) -> Vec<Decision> {
        let mut decisions = Vec::new();
        for place in 0..self.integers.len() {
            let column = self.integers[place];
            let (slope, bounds) = (proof.slopes[column], self.domain.bounds[column]);
            if !bounds.is_fixed() && self.sets_aside(proof.bound + slope.abs()) {
                let value = if slope > 0.0 { bounds.lower } else { bounds.upper };
                decisions.push(Decision { column, bounds: Bounds::at(value) });
            }
        }
        decisions
    }
}

impl Node {
    fn bytes(&self) -> usize {
        size_of::<Self>() + size_of_val(&self.decisions[..]) + self.basis.len()
    }
}

/// The least bound is the greatest, as the heap gives its greatest first.
impl Ord for Node {
    fn cmp(&self, other: &Self) -> Ordering {
        other.bound.total_cmp(&self.bound).then(self.decisions.len().cmp(&other.decisions.len()))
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
