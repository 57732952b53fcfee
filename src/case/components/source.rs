//! `[source.NAME]`, with the weather that its output may follow from.

use super::size::Size;
use super::table::{Listing, Mentions, Table};
use crate::case::Allowed::{Any, Between, NonNegative, Positive, PositiveShare};
use crate::case::assemble::{Input, Reader, Review};
use crate::case::number;
use crate::case::schema::{Named, Series, one, yes};
use crate::error::{Error, Result};
use crate::hub;
use crate::hub::weather::{Collector, Panel, Turbine};
use schemars::JsonSchema;
use serde::Deserialize;

/// The hub's own generation, which may be curtailed.
#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Source {
    #[serde(default = "yes")]
    pub enabled: bool,
    pub carrier: String,
    /// The power available for each unit of `rating`.
    pub available: Option<Series>,
    pub wind: Option<Wind>,
    pub pv: Option<Photovoltaic>,
    pub solar_heat: Option<SolarHeat>,
    /// The rated power; 1 by default with `available`.
    pub rating: Option<f64>,
    pub cost: Option<Series>,
    #[serde(default)]
    pub emissions: Named<Series>,
    pub size: Option<Size>,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Wind {
    pub speed: Series,
    pub cut_in: f64,
    pub rated_speed: f64,
    pub cut_out: f64,
    #[serde(default)]
    pub curve: Curve,
}

#[derive(Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Curve {
    #[default]
    Cubic,
    Linear,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Photovoltaic {
    /// In W/m².
    pub irradiance: Series,
    /// Of the air, in °C.
    pub temperature: Series,
    /// In V.
    pub open_circuit_voltage: f64,
    /// In A.
    pub short_circuit_current: f64,
    /// The voltage lost for each °C of the cell above 25 °C, in V.
    pub voltage_coefficient: f64,
    /// The current gained for each °C, in A.
    pub current_coefficient: f64,
    /// The cell's nominal operating temperature, in °C.
    pub nominal_temperature: f64,
}

#[derive(Debug, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct SolarHeat {
    /// In W/m².
    pub irradiance: Series,
    /// Of the air, in °C; needed with `heat_loss`.
    pub temperature: Option<Series>,
    #[serde(default = "one")]
    pub optical_efficiency: f64,
    /// In W/(m²·K).
    #[serde(default)]
    pub heat_loss: f64,
    /// In °C; needed with `heat_loss`.
    pub fluid_temperature: Option<f64>,
}

impl Table for Source {
    type Checked = hub::Source;

    fn is_enabled(&self) -> bool {
        self.enabled
    }

    fn series<'a>(&'a self, listing: &mut Listing<'a>) {
        let (pv, heat) = (self.pv.as_ref(), self.solar_heat.as_ref());
        listing.add_named("emissions", &self.emissions);
        listing.add("available", &self.available);
        listing.add("cost", &self.cost);
        listing.add("wind.speed", self.wind.as_ref().map(|wind| &wind.speed));
        listing.add("pv.irradiance", pv.map(|pv| &pv.irradiance));
        listing.add("pv.temperature", pv.map(|pv| &pv.temperature));
        listing.add("solar_heat.irradiance", heat.map(|heat| &heat.irradiance));
        listing.add("solar_heat.temperature", heat.and_then(|heat| heat.temperature.as_ref()));
    }

    fn carriers<'a>(&'a self, mentions: &mut Mentions<'a>) {
        mentions.feeds(&self.carrier, "carrier", None);
    }

    fn pollutants(&self) -> Vec<&String> {
        self.emissions.keys().collect()
    }

    fn check(&self, reader: &mut Reader, name: &str, key: &str) -> Result<hub::Source> {
        reader.source(name, key, self)
    }

    fn note_unused(&self, _: &hub::Source, key: &str, review: &mut Review) {
        if let Some(collector) = self.solar_heat.as_ref().filter(|collector| collector.heat_loss == 0.0) {
            let key = format!("{key}.solar_heat");
            let why = "there is no `heat_loss`, and `rating` is the output with none";
            review.note_written(&key, &["temperature", "fluid_temperature"], why);
            if collector.optical_efficiency != 1.0 {
                review.note(&key, "optical_efficiency", why);
            }
        }
        review.size(key, &self.size);
    }
}

impl Reader<'_> {
    fn source(&mut self, name: &str, key: &str, table: &Source) -> Result<hub::Source> {
        let profile = match (&table.available, &table.wind, &table.pv, &table.solar_heat) {
            (Some(available), None, None, None) => {
                self.series(format!("{key}.available"), available, NonNegative)?
            }
            (None, Some(wind), None, None) => self.wind(&format!("{key}.wind"), wind)?,
            (None, None, Some(pv), None) => self.photovoltaic(&format!("{key}.pv"), pv)?,
            (None, None, None, Some(heat)) => self.solar_heat(&format!("{key}.solar_heat"), heat)?,
            _ => {
                return Err(Error::input("a source takes one of `available`, `wind`, `pv` and `solar_heat`")
                    .at_key(key)
                    .mend("give just one"));
            }
        };
        if table.rating.is_none() && table.available.is_none() && table.size.is_none() {
            return Err(Error::missing_key("rating")
                .at_key(key)
                .mend("add the rated power, in the case's unit"));
        }
        Ok(hub::Source {
            name: name.into(),
            carrier: self.carrier(&table.carrier),
            profile,
            rating: number(&format!("{key}.rating"), table.rating.unwrap_or(1.0), NonNegative)?,
            cost: self.series_or(format!("{key}.cost"), &table.cost, 0.0, Any)?,
            emissions: self.emissions(&format!("{key}.emissions"), &table.emissions)?,
            size: self.size(
                "source",
                name,
                &table.size,
                table.rating.is_some(),
                vec![(vec!["rating".into()], 1.0)],
            )?,
        })
    }

    fn wind(&mut self, key: &str, table: &Wind) -> Result<hub::Series> {
        let Wind { cut_in, rated_speed, cut_out, .. } = *table;
        if !(0.0 <= cut_in && cut_in < rated_speed && rated_speed <= cut_out && rated_speed.is_finite()) {
            return Err(Error::input("the speeds are out of order")
                .at_key(key)
                .mend("make 0 ≤ cut_in < rated_speed ≤ cut_out"));
        }
        let turbine = Turbine {
            cut_in,
            rated_speed,
            cut_out,
            exponent: if table.curve == Curve::Cubic { 3 } else { 1 },
        };
        let speed = self.input(format!("{key}.speed"), &table.speed, NonNegative)?;
        if speed.values.len() >= 24
            && speed.values.iter().filter(|speed| **speed >= cut_out).count() * 3 > speed.values.len()
        {
            self.warnings.push(format!(
                "`{key}.speed` is past `cut_out` in over a third of the steps; check that both are in one unit"
            ));
        }
        self.through_curve([&speed], |[speed]| turbine.share(speed))
    }

    fn irradiance<'s>(&mut self, key: &str, series: &'s Series) -> Result<Input<'s>> {
        let sun = self.input(format!("{key}.irradiance"), series, Between(-50.0, 5000.0))?;
        if (1e-9..2.0).contains(&sun.values.iter().copied().fold(0.0, f64::max)) {
            self.warnings.push(format!(
                "`{key}.irradiance` never reaches 2 W/m²; if it is in kW/m², give it `scale = 1000`"
            ));
        }
        Ok(sun)
    }

    fn photovoltaic(&mut self, key: &str, table: &Photovoltaic) -> Result<hub::Series> {
        let field = |field: &str, value, allowed| number(&format!("{key}.{field}"), value, allowed);
        let panel = Panel {
            open_circuit_voltage: field("open_circuit_voltage", table.open_circuit_voltage, Positive)?,
            short_circuit_current: field("short_circuit_current", table.short_circuit_current, Positive)?,
            voltage_coefficient: field("voltage_coefficient", table.voltage_coefficient, NonNegative)?,
            current_coefficient: field("current_coefficient", table.current_coefficient, Any)?,
            nominal_temperature: field(
                "nominal_temperature",
                table.nominal_temperature,
                Between(0.0, 100.0),
            )?,
        };
        // Real cells lose about 0.3 % of their voltage, and gain 0.05 % of their current, for each degree.
        for (field, share, most, unit) in [
            ("voltage_coefficient", panel.voltage_coefficient / panel.open_circuit_voltage, 0.007, "V"),
            ("current_coefficient", panel.current_coefficient / panel.short_circuit_current, 0.0025, "A"),
        ] {
            if share.abs() > most {
                self.warnings.push(format!(
                    "`{key}.{field}` is {:.1} % for each °C, far more than in a real panel; give it in {unit}, not in % or m{unit}",
                    100.0 * share
                ));
            }
        }
        let air = self.input(format!("{key}.temperature"), &table.temperature, Between(-90.0, 90.0))?;
        let sun = self.irradiance(key, &table.irradiance)?;
        self.through_curve([&sun, &air], |[sun, air]| panel.share(sun, air))
    }

    fn solar_heat(&mut self, key: &str, table: &SolarHeat) -> Result<hub::Series> {
        if table.heat_loss > 0.0 && (table.temperature.is_none() || table.fluid_temperature.is_none()) {
            return Err(Error::input("a heat loss needs temperatures")
                .at_key(key)
                .mend("add `temperature` and `fluid_temperature`"));
        }
        let collector = Collector {
            optical_efficiency: number(
                &format!("{key}.optical_efficiency"),
                table.optical_efficiency,
                PositiveShare,
            )?,
            heat_loss: number(&format!("{key}.heat_loss"), table.heat_loss, NonNegative)?,
            fluid_temperature: number(
                &format!("{key}.fluid_temperature"),
                table.fluid_temperature.unwrap_or(0.0),
                Any,
            )?,
        };
        let sun = self.irradiance(key, &table.irradiance)?;
        let Some(air) = &table.temperature else {
            return self.through_curve([&sun], |[sun]| collector.share(sun, 0.0));
        };
        let air = self.input(format!("{key}.temperature"), air, Between(-90.0, 90.0))?;
        self.through_curve([&sun, &air], |[sun, air]| collector.share(sun, air))
    }
}
