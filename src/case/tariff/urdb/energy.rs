//! Translates the energy rates of a rate record. A period with one tier has a plain price, and one with several has
//! blocks.

use super::record::{Record, Tier};
use crate::case::tariff::calendar::Calendar;
use crate::case::tariff::terms::{EnergyBlocks, ExportTerms, LevelSteps, Terms};
use crate::error::Result;
use crate::tariff::{Blocks, Shape};
use crate::time::Axis;

pub const STRUCTURE: &str = "energyratestructure";

/// The record's terms with only the prices of energy and of exports filled in. `structure` has the tiers of each
/// period.
pub fn terms(record: &Record, axis: &Axis, structure: &[Vec<Tier>]) -> Result<Terms> {
    let fuel_adjustments = record.months("fueladjustmentsmonthly")?.unwrap_or_default();
    let mut price: Vec<f64> =
        (0..axis.steps()).map(|step| fuel_adjustments[usize::from(axis.month(step)) - 1]).collect();
    let mut export_price = vec![0.0; axis.steps()];
    let mut terms = Terms::new(Shape::Dynamic, Vec::new());
    let mut steps_of_period = vec![Vec::new(); structure.len()];
    if !structure.is_empty() {
        let schedule = record.schedule("energy", structure.len())?;
        let calendar = Calendar::hourly(axis);
        for step in 0..axis.steps() {
            steps_of_period[schedule.period_at(calendar.of_step(step))].push(step);
        }
        terms.period_changes = calendar.change_times(|time| schedule.period_at(time));
    }
    for (period, (tiers, steps)) in structure.iter().zip(steps_of_period).enumerate() {
        if steps.is_empty() {
            continue;
        }
        terms.levels.push(LevelSteps { name: format!("period-{period}"), steps: steps.clone(), ratio: None });
        for &step in &steps {
            price[step] = if tiers.len() == 1 { price[step] + tiers[0].price } else { 0.0 };
            export_price[step] = tiers[0].sell;
        }
        if tiers.len() > 1 {
            let LimitUnit { per_peak, per_day } = limit_unit(record, period, tiers)?;
            let blocks = Blocks { per_peak, ..record.blocks(STRUCTURE, period, tiers)? };
            terms.blocks.push(EnergyBlocks { steps, blocks, per_day, added_by_month: fuel_adjustments });
        }
    }
    terms.shape = Shape::Given(price);
    if export_price.iter().any(|price| *price != 0.0) {
        terms.exports = ExportTerms::Price(export_price);
    }
    Ok(terms)
}

/// What the limits of a period's tiers are multiplied by to give kWh.
struct LimitUnit {
    /// The limits are for each kW of billed demand.
    per_peak: bool,
    /// The limits are for each day of the month.
    per_day: bool,
}

/// There must be at least two tiers. The last has no limit, so its unit is ignored.
fn limit_unit(record: &Record, period: usize, tiers: &[Tier]) -> Result<LimitUnit> {
    let unit = if tiers[0].unit.is_empty() { "kwh" } else { &tiers[0].unit };
    let middle_tiers = &tiers[1..tiers.len() - 1];
    if let Some(other) = middle_tiers.iter().find(|tier| !tier.unit.is_empty() && tier.unit != unit) {
        let what = format!(
            "mixes the `unit`s {unit} and {} in the tiers of period {period}, and does not say how they nest",
            other.unit
        );
        return Err(record.fault(STRUCTURE, &what.replace("kwh", "kWh").replace("/kw", "/kW")));
    }
    match unit {
        "kwh" => Ok(LimitUnit { per_peak: false, per_day: false }),
        "kwh daily" => Ok(LimitUnit { per_peak: false, per_day: true }),
        "kwh/kw" => Ok(LimitUnit { per_peak: true, per_day: false }),
        "kwh/kw daily" => Ok(LimitUnit { per_peak: true, per_day: true }),
        other => Err(record
            .fault(STRUCTURE, &format!("has tiers by the `unit` {other}, which a load in kW does not give"))),
    }
}
