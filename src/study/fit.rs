//! From a file of measurements to an elasticity file.

use crate::demand::fit::{self, Measurements};
use crate::error::{Error, Result};
use crate::results::fit::{Fit, Term};
use crate::results::heading::Command;
use crate::results::json::defined;
use crate::results::{Answer, Results};
use crate::series::{Frame, Gaps, Options, Tables, Track, Window, as_flags};
use crate::sheet::Sheet;

pub struct Request<'a> {
    pub name: &'a str,
    pub tables: &'a Tables,
    pub options: Options,
    /// The local clock, if it is not the file's.
    pub zone: Option<jiff::tz::TimeZone>,
    pub load: &'a str,
    pub price: &'a str,
    pub controls: &'a [String],
    pub neighbours: usize,
}

pub fn fit(request: &Request) -> Result<Results> {
    // Missing values are left out of the regression unless the user asked for them to be filled.
    let read = |column: &str| {
        let cumulative = if column == request.load { request.options.cumulative } else { Some(false) };
        let (column, gaps) = (Some(column.into()), Some(Gaps::Interpolate));
        let options = Options { column, gaps, cumulative, keeps_blank_ends: true, ..request.options.clone() };
        Track::read(request.tables, &options, request.zone.as_ref())
    };
    let load = read(request.load)?;
    let (start, steps, mut doubts) = (load.start, load.values.len(), indexmap::IndexSet::new());
    let filled_steps: usize =
        load.gaps.iter().filter(|_| request.options.gaps.is_some()).map(|gap| gap.steps.len()).sum();
    let mut values = |track: Track| {
        let mut values = track.values.to_vec();
        if request.options.gaps.is_none() {
            for step in track.gaps.iter().flat_map(|gap| gap.steps.clone()) {
                values[step] = f64::NAN;
            }
        } else {
            doubts.extend(track.checked(0..track.values.len())?.doubt);
        }
        doubts.extend(track.doubts);
        // A register's first step follows its first reading, so it has one step less than the other columns.
        if request.options.cumulative == Some(true) {
            let early = ((start - track.start) / track.step.unwrap_or(1)).max(0) as usize;
            values = values.into_iter().skip(early).take(steps).collect();
        }
        Ok::<_, Error>(values)
    };
    if load.clock.is_none() {
        return Err(Error::input("the file has no dates, and the calendar effects need them")
            .mend("add a column with the date and time"));
    }
    let window = Window { zone: request.zone.clone(), ..Window::default() };
    let axis = Frame::new(&window, &[(request.name.into(), &load)], None)?.axis();
    let (load, price) = (values(load)?, values(read(request.price)?)?);
    let controls = request
        .controls
        .iter()
        .map(|name| Ok((name.clone(), values(read(name)?)?)))
        .collect::<Result<Vec<_>>>()?;
    if controls
        .iter()
        .map(|(_, values)| values)
        .chain([&load, &price])
        .any(|values| values.len() != axis.steps())
    {
        return Err(
            Error::input("the columns have values for different times").mend("set the option `timezone`")
        );
    }
    let measurements = Measurements { axis: &axis, load: &load, price: &price, controls: &controls };
    let found = fit::fit(&measurements, request.neighbours)?;

    let mut warnings = vec!["a price that itself follows demand, as a wholesale price does, biases this estimate towards zero or above; it holds only if the price was set from outside".to_string()];
    warnings.extend(doubts.iter().map(|doubt| as_flags(doubt)));
    let clock = axis.doubt_of_clock("the calendar effects");
    warnings.extend(clock.map(|doubt| doubt.replace("`time.timezone`", "--local-zone")));
    warnings.extend(left_out(request, &measurements, &found));
    if filled_steps > 0 && !request.options.filter.is_empty() {
        warnings.push(format!(
            "--gaps made up the load of {filled_steps} step(s) that no row within --where has; go without --gaps to leave them out"
        ));
    }
    warnings.extend(few_days(&found.terms[..=2 * request.neighbours]));
    if found.own > 0.0 {
        warnings.push("the self-elasticity is positive, which no price response explains".into());
    }
    let note = format!(
        "Fitted to {} steps of {}; standard error {:.3e}. A price that follows demand biases it.",
        found.observations, request.name, found.standard_error
    );
    let mut file = toml::Table::from_iter([("self".to_string(), found.own.into())]);
    if request.neighbours > 0 {
        file.extend([
            ("earlier".to_string(), found.earlier.clone().into()),
            ("later".to_string(), found.later.clone().into()),
        ]);
    }
    file.extend([("form".to_string(), "constant".into()), ("note".to_string(), note.into())]);
    let text = format!("# In a case: elasticity = {{ file = \"elasticity.toml\" }}\n{file}");
    let term = |term: fit::Estimate| Term {
        name: term.name,
        value: term.value,
        standard_error: term.standard_error,
    };
    let mut data = Sheet::default();
    data.add_texts("time", axis.labels());
    for (name, values) in [
        ("measured", load),
        ("price", price),
        ("fitted", found.fitted),
        ("price_change", found.price_change),
        ("load_change", found.load_change),
    ] {
        data.add(name, values);
    }
    let fit = Fit {
        r_squared: defined(found.r_squared),
        r_squared_within: defined(found.r_squared_within),
        step_hours: Some(axis.hours()),
        data: Some(data),
        format: crate::case::FORMAT,
        version: env!("CARGO_PKG_VERSION").into(),
        command: Command::Fit,
        name: request.name.into(),
        own: found.own,
        standard_error: found.standard_error,
        earlier: found.earlier,
        later: found.later,
        terms: found.terms.into_iter().map(term).collect(),
        observations: found.observations,
        left_out: found.left_out,
        days: found.days,
        warnings,
    };
    Ok(Results::new(Answer::Fit(fit.into()), [("elasticity.toml".into(), text.into_bytes())]))
}

/// How many steps were left out, for each cause.
fn left_out(request: &Request, data: &Measurements, found: &fit::Fit) -> Vec<String> {
    let cause = |step: usize| {
        let mut values =
            data.controls.iter().map(|(_, values)| values[step]).chain([data.load[step], data.price[step]]);
        if values.any(f64::is_nan) {
            match request.options.filter.is_empty() {
                true => "for a missing value",
                false => "as no row within --where has their values",
            }
        } else if data.load[step] <= 0.0 || data.price[step] <= 0.0 {
            "for a load or price that is not positive"
        } else {
            "as --cross needs the price of a nearby hour that was left out"
        }
    };
    let mut counts = indexmap::IndexMap::<&str, usize>::new();
    for step in (0..found.fitted.len()).filter(|&step| found.fitted[step].is_nan()) {
        *counts.entry(cause(step)).or_default() += 1;
    }
    counts.iter().map(|(cause, count)| format!("{count} step(s) were left out, {cause}")).collect()
}

/// A warning for the first of the `elasticities` that rests on few days.
fn few_days(elasticities: &[fit::Estimate]) -> Option<String> {
    let term = elasticities.iter().find(|term| term.effective_days < fit::FEW_DAYS)?;
    let days = match term.effective_days.round() {
        1.0 => "one day".into(),
        count => format!("only {count} days"),
    };
    Some(format!(
        "the estimate of `{}` rests in effect on {days}, which is too few for errors clustered by day; its standard error holds only if such days are otherwise like the rest",
        term.name
    ))
}
