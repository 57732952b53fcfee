//! Stores: rates, levels and their ends.

use super::TOLERANCE;
use super::book::{Book, Flow};
use super::record::Place;
use crate::hub::Storage;

#[derive(Clone, Copy)]
pub(super) struct Store {
    pub charge: Flow,
    pub discharge: Flow,
    pub level: Flow,
    /// The level before the first step.
    pub opening: f64,
}

impl<'a> Book<'a> {
    pub fn storage(&mut self, storage: &'a Storage) -> Store {
        let (place, last, hours) =
            (Place { kind: "storage", name: &storage.name }, self.steps - 1, self.hours);
        // What one step could pass at the most. The levels imply it for a store that runs one way at a time.
        let (range, loss) = (
            storage.max_level - storage.min_level,
            hours * storage.standing_loss + (1.0 - storage.retention) * storage.min_level,
        );
        let implied =
            |stated: f64, energy: f64| if storage.exclusive { stated.min(energy / hours) } else { stated };
        let charge = self.reported(
            place,
            "charge",
            |step| implied(storage.charge.max, (range + loss) / storage.charge.efficiency[step]),
            |_| storage.cost,
        );
        let discharge = self.reported(
            place,
            "discharge",
            |step| implied(storage.discharge.max, range * storage.discharge.efficiency[step]),
            |_| storage.cost,
        );
        self.feed(charge, storage.charge_from, |_| -1.0);
        self.feed(discharge, storage.carrier, |_| 1.0);
        if storage.exclusive {
            self.either_or(charge, discharge);
        }
        self.threshold(charge, |_| storage.charge.min);
        self.threshold(discharge, |_| storage.discharge.min);

        let rolling = self.model.settings.rolling;
        let (initial, closing) = match storage.initial_level {
            None if rolling.is_some() => (Some(storage.min_level), Some(storage.min_level)),
            initial => (initial, storage.final_level),
        };
        let levels = self.column(place, &["level"]);
        let bounds = |step: usize| {
            closing
                .filter(|_| step == last)
                .map_or((storage.min_level, storage.max_level), |level| (level, level))
        };
        let level = self.flow(place, "level", &levels, bounds, |_| 0.0);
        let opening = initial.unwrap_or(levels[last]);
        let moved = hours * (self.peak(charge) + self.peak(discharge) + storage.standing_loss);
        let family = self.family(place, "level", &["level"]);
        for step in 0..self.steps {
            let (mut row, before) =
                (self.row(family, step), if step == 0 { opening } else { levels[step - 1] });
            // The change counts as a term and the level does not, or a large stock would excuse wrong flows.
            row.sum.add(levels[step] - storage.retention * before);
            row.allowance += 1e-2 * TOLERANCE * moved
                + 1e-3 * TOLERANCE * before.min(1e9 * self.trace)
                + 8.0 * f64::EPSILON * before;
            self.charge(&row, level, step, 1.0);
            if step > 0 || initial.is_none() {
                self.charge(&row, level, (step + last) % self.steps, -storage.retention);
            }
            self.add(&mut row, charge, step, -hours * storage.charge.efficiency[step]);
            self.add(&mut row, discharge, step, hours / storage.discharge.efficiency[step]);
            self.equal(row, -hours * storage.standing_loss);
            let (lower, upper) = bounds(step);
            if (lower - levels[step]).max(levels[step] - upper)
                > TOLERANCE * moved
                    + 1e-8 * levels[step].min(1e9 * self.trace)
                    + self.trace
                    + 8.0 * f64::EPSILON * levels[step]
            {
                self.findings.add(
                    place,
                    "level",
                    Some(step),
                    format_args!("is {}, outside its limits of {lower} to {upper}", levels[step]),
                );
            }
        }
        self.hold_if_rolling(level, |step| rolling.is_some_and(|rolling| (step + 1) % rolling.commit == 0));
        Store { charge, discharge, level, opening }
    }
}
