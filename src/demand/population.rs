//! The customers behind a load, where each has a bill of its own.

use crate::hub::Series;
use crate::tariff::{Quote, Tariff, View};
use indexmap::IndexMap;
use rayon::prelude::*;
use std::sync::Arc;

/// A load with `members`, or a single customer whose bill is more than a price for each step.
#[derive(Clone, Debug)]
pub struct Population {
    pub members: Arc<Members>,
    pub metered_under: Option<MeteredUnder>,
    pub view: View,
}

/// The tariff under which the baselines were metered.
#[derive(Clone, Debug)]
pub struct MeteredUnder {
    pub tariff: Tariff,
    /// At the baseline. One that follows the hub has none until the baseline has been dispatched.
    pub quote: Option<Quote>,
}

#[derive(Debug)]
pub struct Members {
    pub list: Vec<Member>,
    /// Whether the case lists them, so that each is reported.
    pub are_listed: bool,
    /// By heading, a text for each member.
    pub attributes: IndexMap<String, Vec<String>>,
    /// The attribute that they are grouped by.
    pub group_by: Option<String>,
    /// The weighted sums of the positive steps, and of the negative ones as a positive number.
    pub imports: Series,
    pub exports: Series,
}

#[derive(Debug)]
pub struct Member {
    pub name: String,
    /// A negative step is export.
    pub baseline: Arc<Series>,
    /// How many customers it stands for.
    pub weight: f64,
    pub elasticity_scale: f64,
}

impl Members {
    pub fn new(list: Vec<Member>, are_listed: bool) -> Self {
        let steps = list[0].baseline.len();
        let mut members = Self {
            list,
            are_listed,
            attributes: IndexMap::new(),
            group_by: None,
            imports: Vec::new(),
            exports: Vec::new(),
        };
        let add = |[imports, exports]: &mut [Series; 2], member: &Member| {
            for ((import, export), load) in imports.iter_mut().zip(exports).zip(member.baseline.iter()) {
                *import += member.weight * load.max(0.0);
                *export += member.weight * (-load).max(0.0);
            }
        };
        let join = |sums: &mut [Series; 2], parts: [Series; 2]| {
            sums.iter_mut().zip(parts).for_each(|(sum, part)| add_to(sum, 1.0, &part))
        };
        [members.imports, members.exports] =
            members.gather(|| [vec![0.0; steps], vec![0.0; steps]], add, join);
        members
    }

    /// A load that is one customer.
    pub fn single(name: &str, baseline: Series) -> Self {
        Self::new(
            vec![Member { name: name.into(), baseline: baseline.into(), weight: 1.0, elasticity_scale: 1.0 }],
            false,
        )
    }

    /// Adds up something of every member, on all threads and in an order that does not depend on them.
    pub fn gather<T: Send>(
        &self,
        empty: impl Fn() -> T + Sync,
        add: impl Fn(&mut T, &Member) + Sync,
        join: impl Fn(&mut T, T),
    ) -> T {
        let of_part = |part: &[Member]| {
            let mut sum = empty();
            part.iter().for_each(|member| add(&mut sum, member));
            sum
        };
        let size = self.list.len().div_ceil(64).max(16);
        if self.list.len() <= size {
            return of_part(&self.list);
        }
        let mut whole = empty();
        self.list
            .par_chunks(size)
            .map(of_part)
            .collect::<Vec<T>>()
            .into_iter()
            .for_each(|part| join(&mut whole, part));
        whole
    }

    /// What the hub serves, given what they take. It takes nothing of what they export beyond their own use.
    pub fn net(&self, imports: &[f64]) -> Series {
        imports.iter().zip(&self.exports).map(|(import, export)| (import - export).max(0.0)).collect()
    }

    pub fn customers(&self) -> f64 {
        self.list.iter().map(|member| member.weight).sum()
    }

    pub fn export(&self) -> bool {
        self.exports.iter().any(|export| *export > 0.0)
    }

    pub fn values(&self) -> usize {
        self.list.len() * self.imports.len()
    }

    /// Each member's; none if they are not grouped.
    pub fn groups(&self) -> Vec<&str> {
        let written = self.group_by.iter().flat_map(|name| &self.attributes[name]);
        written.map(|group| if group.is_empty() { "(blank)" } else { group }).collect()
    }
}

pub fn add_to(sums: &mut [f64], weight: f64, values: &[f64]) {
    for (sum, value) in sums.iter_mut().zip(values) {
        *sum += weight * value;
    }
}
