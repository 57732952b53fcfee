//! Checks the table `size` of a component, which makes its capacity a decision of `plan`.

use crate::case::allowed::Allowed::{Limit, NonNegative, Positive};
use crate::case::allowed::number_in;
use crate::case::keys::join;
use crate::case::reader::Reader;
use crate::case::schema::Size;
use crate::error::{Error, Result};
use crate::hub;

/// What the size needs to know of its component.
pub struct SizedComponent<'a> {
    pub kind: &'static str,
    pub name: &'a str,
    /// Whether the component also states a capacity, for the commands that do not plan.
    pub states_capacity: bool,
    /// The component's keys that are proportional to its size, each as a path within its table and a factor. `plan`
    /// writes these into the sized case.
    pub proportional_keys: Vec<(Vec<String>, f64)>,
    /// For a storage that states limits in proportion to its capacity, that capacity.
    pub stated_capacity: Option<f64>,
}

/// Adds the size, if there is one, to the hub's list of sizes, and gives its index there.
pub fn register(
    reader: &mut Reader,
    table: &Option<Size>,
    component: SizedComponent,
) -> Result<Option<usize>> {
    let Some(table) = table else { return Ok(None) };
    let key = join(component.kind, component.name) + ".size";
    let min = number_in(&key, "min", table.min, NonNegative)?;
    let max = number_in(&key, "max", table.max.unwrap_or(f64::INFINITY), Limit)?;
    let step = table.step.map(|step| number_in(&key, "step", step, Positive)).transpose()?;
    if max < min {
        return Err(Error::input("`max` is below `min`").at_key(key + ".max").mend("correct the range"));
    }
    if table.output.is_some() && component.kind != "converter" {
        return Err(Error::input("only a converter is sized by an output")
            .at_key(key + ".output")
            .mend("remove it"));
    }
    reader.sizes.push(hub::Size {
        kind: component.kind,
        name: component.name.into(),
        cost: number_in(&key, "cost", table.cost, NonNegative)?,
        min,
        max,
        step,
        optional: table.optional && min > 0.0,
        stated: component.states_capacity,
        settings: component.proportional_keys,
        stated_capacity: component.stated_capacity,
    });
    Ok(Some(reader.sizes.len() - 1))
}
