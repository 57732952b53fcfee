//! Checks an answer against the hub's description, in the user's units.
//!
//! Nothing here uses the formulation, the solvers, the pricing or the members' search: each rule is written out again
//! from the manual, and tried on the figures as they are reported. The solver's multipliers are read, but not trusted, as
//! any multipliers give a true bound on the cost, and wrong ones only a weak one. A member's answer is read in the same way.

mod bill;
mod book;
mod bound;
mod claim;
mod converter;
mod customers;
mod figures;
mod load;
mod member_rows;
mod members;
mod prices;
mod record;
mod reserve;
mod response;
mod slopes;
mod storage;
mod supply;
mod tariffs;
mod transport;
mod welfare;

pub use bill::check_bill;
pub use claim::{Claim, Claimant, Claims, Situation};
pub use record::{Columns, Record};
pub use welfare::check_welfare;

use crate::hub::Hub;
use crate::model::Model;
use crate::results::summary::{Audit, Optimality};
use book::{Book, Flow};

/// A row may miss by this share of its terms. Solvers are a hundred times closer, and papers print fewer digits.
const TOLERANCE: f64 = 1e-6;

/// Where each component's flows are in the book, in the order of the hub's lists.
struct Flows {
    supplies: Vec<supply::Trade>,
    sources: Vec<Flow>,
    converters: Vec<converter::Running>,
    storages: Vec<storage::Store>,
    dumps: Vec<Flow>,
    loads: Vec<load::Service>,
}

pub fn check(model: &Model, record: &Record) -> Audit {
    let (hub, mut book) = (&*model.hub, Book::new(model, record));
    // Every field is named, so that a new kind of component does not compile until it is audited.
    let Hub { supplies, sources, converters, storages, dumps, loads, reserve, axis, carriers: _, sizes: _ } =
        hub;
    let flows = Flows {
        supplies: supplies.iter().map(|supply| book.supply(supply)).collect(),
        sources: sources.iter().map(|source| book.source(source)).collect(),
        converters: converters.iter().map(|converter| book.converter(converter)).collect(),
        storages: storages.iter().map(|storage| book.storage(storage)).collect(),
        dumps: dumps.iter().map(|dump| book.dump(dump)).collect(),
        loads: (0..loads.len()).map(|load| book.load(load)).collect(),
    };
    book.balances();
    if let Some(reserve) = reserve {
        book.reserve(reserve, &flows);
    }
    book.hub_prices(&flows);
    let billed = book.customers(&flows);
    book.figures(&flows, &billed);
    let optimality = match (&record.multipliers, model.settings.rolling, record.rules_bind) {
        (None, ..) => Optimality::Unchecked,
        (_, Some(_), _) => Optimality::InEachWindow,
        (_, _, true) => Optimality::InItsModes,
        // A converter is taken as on or off as it is, even where that needed no search.
        _ if hub.converters.iter().any(|converter| converter.min_input > 0.0) => Optimality::InItsModes,
        _ => Optimality::Proved,
    };
    let excess = book.excess_cost();
    let bounded = matches!(optimality, Optimality::Proved | Optimality::InItsModes);
    Audit {
        passed: book.findings.is_empty(),
        solved_again: false,
        optimality,
        rules_bind: record.rules_bind,
        bound: bounded.then_some(record.summary.hub_cost - excess),
        findings: book.findings.into_texts(axis),
    }
}
