//! Where in a case the series are.

use super::enabled;
use crate::case::keys::join;
use crate::case::schema::{CaseFile, Named, Series};

/// Every series of the enabled components, since together they decide the axis.
pub fn all_series(file: &CaseFile) -> Vec<(String, &Series)> {
    fn add<'a>(found: &mut Vec<(String, &'a Series)>, key: &str, fields: &[(&str, Option<&'a Series>)]) {
        found.extend(
            fields
                .iter()
                .filter_map(|(field, series)| series.map(|series| (format!("{key}.{field}"), series))),
        );
    }
    fn add_named<'a>(
        found: &mut Vec<(String, &'a Series)>,
        key: &str,
        field: &str,
        table: &'a Named<Series>,
    ) {
        found.extend(table.iter().map(|(name, series)| (join(&format!("{key}.{field}"), name), series)));
    }
    let mut found = Vec::new();
    for (_, key, load) in enabled!(file.load) {
        add(
            &mut found,
            &key,
            &[("baseline", Some(&load.baseline)), ("reference_price", load.reference_price.as_ref())],
        );
        add(
            &mut found,
            &key,
            &[
                ("lost_load_price", load.lost_load_price.as_ref()),
                ("tariff.price", load.tariff.price.as_ref()),
            ],
        );
    }
    for (_, key, supply) in enabled!(file.supply) {
        add(
            &mut found,
            &key,
            &[("price", Some(&supply.price)), ("min", supply.min.as_ref()), ("max", supply.max.as_ref())],
        );
        add_named(&mut found, &key, "emissions", &supply.emissions);
        if let Some(export) = &supply.export {
            add_named(&mut found, &key, "export.emission_credit", &export.emission_credit);
            add(
                &mut found,
                &key,
                &[("export.price", Some(&export.price)), ("export.max", export.max.as_ref())],
            );
        }
    }
    for (_, key, source) in enabled!(file.source) {
        add_named(&mut found, &key, "emissions", &source.emissions);
        let (pv, heat) = (source.pv.as_ref(), source.solar_heat.as_ref());
        add(&mut found, &key, &[("available", source.available.as_ref()), ("cost", source.cost.as_ref())]);
        add(&mut found, &key, &[("wind.speed", source.wind.as_ref().map(|wind| &wind.speed))]);
        add(
            &mut found,
            &key,
            &[
                ("pv.irradiance", pv.map(|pv| &pv.irradiance)),
                ("pv.temperature", pv.map(|pv| &pv.temperature)),
            ],
        );
        add(&mut found, &key, &[("solar_heat.irradiance", heat.map(|heat| &heat.irradiance))]);
        add(&mut found, &key, &[("solar_heat.temperature", heat.and_then(|heat| heat.temperature.as_ref()))]);
    }
    for (_, key, converter) in enabled!(file.converter) {
        add(
            &mut found,
            &key,
            &[("max_input", converter.max_input.as_ref()), ("cost", converter.cost.as_ref())],
        );
        add_named(&mut found, &key, "output", &converter.output);
        add_named(&mut found, &key, "max_output", &converter.max_output);
        add_named(&mut found, &key, "emissions", &converter.emissions);
    }
    for (_, key, storage) in enabled!(file.storage) {
        add(&mut found, &key, &[("charge_efficiency", storage.charge_efficiency.as_ref())]);
        add(&mut found, &key, &[("discharge_efficiency", storage.discharge_efficiency.as_ref())]);
    }
    for (_, key, dump) in enabled!(file.dump) {
        add(&mut found, &key, &[("max", dump.max.as_ref()), ("cost", dump.cost.as_ref())]);
    }
    found
}
