//! The command `bill`.

use super::arguments::{BillArguments, Reading};
use super::output::{self, Destination};
use crate::api::{self, DataFile, Report};
use crate::error::Result;
use crate::folder::Folder;
use toml::{Table, Value};

fn table<const N: usize>(entries: [(&str, Option<Value>); N]) -> Table {
    entries.into_iter().filter_map(|(key, value)| Some((key.to_string(), value?))).collect()
}

fn text(value: &Option<String>) -> Option<Value> {
    value.clone().map(Value::from)
}

fn word(choice: Option<impl clap::ValueEnum>) -> Option<Value> {
    Some(choice?.to_possible_value()?.get_name().into())
}

/// With the flags as the options of a series.
pub fn data_file(reading: &Reading) -> DataFile {
    let mut filter = Table::new();
    for (column, value) in &reading.filter {
        filter
            .entry(column)
            .or_insert(Value::Array(Vec::new()))
            .as_array_mut()
            .into_iter()
            .for_each(|values| values.push(value.as_str().into()));
    }
    let mut file = DataFile::new(&reading.file);
    file.options = table([
        ("sheet", text(&reading.sheet)),
        ("header_row", reading.header_row.map(|line| i64::try_from(line).unwrap_or(i64::MAX).into())),
        ("day_per_row", reading.day_per_row.map(Value::from)),
        ("time_column", text(&reading.time_column)),
        ("where", Some(filter.into())),
        ("year", reading.year.map(Value::from)),
        ("missing", Some(reading.missing.clone().into())),
        ("cumulative", reading.cumulative.map(Value::from)),
        ("timezone", text(&reading.timezone)),
        ("stamp", word(reading.stamp)),
        ("gaps", word(reading.gaps)),
        ("decimal", word(reading.decimal)),
        ("date_order", word(reading.date_order)),
    ]);
    file
}

pub fn bill(arguments: &BillArguments) -> Result<u8> {
    let (file, json) = (&arguments.reading.file, arguments.reading.json);
    let mut meters = data_file(&arguments.reading);
    meters.options.extend(table([
        ("column", text(&arguments.column)),
        ("member", text(&arguments.member)),
        ("energy_per_step", arguments.energy_per_step.map(Value::from)),
        ("convert", arguments.convert.map(Value::from)),
        ("scale", arguments.scale.map(Value::from)),
    ]));
    meters.time = table([
        ("start", text(&arguments.start)),
        ("end", text(&arguments.end)),
        ("step", text(&arguments.step)),
        ("timezone", text(&arguments.local_zone)),
        ("holidays", Some(arguments.holiday.clone()).filter(|days| !days.is_empty()).map(Value::from)),
    ]);
    let label = format!("{}-bills", file.file_stem().unwrap_or_default().to_string_lossy());
    let destination = Destination::new(arguments.out.as_deref(), &label, json);
    // One column's bill is all on the screen.
    let is_saved = arguments.out.is_some() || arguments.column.is_none() || arguments.member.is_some();
    if is_saved {
        destination.check_early()?;
    }
    let results = Report::from(api::bill(&meters, &arguments.tariff)?).results;
    if is_saved {
        let destination =
            destination.drawn(arguments.look.style(None, results.names())?, arguments.no_figures);
        destination.deliver(&mut Folder::open(&destination.path)?, &results)
    } else {
        output::show(&results, json, None)
    }
}
