//! The controls that the user names with `--vary`, as a bare key or with values as for a sweep.

use super::stops::Stops;
use super::subject::{Adjustable, Offered, Subject};
use super::{Controls, guard, variants};
use crate::case::{keys, schema};
use crate::error::{Error, Result};
use crate::explore::protocol::Setting;
use crate::results::sweep::VARIANT;
use crate::sorting::Order;
use crate::statistics::extent;
use crate::study::sweep::Values;
use indexmap::IndexSet;
use toml::Value;

/// As many as a sweep may vary.
const MOST_VARIED: usize = 40;
const MOST_VALUES: usize = 1000;

pub struct Varied {
    pub key: String,
    values: Named,
    /// Whether the case has no single value at the key, so that the start takes the first of the `values`.
    pub sets_start: bool,
}

/// The values that the user named.
enum Named {
    /// The key is bare, and gets the range that the schema gives it.
    Nothing,
    Range([f64; 2]),
    Points(Vec<f64>),
    /// Each as `--set` takes it, or the name of a variant.
    Choices(Vec<String>),
}

impl Varied {
    fn parse(key: String, written: Option<&str>) -> Result<Self> {
        let Some(written) = written else {
            return Ok(Self { key, values: Named::Nothing, sets_start: false });
        };
        let values = Values::parse(&written.into())
            .map_err(|error| error.mend("write LOW:HIGH, LOW:HIGH:COUNT or A,B,C"))?;
        let listed: Vec<Value> = match (&values, values.count()) {
            (&Values::Range { low, high }, _) => {
                return Ok(Self {
                    key,
                    values: Named::Range([low.min(high), low.max(high)]),
                    sets_start: false,
                });
            }
            (_, Some(count @ ..=MOST_VALUES)) => (0..count).map(|index| values.item(index)).collect(),
            _ => {
                let mend = "list fewer, or write LOW:HIGH with no count";
                return Err(Error::input(format!("a control has at most {MOST_VALUES} values")).mend(mend));
            }
        };
        if listed
            .iter()
            .any(|value| value.is_table() || value.is_array() || value.as_str() == Some(keys::REMOVE))
            && key != VARIANT
        {
            let cause = "a control takes numbers and words, and no table, no list and no `none`";
            return Err(Error::input(cause).mend("make a variant for each of these values"));
        }
        let numbers: Option<Vec<f64>> =
            listed.iter().map(|value| keys::as_number(value).filter(|number| number.is_finite())).collect();
        let text = |value: &Value| match value.as_str() {
            Some(name) if key == VARIANT => name.into(),
            _ => guard::value_text(value),
        };
        let values = match numbers.filter(|_| key != VARIANT) {
            Some(numbers) => Named::Points(numbers),
            None => Named::Choices(listed.iter().map(text).collect::<IndexSet<_>>().into_iter().collect()),
        };
        Ok(Self { key, values, sets_start: false })
    }

    pub fn choices(&self) -> Vec<String> {
        if let Named::Choices(choices) = &self.values { choices.clone() } else { Vec::new() }
    }

    /// The values that the user typed, as `--set` takes them. Of many numbers, the first and the ends stand for all.
    fn typed(&self) -> Vec<String> {
        let numbers = match &self.values {
            Named::Range(ends) => ends.to_vec(),
            Named::Points(points) => {
                let ends = extent(points.iter().copied()).into_iter().flat_map(<[f64; 2]>::from);
                [points[0]].into_iter().chain(ends).collect()
            }
            _ => return self.choices(),
        };
        numbers.into_iter().map(guard::number_text).collect()
    }

    /// Its control, which always includes the case's own value.
    pub fn adjustable(&self, subject: &Subject) -> Result<Adjustable> {
        let key = self.key.clone();
        let facts = guard::facts(&key)?;
        let number = subject.number(&key);
        let (first, values) = match &self.values {
            Named::Nothing => return subject.checked(&key),
            Named::Choices(choices) => {
                let own = subject.text(&key);
                let start = own.clone().unwrap_or(choices[0].clone());
                let unlisted = Some(start.clone()).filter(|start| !choices.contains(start));
                let values = Offered::Choices(unlisted.into_iter().chain(choices.clone()).collect());
                return Ok(Adjustable { key, start: Setting::Choice(start), unset: own.is_none(), values });
            }
            &Named::Range([low, high]) => {
                let start = number.unwrap_or(low);
                let [low, high] = [low.min(start), high.max(start)];
                let step = Stops::step_between(low, high, start, subject.grain(&facts));
                (low, Offered::Range(Stops { low, high, step }))
            }
            Named::Points(listed) => {
                let mut points: Vec<f64> = listed.iter().copied().chain(number).collect();
                points.order_by(f64::total_cmp);
                points.dedup();
                (listed[0], Offered::Points(points))
            }
        };
        Ok(Adjustable {
            key,
            start: Setting::Number(number.unwrap_or(first)),
            unset: number.is_none(),
            values,
        })
    }
}

impl Controls {
    /// Reads and checks the values of `--vary`.
    pub(super) fn take_varied(&mut self, vary: &[String]) -> Result<()> {
        if vary.len() > MOST_VARIED {
            return Err(Error::input(format!("--vary names over {MOST_VARIED} keys")).mend("name fewer"));
        }
        for text in vary {
            self.subject(None)?;
            self.take_one(text).map_err(|error| error.within(&format!("--vary {text}")))?;
        }
        Ok(())
    }

    fn take_one(&mut self, text: &str) -> Result<()> {
        let (key, written) =
            keys::split_setting(text).map_or((text, None), |(key, values)| (key, Some(values)));
        let mut key = keys::respelt(key);
        let subject = self.subject(None)?;
        if written.is_none() && key != VARIANT {
            key = subject.slider_key(&key);
        }
        if self.varied.iter().any(|varied| varied.key == key) {
            return Err(Error::input("this key is named twice").mend("keep one of them"));
        }
        if key == VARIANT {
            return self.take_variants(written);
        }
        // The case's own message for a misspelt key suggests the right one.
        if schema::describe(&key).is_none() && guard::why_closed(&key).is_none() {
            subject.model_with(&key, "0")?;
        }
        guard::facts(&key)?;
        let mut varied = Varied::parse(key.clone(), written)?;
        let typed = varied.typed();
        if matches!(varied.values, Named::Range(_) | Named::Points(_)) {
            guard::number(&key, 0.0)?;
        }
        check_values(subject, &key, &typed)?;
        // The start must be one of the control's values. If the case has none there, it takes the first.
        if varied.adjustable(subject)?.unset
            && let Some(first) = typed.into_iter().next()
        {
            varied.sets_start = true;
            self.invocation.set.push((key, first));
            self.subjects.values_mut().for_each(|subject| _ = subject.take());
        }
        self.varied.push(varied);
        Ok(())
    }

    fn take_variants(&mut self, written: Option<&str>) -> Result<()> {
        let is_all = |text: &&str| text.trim() == "all" && !self.subjects.contains_key("all");
        let varied = Varied::parse(VARIANT.into(), written.filter(|text| !is_all(text)))?;
        for name in varied.typed() {
            self.document.variant(&name)?;
        }
        self.varied.push(varied);
        self.variant_control().map(drop).ok_or_else(variants::lacking)
    }
}

/// Refuses values that no other control could make valid: all of them, a word, or a number outside the schema's range.
fn check_values(subject: &Subject, key: &str, values: &[String]) -> Result<()> {
    let allowed = guard::facts(key)?.allowed;
    let faults: Vec<(&String, Error)> =
        values.iter().filter_map(|value| Some((value, subject.model_with(key, value).err()?))).collect();
    let are_all_bad = faults.len() == values.len();
    let is_hopeless =
        |value: &String| are_all_bad || !value.parse().is_ok_and(|number| allowed.contains(&number));
    faults.into_iter().find(|(value, _)| is_hopeless(value)).map_or(Ok(()), |(_, error)| Err(error))
}
