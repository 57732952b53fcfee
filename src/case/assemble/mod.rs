//! Puts the whole [`Model`] together: the hub, its customers and the settings, with all the warnings about them.

mod customers;
mod elasticity;
mod menu;
mod settings;

use super::document::Document;
use super::reader::{Reader, ReadingNotes, StepChoice};
use super::schema::{CaseFile, Tariff};
use super::warnings::{averaging, efficiencies, prices, unused};
use super::{components, tariff};
use crate::error::{Error, Result};
use crate::model::Model;
use std::sync::Arc;

const MOST_COMPONENTS: usize = 500;
/// The limit on the number of steps times the number of components, which memory grows with.
const MOST_COMPONENT_STEPS: usize = 4_000_000;

impl Document {
    /// Checks the case, and builds the model that the engine solves.
    pub fn model(&self) -> Result<Model> {
        let file = self.schema()?;
        // A demand charge is billed on the metered peak, so the meters' own step is tried first. Lists of another
        // length, or the limits on size, may rule that step out. The step that suits all the files is then taken, and
        // `warnings::averaging` says what that loses.
        let is_step_open = file.time.step.is_none() && file.time.steps.is_none();
        if is_step_open
            && has_demand_charge(&file)
            && let Ok(model) = assemble(&file, self, StepChoice::LoadMeters)
        {
            return Ok(model);
        }
        assemble(&file, self, StepChoice::AllFiles).map_err(|error| self.locate(error))
    }
}

fn has_demand_charge(file: &CaseFile) -> bool {
    let own_tariffs = file.loads().into_iter().filter_map(|load| load.table.tariff.own());
    file.tariff.values().chain(own_tariffs).any(Tariff::bills_peaks)
        || file
            .supplies()
            .iter()
            .any(|supply| supply.table.demand_charge.is_some() || !supply.table.demand_charges.is_empty())
}

fn assemble(file: &CaseFile, document: &Document, step_choice: StepChoice) -> Result<Model> {
    let devices: usize = file.load.values().map(|load| load.device.len()).sum();
    let count =
        file.load.len() + devices + file.components().iter().map(|entry| entry.table.count()).sum::<usize>();
    if count > MOST_COMPONENTS {
        return Err(Error::input(format!(
            "the case has {count} components, and the limit is {MOST_COMPONENTS}"
        ))
        .at_key("load")
        .mend("merge some"));
    }
    let loads = file.loads();
    if loads.is_empty() {
        return Err(Error::input("the case has no load")
            .at_key("load")
            .mend("add a table [load.NAME] with `carrier` and `baseline`"));
    }
    let mut reader = Reader::new(file, document, step_choice)?;
    if count * reader.axis.steps() > MOST_COMPONENT_STEPS {
        let cause = format!(
            "{count} components over {} steps are past the limit of {MOST_COMPONENT_STEPS} for their product",
            reader.axis.steps()
        );
        return Err(Error::input(cause).at_key("time").mend("use a shorter window or a longer step"));
    }

    let hub = components::hub(&mut reader)?;
    reader.check_named_tariffs()?;
    let mut customers = Vec::new();
    for (entry, load) in loads.iter().zip(&hub.loads) {
        reader.take_carrier_as_system(&hub, load.carrier);
        customers.push(reader.customer(&entry.key, entry.table, load, &hub)?);
    }
    // An elasticity may refer to other loads' prices, so all the customers must exist first.
    for (load, entry) in loads.iter().enumerate() {
        elasticity::set(&hub, &mut customers, load, entry.table.elasticity.as_ref(), document)?;
    }
    for (entry, customer) in loads.iter().zip(&customers) {
        tariff::check_response(&entry.key, customer)?;
    }
    tariff::check_pools(&hub, &customers)?;
    menu::check_shared_tariffs(&hub, &customers)?;
    let settings = settings::check(&reader, &customers)?;

    reader.warnings.extend(document.warnings.iter().cloned());
    reader.warnings.extend(averaging::warnings(&reader, &hub)?);
    reader.check_time_needs_of_hub(&hub, &customers)?;
    reader.warnings.extend(efficiencies::warnings(&hub));
    reader.warnings.extend(prices::warnings(file, &hub, &customers));
    reader.warnings.extend(unused::in_case(&reader, &hub, &customers, &settings));
    let ReadingNotes { warnings, filled_gaps } = reader.finish()?;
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variants_share_the_members_that_they_read_alike() {
        let mut case = Document::built_in("population").unwrap();
        let load = case.model().unwrap().hub.loads[0].name.clone();
        let mut model = |scale: f64| {
            case.set(&format!("load.{load}.members.scale"), scale.into()).unwrap();
            case.model().unwrap()
        };
        let models = [model(2.0), model(2.0), model(4.0)];
        let [first, alike, other] =
            models.each_ref().map(|model| &model.customers[0].listed_members().unwrap().list[0].baseline);
        assert!(Arc::ptr_eq(first, alike));
        assert_eq!(other[0], 2.0 * first[0]);
    }
}
