//! The command `fit`, which estimates elasticities from measured load and price.

use super::arguments::FitArguments;
use super::destination::Destination;
use super::exit::Exit;
use crate::api::{self, Regression, Report};
use crate::error::Result;

pub fn fit(arguments: &FitArguments) -> Result<Exit> {
    let mut regression = Regression::new(&arguments.load, &arguments.price)
        .cross(arguments.cross)
        .form(&arguments.form)
        .cluster_days(arguments.cluster_days);
    for column in &arguments.control {
        regression = regression.control(column);
    }
    if let Some(column) = &arguments.control_group {
        regression = regression.control_group(column);
    }
    if let Some(column) = &arguments.instrument {
        regression = regression.instrument(column);
    }
    let results = Report::from(api::fit(&arguments.data_file(), &regression)?).results;
    let style = arguments.figures.style(None, Vec::new())?;
    Destination::new(arguments.out.as_deref(), &arguments.input.label(), arguments.input.json)
        .with_style(style, arguments.no_figures)
        .with_workbook(arguments.figures.workbook)
        .deliver(&results)
}
