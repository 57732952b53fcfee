//! Explains the terms that a newcomer would not know. The terminal and the page print the explanations of just the terms
//! that they use, so a sentence or a table can use a term without stopping to explain it.

use super::table::Table;
use crate::results::Answer;
use crate::results::heading::Command;

pub struct Term {
    pub name: &'static str,
    /// It follows the name and a colon, and has no full stop.
    pub meaning: &'static str,
    /// Other words that call for this explanation.
    synonyms: &'static [&'static str],
    /// The commands in whose results the term has this meaning. If there are none, it has it in all.
    commands: &'static [Command],
    /// Whether the terminal leaves it out, as whoever typed the command knows it.
    pub is_detail: bool,
}

const fn term(name: &'static str, meaning: &'static str) -> Term {
    Term { name, meaning, synonyms: &[], commands: &[], is_detail: false }
}

/// The terms, in the order in which they are printed. Of several with one name, the first that suits the command is taken.
static TERMS: &[Term] = &[
    Term {
        is_detail: true,
        ..term("hub", "the supplier, which buys, makes or stores energy and sells it to the customers")
    },
    Term {
        synonyms: &["reference price", "reference tariff"],
        ..term("baseline", "what customers would use at their usual prices, the reference prices")
    },
    term(
        "surplus",
        "what customers gain against their reference prices: the fall of their bill, plus the change in the value of \
         the energy that they use",
    ),
    term("margin", "what customers pay the hub, less the hub's cost"),
    Term { commands: &[Command::Design], ..term("welfare", "the customers' surplus plus the hub's margin") },
    Term {
        commands: &[Command::Sweep, Command::Scenarios],
        ..term(
            "welfare",
            "the customers' surplus plus the hub's margin; a \"welfare change\" also adds the taxes and emission charges \
             that the government collects",
        )
    },
    term("welfare", "the value of the energy to customers, less the real cost of supplying it"),
    Term {
        synonyms: &["comfort"],
        ..term("comfort index", "from 0 to 1, where 1 means that no load leaves the baseline")
    },
    Term {
        synonyms: &["spending"],
        ..term("spending index", "from 0 to 2; above 1, the bill is below that of the baseline")
    },
    term("CSI", "customer satisfaction index, 1 / the distance of demand from the baseline"),
    Term {
        commands: &[Command::Compare, Command::Sweep, Command::Scenarios],
        ..term("converged", "reached an equilibrium, in which prices and demand agree")
    },
    Term {
        is_detail: true,
        ..term("iteration", "one turn in which the hub sets its prices and customers respond")
    },
    term("residual", "how far the demand served is from the demand wanted, as a share of the baseline"),
    term("member", "a metered customer, who may stand for several like it"),
    Term {
        synonyms: &["elasticities"],
        ..term("elasticity", "the change of demand, in per cent, when a price rises by 1 %")
    },
    term("marginal cost", "what one more unit of energy costs the hub"),
    term("smoothing", "an assumed small cost of uneven power, which makes smart devices spread their load"),
    term("shadow price", "what one more unit of a limit would save"),
    term("either-or rule", "a choice such as to charge or to discharge a store, but not both"),
    term("CVaR", "conditional value at risk, the mean cost of the worst scenarios"),
    term("Pareto front", "the runs that no other run beats in one result without losing in the other"),
    term("value of stochastic solution", "what a plan made for the mean scenario alone would lose"),
    term("value of perfect information", "what knowing the scenario before building would save"),
    term(
        "clipped",
        "held at zero, at a load's `limits` or at its response to a very low price, although the price would take demand further",
    ),
    term("shed", "not served, although customers wanted it"),
];

/// Returns the terms that appear in the sentences, or in the wording of the tables.
pub fn used_in<'a>(
    answer: &Answer,
    sentences: impl IntoIterator<Item = &'a str>,
    tables: impl IntoIterator<Item = &'a Table>,
) -> Vec<&'static Term> {
    let texts = sentences.into_iter().chain(tables.into_iter().flat_map(Table::wording));
    find(answer.heading().map(|heading| heading.command), texts)
}

fn find<'a>(command: Option<Command>, texts: impl Iterator<Item = &'a str>) -> Vec<&'static Term> {
    let mut words: String = texts.map(own_words).collect();
    // An explanation may itself use a term.
    let meanings: String = among(&words, command).iter().map(|term| own_words(term.meaning)).collect();
    words += &meanings;
    among(&words, command)
}

fn among(words: &str, command: Option<Command>) -> Vec<&'static Term> {
    let mut found: Vec<&Term> = Vec::new();
    for term in TERMS {
        let suits =
            term.commands.is_empty() || command.is_some_and(|command| term.commands.contains(&command));
        let is_used = term.synonyms.iter().chain([&term.name]).any(|name| {
            let singular = own_words(name);
            words.contains(&singular) || words.contains(&format!("{}s ", singular.trim_end()))
        });
        if suits && is_used && found.iter().all(|earlier| earlier.name != term.name) {
            found.push(term);
        }
    }
    found
}

/// Returns the words of a text in lower case, with a space on both sides of each. The user's names, which stand between
/// backticks, are left out.
fn own_words(text: &str) -> String {
    let outside_names = text.split('`').step_by(2);
    let words =
        outside_names.flat_map(|part| part.split(|letter: char| !letter.is_alphanumeric() && letter != '_'));
    words.filter(|word| !word.is_empty()).fold(" ".into(), |all, word| all + &word.to_lowercase() + " ")
}

#[test]
fn only_whole_words_outside_names_are_explained() {
    let names = |texts: &[&str]| -> Vec<&str> {
        find(Some(Command::Run), texts.iter().copied()).iter().map(|term| term.name).collect()
    };
    assert_eq!(
        names(&["Margins rise.", "surplus (USD)", "its margin"]),
        ["hub", "baseline", "surplus", "margin"]
    );
    assert_eq!(names(&["against its reference prices"]), ["baseline"]);
    assert_eq!(names(&["`surplus` is marginally finished", "a shadow", "price"]), [""; 0]);
}
