//! The table of the pollutants that have a quota, blocks or a cap.

use super::cells::{amount, number};
use crate::report::table::Table;
use crate::report::view::{LabelledRun, View, with_unit};
use crate::results::summary::without_noise;

pub fn trading(runs: &[LabelledRun], view: &View) -> Table {
    let mass = |name: &str| with_unit(name, &view.mass);
    let price = |name: &str| with_unit(name, &view.emission_price());
    let header = [
        "variant".into(),
        "pollutant".into(),
        mass("emitted"),
        mass("free"),
        mass("bought"),
        mass("sold"),
        with_unit("cost", &view.money),
        price("marginal price"),
        mass("cap"),
        price("shadow price"),
    ];
    let title = "Emissions against their free quota and their cap";
    let mut table = Table::new("emission_trading", title, header, 2);
    table.add_note("The marginal price is what one more unit emitted would cost the hub");
    for LabelledRun { label, summary, .. } in runs {
        for (pollutant, trading) in &summary.emission_trading {
            // Without a quota, what is bought is what is emitted.
            let has_quota = trading.free > 0.0;
            let traded = without_noise(trading.traded, trading.free);
            let cells = [
                number(summary.emissions.get(pollutant).copied()),
                number(has_quota.then_some(trading.free)),
                number((has_quota && traded >= 0.0).then_some(traded)),
                number((has_quota && traded < 0.0).then_some(-traded)),
                amount(without_noise(trading.cost, summary.hub_cost)),
                number(trading.marginal_price),
                number(trading.cap),
                number(trading.cap_shadow_price),
            ];
            table.add_row(&[label.clone().unwrap_or_default(), view.name("pollutant", pollutant)], &cells);
        }
    }
    if runs.iter().all(|run| run.label.is_none()) {
        table.remove_column(0);
    }
    table
}
