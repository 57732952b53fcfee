//! Checks a case file into a model. Errors carry a key, which the document turns into a line.

mod attributes;
mod carriers;
mod conversion;
mod customers;
mod elasticity;
mod finder;
mod fine;
mod listing;
mod matrix_file;
mod members;
mod plausible;
mod programmes;
mod reader;
mod reserve;
mod time;
mod time_needs;
mod unused;

pub(super) use conversion::key_that_keeps_conversion;
pub use elasticity::set_elasticity;
pub(super) use fine::Input;
pub(super) use reader::Reader;
pub(super) use time::seconds;
pub(super) use time_needs::TimeNeeds;
pub(super) use unused::{Review, unused_in_tariffs};

use super::Document;
use super::components::{Table, check_emission_prices, each_table};
use super::keys::join;
use super::schema::{CaseFile, Tariff};
use super::{Allowed, number};
use crate::error::{Error, Result, suggest};
use crate::model::{Model, Rolling, Settings};

use crate::solver::Limits;
use std::sync::Arc;
use std::time::Duration;

const MOST_COMPONENTS: usize = 500;
/// Steps times components, which memory grows with.
const MOST_COMPONENT_STEPS: usize = 4_000_000;
const MOST_ITERATIONS: usize = 10_000;

/// The enabled tables of one kind, each with its name and key.
macro_rules! enabled {
    ($file:ident . $kind:ident) => {
        $file
            .$kind
            .iter()
            .filter(|(_, table)| table.enabled)
            .map(|(name, table)| (name, join(stringify!($kind), name), table))
    };
}
pub(super) use enabled;

pub fn model(file: &CaseFile, document: &Document) -> Result<Model> {
    // A demand charge is on the metered peak, which longer steps would average away. Lists of another length, or the
    // limits on size, may rule the meter's step out; a warning then says what is lost.
    let is_charged = enabled!(file.supply)
        .any(|(.., supply)| supply.demand_charge.is_some() || !supply.demand_charges.is_empty())
        || file
            .tariff
            .values()
            .chain(enabled!(file.load).filter_map(|(.., load)| load.tariff.own()))
            .any(Tariff::bills_peaks);
    if is_charged
        && file.time.step.is_none()
        && file.time.steps.is_none()
        && let Ok(model) = assemble(file, document, true)
    {
        return Ok(model);
    }
    assemble(file, document, false)
}

fn assemble(file: &CaseFile, document: &Document, by_meter: bool) -> Result<Model> {
    let mut count = file.load.len();
    each_table!(file, |_key, table| count += table.count());
    if count > MOST_COMPONENTS {
        return Err(Error::input(format!(
            "the case has {count} components, and the limit is {MOST_COMPONENTS}"
        ))
        .at_key("load")
        .mend("merge some"));
    }
    if enabled!(file.load).next().is_none() {
        return Err(Error::input("the case has no load")
            .at_key("load")
            .mend("add a table [load.NAME] with `carrier` and `baseline`"));
    }
    let mut reader = Reader::new(file, document, by_meter)?;
    if count * reader.axis.steps() > MOST_COMPONENT_STEPS {
        let cause = format!(
            "{count} components over {} steps are past the limit of {MOST_COMPONENT_STEPS} for their product",
            reader.axis.steps()
        );
        return Err(Error::input(cause).at_key("time").mend("use a shorter window or a longer step"));
    }
    reader.carriers = carriers::check(file, &mut reader.warnings)?;
    check_emission_prices(file, &mut reader.warnings)?;

    let mut hub = each_table!(check file, &mut reader, {
        loads: Vec::new(),
        reserve: None,
        axis: reader.axis.clone(),
        carriers: reader.carriers.clone(),
        sizes: std::mem::take(&mut reader.sizes),
    });
    for (name, key, table) in enabled!(file.load) {
        hub.loads.push(reader.load(name, &key, table, &hub.supplies)?);
    }
    hub.reserve = file
        .reserve
        .as_ref()
        .filter(|reserve| reserve.enabled)
        .map(|reserve| reserve::build(reserve, &hub))
        .transpose()?;
    reader.check_named_tariffs()?;
    let mut customers: Vec<_> = enabled!(file.load)
        .zip(&hub.loads)
        .map(|((_, key, table), load)| reader.customer(&key, table, load, &hub))
        .collect::<Result<_>>()?;
    for (load, (_, _, table)) in enabled!(file.load).enumerate() {
        set_elasticity(&hub, &mut customers, load, table.elasticity.as_ref(), document)?;
    }
    super::tariff::check_pools(&hub, &customers)?;
    let settings = settings(file, &reader)?;
    reader.note_averaging(&hub)?;
    reader.check_time_needs_of_hub(&hub, &customers)?;
    reader.warnings.extend(plausible::doubts(&hub, &customers, file));
    reader.warnings.extend(unused::keys(file, document, &hub, &customers, &settings));
    let (warnings, filled_gaps) = reader.finish()?;
    let name = file.name.clone().unwrap_or_else(|| document.label.clone());
    Ok(Model {
        name,
        units: file.units.clone(),
        hub: Arc::new(hub),
        customers,
        settings,
        warnings,
        filled_gaps,
    })
}

fn settings(file: &CaseFile, reader: &Reader) -> Result<Settings> {
    file.solver.program.map_or(Ok(()), crate::solver::Program::check)?;
    let max_iterations = file.iteration.max_iterations.unwrap_or(100);
    number("loop.max_iterations", max_iterations as f64, Allowed::Between(1.0, MOST_ITERATIONS as f64))?;
    let time = file
        .solver
        .time_limit
        .as_ref()
        .map_or(Ok(60.0), |length| seconds("solver.time_limit", length, 1.0))?;
    let rolling = |rolling: &super::schema::RollingHorizon| {
        let day = (24.0 / reader.axis.hours()).round() as usize;
        let commit = rolling
            .commit
            .as_ref()
            .map_or(Ok(day), |length| reader.steps_in("solver.rolling.commit", length))?;
        number("solver.rolling.commit", commit as f64, Allowed::Positive)?;
        let look_ahead =
            reader.steps_in("solver.rolling.look_ahead", &rolling.look_ahead)?.min(reader.axis.steps());
        if reader.axis.steps() / commit * (commit + look_ahead) > 5 * crate::time::MOST_STEPS {
            return Err(Error::input("the windows add up to over a million steps")
                .at_key("solver.rolling")
                .mend("commit more at a time, or look less far ahead"));
        }
        Ok(Rolling { commit, look_ahead })
    };
    Ok(Settings {
        rule: file.pricing.rule,
        method: file.iteration.method,
        tolerance: number(
            "loop.tolerance",
            file.iteration.tolerance.unwrap_or(1e-6),
            Allowed::PositiveShare,
        )?,
        max_iterations,
        damping: number("loop.damping", file.iteration.damping.unwrap_or(1.0), Allowed::PositiveShare)?,
        inelastic: file.iteration.inelastic,
        limits: Limits {
            gap: number("solver.gap", file.solver.gap.unwrap_or(1e-4), Allowed::Share)?,
            time: Duration::from_secs_f64(number("solver.time_limit", time, Allowed::Between(1e-6, 1e7))?),
            program: file.solver.program,
            cancel: reader.finder.document.cancel.clone(),
        },
        shortcuts: file.solver.shortcuts.unwrap_or(true),
        rolling: file.solver.rolling.as_ref().map(rolling).transpose()?,
    })
}

/// The place of the `kind` called `name`.
fn find<'a>(
    key: &str,
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a String> + Clone,
) -> Result<usize> {
    names.clone().position(|known| known == name).ok_or_else(|| {
        Error::input(format!("there is no enabled {kind} `{name}`")).at_key(key).mend(suggest(name, names))
    })
}
