//! The first pass over a load's members, which verifies their claims and sums their demands and their prices.

use super::{BATCH, MAX_VALUES};
use crate::audit::customers::choice::{MenuChecker, OnTariff, TariffSums};
use crate::audit::customers::device_results::DeviceSums;
use crate::audit::customers::member::{MemberChecker, report};
use crate::audit::customers::response::Response;
use crate::audit::ledger::Ledger;
use crate::audit::tolerance::{LOOP_ERROR_FACTOR, NOISE, max_abs};
use crate::demand::Member;
use crate::hub::{Load, Series};
use crate::parallel;

/// Each series is by step, and is summed only if all members are checked.
pub struct Sums {
    pub imports: Series,
    pub exports: Series,
    /// It is `None` if the load has no devices.
    pub devices: Option<DeviceSums>,
    pub clipped: Vec<Option<bool>>,
    /// The two prices are means over the members, weighted by their stated consumption and by their baseline imports.
    perceived_price: Series,
    import_price: Series,
    /// The sums of those weights that the members do not hold: the positive stated consumption, and the customers.
    stated_consumption: Series,
    customers: f64,
    /// As many members of the sample as [`MAX_VALUES`] allows. The second pass works the others out again.
    pub kept: Vec<Vec<OnTariff>>,
    /// The sums over the customers on each tariff. It is empty if they have no choice.
    pub by_tariff: Vec<TariffSums>,
}

/// Verifies the members of the `sample`, and sums their demands if those are all. The claims are kept if the caller
/// `bills` them.
pub fn sum_demands(
    ledger: &mut Ledger,
    load: usize,
    checker: &MenuChecker,
    sample: &[usize],
    bills: bool,
) -> Sums {
    let members = checker.members();
    let is_complete = sample.len() == members.list.len();
    let cancel = &ledger.model.settings.limits.cancel;
    let mut stated_consumption = vec![0.0; ledger.steps];
    for member in members.list.iter().filter(|_| is_complete) {
        let loads = stated_consumption.iter_mut().zip(member.consumption().iter());
        loads.for_each(|(sum, load)| *sum += member.weight * load.max(0.0));
    }
    let mut sums = Sums {
        stated_consumption,
        imports: vec![0.0; ledger.steps],
        exports: vec![0.0; ledger.steps],
        devices: ledger.model.customers[load].devices().map(|devices| DeviceSums::new(devices, ledger.steps)),
        clipped: vec![Some(false); ledger.steps],
        perceived_price: vec![0.0; ledger.steps],
        import_price: vec![0.0; ledger.steps],
        customers: members.customer_count(),
        kept: Vec::new(),
        by_tariff: checker
            .tariffs
            .iter()
            .filter(|_| checker.has_choice())
            .map(|_| TariffSums::default())
            .collect(),
    };
    for batch in sample.chunks(BATCH).take_while(|_| !cancel.is_cancelled()) {
        let checked: Vec<Vec<OnTariff>> =
            parallel::map(batch.iter(), |&index| checker.check(&members.list[index]));
        for (member, mut parts) in batch.iter().map(|&index| &members.list[index]).zip(checked) {
            for (checker, part) in checker.tariffs.iter().zip(&mut parts) {
                report(ledger, load, member, &part.checked.flaws);
                if is_complete {
                    sums.add(checker, member, part);
                }
                part.checked.drop_series();
            }
            sums.by_tariff.iter_mut().zip(&parts).for_each(|(sums, part)| sums.add_load(member, part));
            if bills && sums.kept.len() * parts.len() * ledger.steps <= MAX_VALUES {
                sums.kept.push(parts);
            }
        }
    }
    sums
}

impl Sums {
    fn add(&mut self, checker: &MemberChecker, member: &Member, OnTariff { share, checked }: &OnTariff) {
        let weight = share * member.weight;
        let Response { demand, clipped } = &checked.response;
        self.devices.iter_mut().for_each(|sums| sums.add(weight, member, checked));
        let has_devices = self.devices.is_some();
        let customers = self.customers;
        let import_prices = checker.tariff.import_prices(&checker.tariff.usage(demand));
        for (step, import_price) in import_prices.iter().enumerate() {
            self.imports[step] += weight * demand[step].max(0.0);
            self.exports[step] += weight * (-demand[step]).max(0.0);
            // The load is clipped if any member is.
            self.clipped[step] = match (self.clipped[step], clipped[step]) {
                (Some(true), _) | (_, Some(true)) => Some(true),
                (Some(false), Some(false)) => Some(false),
                _ => None,
            };
            let share = |load: f64, total: f64| match total {
                0.0 if has_devices => weight / customers,
                total => weight * load.max(0.0) / total,
            };
            let consumed = share(member.consumption()[step], self.stated_consumption[step]);
            self.perceived_price[step] += consumed * checked.perceived[step];
            self.import_price[step] +=
                share(member.baseline[step], checker.members.imports[step]) * import_price;
        }
    }
}

/// Checks the load's reported prices against the members' means. Where all weights are zero,
/// households count alike, and other members' mean is not checked.
pub fn check_mean_prices(ledger: &mut Ledger, load: usize, checker: &MenuChecker, sums: &Sums) {
    let subject = ledger.load_subject(load);
    let Load { programmes, lost_load_price, .. } = &ledger.hub.loads[load];
    let is_served_as_asked =
        programmes.is_empty() && lost_load_price.is_none() && ledger.record.summary.converged;
    let loop_error = LOOP_ERROR_FACTOR * ledger.model.settings.tolerance;
    let mut check = |field: &str, means: &[f64], tolerance: f64, applies: &dyn Fn(usize) -> bool| {
        let found = ledger.column(subject, &[field]);
        let expected =
            |step: usize| if applies(step) && !means[step].is_nan() { means[step] } else { found[step] };
        // Members that stop on the limit of a free block pay only a rounding error of the next block's price.
        let rounding = NOISE * max_abs(&sums.perceived_price);
        ledger.expect(subject, &[field], (tolerance * max_abs(means)).max(rounding), expected);
    };
    check("perceived_price", &sums.perceived_price, NOISE, &|_| true);
    // The price of a step outside the blocks is checked with the tariff. In blocks it depends on what is served.
    let applies = |step: usize| match checker
        .tariffs
        .iter()
        .any(|checker| checker.customer.tariff.is_in_blocks(step))
    {
        true => is_served_as_asked,
        false => checker.has_choice(),
    };
    check("price", &sums.import_price, loop_error, &applies);
}
