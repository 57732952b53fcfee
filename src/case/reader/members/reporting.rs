//! Reads the keys of a load's `members` that say how their results are stated: the groups, the thresholds for a rise of
//! the bill, the months and the bill alignment test.

use crate::case::allowed::{Allowed, number};
use crate::case::reader::Reader;
use crate::case::schema;
use crate::demand::Members;
use crate::demand::impact::{CONSUMPTION, ConsumptionBands, Grouping, Month, Reporting, RiseThresholds};
use crate::error::{Error, Result, shorten};
use crate::parallel;
use crate::sorting::Order;
use crate::words::rounded;
use std::collections::{HashMap, HashSet};

/// Groups and thresholds are limited because each has its own results in the summary.
const MOST_GROUPS: usize = 500;
const MOST_THRESHOLDS: usize = 20;
const MOST_BANDS: usize = 100;
/// Each reported month has columns of its own for every member.
const MOST_MONTHS: usize = 121;
const DEFAULT_BANDS: ConsumptionBands = ConsumptionBands::Count(5);
/// These serve in percent, and in money a month for households who pay in dollars or euros.
const DEFAULT_THRESHOLDS: [f64; 3] = [5.0, 10.0, 20.0];
/// A warning names at most this many groups.
const MOST_NAMED: usize = 5;

/// An entry of `group_by`.
#[derive(PartialEq)]
pub enum GroupBy {
    /// The attribute with this heading.
    Attribute(String),
    Consumption,
}

impl Reader<'_> {
    /// How the results of the `members` at `key` are to be stated.
    pub(super) fn reporting(
        &mut self,
        key: &str,
        table: &schema::Members,
        members: &Members,
        group_by: &[GroupBy],
    ) -> Result<Reporting> {
        let stated = &table.rise_thresholds;
        let mut reporting = Reporting {
            groupings: Vec::new(),
            thresholds: RiseThresholds {
                percent: thresholds(&format!("{key}.rise_thresholds.percent"), &stated.percent)?,
                per_month: thresholds(&format!("{key}.rise_thresholds.per_month"), &stated.per_month)?,
            },
            months: Month::all(&self.axis),
            is_monthly: table.monthly,
            residual: table.residual,
        };
        if let Some(&largest) =
            reporting.thresholds.percent.last().filter(|largest| 0.0 < **largest && **largest < 1.0)
        {
            let percent = rounded(100.0 * largest);
            self.warnings.push(format!(
                "the thresholds for a rise in the bills of `{key}` are in percent, so {largest} means {largest} %; for {percent} %, write {percent}"
            ));
        }
        if reporting.reported_months().len() > MOST_MONTHS {
            let cause =
                format!("the run has {} months, and the limit is {MOST_MONTHS}", reporting.months.len());
            return Err(Error::input(cause).at_key(format!("{key}.monthly")).mend("use a shorter horizon"));
        }
        for entry in group_by {
            reporting.groupings.push(match entry {
                GroupBy::Attribute(name) => self.grouping_by_attribute(key, name, &members.attributes[name]),
                GroupBy::Consumption => {
                    self.grouping_by_consumption(key, table, members, reporting.month_count())?
                }
            });
        }
        if table.consumption_bands.is_some() && !group_by.contains(&GroupBy::Consumption) {
            self.warnings.push(format!(
                "the option `consumption_bands` of `{key}` has no effect, as the option `group_by` does not name \"{CONSUMPTION}\""
            ));
        }
        self.check_groups(key, &reporting, members)?;
        Ok(reporting)
    }

    fn grouping_by_attribute(&mut self, key: &str, name: &str, cells: &[String]) -> Grouping {
        if cells.iter().all(String::is_empty) {
            self.warnings.push(format!(
                "the attribute `{}` is blank for every member of `{key}`, so it sets no group apart",
                shorten(name, 80)
            ));
        }
        let mut spellings = HashMap::new();
        let respelt = cells.iter().find_map(|cell| {
            let first = *spellings.entry(cell.trim().to_lowercase()).or_insert(cell);
            (first != cell).then(|| [first.clone(), cell.clone()])
        });
        if let Some(pair) = respelt {
            self.warnings.push(format!(
                "the groups {} of the attribute `{}` differ only in capitals or spaces, and are kept apart; if they are one group, spell them alike",
                listed(&pair),
                shorten(name, 80)
            ));
        }
        Grouping::by_attribute(name, cells)
    }

    fn grouping_by_consumption(
        &mut self,
        key: &str,
        table: &schema::Members,
        members: &Members,
        months: f64,
    ) -> Result<Grouping> {
        let bands = table.consumption_bands.clone().unwrap_or(DEFAULT_BANDS);
        check_bands(&format!("{key}.consumption_bands"), &bands)?;
        let hours = self.axis.hours();
        let consumption: Vec<f64> = parallel::map(members.list.iter(), |member| {
            hours * member.baseline.iter().map(|load| load.max(0.0)).sum::<f64>() / months
        });
        let weights: Vec<f64> = members.list.iter().map(|member| member.weight).collect();
        let grouping = Grouping::by_consumption(&bands, &consumption, &weights);
        let filled: HashSet<&String> = grouping.labels.iter().collect();
        let empty: Vec<String> = bands.names().into_iter().filter(|name| !filled.contains(name)).collect();
        if !empty.is_empty() {
            let mend = match bands {
                ConsumptionBands::Count(_) => "ask for fewer bands with the option `consumption_bands`",
                ConsumptionBands::Limits(_) => {
                    "the limits in the option `consumption_bands` are one customer's energy in a month"
                }
            };
            self.warnings.push(format!(
                "the consumption band(s) {} of `{key}` have no members, and are left out; {mend}",
                listed(&empty)
            ));
        }
        Ok(grouping)
    }

    /// Refuses too many groups, and warns of those that stand for nobody.
    fn check_groups(&mut self, key: &str, reporting: &Reporting, members: &Members) -> Result<()> {
        check_group_count(key, reporting)?;
        let groups = reporting.groups();
        let has_no_customers =
            |group: &[usize]| group.iter().all(|&member| members.list[member].weight == 0.0);
        let empty: Vec<String> =
            groups.into_iter().filter(|(_, group)| has_no_customers(group)).map(|(name, _)| name).collect();
        if !empty.is_empty() {
            self.warnings.push(format!(
                "the group(s) {} of `{key}` have no members with a weight above zero, and so no means or shares",
                listed(&empty)
            ));
        }
        Ok(())
    }
}

pub fn check_group_count(key: &str, reporting: &Reporting) -> Result<()> {
    let count = reporting.groups().len();
    if count > MOST_GROUPS {
        return Err(Error::input(format!("that makes {count} groups, and the limit is {MOST_GROUPS}"))
            .at_key(format!("{key}.group_by"))
            .mend("group by a column with fewer different values"));
    }
    Ok(())
}

fn listed(names: &[String]) -> String {
    let shown: Vec<String> =
        names.iter().take(MOST_NAMED).map(|name| format!("`{}`", shorten(name, 80))).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

fn thresholds(key: &str, stated: &Option<schema::Numbers>) -> Result<Vec<f64>> {
    let stated = stated.as_ref().map_or(&DEFAULT_THRESHOLDS[..], schema::Numbers::as_slice);
    if stated.len() > MOST_THRESHOLDS {
        let cause = format!("there are {} thresholds, and the limit is {MOST_THRESHOLDS}", stated.len());
        return Err(Error::input(cause).at_key(key).mend("list fewer"));
    }
    let mut thresholds: Vec<f64> = stated
        .iter()
        .map(|threshold| number(key, *threshold, Allowed::NonNegative))
        .collect::<Result<_>>()?;
    thresholds.order_by(|first, second| first.total_cmp(second));
    thresholds.dedup();
    Ok(thresholds)
}

fn check_bands(key: &str, bands: &ConsumptionBands) -> Result<()> {
    let count = match bands {
        ConsumptionBands::Count(count) => *count,
        ConsumptionBands::Limits(limits) => {
            limits.iter().try_for_each(|limit| number(key, *limit, Allowed::Positive).map(drop))?;
            if limits.windows(2).any(|pair| pair[0] >= pair[1]) {
                return Err(Error::input("the limits of the consumption bands do not rise")
                    .at_key(key)
                    .mend("list them from the smallest to the largest"));
            }
            limits.len() + 1
        }
    };
    if !(2..=MOST_BANDS).contains(&count) {
        return Err(Error::input(format!(
            "that makes {count} consumption band(s), and there must be 2 to {MOST_BANDS}"
        ))
        .at_key(key)
        .mend("give a number of bands such as 5, or a list of limits in energy a month such as [200, 500]"));
    }
    Ok(())
}
