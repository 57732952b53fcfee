//! The flags of the runs behind the points of a line or the cells of a map, such as that load was shed.

use crate::results::status::without_gap_size;
use crate::sorting::Order;
use indexmap::IndexSet;

#[derive(Clone, Default)]
pub struct Flags {
    /// Every kind of flag in the study. A kind's place in this list decides its mark, so that all figures agree.
    pub kinds: Vec<String>,
    /// The flags of each point or cell, joined by semicolons. It is empty if there are no runs behind the points.
    pub texts: Vec<String>,
}

impl Flags {
    /// Takes the column `flags` of a study's table. A run that did not converge has no point to mark, so its kinds of
    /// flag come last, and leave the plainest marks to the others. After them come those that most figures leave out.
    pub fn of_runs(texts: Vec<String>, converged: &[bool]) -> Self {
        let of_runs = |wanted: bool| {
            let runs = texts.iter().zip(converged).filter(move |(_, converged)| **converged == wanted);
            runs.flat_map(|(text, _)| kinds_in(text))
        };
        let kinds: IndexSet<&str> = of_runs(true).chain(of_runs(false)).collect();
        let mut kinds: Vec<String> = kinds.into_iter().map(String::from).collect();
        kinds.order_by_key(|kind| is_of_comparison_without_hub(kind));
        Self { kinds, texts }
    }

    /// Returns the flags of some of the points.
    pub fn pick(&self, points: &[usize]) -> Self {
        Self { kinds: self.kinds.clone(), texts: points.iter().map(|&point| self.at(point).into()).collect() }
    }

    /// Returns the flags of `count` cells, each of which has those of all the points that lie in it.
    pub fn gathered(&self, cell_of_point: &[usize], count: usize) -> Self {
        let mut cells = vec![IndexSet::new(); count];
        for (text, &cell) in self.texts.iter().zip(cell_of_point) {
            cells[cell].extend(kinds_in(text));
        }
        let texts = cells.into_iter().map(|kinds| Vec::from_iter(kinds).join("; ")).collect();
        Self { kinds: self.kinds.clone(), texts }
    }

    pub fn at(&self, point: usize) -> &str {
        self.texts.get(point).map_or("", String::as_str)
    }

    /// Returns the kinds of a point's flags, each with its place in `kinds`.
    pub fn kinds_at(&self, point: usize) -> impl Iterator<Item = (usize, &str)> {
        let with_place = |kind| Some((self.kinds.iter().position(|known| known == kind)?, kind));
        kinds_in(self.at(point)).filter_map(with_place)
    }
}

/// Whether a flag concerns only the comparison without the hub. Result folders store flags as text, in which a study
/// may put the names of its runs before a colon.
pub fn is_of_comparison_without_hub(flag: &str) -> bool {
    flag.rsplit(": ").next().is_some_and(|words| words.contains("without the hub"))
}

fn kinds_in(text: &str) -> impl Iterator<Item = &str> {
    text.split("; ").filter(|flag| !flag.is_empty()).map(without_gap_size)
}
