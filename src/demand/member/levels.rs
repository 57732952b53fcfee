//! The levels to which overlapping peak charges shave a load, by a parametric network simplex method.
//!
//! Each node of the [`Graph`] has a *supply*: a charge supplies its price, and a cell takes the extra prices that bring
//! its steps down to its level. Supply flows down the links that hold with equality. Times its node's level it is money,
//! which a link conserves. The answer has every node in balance and no negative flow.
//!
//! The charges are added one at a time. The links in use form a forest, and the tree of the new charge is lowered as a
//! whole until that charge is spent. On the way a link that comes to hold joins another tree to it, and a subtree whose
//! flow to the rest runs out is left behind. Taking the charges in turn with the others held would instead need ever more
//! rounds as their levels come close, as they do under a ratchet near 1.

use super::windows::Graph;

/// Levels closer than this share of their size are the same but for rounding.
const HAIR: f64 = 1e-13;
/// A flow below this share of the money in its tree is none.
const NO_FLOW: f64 = 1e-14;
/// The search for a level ends when a flow is within this share of that money of running out.
const NEARLY_SPENT: f64 = 1e-13;
/// One charge takes a few pivots. So many for each node can only be a cycle that rounding has caused.
const MOST_PIVOTS_PER_NODE: usize = 50;

/// What each node supplies, which must not rise as its level falls.
pub(super) trait Supplies {
    fn at(&self, node: usize, level: f64) -> f64;

    /// The highest level at which the supply is known to jump, on the way down from `level`; zero for none.
    fn next_jump(&self, node: usize, level: f64) -> f64;
}

/// A link in use, as one of its ends sees it.
#[derive(Clone, Copy)]
struct Edge {
    to: usize,
    /// The level of that node over this one's.
    ratio: f64,
    leads_up: bool,
}

/// A node of the tree that is being lowered. The root is first, and a parent comes before its children.
#[derive(Clone, Copy)]
struct Branch {
    node: usize,
    parent: usize,
    /// Its level over the root's.
    ratio: f64,
    /// Whether its subtree's supply flows to its parent, and so can run out. The root's can too.
    gives: bool,
}

/// The tree at one level of its root.
#[derive(Clone)]
struct State {
    level: f64,
    /// By branch, its own supply, and the money that its subtree has to spare for each unit of the root's level.
    supply: Vec<f64>,
    spare: Vec<f64>,
}

pub(super) struct Forest<'a, S> {
    graph: &'a Graph,
    supplies: &'a S,
    /// By node. A supply may lie within a jump, so the level alone does not tell it.
    pub levels: Vec<f64>,
    pub supply: Vec<f64>,
    /// By node, whether it is a cell or a charge that has been added.
    is_active: Vec<bool>,
    edges: Vec<Vec<Edge>>,
    tree: Vec<Branch>,
    is_in_tree: Vec<bool>,
}

impl<'a, S: Supplies> Forest<'a, S> {
    /// Starts from the `levels` with no charges. `None` if the pivots do not end.
    pub fn solve(graph: &'a Graph, supplies: &'a S, levels: Vec<f64>) -> Option<Self> {
        let nodes = levels.len();
        let mut forest = Self {
            graph,
            supplies,
            levels,
            supply: vec![0.0; nodes],
            is_active: (0..nodes).map(|node| node < graph.cells.len()).collect(),
            edges: vec![Vec::new(); nodes],
            tree: Vec::new(),
            is_in_tree: vec![false; nodes],
        };
        for &root in &graph.order {
            if forest.levels[root] > 0.0 {
                forest.is_active[root] = true;
                forest.supply[root] = supplies.at(root, forest.levels[root]);
                (0..MOST_PIVOTS_PER_NODE * nodes).find(|_| forest.pivot(root))?;
            }
        }
        Some(forest)
    }

    /// Lowers the tree as far as its next change, and says whether the root's charge is spent.
    fn pivot(&mut self, root: usize) -> bool {
        self.walk_from(root);
        let now = self.state(self.levels[root], |branch| self.supply[branch.node]);
        let money: f64 = self.tree.iter().zip(&now.supply).map(|(at, own)| at.ratio * own.max(0.0)).sum();
        // With no idle link left in the tree, pivots that move nothing only make it grow, and so cannot cycle.
        let idle: Vec<usize> = self.givers().filter(|&place| now.spare[place] <= NO_FLOW * money).collect();
        if !idle.is_empty() {
            return idle.into_iter().any(|place| self.leave(place));
        }
        let meeting = self.join_those_met(now.level);
        if meeting >= now.level {
            return false;
        }
        let jump = |at: &Branch| self.supplies.next_jump(at.node, now.level * at.ratio) / at.ratio;
        let jump = self.tree.iter().map(jump).fold(0.0, f64::max).min(now.level);
        // A jump is first approached, and then crossed by a step so short that all else stands still.
        let side = if now.level > jump * (1.0 + 2.0 * HAIR) { HAIR } else { -HAIR };
        let next = self.lowered(meeting.max(jump * (1.0 + side)));
        if self.first_spent(&now, &next).is_none() {
            self.adopt(&next);
            return false;
        }
        let (place, state) = self.run_out(now, next, NEARLY_SPENT * money);
        self.adopt(&state);
        self.leave(place)
    }

    fn walk_from(&mut self, root: usize) {
        self.tree.drain(..).for_each(|branch| self.is_in_tree[branch.node] = false);
        self.attach(Branch { node: root, parent: 0, ratio: 1.0, gives: true });
    }

    /// Adds a branch, and all that its links in use lead to.
    fn attach(&mut self, first: Branch) {
        let mut place = self.tree.len();
        self.is_in_tree[first.node] = true;
        self.tree.push(first);
        while let Some(&Branch { node, ratio, .. }) = self.tree.get(place) {
            for edge in &self.edges[node] {
                if !std::mem::replace(&mut self.is_in_tree[edge.to], true) {
                    let ratio = ratio * edge.ratio;
                    self.tree.push(Branch { node: edge.to, parent: place, ratio, gives: edge.leads_up });
                }
            }
            place += 1;
        }
    }

    fn givers(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.tree.len()).filter(|&place| self.tree[place].gives)
    }

    /// Leaves a subtree behind, and says whether that is the whole tree.
    fn leave(&mut self, place: usize) -> bool {
        let node = self.tree[place].node;
        let parent = self.tree[self.tree[place].parent].node;
        self.edges[node].retain(|edge| edge.to != parent);
        self.edges[parent].retain(|edge| edge.to != node);
        place == 0
    }

    /// Joins every tree that a link already holds this one to, and then gives the root's own `level`. If there is none,
    /// it gives the level at which the first will be met.
    fn join_those_met(&mut self, level: f64) -> f64 {
        let mut meeting = 0.0_f64;
        for place in 0..self.tree.len() {
            let Branch { node, ratio, .. } = self.tree[place];
            let met = level * ratio * (1.0 - 4.0 * HAIR);
            let mut highest = 0.0;
            for link in &self.graph.below[node] {
                let least = link.share * self.levels[link.node];
                if least <= highest || self.is_in_tree[link.node] {
                    continue;
                }
                if least < met {
                    highest = least;
                    continue;
                }
                self.attach(Branch {
                    node: link.node,
                    parent: place,
                    ratio: ratio / link.share,
                    gives: false,
                });
                self.edges[node].push(Edge { to: link.node, ratio: 1.0 / link.share, leads_up: false });
                self.edges[link.node].push(Edge { to: node, ratio: link.share, leads_up: true });
                meeting = level;
            }
            meeting = meeting.max(highest / ratio);
        }
        meeting
    }

    fn state(&self, level: f64, supply: impl Fn(&Branch) -> f64) -> State {
        let supply: Vec<f64> = self.tree.iter().map(supply).collect();
        let mut spare: Vec<f64> = self.tree.iter().zip(&supply).map(|(at, own)| at.ratio * own).collect();
        for (place, branch) in self.tree.iter().enumerate().skip(1).rev() {
            spare[branch.parent] += spare[place];
        }
        State { level, supply, spare }
    }

    fn lowered(&self, level: f64) -> State {
        self.state(level, |&Branch { node, ratio, .. }| match self.is_active[node] {
            true => self.supplies.at(node, level * ratio).min(self.supply[node]),
            false => 0.0,
        })
    }

    fn adopt(&mut self, state: &State) {
        for (branch, supply) in self.tree.iter().zip(&state.supply) {
            self.levels[branch.node] = state.level * branch.ratio;
            self.supply[branch.node] = *supply;
        }
    }

    /// The branch whose flow runs out first on the straight line from `high` to `low`, and at what share of the way.
    fn first_spent(&self, high: &State, low: &State) -> Option<(usize, f64)> {
        let share = |place: usize| (place, high.spare[place] / (high.spare[place] - low.spare[place]));
        self.givers()
            .filter(|&place| low.spare[place] < 0.0)
            .map(share)
            .min_by(|one, other| one.1.total_cmp(&other.1))
    }

    /// Finds where the first flow runs out between two states, by the Illinois method with bisection as a safeguard.
    /// It ends on the straight line between the last two, which also divides a jump.
    fn run_out(&self, mut high: State, mut low: State, tolerance: f64) -> (usize, State) {
        // The weight of the low end against the high one. It is halved or doubled while only one of them moves.
        let mut weight = 1.0_f64;
        let mut earlier_width = f64::INFINITY;
        for round in 1.. {
            let (place, share) = self.first_spent(&high, &low).unwrap_or((0, 1.0));
            let width = high.level - low.level;
            let is_narrow = width <= 4.0 * HAIR * high.level;
            if is_narrow || high.spare[place].min(-low.spare[place]) <= tolerance {
                let between = |(high, low): (&f64, &f64)| high + share * (low - high);
                high.supply = high.supply.iter().zip(&low.supply).map(between).collect();
                high.level -= if is_narrow { 0.0 } else { share * width };
                return (place, high);
            }
            let is_slow = round % 4 == 0 && width > 0.5 * std::mem::replace(&mut earlier_width, width);
            let share = if is_slow { 0.5 } else { share / (share + weight * (1.0 - share)) };
            let margin = HAIR * high.level;
            let tried = self.lowered(high.level - (share * width).clamp(margin, width - margin));
            if self.first_spent(&high, &tried).is_some() {
                weight = if weight >= 1.0 { 2.0 * weight } else { 1.0 };
                low = tried;
            } else {
                weight = if weight <= 1.0 { 0.5 * weight } else { 1.0 };
                high = tried;
            }
        }
        unreachable!("the interval shrinks in every round")
    }
}
