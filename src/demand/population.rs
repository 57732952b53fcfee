//! A load that is made up of members, each with a meter and a bill of its own.

use super::device::{DeviceFlows, Devices, Household};
use super::impact::Reporting;
use crate::hub::Series;
use crate::tariff::{Quote, Tariff, View};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

/// A sum over members is split into at most this many batches. The number is fixed, so that the order of the additions,
/// and with it the last digits, do not depend on the number of threads.
const MAX_BATCHES: usize = 64;
/// A smaller batch is not worth handing to another thread.
const MIN_BATCH_SIZE: usize = 16;
/// A household takes far longer than another member.
const MIN_BATCH_OF_HOUSEHOLDS: usize = 2;

/// A load with `members`, or a single customer whose bill is more than a price for each step.
#[derive(Clone, Debug)]
pub struct Population {
    pub members: Arc<Members>,
    pub metered_under: Option<MeteredUnder>,
    /// Whether the members respond to the marginal or to the average price of their bills.
    pub view: View,
    pub devices: Option<Devices>,
}

impl Population {
    /// Members who keep the net loads that these have at their baselines. They own nothing, but count as households, so
    /// that the hub still takes their exports.
    pub(super) fn fixed_at_meters(members: &[Member]) -> Self {
        let fixed = |(index, member): (usize, &Member)| Member {
            household: Some(Household::new(index, Arc::clone(&member.baseline), Vec::new()).into()),
            ..member.clone()
        };
        let members = Members::new(members.iter().enumerate().map(fixed).collect(), false);
        let flows = DeviceFlows { consumption: members.net_load(), ..DeviceFlows::zeros(0, 0) };
        let mut devices = Devices::new(Vec::new(), 0.0, Some(1.0));
        devices.at_reference = Some(flows.into());
        Self { members: members.into(), metered_under: None, view: View::default(), devices: Some(devices) }
    }
}

/// The tariff under which the baselines were metered.
#[derive(Clone, Debug)]
pub struct MeteredUnder {
    pub tariff: Tariff,
    /// Its prices at the baseline. A tariff that follows the hub's cost has none until the baseline has been dispatched.
    pub quote: Option<Quote>,
    /// Its prices once the members' devices have answered it, if that moves them. The demand curves stay at `quote`.
    pub quote_with_devices: Option<Quote>,
}

impl MeteredUnder {
    /// The prices at which the baselines were billed.
    pub fn billed_quote(&self) -> Option<&Quote> {
        self.quote_with_devices.as_ref().or(self.quote.as_ref())
    }
}

#[derive(Debug)]
pub struct Members {
    pub list: Vec<Member>,
    /// Whether the case lists them, so that each is reported.
    pub are_listed: bool,
    /// For each column of the user's table of attributes, the text of each member.
    pub attributes: IndexMap<String, Vec<String>>,
    pub reporting: Reporting,
    /// By step, the weighted sum of the baselines that are positive.
    pub imports: Series,
    /// By step, the weighted sum of the baselines that are negative, as a positive number.
    pub exports: Series,
    /// What [`Self::consumption`] gives. It is empty where that is `imports`.
    pub(crate) consumption: Series,
}

#[derive(Clone, Debug)]
pub struct Member {
    pub name: String,
    /// By step, its metered net load. It is negative where the member exports. For a household it is the net load
    /// under the reference tariff, once the model is calibrated, and its consumption until then.
    pub baseline: Arc<Series>,
    /// How many customers it stands for.
    pub weight: f64,
    /// The factor by which its elasticities differ from those of the load.
    pub elasticity_scale: f64,
    /// It is `None` unless its load has devices.
    pub household: Option<Arc<Household>>,
}

impl Member {
    /// The baseline to which its elasticities apply.
    pub fn consumption(&self) -> &Arc<Series> {
        self.household.as_ref().map_or(&self.baseline, |household| &household.consumption)
    }

    /// The member as it would be without its household's devices.
    pub fn consumer(&self) -> Cow<'_, Self> {
        match &self.household {
            Some(_) => {
                Cow::Owned(Self { baseline: Arc::clone(self.consumption()), household: None, ..self.clone() })
            }
            None => Cow::Borrowed(self),
        }
    }

    /// Adds a net load of this member, times its weight, to the sums of imports and exports.
    pub(super) fn add_to_meters(&self, net_load: &[f64], imports: &mut [f64], exports: &mut [f64]) {
        for ((import, export), load) in imports.iter_mut().zip(exports).zip(net_load) {
            *import += self.weight * load.max(0.0);
            *export += self.weight * (-load).max(0.0);
        }
    }
}

impl Members {
    /// `list` must not be empty.
    pub fn new(list: Vec<Member>, are_listed: bool) -> Self {
        let zeros = vec![0.0; list[0].baseline.len()];
        let mut members = Self {
            list,
            are_listed,
            attributes: IndexMap::new(),
            reporting: Reporting::default(),
            imports: Vec::new(),
            exports: Vec::new(),
            consumption: Vec::new(),
        };
        [members.imports, members.exports] = members.gather(
            || [zeros.clone(), zeros.clone()],
            |[imports, exports], member| member.add_to_meters(&member.baseline, imports, exports),
            |[imports, exports], [more_imports, more_exports]| {
                add_to(imports, 1.0, &more_imports);
                add_to(exports, 1.0, &more_exports);
            },
        );
        if members.list[0].household.is_some() {
            let add = |sums: &mut Series, member: &Member| {
                let loads = sums.iter_mut().zip(member.consumption().iter());
                loads.for_each(|(sum, load)| *sum += member.weight * load.max(0.0));
            };
            members.consumption =
                members.gather(|| zeros.clone(), add, |sums, more| add_to(sums, 1.0, &more));
        }
        members
    }

    /// By step, the weighted sum of the stated consumptions that are positive. Without devices those are the `imports`.
    pub fn consumption(&self) -> &[f64] {
        if self.consumption.is_empty() { &self.imports } else { &self.consumption }
    }

    /// The members of a load that is one customer.
    pub fn single(name: &str, baseline: Series) -> Self {
        let member = Member {
            name: name.into(),
            baseline: baseline.into(),
            weight: 1.0,
            elasticity_scale: 1.0,
            household: None,
        };
        Self::new(vec![member], false)
    }

    /// Sums something over all members in parallel. Each batch starts from `empty` and takes in its members by `add`.
    /// `join` then adds up the batches in their order.
    pub fn gather<T: Send>(
        &self,
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Member) + Sync,
        join: impl Fn(&mut T, T),
    ) -> T {
        let sum_batch = |batch: &[Member]| {
            let mut sum = empty();
            batch.iter().for_each(|member| add(&mut sum, member));
            sum
        };
        let least = if self.list[0].household.is_some() { MIN_BATCH_OF_HOUSEHOLDS } else { MIN_BATCH_SIZE };
        let batch_size = self.list.len().div_ceil(MAX_BATCHES).max(least);
        if self.list.len() <= batch_size {
            return sum_batch(&self.list);
        }
        let batches: Vec<T> = self.list.par_chunks(batch_size).map(sum_batch).collect();
        let mut total = empty();
        batches.into_iter().for_each(|batch| join(&mut total, batch));
        total
    }

    /// What the hub must serve if the members take `imports` and export as at their baselines.
    pub fn net_of_exports(&self, imports: &[f64]) -> Series {
        demand_on_hub(imports, &self.exports)
    }

    /// By step, the weighted sum of the baselines. It is negative where the members export as a whole.
    pub fn net_load(&self) -> Series {
        self.imports.iter().zip(&self.exports).map(|(import, export)| import - export).collect()
    }

    /// How many customers the members stand for.
    pub fn customer_count(&self) -> f64 {
        self.list.iter().map(|member| member.weight).sum()
    }

    /// Whether any member exports at its baseline.
    pub fn has_exports(&self) -> bool {
        self.exports.iter().any(|export| *export > 0.0)
    }

    /// The number of members times the number of steps.
    pub fn search_size(&self) -> usize {
        self.list.len() * self.imports.len()
    }

    /// The indices of the members in each group, by the name that the group has in the results.
    pub fn by_group(&self) -> BTreeMap<String, Vec<usize>> {
        self.reporting.groups()
    }
}

/// Adds `weight` times `values` to `sums`.
pub fn add_to(sums: &mut [f64], weight: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}

/// The demand that a load puts on the hub. Exports offset the load's own imports, but the hub takes none beyond that.
pub(super) fn demand_on_hub(imports: &[f64], exports: &[f64]) -> Series {
    imports.iter().zip(exports).map(|(import, export)| (import - export).max(0.0)).collect()
}
