//! Pairs the names in one file with those in another.

use crate::series::Unit;
use crate::series::text::folded;
use std::collections::HashMap;

pub struct Names<'a> {
    exact: HashMap<&'a str, usize>,
    /// By their plain form. A form that several names share stands for none.
    plain: HashMap<String, Option<usize>>,
}

/// A name without the unit that a heading may add to it, and without regard to capitals.
fn plain_form(name: &str) -> String {
    folded(Unit::strip_from(name))
}

impl<'a> Names<'a> {
    pub fn new(names: impl Iterator<Item = &'a str>) -> Self {
        let mut known = Self { exact: HashMap::new(), plain: HashMap::new() };
        for (index, name) in names.enumerate() {
            if *known.exact.entry(name).or_insert(index) != index {
                continue;
            }
            known.plain.entry(plain_form(name)).and_modify(|found| *found = None).or_insert(Some(index));
        }
        known
    }

    /// The index of the name that is this one.
    pub fn find(&self, name: &str) -> Option<usize> {
        self.exact.get(name).copied().or_else(|| *self.plain.get(&plain_form(name))?)
    }
}
