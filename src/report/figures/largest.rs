//! Of very many loads or components, the largest are shown and the rest are summed.

use crate::results::summary::Flow;
use crate::sheet::Sheet;
use indexmap::IndexMap;

/// Of one kind, with the sum of the rest counted as one.
pub const MOST: usize = 10;
const MOST_CARRIERS: usize = 14;

/// All of `sized` if there are at most `most`; otherwise one less than that, and the rest. Both keep their order.
pub fn split<T>(sized: impl IntoIterator<Item = (T, f64)>, most: usize) -> (Vec<T>, Vec<T>) {
    let all: Vec<(T, f64)> = sized.into_iter().collect();
    let mut order: Vec<usize> = (0..all.len()).collect();
    order.sort_by(|&first, &second| all[second].1.total_cmp(&all[first].1));
    order.truncate(if all.len() > most { most - 1 } else { most });
    let (mut kept, mut rest) = (Vec::new(), Vec::new());
    for (place, (item, _)) in all.into_iter().enumerate() {
        if order.contains(&place) { &mut kept } else { &mut rest }.push(item);
    }
    (kept, rest)
}

pub fn others(count: usize, kind: &str) -> String {
    format!("{count} other {}", if kind == "supply" { "supplies".into() } else { format!("{kind}s") })
}

/// The flows with the small ones joined, and for the column of each joined one the columns that it sums.
pub fn flows(all: &[Flow]) -> (Vec<Flow>, IndexMap<String, Vec<String>>) {
    let (mut carriers, mut kinds) =
        (IndexMap::<&str, f64>::new(), IndexMap::<&str, IndexMap<&str, f64>>::new());
    for flow in all {
        *carriers.entry(&flow.carrier).or_default() += flow.energy;
        let kind = flow.component.split('.').next().unwrap_or("");
        *kinds.entry(kind).or_default().entry(&flow.component).or_default() += flow.energy;
    }
    let (small_carriers, mut homes) = (split(carriers, MOST_CARRIERS).1, IndexMap::new());
    for (kind, components) in kinds {
        let rest = split(components, MOST).1;
        homes.extend(
            rest.iter().map(|&component| (component, format!("{kind}.{}", others(rest.len(), kind)))),
        );
    }
    let (mut joined, mut sums) =
        (IndexMap::<(String, bool), Flow>::new(), IndexMap::<String, Vec<String>>::new());
    for flow in all {
        let mut shown = Flow { energy: 0.0, ..flow.clone() };
        if small_carriers.contains(&flow.carrier.as_str()) {
            shown.carrier = others(small_carriers.len(), "carrier");
        }
        if let Some(home) = homes.get(flow.component.as_str()) {
            (shown.component, shown.column) =
                (home.clone(), format!("{home}.{}.{}", shown.carrier, flow.into_carrier));
            sums.entry(shown.column.clone()).or_default().push(flow.column.clone());
        }
        joined.entry((shown.column.clone(), shown.into_carrier)).or_insert(shown).energy += flow.energy;
    }
    (joined.into_values().collect(), sums)
}

/// `None` unless the sheet has every one of the columns.
pub fn sum(sheet: &Sheet, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Option<Vec<f64>> {
    let mut sums = vec![0.0; sheet.rows()];
    for column in columns {
        sums.iter_mut().zip(sheet.numbers(column.as_ref())?).for_each(|(sum, value)| *sum += value);
    }
    Some(sums)
}
