//! The table `size` of a component.

use crate::case::Allowed::{Limit, NonNegative, Positive};
use crate::case::assemble::{Reader, Review};
use crate::case::keys::join;
use crate::case::number;
use crate::error::{Error, Result};
use crate::hub;
use schemars::JsonSchema;
use serde::Deserialize;

/// What `plan` may build.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Size {
    /// The investment in each unit of size.
    pub cost: f64,
    #[serde(default)]
    pub min: f64,
    pub max: Option<f64>,
    /// Sizes are `min` plus whole steps.
    pub step: Option<f64>,
    /// Not building it is allowed, even though `min` is above zero.
    #[serde(default)]
    pub optional: bool,
    /// The output of a converter that is sized, in place of its input.
    pub output: Option<String>,
}

impl Reader<'_> {
    /// Registers a size for `plan` to choose, and gives its place.
    pub fn size(
        &mut self,
        kind: &'static str,
        name: &str,
        table: &Option<Size>,
        stated: bool,
        settings: Vec<(Vec<String>, f64)>,
    ) -> Result<Option<usize>> {
        let Some(table) = table else { return Ok(None) };
        let key = |field: &str| format!("{}.size.{field}", join(kind, name));
        let min = number(&key("min"), table.min, NonNegative)?;
        let max = number(&key("max"), table.max.unwrap_or(f64::INFINITY), Limit)?;
        let step = table.step.map(|step| number(&key("step"), step, Positive)).transpose()?;
        if max < min {
            return Err(Error::input("`max` is below `min`").at_key(key("max")).mend("correct the range"));
        }
        if table.output.is_some() && kind != "converter" {
            return Err(Error::input("only a converter is sized by an output")
                .at_key(key("output"))
                .mend("remove it"));
        }
        let cost = number(&key("cost"), table.cost, NonNegative)?;
        self.sizes.push(hub::Size {
            kind,
            name: name.into(),
            cost,
            min,
            max,
            step,
            optional: table.optional && min > 0.0,
            stated,
            settings,
        });
        Ok(Some(self.sizes.len() - 1))
    }
}

impl Review<'_> {
    pub fn size(&mut self, parent: &str, size: &Option<Size>) {
        let Some(size) = size else { return };
        if size.optional && size.min == 0.0 {
            self.note(parent, "size.optional", "with no `min` a size of zero is allowed anyway");
        }
        if size
            .step
            .zip(size.max)
            .is_some_and(|(step, max)| max > size.min && step > (max - size.min) * (1.0 + 1e-9))
        {
            self.note(
                parent,
                "size.max",
                "`step` is longer than the range, so nothing above `min` can be built",
            );
        }
    }
}
