//! Where each unknown of the Newton system is held while a sweep passes it.
//!
//! The unknowns are the duals of all rows, and the side columns that are in several rows. A sweep keeps the unknowns
//! in use in a small dense *front*, each in a *slot*. An unknown whose steps all lie in one segment is *local*: it is
//! eliminated after its last step, and its slot is used again. Any other is *shared*: it remains in the front of each
//! lane that meets it, and is solved for in the [border](super::border).

use super::grid::{Grid, Place};
use super::lanes::LANES;
use crate::solver::chain::{Chain, Variable};

/// A flow's coefficient in a quota or a side row.
pub struct Term {
    pub row: usize,
    pub flow: usize,
    pub place: Place,
    pub coefficient: f64,
}

/// A side column's coefficient in a side row. Both are numbered as unknowns.
pub struct Coupling {
    pub row: usize,
    pub column: usize,
    pub coefficient: f64,
    /// Where it enters the front, unless both unknowns are shared.
    pub place: Option<Place>,
}

/// The first and last places at which an unknown is in use, in the order of time.
#[derive(Clone, Copy)]
struct Span {
    first: Place,
    last: Place,
}

fn widen(span: &mut Option<Span>, place: Place) {
    let order = |place: Place| (place.lane, place.stage);
    let span = span.get_or_insert(Span { first: place, last: place });
    if order(place) < order(span.first) {
        span.first = place;
    } else if order(place) > order(span.last) {
        span.last = place;
    }
}

fn if_local(span: Option<Span>) -> Option<Span> {
    span.filter(|span| span.first.lane == span.last.lane)
}

/// The slots of a kind are numbered together, and a stage eliminates them in this order.
#[derive(Clone, Copy)]
enum Kind {
    /// A row within one step. It goes before the balance, as it has fewer neighbours.
    Brief,
    Row,
    /// A column goes after its rows, which give it a pivot that is far from zero.
    Column,
    /// A shared unknown that would otherwise take a row's slot for the whole segment.
    Held,
}

const KINDS: usize = 4;

/// An unknown's use of a slot in one lane.
struct Tenancy {
    unknown: usize,
    kind: Kind,
    first: Place,
    last_stage: usize,
}

/// The slots of the unknowns, which are numbered: side rows, then runs, then side columns.
pub struct Slots {
    pub count: usize,
    pub balance: usize,
    first_row: usize,
    pub first_column: usize,
    pub rows: usize,
    pub terms: Vec<Term>,
    pub couplings: Vec<Coupling>,
    /// For each unknown, where it is eliminated if it is local.
    pub ends: Vec<Option<Place>>,
    /// For each unknown, its slot in each lane that meets it.
    pub of: Vec<[Option<u8>; LANES]>,
    /// Where an unknown enters a slot, and the slot, in the order of the stages.
    pub arrivals: Vec<(Place, usize)>,
    /// Whether each side column is an unknown. One in a single row only adds to that row's diagonal.
    pub is_unknown: Vec<bool>,
}

/// A store's dual has a slot for the first step of the segment, and two that the other steps take in turn.
const SLOTS_OF_A_STORE: usize = 3;
/// The pattern of a slot's neighbours is kept in the bits of one integer.
const MAX_SLOTS: usize = u128::BITS as usize;

impl Slots {
    /// Returns `None` if too many unknowns are in use at once.
    pub fn assign(chain: &Chain, grid: &Grid) -> Option<Self> {
        let runs: usize = chain.quotas.iter().map(|quotas| quotas.runs.len()).sum();
        let rows = chain.side.rows.len() + runs;
        let (terms, mut couplings) = entries(chain, grid, rows);
        let mut counts = vec![0; chain.side.columns.len()];
        couplings.iter().for_each(|coupling| counts[coupling.column - rows] += 1);
        let is_unknown: Vec<bool> = counts.iter().map(|&count| count > 1).collect();
        couplings.retain(|coupling| is_unknown[coupling.column - rows]);

        let spans = place_couplings(rows + counts.len(), &terms, &mut couplings);
        let tenancies = tenancies(rows, &spans, &terms, &couplings);

        // Each tenancy takes the first slot of its kind that is free in its lane.
        let mut busy_until: [[Vec<usize>; LANES]; KINDS] = Default::default();
        let mut taken = Vec::with_capacity(tenancies.len());
        for tenancy in &tenancies {
            let busy = &mut busy_until[tenancy.kind as usize][tenancy.first.lane];
            let index = busy.iter().position(|&stage| stage < tenancy.first.stage).unwrap_or(busy.len());
            busy.resize(busy.len().max(index + 1), 0);
            busy[index] = tenancy.last_stage;
            taken.push(index);
            if index >= MAX_SLOTS {
                return None;
            }
        }
        let [brief, lasting, columns, held] =
            busy_until.map(|lanes| lanes.iter().map(Vec::len).max().unwrap_or(0));
        let first_row = brief + 1 + SLOTS_OF_A_STORE * chain.stores.len();
        let first_column = first_row + lasting;
        let firsts = [0, first_row, first_column, first_column + columns];
        let count = first_column + columns + held;
        let mut of = vec![[None; LANES]; spans.len()];
        let mut arrivals = Vec::with_capacity(tenancies.len());
        for (tenancy, index) in tenancies.iter().zip(taken) {
            let slot = firsts[tenancy.kind as usize] + index;
            of[tenancy.unknown][tenancy.first.lane] = Some(slot as u8);
            arrivals.push((tenancy.first, slot));
        }
        let ends = spans.iter().map(|span| span.map(|span| span.last)).collect();
        (count <= MAX_SLOTS).then_some(Self {
            count,
            balance: brief,
            first_row,
            first_column,
            rows,
            terms,
            couplings,
            ends,
            of,
            arrivals,
            is_unknown,
        })
    }

    pub fn is_of_store(&self, slot: usize) -> bool {
        (self.balance + 1..self.first_row).contains(&slot)
    }

    pub fn of_store(&self, store: usize, stage: usize) -> usize {
        self.balance + 1 + SLOTS_OF_A_STORE * store + if stage == 0 { 2 } else { stage % 2 }
    }

    /// The slot of an unknown in a lane that meets it.
    pub fn in_lane(&self, unknown: usize, lane: usize) -> usize {
        self.of[unknown][lane].expect("every entry of an unknown is within one of its tenancies").into()
    }
}

fn entries(chain: &Chain, grid: &Grid, rows: usize) -> (Vec<Term>, Vec<Coupling>) {
    let mut terms = Vec::new();
    let mut couplings = Vec::new();
    for (row, side_row) in chain.side.rows.iter().enumerate() {
        for &(variable, coefficient) in &side_row.terms {
            match variable {
                Variable::Flow { flow, step } => {
                    terms.push(Term { row, flow, place: grid.place(step), coefficient })
                }
                Variable::Side(column) => {
                    couplings.push(Coupling { row, column: rows + column, coefficient, place: None });
                }
            }
        }
    }
    let runs = chain.quotas.iter().flat_map(|quotas| quotas.runs.iter().map(|run| (quotas.flow, run)));
    for (row, (flow, run)) in (chain.side.rows.len()..).zip(runs) {
        let steps = run.steps_within(chain.steps());
        terms.extend(steps.map(|step| Term { row, flow, place: grid.place(step), coefficient: 1.0 }));
    }
    (terms, couplings)
}

/// Chooses where each row meets each of its columns, so that both are only briefly in the front. Returns the span of each
/// unknown that is then local.
fn place_couplings(unknowns: usize, terms: &[Term], couplings: &mut [Coupling]) -> Vec<Option<Span>> {
    let mut spans = vec![None; unknowns];
    terms.iter().for_each(|term| widen(&mut spans[term.row], term.place));
    // A row with flows meets its columns at its last step. A row without flows, such as a sum of daily peaks, then
    // meets each of those columns at its end. Any further columns, and their rows, follow in the same way.
    for row_leads in [true, false, true, false] {
        for coupling in couplings.iter_mut().filter(|coupling| coupling.place.is_none()) {
            let Coupling { row, column, .. } = *coupling;
            let [leader, follower] = if row_leads { [row, column] } else { [column, row] };
            if let Some(span) = if_local(spans[leader]) {
                coupling.place = Some(span.last);
                widen(&mut spans[follower], span.last);
            }
        }
    }
    let mut spans: Vec<_> = spans.into_iter().map(if_local).collect();
    // What is left goes to the border, so a row that became local in the last round must be shared after all.
    couplings
        .iter()
        .filter(|coupling| coupling.place.is_none())
        .for_each(|coupling| spans[coupling.row] = None);
    spans
}

/// All tenancies, in the order of the stages in which they begin.
fn tenancies(rows: usize, spans: &[Option<Span>], terms: &[Term], couplings: &[Coupling]) -> Vec<Tenancy> {
    let mut tenancies = Vec::with_capacity(spans.len());
    let mut shared = vec![usize::MAX; spans.len()];
    let mut first_stages = Vec::new();
    for (unknown, span) in spans.iter().enumerate() {
        if let Some(Span { first, last }) = *span {
            let row_kind = if first.stage == last.stage { Kind::Brief } else { Kind::Row };
            let kind = if unknown < rows { row_kind } else { Kind::Column };
            tenancies.push(Tenancy { unknown, kind, first, last_stage: last.stage });
        } else {
            shared[unknown] = first_stages.len();
            first_stages.push((unknown, [usize::MAX; LANES]));
        }
    }
    let mut meet = |unknown: usize, place: Place| {
        if let Some((_, stages)) = first_stages.get_mut(shared[unknown]) {
            stages[place.lane] = stages[place.lane].min(place.stage);
        }
    };
    terms.iter().for_each(|term| meet(term.row, term.place));
    for coupling in couplings {
        if let Some(place) = coupling.place {
            meet(coupling.row, place);
            meet(coupling.column, place);
        }
    }
    for (unknown, stages) in first_stages {
        for (lane, stage) in stages.into_iter().enumerate().filter(|&(_, stage)| stage != usize::MAX) {
            let kind = if unknown < rows && stage > 0 { Kind::Row } else { Kind::Held };
            tenancies.push(Tenancy { unknown, kind, first: Place { stage, lane }, last_stage: usize::MAX });
        }
    }
    tenancies.sort_by_key(|tenancy| tenancy.first.stage);
    tenancies
}
