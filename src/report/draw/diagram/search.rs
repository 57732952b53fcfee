//! Searches for a placement that is easy to read, by simulated annealing.
//!
//! The search starts from a placement in which nothing overlaps, and returns the best such placement that it meets.
//! Costs are whole numbers and the seed is fixed, so a hub is drawn in the same way on every machine.

use super::circuit::{Cell, Circuit, Placement};
use super::wiring::Wiring;
use crate::report::figure::Role;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

// What each flaw of a placement costs.
const CROSSING: usize = 14;
/// A converter that is not to the right of one that feeds it.
const BACKWARD_FEED: usize = 30;
const COLUMN: usize = 8;
const ROW: usize = 3;
/// A store that does not hang from its bus.
const DISTANT_STORE: usize = 8;
const BEND: usize = 4;
/// For each row that a trunk spans, and each column that a bus spans.
const LENGTH: usize = 2;
/// A supply that is above the one that the case lists before it.
const REORDERED_SUPPLY: usize = 1;
/// Loads in just the reverse of the case's order. Each pair of them bears its share, so their order is never worth a crossing.
const REVERSED_LOADS: usize = CROSSING - 1;
/// An overlap is cheap at first, so that parts can pass each other. Its cost doubles about so many times, ever faster,
/// until no saving can be worth it.
const FIRST_OVERLAP: usize = 16;
const OVERLAP_DOUBLINGS: usize = 8;

/// A move may raise the cost by a random amount up to this, at first. The allowance then falls evenly to nothing.
const FIRST_ALLOWANCE: usize = 24;
/// The number of moves is this factor times the square of the number of parts, up to a limit that bounds the time.
const MOVE_FACTOR: usize = 100;
const MAX_MOVES: usize = 40_000;

#[derive(Clone, Copy)]
struct Score {
    flaws: usize,
    overlaps: usize,
}

/// Returns a placement with at most `max_inner_columns` columns between the supplies and the loads.
pub fn place(circuit: &Circuit, max_inner_columns: usize) -> Placement {
    let mut search = Search::new(circuit);
    let mut current = Placement::spread_out(circuit, max_inner_columns);
    let mut best = current.clone();
    let Some(mut current_score) = search.score(&current, &|_| true) else { return best };
    let mut least_flaws = current_score.flaws;
    let moves = (MOVE_FACTOR * circuit.parts.len().pow(2)).min(MAX_MOVES);
    for done in 0..moves {
        let mut trial = current.clone();
        search.change(&mut trial);
        trial.close_gaps(circuit);
        if trial.column_count > max_inner_columns + 2 {
            continue;
        }
        let overlap_cost = FIRST_OVERLAP << (done.pow(2) / (moves.pow(2) / OVERLAP_DOUBLINGS));
        let cost = |score: Score| score.flaws + overlap_cost * score.overlaps;
        let limit = cost(current_score) + search.below(1 + FIRST_ALLOWANCE * (moves - done) / moves);
        let Some(score) = search.score(&trial, &|score| cost(score) <= limit) else { continue };
        if score.overlaps == 0 && score.flaws < least_flaws {
            least_flaws = score.flaws;
            best.clone_from(&trial);
        }
        current = trial;
        current_score = score;
    }
    // Late in the search a move seldom turns the whole over, which changes little but the order of supplies and loads.
    let mut upturned = best.clone();
    reverse_rows(circuit, &mut upturned, 0, best.row_count - 1);
    let is_better = |score: Score| score.overlaps == 0 && score.flaws < least_flaws;
    if search.score(&upturned, &is_better).is_some() { upturned } else { best }
}

/// Two parts, by their indices, of which the first should come before the second.
struct Sequence {
    first: usize,
    second: usize,
}

struct Search<'a> {
    circuit: &'a Circuit<'a>,
    /// The pairs of converters of which the one makes what the other takes.
    feeds: Vec<Sequence>,
    /// The supplies that follow each other in the case.
    supplies: Vec<Sequence>,
    /// Every pair of loads, in the order of the case.
    loads: Vec<Sequence>,
    free_stores: usize,
    random: ChaCha8Rng,
}

impl<'a> Search<'a> {
    fn new(circuit: &'a Circuit<'a>) -> Self {
        let parts = &circuit.parts;
        let with_role = |role: Role| (0..parts.len()).filter(move |&index| parts[index].node.role == role);
        let mut feeds = Vec::new();
        for first in with_role(Role::Converter) {
            let is_made = |carrier: usize| parts[first].right.iter().any(|port| port.carrier == carrier);
            let is_fed =
                |&other: &usize| other != first && parts[other].left.iter().any(|port| is_made(port.carrier));
            feeds.extend(with_role(Role::Converter).filter(is_fed).map(|second| Sequence { first, second }));
        }
        let supplies = with_role(Role::Supply).zip(with_role(Role::Supply).skip(1));
        let before_later_loads = |first| {
            with_role(Role::Load)
                .filter(move |&second| second > first)
                .map(move |second| Sequence { first, second })
        };
        Self {
            circuit,
            feeds,
            supplies: supplies.map(|(first, second)| Sequence { first, second }).collect(),
            loads: with_role(Role::Load).flat_map(before_later_loads).collect(),
            free_stores: parts.iter().filter(|part| part.free_port().is_some()).count(),
            random: ChaCha8Rng::seed_from_u64(0),
        }
    }

    fn below(&mut self, limit: usize) -> usize {
        self.random.random_range(0..limit as u32) as usize
    }

    /// Returns `None` as soon as the score so far is not acceptable, which saves routing most placements.
    fn score(&self, placement: &Placement, is_acceptable: &dyn Fn(Score) -> bool) -> Option<Score> {
        let Placement { cells, bus_rows, column_count, row_count } = placement;
        let wiring = Wiring::new(self.circuit, placement);
        let is_backward = |pair: &&Sequence| cells[pair.first].column >= cells[pair.second].column;
        let is_reordered = |pair: &&Sequence| cells[pair.first].row > cells[pair.second].row;
        let mut flaws = COLUMN * column_count
            + ROW * row_count
            + BACKWARD_FEED * self.feeds.iter().filter(is_backward).count()
            + REORDERED_SUPPLY * self.supplies.iter().filter(is_reordered).count()
            + (REVERSED_LOADS * self.loads.iter().filter(is_reordered).count())
                .div_ceil(self.loads.len().max(1))
            + DISTANT_STORE * (self.free_stores - wiring.hanging.len());

        let mut overlaps = 0;
        let mut is_taken = vec![false; column_count * row_count];
        let mut take = |column: usize, row: usize| {
            overlaps += usize::from(std::mem::replace(&mut is_taken[column * row_count + row], true));
        };
        for (part, cell) in self.circuit.parts.iter().zip(cells) {
            (cell.row..cell.row + part.rows()).for_each(|row| take(cell.column, row));
        }
        for (span, &row) in wiring.spans.iter().zip(bus_rows) {
            span.columns().for_each(|column| take(column, row));
            flaws += LENGTH * span.columns().len();
        }
        // A port that is off its carrier's row needs a bend to reach it.
        flaws += BEND * wiring.stubs.iter().filter(|stub| stub.row != bus_rows[stub.carrier]).count();

        let mut score = Score { flaws, overlaps };
        for index in 0..column_count - 1 {
            if !is_acceptable(score) {
                return None;
            }
            let channel = wiring.channel(index);
            let length: usize = channel.trunks.iter().map(|trunk| trunk.bottom - trunk.top).sum();
            score.flaws += CROSSING * channel.crossings + LENGTH * length;
            score.overlaps += channel.clashes;
        }
        is_acceptable(score).then_some(score)
    }

    /// Makes a random move, which may leave gaps.
    fn change(&mut self, placement: &mut Placement) {
        let parts = &self.circuit.parts;
        let part = self.below(parts.len());
        let ports = parts[part].ports().count();
        let Some(carrier) = parts[part].ports().nth(self.below(ports)).map(|port| port.carrier) else {
            return;
        };
        // Two empty rows at the top let anything move up.
        open_row(placement, 0);
        open_row(placement, 0);
        match self.below(10) {
            0..=4 => self.move_part(placement, part, carrier),
            5 => placement.bus_rows[carrier] = self.row_near(placement.cells[part].row),
            6 | 7 => self.move_carrier(placement, carrier),
            8 => self.shift_block(placement, part),
            _ => {
                let ends = [self.below(placement.row_count + 2), self.below(placement.row_count + 2)];
                reverse_rows(self.circuit, placement, ends[0].min(ends[1]), ends[0].max(ends[1]));
            }
        }
    }

    fn row_near(&mut self, row: usize) -> usize {
        row + [0, 1, 1, 2, 2, 2, 3, 3, 4][self.below(9)] - 2
    }

    /// Moves a part near one of its carriers, near where it is or to any row, and perhaps to another column or to a new one.
    fn move_part(&mut self, placement: &mut Placement, part: usize, carrier: usize) {
        let old = placement.cells[part];
        let anchor = match self.below(12) {
            0 => 2 + self.below(placement.row_count),
            1..=4 => old.row,
            _ => placement.bus_rows[carrier],
        };
        let mut new = Cell { row: self.row_near(anchor), ..old };
        let is_inside = self.circuit.parts[part].is_inside();
        if is_inside && self.below(2) == 0 {
            new.column = 1 + self.below(placement.column_count - 1);
        }
        let is_there = |cell: &&mut Cell| cell.column == new.column && cell.row == new.row;
        if is_inside && (new.column == placement.column_count - 1 || self.below(8) == 0) {
            let to_the_right = placement.cells.iter_mut().filter(|cell| cell.column >= new.column);
            to_the_right.for_each(|cell| cell.column += 1);
        } else if self.below(4) == 0 {
            (0..self.circuit.parts[part].rows()).for_each(|_| open_row(placement, new.row));
        } else if let Some(other) = placement.cells.iter_mut().find(is_there) {
            *other = old;
        }
        placement.cells[part] = new;
    }

    /// Moves a carrier's bus to any row, or to a new one, with those of its parts that are on it or next to it.
    fn move_carrier(&mut self, placement: &mut Placement, carrier: usize) {
        let new = 1 + self.below(placement.row_count);
        let reach = self.below(2);
        (0..self.below(2) * (1 + 2 * reach)).for_each(|_| open_row(placement, new));
        let old = std::mem::replace(&mut placement.bus_rows[carrier], new + reach);
        for (part, cell) in self.circuit.parts.iter().zip(&mut placement.cells) {
            if cell.row.abs_diff(old) <= reach && part.ports().any(|port| port.carrier == carrier) {
                cell.row = cell.row + new + reach - old;
            }
        }
    }

    /// Moves a part by one row, with all that is above it in its column, or all that is below.
    fn shift_block(&mut self, placement: &mut Placement, part: usize) {
        let Cell { column, row } = placement.cells[part];
        let rows = if self.below(2) == 0 { 0..=row } else { row..=usize::MAX };
        let step = 2 * self.below(2);
        for cell in
            placement.cells.iter_mut().filter(|cell| cell.column == column && rows.contains(&cell.row))
        {
            cell.row = cell.row + step - 1;
        }
    }
}

/// Turns a run of rows upside down.
fn reverse_rows(circuit: &Circuit, placement: &mut Placement, top: usize, bottom: usize) {
    let reverse = |row: &mut usize, height: usize| {
        if *row >= top && *row + height - 1 <= bottom {
            *row = top + bottom + 1 - *row - height;
        }
    };
    for (part, cell) in circuit.parts.iter().zip(&mut placement.cells) {
        reverse(&mut cell.row, part.rows());
    }
    placement.bus_rows.iter_mut().for_each(|row| reverse(row, 1));
}

/// Moves down all that starts in this row or below it.
fn open_row(placement: &mut Placement, new: usize) {
    let rows = placement.cells.iter_mut().map(|cell| &mut cell.row).chain(&mut placement.bus_rows);
    rows.filter(|row| **row >= new).for_each(|row| *row += 1);
    placement.row_count += 1;
}
