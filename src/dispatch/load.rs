//! Loads and their programmes: `served = demand + Σ (up − down) − unserved`.

use super::assembler::{Amount, Assembler, Block, Parameter, Target, UNLIMITED, balance_row};
use super::component::{Account, Solved};
use crate::hub::{Load, Programme, ProgrammeKind, Series};
use crate::solver::Rule;

#[derive(Clone, Debug)]
pub struct LoadColumns {
    pub unserved: Option<Block>,
    pub programmes: Vec<Moves>,
    /// Demand beyond the given one, where the load responds inside the dispatch.
    pub extra: Option<Block>,
}

#[derive(Clone, Copy, Debug)]
pub struct Moves {
    pub up: Block,
    pub down: Block,
}

impl LoadColumns {
    pub fn served(&self, solved: Solved, demand: &[f64]) -> Series {
        let served = |(step, demand): (usize, &f64)| {
            let moved: f64 = self
                .programmes
                .iter()
                .map(|moves| solved.of(moves.up)[step] - solved.of(moves.down)[step])
                .sum();
            let left = demand + moved - self.unserved.map_or(0.0, |unserved| solved.of(unserved)[step]);
            if left > 1e-9 * demand { left } else { 0.0 }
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
    pub fn load(&mut self, place: usize, load: &Load) -> LoadColumns {
        let (name, steps) = (format!("load.{}", load.name), self.hub.steps());
        let demand = move |step: usize| Amount::Times(1.0, Parameter::Demand { load: place, step });
        for step in 0..steps {
            self.add(Target::Right(balance_row(self.hub, load.carrier, step)), demand(step));
        }
        let programmes: Vec<Moves> =
            load.programmes.iter().map(|programme| self.programme(&name, load, programme, demand)).collect();
        let unserved = load.lost_load_price.as_ref().map(|price| {
            let unserved = self.flow(format!("{name}.unserved"), |step| price[step], demand);
            self.feed(unserved, load.carrier, |_| 1.0);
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
        let groups = self.purpose.responsive.get(place).and_then(Option::as_ref);
        let extra = groups.map(|groups| {
            let extra = self.auxiliary(format!("{name}.extra"), |_| 0.0, |_| Amount::Fixed(0.0));
            self.feed(extra, load.carrier, |_| -1.0);
            // A group has one variable, as a chain of equal copies, which keeps the factorisation sparse.
            for pair in groups.iter().flat_map(|group| group.windows(2)) {
                self.builder.row(pair[1], 0.0, &[(extra.at(pair[0]), 1.0), (extra.at(pair[1]), -1.0)]);
            }
            extra
        });
        LoadColumns { unserved, programmes, extra }
    }

    fn programme(
        &mut self,
        load_name: &str,
        load: &Load,
        programme: &Programme,
        demand: impl Fn(usize) -> Amount,
    ) -> Moves {
        let (name, steps) = (format!("{load_name}.{}", programme.kind.name()), self.hub.steps());
        // Whatever returns must do so within the horizon, or the last steps would shed load for nothing.
        let open = |step: usize| match &programme.kind {
            ProgrammeKind::Shift { .. } => [true, true],
            ProgrammeKind::Transfer { delay } => [step >= *delay, step + delay < steps],
            ProgrammeKind::Curtail { rebound } => {
                [true, rebound.iter().all(|(delay, _)| step + delay < steps)]
            }
            ProgrammeKind::PriceBased { forced } => [forced[step] >= 0.0, forced[step] <= 0.0],
        };
        let most = |step: usize, way: usize| {
            demand(step).times(if open(step)[way] { [programme.up, programme.down][way] } else { 0.0 })
        };
        let up = match programme.kind {
            ProgrammeKind::Curtail { .. } => self.auxiliary(format!("{name}.up"), |_| 0.0, |_| UNLIMITED),
            _ => self.flow(format!("{name}.up"), |_| programme.reward, |step| most(step, 0)),
        };
        let down = self.flow(format!("{name}.down"), |_| programme.reward, |step| most(step, 1));
        self.feed(up, load.carrier, |_| -1.0);
        self.feed(down, load.carrier, |_| 1.0);
        let moves = Moves { up, down };
        self.label(name.clone());
        match &programme.kind {
            ProgrammeKind::Shift { max_delay: None } => self.balance_each_day(moves),
            ProgrammeKind::Shift { max_delay: Some(delay) } => self.bounded_shift(&name, moves, *delay),
            ProgrammeKind::Transfer { delay } => {
                for step in 0..steps.saturating_sub(*delay) {
                    self.builder.row(step, 0.0, &[(down.at(step), 1.0), (up.at(step + delay), -1.0)]);
                }
                self.rule(|step| Rule::EitherOr(up.at(step), down.at(step)));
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
                    self.add(
                        Target::Lower(if share > 0.0 { up } else { down }.at(step)),
                        demand(step).times(share.abs()),
                    );
                }
            }
        }
        moves
    }

    fn balance_each_day(&mut self, Moves { up, down }: Moves) {
        for day in &self.hub.axis.days {
            self.builder.row(
                day.start,
                0.0,
                &day.clone().flat_map(|step| [(up.at(step), 1.0), (down.at(step), -1.0)]).collect::<Vec<_>>(),
            );
        }
    }

    /// What is `owed` at a step was put off in the last `delay` steps, and what is `ahead` was brought forward in
    /// them. A step may not both take and give load, which is how a chain of short shifts would make a long one.
    fn bounded_shift(&mut self, name: &str, Moves { up, down }: Moves, delay: usize) {
        let days = &self.hub.axis.days;
        let most = |step: usize| {
            if days.binary_search_by_key(&(step + 1), |day| day.end).is_ok() {
                Amount::Fixed(0.0)
            } else {
                UNLIMITED
            }
        };
        let [owed, ahead] =
            ["owed", "ahead"].map(|what| self.auxiliary(format!("{name}.{what}"), |_| 0.0, most));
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
        for (what, open, recent) in [("later", owed, down), ("earlier", ahead, up)] {
            self.label(format!("{name}.max_delay_{what}"));
            for day in days {
                for step in day.clone() {
                    let window = (step + 1).saturating_sub(delay).max(day.start)..=step;
                    let terms: Vec<_> = window
                        .map(|earlier| (recent.at(earlier), -1.0))
                        .chain([(open.at(step), 1.0)])
                        .collect();
                    self.at_most(step, &terms, Amount::Fixed(0.0));
                }
            }
        }
        self.rule(|step| Rule::EitherOr(up.at(step), down.at(step)));
    }
}
