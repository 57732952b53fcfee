//! The command `bill`, which bills meter data under one or more tariffs.

use super::arguments::BillArguments;
use super::destination::Destination;
use super::exit::Exit;
use crate::api::{self, Report};
use crate::error::Result;

pub fn bill(arguments: &BillArguments) -> Result<Exit> {
    let label = arguments.input.label() + "-bills";
    let destination = Destination::new(arguments.out.as_deref(), &label, arguments.input.json)
        .with_workbook(arguments.figures.workbook);
    // The bill of a single meter fits on the screen, so it gets a folder only if a flag asks for one.
    let is_saved = arguments.out.is_some()
        || arguments.figures.workbook
        || arguments.customers.monthly
        || !arguments.names_one_meter();
    if is_saved {
        destination.check_early()?;
    }
    let results = Report::from(api::bill(&arguments.meters(), &arguments.tariff)?).results;
    if !is_saved {
        return destination.print_only(&results);
    }
    let style = arguments.figures.style(None, results.names())?;
    destination.with_style(style, arguments.no_figures).deliver(&results)
}
