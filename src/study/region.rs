//! The part of a sweep in which some of its runs lie, so that a warning can say which runs it means.

use crate::words::{joined, rounded};
use indexmap::IndexSet;

/// A key narrows the runs down if they span at most this share of its range. Samples never quite reach its ends.
const NARROW: f64 = 0.91;
/// A key that is no number is described if the runs have at most this many of its values.
const MAX_TEXTS: usize = 4;
/// At most this many keys are described.
const MAX_KEYS: usize = 3;

/// The values that each key takes in a set of runs.
#[derive(Default)]
pub struct Region(Vec<Values>);

#[derive(Default)]
struct Values {
    /// The least and the greatest of the numbers.
    range: Option<(f64, f64)>,
    /// The first few of the other values. One more than `MAX_TEXTS` shows that there are too many.
    texts: IndexSet<String>,
}

impl Region {
    /// Adds a run, given as its value of each key.
    pub fn add(&mut self, settings: &[&str]) {
        self.0.resize_with(settings.len(), Values::default);
        for (values, setting) in self.0.iter_mut().zip(settings) {
            if let Ok(number) = setting.parse::<f64>() {
                let (least, most) = values.range.unwrap_or((number, number));
                values.range = Some((least.min(number), most.max(number)));
            } else if values.texts.len() <= MAX_TEXTS {
                values.texts.insert(setting.to_string());
            }
        }
    }

    /// Names the `keys` in which this region is narrower than the `whole`, as in "`price` is from 1 to 2".
    pub fn within(&self, whole: &Self, keys: &[String]) -> Option<String> {
        let describe =
            |(key, (own, all)): (&String, (&Values, &Values))| Some(format!("`{key}` {}", own.within(all)?));
        let parts: Vec<String> =
            keys.iter().zip(self.0.iter().zip(&whole.0)).filter_map(describe).take(MAX_KEYS).collect();
        (!parts.is_empty()).then(|| joined(&parts))
    }
}

impl Values {
    fn within(&self, whole: &Self) -> Option<String> {
        match (self.range, self.texts.len()) {
            (Some((least, most)), 0) => {
                let (low, high) = whole.range?;
                let is_narrow = !whole.texts.is_empty() || most - least < NARROW * (high - low);
                is_narrow.then(|| match least == most {
                    true => format!("is {}", rounded(least)),
                    false => format!("is from {} to {}", rounded(least), rounded(most)),
                })
            }
            (None, count @ 1..=MAX_TEXTS) if count < whole.texts.len() || whole.range.is_some() => {
                let texts: Vec<String> = self.texts.iter().map(|text| format!("`{text}`")).collect();
                Some(format!("is {}", texts.join(" or ")))
            }
            _ => None,
        }
    }
}

#[test]
fn only_the_keys_that_narrow_the_runs_down_are_named() {
    let region = |runs: &[[&str; 3]]| {
        let mut region = Region::default();
        runs.iter().for_each(|run| region.add(run));
        region
    };
    let keys = ["variant", "price", "size"].map(String::from);
    let runs = [["a", "1", "5"], ["a", "2", "9"], ["b", "3", "5"], ["c", "4", "none"]];
    let whole = region(&runs);
    let named = |runs: &[[&str; 3]]| region(runs).within(&whole, &keys);
    assert_eq!(
        named(&runs[..2]).unwrap(),
        "`variant` is `a`, `price` is from 1 to 2 and `size` is from 5 to 9"
    );
    assert_eq!(named(&[runs[0], runs[3]]).unwrap(), "`variant` is `a` or `c`");
    assert_eq!(named(&runs[3..]).unwrap(), "`variant` is `c`, `price` is 4 and `size` is `none`");
    assert_eq!(named(&runs), None);
}
