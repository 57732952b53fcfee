//! Loads and their demand-response programmes. Each programme moves the load `up` and `down`:
//!
//! ```text
//! served_t = demand_t + Σ_programmes (up_t − down_t) − unserved_t
//! up_t ≤ programme.up · demand_t        down_t ≤ programme.down · demand_t        unserved_t + Σ down_t ≤ demand_t
//!
//! shift:        Σ_day up_t = Σ_day down_t                   see `add_bounded_shift` for a `max_delay`
//! transfer:     up_(t+delay) = down_t                       and up_t · down_t = 0
//! curtail:      up_t = Σ_rebound share · down_(t−delay)     this `up` has no limit, and earns no reward
//! price-based:  a shift, with up_t ≥ forced_t · demand_t or down_t ≥ −forced_t · demand_t
//! ```
//!
//! The demand of a load with devices is net of its exports. All of the above then holds for `max(0, demand_t)`, and the
//! surplus is a source that costs nothing:
//!
//! ```text
//! 0 ≤ export_used_t ≤ max(0, −demand_t)
//! ```

use super::amount::{Amount, Parameter, Target, UNLIMITED};
use super::assembler::{Assembler, Block, ByStep, balance_row};
use super::component::{Account, Solved};
use crate::hub::{Load, Programme, ProgrammeKind, Series, asked_for};
use crate::solver::Rule;

/// A served load below this share of the demand is rounding error, and counts as zero.
const SERVED_TOLERANCE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub struct LoadColumns {
    pub unserved: Option<Block>,
    pub programmes: Vec<Moves>,
    /// What the hub takes of the load's surplus, if it may have one.
    pub export_used: Option<Block>,
    /// The change from the given demand, if the load's response is chosen inside the dispatch. See `DemandCurve`.
    pub extra: Option<Block>,
}

/// The columns of one programme.
#[derive(Clone, Copy, Debug)]
pub struct Moves {
    pub up: Block,
    pub down: Block,
}

impl LoadColumns {
    pub fn served(&self, solved: Solved, demand: &[f64]) -> Series {
        let served = |(step, &demand): (usize, &f64)| {
            let demand = asked_for(demand);
            let moved: f64 = self
                .programmes
                .iter()
                .map(|moves| solved.of(moves.up)[step] - solved.of(moves.down)[step])
                .sum();
            let remaining = demand + moved - self.unserved.map_or(0.0, |unserved| solved.of(unserved)[step]);
            if remaining > SERVED_TOLERANCE * demand { remaining } else { 0.0 }
        };
        demand.iter().enumerate().map(served).collect()
    }

    pub fn account(&self, load: &Load, solved: Solved, account: &mut Account) {
        if let Some((price, unserved)) = load.lost_load_price.as_ref().zip(self.unserved) {
            account.costs.lost_load += solved.value(unserved, price);
        }
        for (programme, moves) in load.programmes.iter().zip(&self.programmes) {
            let paid_up = if matches!(programme.kind, ProgrammeKind::Curtail { .. }) {
                0.0
            } else {
                solved.energy(moves.up)
            };
            account.costs.programme_rewards += programme.reward * (solved.energy(moves.down) + paid_up);
        }
    }
}

impl Assembler<'_> {
    pub fn add_load(&mut self, index: usize, load: &Load) -> LoadColumns {
        let name = format!("load.{}", load.name);
        let steps = self.hub.steps();
        let demand = move |step: usize| Amount::Times(1.0, Parameter::Demand { load: index, step });
        for step in 0..steps {
            self.add(Target::Right(balance_row(self.hub, load.carrier, step)), demand(step));
        }
        let programmes: Vec<Moves> = load
            .programmes
            .iter()
            .map(|programme| self.add_programme(&name, load, programme, &demand))
            .collect();
        let unserved = load.lost_load_price.as_ref().map(|price| {
            let unserved = self.flow(format!("{name}.unserved"), &|step| price[step], &demand);
            self.feed(unserved, load.carrier, &|_| 1.0);
            unserved
        });
        if let Some(unserved) = unserved.filter(|_| !programmes.is_empty()) {
            self.label(format!("{name}.served"));
            for step in 0..steps {
                let terms: Vec<_> = programmes
                    .iter()
                    .map(|moves| (moves.down.at(step), 1.0))
                    .chain([(unserved.at(step), 1.0)])
                    .collect();
                self.at_most(step, &terms, demand(step));
            }
        }
        let export_used = load.may_export.then(|| {
            let surplus = |step: usize| Amount::Times(1.0, Parameter::Surplus { load: index, step });
            let used = self.flow(format!("{name}.export_used"), &|_| 0.0, &surplus);
            self.feed(used, load.carrier, &|_| 1.0);
            used
        });
        let groups = self.purpose.responsive.get(index).and_then(Option::as_ref);
        let extra = groups.map(|groups| {
            let extra = self.auxiliary(format!("{name}.extra"), &|_| 0.0, &|_| Amount::Fixed(0.0));
            self.feed(extra, load.carrier, &|_| -1.0);
            // The steps of a group share one variable. A chain of equal copies keeps the factorisation
            // sparser than one column would.
            for pair in groups.iter().flat_map(|group| group.windows(2)) {
                self.builder.row(pair[1], 0.0, &[(extra.at(pair[0]), 1.0), (extra.at(pair[1]), -1.0)]);
            }
            extra
        });
        LoadColumns { unserved, programmes, export_used, extra }
    }

    fn add_programme(
        &mut self,
        load_name: &str,
        load: &Load,
        programme: &Programme,
        demand: ByStep<Amount>,
    ) -> Moves {
        let name = format!("{load_name}.{}", programme.kind.name());
        let steps = self.hub.steps();
        let may_rise = |step: usize| match &programme.kind {
            ProgrammeKind::Shift { .. } | ProgrammeKind::Curtail { .. } => true,
            ProgrammeKind::Transfer { delay } => step >= *delay,
            ProgrammeKind::PriceBased { forced } => forced[step] >= 0.0,
        };
        // Load must return within the horizon, or the last steps could shed it for nothing.
        let may_fall = |step: usize| match &programme.kind {
            ProgrammeKind::Shift { .. } => true,
            ProgrammeKind::Transfer { delay } => step + delay < steps,
            ProgrammeKind::Curtail { rebound } => rebound.iter().all(|(delay, _)| step + delay < steps),
            ProgrammeKind::PriceBased { forced } => forced[step] <= 0.0,
        };
        let most_up = |step: usize| demand(step).times(if may_rise(step) { programme.up } else { 0.0 });
        let most_down = |step: usize| demand(step).times(if may_fall(step) { programme.down } else { 0.0 });
        let up = match programme.kind {
            ProgrammeKind::Curtail { .. } => self.auxiliary(format!("{name}.up"), &|_| 0.0, &|_| UNLIMITED),
            _ => self.flow(format!("{name}.up"), &|_| programme.reward, &most_up),
        };
        let down = self.flow(format!("{name}.down"), &|_| programme.reward, &most_down);
        self.feed(up, load.carrier, &|_| -1.0);
        self.feed(down, load.carrier, &|_| 1.0);
        let moves = Moves { up, down };
        self.label(name.clone());
        match &programme.kind {
            ProgrammeKind::Shift { max_delay: None } => self.balance_each_day(moves),
            ProgrammeKind::Shift { max_delay: Some(delay) } => self.add_bounded_shift(&name, moves, *delay),
            ProgrammeKind::Transfer { delay } => {
                for step in 0..steps.saturating_sub(*delay) {
                    self.builder.row(step, 0.0, &[(down.at(step), 1.0), (up.at(step + delay), -1.0)]);
                }
                self.rule(&|step| Rule::EitherOr(up.at(step), down.at(step)));
            }
            ProgrammeKind::Curtail { rebound } => {
                for step in 0..steps {
                    let causes = rebound
                        .iter()
                        .filter_map(|&(delay, share)| Some((down.at(step.checked_sub(delay)?), -share)));
                    self.builder.row(step, 0.0, &causes.chain([(up.at(step), 1.0)]).collect::<Vec<_>>());
                }
            }
            ProgrammeKind::PriceBased { forced } => {
                self.balance_each_day(moves);
                for (step, &share) in forced.iter().enumerate() {
                    let forced_move = if share > 0.0 { up } else { down };
                    self.add(Target::Lower(forced_move.at(step)), demand(step).times(share.abs()));
                }
            }
        }
        moves
    }

    fn balance_each_day(&mut self, Moves { up, down }: Moves) {
        for day in &self.hub.axis.days {
            let terms: Vec<_> =
                day.clone().flat_map(|step| [(up.at(step), 1.0), (down.at(step), -1.0)]).collect();
            self.builder.row(day.start, 0.0, &terms);
        }
    }

    /// A shift by at most `delay` steps. `owed` is the load that has been put off and not yet served, and
    /// `ahead` is the load that has been served early. Both are zero at the end of each day.
    ///
    /// ```text
    /// owed_t − ahead_t = owed_(t−1) − ahead_(t−1) + down_t − up_t
    /// owed_t ≤ Σ down over the last `delay` steps        ahead_t ≤ Σ up over the last `delay` steps
    /// up_t · down_t = 0        or else a chain of short shifts could make a long one
    /// ```
    fn add_bounded_shift(&mut self, name: &str, Moves { up, down }: Moves, delay: usize) {
        let days = &self.hub.axis.days;
        let most = |step: usize| {
            let ends_day = days.binary_search_by_key(&(step + 1), |day| day.end).is_ok();
            if ends_day { Amount::Fixed(0.0) } else { UNLIMITED }
        };
        let owed = self.auxiliary(format!("{name}.owed"), &|_| 0.0, &most);
        let ahead = self.auxiliary(format!("{name}.ahead"), &|_| 0.0, &most);
        self.label(format!("{name}.max_delay"));
        for day in days {
            for step in day.clone() {
                let mut terms = vec![
                    (owed.at(step), 1.0),
                    (ahead.at(step), -1.0),
                    (down.at(step), -1.0),
                    (up.at(step), 1.0),
                ];
                if step > day.start {
                    terms.extend([(owed.at(step - 1), -1.0), (ahead.at(step - 1), 1.0)]);
                }
                self.builder.row(step, 0.0, &terms);
            }
        }
        for (direction, outstanding, recent) in [("later", owed, down), ("earlier", ahead, up)] {
            self.label(format!("{name}.max_delay_{direction}"));
            for day in days {
                for step in day.clone() {
                    let window = (step + 1).saturating_sub(delay).max(day.start)..=step;
                    let terms: Vec<_> = window
                        .map(|earlier| (recent.at(earlier), -1.0))
                        .chain([(outstanding.at(step), 1.0)])
                        .collect();
                    self.at_most(step, &terms, Amount::Fixed(0.0));
                }
            }
        }
        self.rule(&|step| Rule::EitherOr(up.at(step), down.at(step)));
    }
}
