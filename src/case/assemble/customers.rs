//! Reads what a `[load]` table says about its customers: their tariff, reference price, limits and members.

use crate::case::Allowed::Positive;
use crate::case::keys::join;
use crate::case::reader::{Reader, find};
use crate::case::schema::{self, ReferencePrice};
use crate::demand::device::{DeviceTable, Kind};
use crate::demand::{Customer, Members, MeteredUnder, Population};
use crate::error::{Error, Result};
use crate::hub::{Hub, Load};
use crate::tariff::Tariff;

impl Reader<'_> {
    /// The customers of one load, without their elasticity. That may refer to other loads, so it is read later.
    pub fn customer(&mut self, key: &str, table: &schema::Load, load: &Load, hub: &Hub) -> Result<Customer> {
        let limits = match table.limits.as_deref() {
            None => [0.0, f64::INFINITY],
            Some(&[least, most]) if (0.0..=1.0).contains(&least) && most >= 1.0 => [least, most],
            Some(_) => {
                let mend = "write two shares of the baseline with 1 between them, such as [0.7, 1.3]";
                return Err(Error::input("these are not limits around the baseline")
                    .at_key(format!("{key}.limits"))
                    .mend(mend));
            }
        };
        let supply = |name: &String| {
            find(
                &format!("{key}.without_hub"),
                "supply",
                name,
                hub.supplies.iter().map(|supply| &supply.name),
            )
        };
        let without_hub = table.without_hub.as_ref().map(supply).transpose()?;
        let (reference_price, mut metered_under) = match &table.reference_price {
            Some(ReferencePrice::Series(price)) => {
                (Some(self.series(format!("{key}.reference_price"), price, Positive)?), None)
            }
            // The baseline was metered under this tariff. `Customer::calibrate` replaces the NaNs with its prices.
            Some(ReferencePrice::Of { tariff }) => (
                Some(vec![f64::NAN; hub.steps()]),
                Some(self.named_tariff(&format!("{key}.reference_price.tariff"), tariff)?),
            ),
            None => (None, None),
        };
        let (mut customer, mut tariff_keys) = self.on_its_tariffs(key, &load.name, table)?;
        tariff_keys.splice(0..0, metered_under.iter().map(|under| join("tariff", &under.name)));
        let mut members = self.members.remove(key);
        let mut devices = None;
        if table.has_devices() {
            let members = members.get_or_insert_with(|| Members::single(&load.name, load.baseline.clone()));
            let tables = self.equip(key, table, members)?;
            devices = Some(self.devices_on_tariffs(key, table, tables, &customer, metered_under.as_ref())?);
        }
        let supplies = |table: &DeviceTable| matches!(table.kind, Kind::Solar | Kind::Battery);
        let may_export = members.as_ref().is_some_and(|members| members.has_exports())
            || devices.as_ref().is_some_and(|devices| devices.tables.iter().any(supplies));
        if !may_export {
            let on_offer = customer.menu.iter_mut().flat_map(|menu| &mut menu.alternatives);
            on_offer
                .chain([&mut customer.tariff])
                .chain(&mut metered_under)
                .for_each(Tariff::drop_net_metering);
        }
        let tracks = self.finder.data_of_load(key, table)?;
        for tariff_key in tariff_keys {
            self.check_time_needs(&tracks, &tariff_key)?;
            if may_export {
                self.warnings.extend(self.tariffs.export_warnings.get(&tariff_key).cloned());
            }
        }
        // The closed-form response in `demand` serves only one customer, whose bill is just price times energy.
        let needs_population = members.is_some()
            || metered_under.is_some()
            || customer.menu.is_some()
            || customer.tariff.charges.is_some()
            || customer.tariff.revenue.is_some();
        customer.reference_price = reference_price;
        customer.limits = limits;
        customer.without_hub = without_hub;
        if needs_population {
            customer.set_population(Population {
                members: members.unwrap_or_else(|| Members::single(&load.name, load.baseline.clone())).into(),
                metered_under: metered_under.clone().map(|tariff| MeteredUnder {
                    tariff,
                    quote: None,
                    quote_with_devices: None,
                }),
                view: table.responds_to.unwrap_or_default(),
                devices,
            });
        }
        if let Some(tariff) = metered_under.filter(Tariff::is_stated) {
            customer.calibrate(&hub.axis, tariff.quote(&vec![f64::NAN; hub.steps()], &load.baseline));
        }
        Ok(customer)
    }

    /// Customers who have only their tariffs so far, and the keys of those tariffs' tables.
    fn on_its_tariffs(
        &mut self,
        key: &str,
        name: &str,
        table: &schema::Load,
    ) -> Result<(Customer, Vec<String>)> {
        let Some(choice) = &table.choice else {
            let (tariff, tariff_key) = self.tariff_of_load(key, name, &table.tariff)?;
            return Ok((Customer::new(tariff), vec![tariff_key]));
        };
        let (default, menu) = self.menu(key, choice)?;
        let mut customer = Customer::new(default);
        customer.menu = Some(menu);
        Ok((customer, choice.tariffs.iter().map(|name| join("tariff", name)).collect()))
    }
}

/// Refuses an entry of `between`, by which `watcher` responds to the price of `watched`, if that price is not defined.
pub fn check_watched(key: &str, watcher: &Customer, watched: &Customer) -> Result<()> {
    let under = watched.metered_under();
    let why = match &watched.tariff {
        _ if watched.menu.is_some() => "is one of several on offer, so that its price differs by customer",
        tariff if tariff.depends_on_use() || under.is_some_and(|under| under.tariff.depends_on_use()) => {
            "has blocks, a demand charge or net metering, so that its price differs by customer"
        }
        tariff if tariff.revenue.is_some() && watcher.revenue().is_some() => {
            "has a `revenue` to meet, as this one has, so that each would wait for the other"
        }
        _ => return Ok(()),
    };
    Err(Error::input(format!("that load's tariff {why}"))
        .at_key(key)
        .mend("remove this entry of `between`, or give that load plain prices"))
}
