//! A record of the OpenEI Utility Rate Database, as a tariff's terms. It is in kW and dollars, and bills calendar months.

mod fields;

use super::days::{Slot, changes};
use super::table::PerTime;
use super::terms::{EnergyBlocks, Lookback, Terms, Window};
use crate::case::assemble::Reader;
use crate::error::{Error, Result};
use crate::series::text::decode;
use crate::tariff::{Blocks, Level, Shape};
use crate::time::Axis;
use fields::{Record, Tier};

/// Far above any record with its comments.
const MOST_BYTES: usize = 4 << 20;

impl Reader<'_> {
    /// The terms of the record in `file`, for the tariff at `key`.
    pub(super) fn record(&mut self, key: &str, file: &str, states_export_price: bool) -> Result<Terms> {
        let (files, units, own_key) = (&self.finder.document.files, &self.file.units, format!("{key}.urdb"));
        let refusal = |cause: String, mend: &str| Err(Error::input(cause).at_key(&own_key).mend(mend));
        if !self.axis.dated {
            return refusal(
                "a record of the Utility Rate Database goes by dates, and the series have none".into(),
                "set `time.start`",
            );
        }
        if ["W", "MW", "GW"].contains(&units.power.as_str()) {
            return refusal(
                format!("the record is in kW, and the case in {}", units.power),
                "state the case in kW, as a record's rates are not converted",
            );
        }
        let (bytes, shown) = (files.bytes(file).map_err(|error| error.at_key(&own_key))?, files.shown(file));
        if bytes.len() > MOST_BYTES {
            return refusal(
                format!("{shown} is larger than the limit of {} MB for a record", MOST_BYTES >> 20),
                "keep one rate in the file",
            );
        }
        let in_file = |error: Error| error.in_file(&shown).at_key(&own_key);
        let record = decode(&bytes).and_then(|(text, _)| Record::parse(&text)).map_err(in_file)?;
        let mut translator = Translator { record: &record, axis: &self.axis, doubts: Vec::new() };
        let (terms, export_doubt) = translator.terms().map_err(in_file)?;
        let mut doubts = translator.doubts;
        if units.power != "kW" || !["USD", "$", "US$"].contains(&units.currency.as_str()) {
            doubts.push(format!(
                "it is in kW and USD, and the case's `units` are {} and {}; nothing is converted",
                units.power, units.currency
            ));
        }
        self.warnings.extend(doubts.into_iter().map(|doubt| format!("`{file}`: {doubt}")));
        if let Some(doubt) = export_doubt.filter(|_| !states_export_price) {
            self.tariffs.export_doubts.insert(key.into(), format!("`{file}`: {doubt}"));
        }
        Ok(terms)
    }
}

struct Translator<'a> {
    record: &'a Record,
    axis: &'a Axis,
    doubts: Vec<String>,
}

impl Translator<'_> {
    /// With the doubt that holds for a customer who exports.
    fn terms(&mut self) -> Result<(Terms, Option<String>)> {
        let record = self.record;
        let energy = record.structure("energyratestructure")?;
        let mut windows = self.timed_demand()?;
        let flat = record.structure("flatdemandstructure")?;
        if energy.is_empty() && windows.is_empty() && flat.is_empty() {
            return Err(record.fault(
                "energyratestructure",
                "is missing, and so are the demand rates: the record has no schedule and no rates",
            ));
        }
        let mut terms = self.energy(&energy)?;
        let has_timed_demand = !windows.is_empty();
        windows.extend(self.flat_demand(
            &flat,
            terms.blocks.iter().any(|blocks| blocks.blocks.per_peak),
            has_timed_demand,
        )?);
        terms.windows = windows;
        terms.fixed = self.amounts("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")?;
        // A year's charge comes in twelve equal parts.
        terms.fixed.month = terms.fixed.month.or(terms.fixed.year.take().map(|year| year / 12.0));
        terms.minimum = self.amounts("mincharge", "minchargeunits", "minmonthlycharge")?;
        terms.minimum.year =
            terms.minimum.year.or(record.number("annualmincharge")?.filter(|amount| *amount != 0.0));
        terms.demand_interval = self.demand_interval(&terms)?;
        if energy.is_empty() && record.get("energyweekdayschedule").is_some() {
            self.doubts.push(
                "it has an energy schedule but no `energyratestructure`, so energy is billed at nothing"
                    .into(),
            );
        }

        let rules = record.text("dgrules");
        let is_netted = if rules.is_empty() {
            record.has("usenetmetering")
        } else {
            rules != "net billing instantaneous"
        };
        let has_sell_tiers = energy.iter().any(|tiers| tiers.iter().any(|tier| tier.sell != tiers[0].sell));
        let unapplied = match (is_netted, has_sell_tiers) {
            (true, _) => Some(format!(
                "`{}`",
                record.name(if rules.is_empty() { "usenetmetering" } else { "dgrules" })
            )),
            (_, true) => Some("the `sell` of later tiers".into()),
            _ => None,
        };
        let export_doubt = unapplied.map(|field| {
            format!("{field} is not applied: each step's export earns the first tier's `sell`, or nothing, and none is netted; `export_price` sets another price")
        });
        let unread = record.unread();
        if !unread.is_empty() {
            self.doubts.push(format!(
                "these fields may change the bill, and are not applied: {}",
                unread.join(", ")
            ));
        }
        Ok((terms, export_doubt))
    }

    fn schedules(&self, kind: &str, periods: usize) -> Result<impl Fn(Slot) -> usize + use<>> {
        let schedules = [
            self.record.schedule(&format!("{kind}weekdayschedule"), periods)?,
            self.record.schedule(&format!("{kind}weekendschedule"), periods)?,
        ];
        Ok(move |slot: Slot| {
            schedules[usize::from(slot.is_weekend())][usize::from(slot.month) - 1][slot.hour]
        })
    }

    /// The last tier has no limit, whatever it says.
    fn blocks(&self, name: &str, period: usize, tiers: &[Tier]) -> Result<Blocks> {
        let limits: Option<Vec<f64>> = tiers[..tiers.len() - 1].iter().map(|tier| tier.limit).collect();
        match limits.filter(|limits| limits.is_sorted() && limits.iter().all(|limit| *limit >= 0.0)) {
            Some(limits) => {
                Ok(Blocks { limits, prices: tiers.iter().map(|tier| tier.price).collect(), per_peak: false })
            }
            None => Err(self
                .record
                .fault(name, format!("has tiers in period {period} whose `max` are missing or do not rise"))),
        }
    }

    fn energy(&self, structure: &[Vec<Tier>]) -> Result<Terms> {
        const NAME: &str = "energyratestructure";
        let (axis, record) = (self.axis, self.record);
        let by_month = record.months("fueladjustmentsmonthly")?.unwrap_or_default();
        let mut price: Vec<f64> =
            (0..axis.steps()).map(|step| by_month[usize::from(axis.month(step)) - 1]).collect();
        let (mut terms, mut export_price) = (Terms::new(Shape::Dynamic, Vec::new()), vec![0.0; axis.steps()]);
        let mut steps_of = vec![Vec::new(); structure.len()];
        if !structure.is_empty() {
            let period_of = self.schedules("energy", structure.len())?;
            (0..axis.steps())
                .for_each(|step| steps_of[period_of(Slot::at(axis, axis.calendar(step)))].push(step));
            terms.period_changes = changes(axis, period_of);
        }
        for (period, (tiers, steps)) in
            structure.iter().zip(steps_of).enumerate().filter(|(_, pair)| !pair.1.is_empty())
        {
            terms.levels.push(Level { name: format!("period-{period}"), step: steps[0] });
            for &step in &steps {
                (price[step], export_price[step]) =
                    (if tiers.len() == 1 { price[step] + tiers[0].price } else { 0.0 }, tiers[0].sell);
            }
            let [first, between @ .., _] = &tiers[..] else { continue };
            let unit = |tier: &Tier| if tier.unit.is_empty() { "kwh".to_string() } else { tier.unit.clone() };
            if let Some(other) =
                between.iter().find(|tier| unit(tier) != unit(first) && !tier.unit.is_empty())
            {
                let cause = format!(
                    "mixes the `unit`s {} and {} in the tiers of period {period}, and does not say how they nest",
                    unit(first),
                    unit(other)
                );
                return Err(record.fault(NAME, cause.replace("kwh", "kWh").replace("/kw", "/kW")));
            }
            let (per_peak, per_day) = match unit(first).as_str() {
                "kwh" => (false, false),
                "kwh daily" => (false, true),
                "kwh/kw" => (true, false),
                "kwh/kw daily" => (true, true),
                other => {
                    return Err(record.fault(
                        NAME,
                        format!("has tiers by the `unit` {other}, which a load in kW does not give"),
                    ));
                }
            };
            terms.blocks.push(EnergyBlocks {
                steps,
                blocks: Blocks { per_peak, ..self.blocks(NAME, period, tiers)? },
                per_day,
                by_month,
            });
        }
        terms.shape = Shape::Given(price);
        terms.export_price =
            if export_price.iter().any(|price| *price != 0.0) { export_price } else { Vec::new() };
        Ok(terms)
    }

    /// Whether a demand rate is for each day.
    fn is_daily(&mut self, name: &str, is_used: bool) -> Result<bool> {
        let record = self.record;
        let (own, general) = (record.text(name), record.text("demandunits"));
        let (name, unit) = if own.is_empty() { ("demandunits", general) } else { (name, own) };
        match unit.trim_end_matches(" daily") {
            "" | "kw" => {}
            _ if !is_used => {}
            "kva" => self.doubts.push(format!(
                "`{}` is kVA, and the load has no power factor, so kW are billed as kVA",
                record.name(name)
            )),
            _ => return Err(record.fault(name, format!("is {unit}, which a load in kW does not give"))),
        }
        Ok(unit.ends_with("daily"))
    }

    fn timed_demand(&mut self) -> Result<Vec<Window>> {
        const NAME: &str = "demandratestructure";
        let (axis, structure) = (self.axis, self.record.structure(NAME)?);
        let is_priced = |tiers: &Vec<Tier>| tiers.iter().any(|tier| tier.price != 0.0);
        let per_day = self.is_daily("demandrateunit", structure.iter().any(is_priced))?;
        if !structure.iter().any(is_priced) {
            ["demandweekdayschedule", "demandweekendschedule"]
                .into_iter()
                .for_each(|name| _ = self.record.get(name));
            return Ok(Vec::new());
        }
        let (period_of, mut insides) =
            (self.schedules("demand", structure.len())?, vec![vec![false; axis.steps()]; structure.len()]);
        for (step, slot) in
            (0..axis.steps()).flat_map(|step| Slot::all_of(axis, step).map(move |slot| (step, slot)))
        {
            insides[period_of(slot)][step] = true;
        }
        let window = |(period, (tiers, inside)): (usize, (&Vec<Tier>, Vec<bool>))| {
            Ok(Window {
                inside,
                blocks: vec![self.blocks(NAME, period, tiers)?],
                per_day,
                lookback: None,
                sets_blocks: false,
            })
        };
        structure.iter().zip(insides).enumerate().filter(|(_, pair)| is_priced(pair.0)).map(window).collect()
    }

    /// The charge on the month's billed demand, which tiers for each kW go by even if it is free.
    fn flat_demand(
        &mut self,
        structure: &[Vec<Tier>],
        sets_blocks: bool,
        has_timed_demand: bool,
    ) -> Result<Option<Window>> {
        let (record, is_priced) = (self.record, structure.iter().flatten().any(|tier| tier.price != 0.0));
        let (per_day, months, lookback) = (
            self.is_daily("flatdemandunit", is_priced)?,
            record.months("flatdemandmonths")?,
            self.lookback()?,
        );
        if lookback.is_some() && has_timed_demand {
            self.doubts.push(format!(
                "`{}` is not applied to the time-of-use demand charges, as the record does not say which of them it raises",
                record.name("lookbackpercent")
            ));
        }
        let of_month = |period: &f64| match structure
            .get(*period as usize)
            .filter(|_| *period >= 0.0 && period.fract() == 0.0)
        {
            Some(tiers) => self.blocks("flatdemandstructure", *period as usize, tiers),
            None => Err(record.fault(
                "flatdemandmonths",
                format!("names period {period}, and only {} have rates, counted from 0", structure.len()),
            )),
        };
        let blocks = match months.or((structure.len() == 1).then_some([0.0; 12])) {
            _ if !is_priced => vec![Blocks::single(0.0)],
            Some(months) => months.iter().map(of_month).collect::<Result<_>>()?,
            None => {
                return Err(
                    record.fault("flatdemandmonths", "is missing, so the flat demand rates have no months")
                );
            }
        };
        Ok((is_priced || sets_blocks).then(|| Window {
            inside: vec![true; self.axis.steps()],
            blocks,
            per_day,
            lookback,
            sets_blocks,
        }))
    }

    /// The year repeats, so that later months stand in for those before the run.
    fn lookback(&mut self) -> Result<Option<Lookback>> {
        let record = self.record;
        let (share, range) = (
            record.number("lookbackpercent")?.unwrap_or(0.0),
            record.number("lookbackrange")?.unwrap_or(0.0),
        );
        let flagged = record.months("lookbackmonths")?.unwrap_or_default().map(|flag| flag != 0.0);
        if !(0.0..=1.0).contains(&share) {
            return Err(
                record.fault("lookbackpercent", format!("is {share}, and must be a fraction from 0 to 1"))
            );
        }
        if share > 0.0 && range < 1.0 && !flagged.contains(&true) {
            self.doubts.push(format!(
                "`{}` is not applied, as the record names no months to look back on",
                record.name("lookbackpercent")
            ));
        }
        let (periods, months) =
            if range >= 1.0 { (range.min(36.0) as usize, [true; 12]) } else { (11, flagged) };
        if share > 0.0 && self.axis.months().len() < 12 {
            self.doubts.push(format!(
                "`{}` looks back only on the months of the run, which is shorter than a year",
                record.name("lookbackpercent")
            ));
        }
        Ok((share > 0.0).then_some(Lookback { share, periods, months, wraps: true }))
    }

    /// By an amount and its unit, or else by the `older` field, which is for a month.
    fn amounts(&self, name: &str, units: &str, older: &str) -> Result<PerTime> {
        let stated = |name: &str| Ok::<_, Error>(self.record.number(name)?.filter(|amount| *amount != 0.0));
        let (amount, unit, monthly) = (stated(name)?, self.record.text(units), stated(older)?);
        Ok(match unit.as_str() {
            _ if amount.is_none() => PerTime { month: monthly, ..PerTime::default() },
            "" | "$/month" => PerTime { month: amount, ..PerTime::default() },
            "$/day" => PerTime { day: amount, ..PerTime::default() },
            "$/year" => PerTime { year: amount, ..PerTime::default() },
            _ => {
                return Err(self
                    .record
                    .fault(units, format!("is {unit}, and must be $/day, $/month or $/year")));
            }
        })
    }

    /// In seconds, where the run's steps are that long.
    fn demand_interval(&mut self, terms: &Terms) -> Result<Option<i64>> {
        let (window, minutes) =
            (self.record.number("demandwindow")?.unwrap_or(0.0), self.axis.step_seconds as f64 / 60.0);
        if window > 0.0 && window != minutes && !terms.windows.is_empty() {
            self.doubts.push(format!(
                "`{}` is {window} minutes, and is not applied: peaks are those of steps of {minutes}",
                self.record.name("demandwindow")
            ));
        }
        Ok((window == minutes).then_some(self.axis.step_seconds))
    }
}
