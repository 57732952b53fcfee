//! Checks a case file into a model. Errors carry a key, which the document turns into a line.

mod carriers;
mod components;
mod customers;
mod demand_charge;
mod elasticity;
mod fine;
mod listing;
mod matrix_file;
mod periods;
mod plausible;
mod programmes;
mod reader;
mod reserve;
mod source;
mod storage;
mod unused;

pub use elasticity::set_elasticity;

use super::keys::join;
use super::schema::{CaseFile, Named};
use super::{Allowed, number};
use super::{Document, Model, Rolling, Settings};
use crate::error::{Error, Result, suggest};
use crate::hub::Hub;
use crate::solver::Limits;
use reader::Reader;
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
use enabled;

pub fn model(file: &CaseFile, document: &Document) -> Result<Model> {
    // A demand charge is on the metered peak, which longer steps would average away. Lists of another length, or the
    // limits on size, may rule the meter's step out; a warning then says what is lost.
    let is_charged = enabled!(file.supply)
        .any(|(.., supply)| supply.demand_charge.is_some() || !supply.demand_charges.is_empty());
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
    // A converter counts once for each output, which bounds the carriers too.
    let outputs: usize = file.converter.values().map(|converter| converter.output.len()).sum();
    let count = file.supply.len()
        + file.source.len()
        + outputs
        + file.storage.len()
        + file.dump.len()
        + file.load.len();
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

    let supplies: Vec<_> = enabled!(file.supply)
        .map(|(name, key, table)| reader.supply(name, &key, table))
        .collect::<Result<_>>()?;
    let mut hub = Hub {
        sources: enabled!(file.source)
            .map(|(name, key, table)| reader.source(name, &key, table))
            .collect::<Result<_>>()?,
        converters: enabled!(file.converter)
            .map(|(name, key, table)| reader.converter(name, &key, table))
            .collect::<Result<_>>()?,
        storages: enabled!(file.storage)
            .map(|(name, key, table)| reader.storage(name, &key, table))
            .collect::<Result<_>>()?,
        dumps: enabled!(file.dump)
            .map(|(name, key, table)| reader.dump(name, &key, table))
            .collect::<Result<_>>()?,
        loads: enabled!(file.load)
            .map(|(name, key, table)| reader.load(name, &key, table, &supplies))
            .collect::<Result<_>>()?,
        supplies,
        reserve: None,
        axis: reader.axis.clone(),
        carriers: reader.carriers.clone(),
        sizes: std::mem::take(&mut reader.sizes),
    };
    hub.reserve = file
        .reserve
        .as_ref()
        .filter(|reserve| reserve.enabled)
        .map(|reserve| reserve::build(reserve, &hub))
        .transpose()?;
    let mut customers: Vec<_> = enabled!(file.load)
        .map(|(_, key, table)| reader.customer(&key, table, &hub))
        .collect::<Result<_>>()?;
    for (load, (_, _, table)) in enabled!(file.load).enumerate() {
        set_elasticity(&hub, &mut customers, load, table.elasticity.as_ref(), document)?;
    }
    customers::check_pools(&hub, &customers)?;
    let settings = settings(file, &reader)?;
    reader.note_averaging(&hub)?;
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
        .map_or(Ok(60.0), |length| reader::seconds("solver.time_limit", length, 1.0))?;
    let rolling = |rolling: &super::schema::RollingHorizon| {
        let day = (24.0 / reader.axis.hours()).round() as usize;
        let commit = rolling
            .commit
            .as_ref()
            .map_or(Ok(day), |length| reader.steps_in("solver.rolling.commit", length))?;
        number("solver.rolling.commit", commit as f64, Allowed::Positive)?;
        let look_ahead =
            reader.steps_in("solver.rolling.look_ahead", &rolling.look_ahead)?.min(reader.axis.steps());
        if reader.axis.steps() / commit * (commit + look_ahead) > 5 * crate::series::MOST_STEPS {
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
        },
        shortcuts: file.solver.shortcuts.unwrap_or(true),
        rolling: file.solver.rolling.as_ref().map(rolling).transpose()?,
    })
}

/// A price under a misspelt pollutant would silently cost nothing.
fn check_emission_prices(file: &CaseFile, warnings: &mut Vec<String>) -> Result<()> {
    let supplies = file.supply.values().map(|table| &table.emissions);
    let credits = file.supply.values().flat_map(|table| &table.export).map(|export| &export.emission_credit);
    let tables = supplies
        .chain(credits)
        .chain(file.source.values().map(|table| &table.emissions))
        .chain(file.converter.values().map(|table| &table.emissions));
    let emitted: std::collections::BTreeSet<&String> = tables.flat_map(Named::keys).collect();
    for (name, price) in &file.emission_price {
        number(&join("emission_price", name), *price, Allowed::NonNegative)?;
        if !emitted.contains(name) {
            return Err(Error::input(format!("nothing emits `{name}`"))
                .at_key(join("emission_price", name))
                .mend(suggest(name, &emitted)));
        }
    }
    let unpriced = emitted
        .iter()
        .filter(|name| !file.emission_price.is_empty() && !file.emission_price.contains_key(**name));
    warnings.extend(unpriced.map(|name| {
        format!("pollutant `{name}` has no price in `emission_price`, so it is counted and costs nothing")
    }));
    Ok(())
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
