//! Durations as people write them (`1h30m`) and as the API does (`5400s`).

use std::time::Duration;

/// What [`parse`] accepts, for the schema. The two must agree.
pub const PATTERN: &str = "^([0-9]{1,6}([.][0-9]{1,9})?[hms])+$";

#[derive(Debug, PartialEq, thiserror::Error)]
#[error("not a duration; write hours, minutes or seconds with their unit, such as 30m, 1h30m or 900s")]
pub struct NotADuration;

pub fn parse(text: &str) -> Result<Duration, NotADuration> {
    if text.is_empty() {
        return Err(NotADuration);
    }
    text.split_inclusive(['h', 'm', 's'])
        .try_fold(Duration::ZERO, |sum, term| sum.checked_add(parse_term(term)?))
        .ok_or(NotADuration)
}

fn parse_term(term: &str) -> Option<Duration> {
    let (number, seconds_per_unit) = [('h', 3600), ('m', 60), ('s', 1)]
        .into_iter()
        .find_map(|(unit, size)| Some((term.strip_suffix(unit)?, size)))?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, "0"));
    let digits = |part: &str, most: usize| (1..=most).contains(&part.len()) && part.bytes().all(|b| b.is_ascii_digit());
    if !digits(whole, 6) || !digits(fraction, 9) {
        return None;
    }
    let nanos = (fraction.len()..9).fold(fraction.parse().ok()?, |nanos: u32, _| nanos * 10);
    Duration::new(whole.parse().ok()?, nanos).checked_mul(seconds_per_unit)
}

/// The only form that the API takes: `900s`.
pub fn in_seconds(duration: Duration) -> String {
    match (duration.as_secs(), duration.subsec_nanos()) {
        (seconds, 0) => format!("{seconds}s"),
        (seconds, nanos) => format!("{seconds}.{}s", format!("{nanos:09}").trim_end_matches('0')),
    }
}

/// The shortest usual form: `1h30m`.
pub fn readable(duration: Duration) -> String {
    let (hours, minutes) = (duration.as_secs() / 3600, duration.as_secs() / 60 % 60);
    let seconds = Duration::new(duration.as_secs() % 60, duration.subsec_nanos());
    let terms = [
        (hours > 0).then(|| format!("{hours}h")),
        (minutes > 0).then(|| format!("{minutes}m")),
        (!seconds.is_zero() || duration.is_zero()).then(|| in_seconds(seconds)),
    ];
    terms.into_iter().flatten().collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn spellings_of_an_hour_are_one_value() {
        for text in ["1h", "60m", "1h0m0s", "3600s", "3600.000s", "0.5h30m"] {
            assert_eq!(parse(text), Ok(Duration::from_secs(3600)), "{text}");
        }
    }

    #[test]
    fn other_text_is_refused() {
        for text in ["", "900", "h", "-1h", "+1h", "1d", "1 h", "1.h", ".5h", "5ms", "1h30", "1234567s", "١h"] {
            assert_eq!(parse(text), Err(NotADuration), "{text}");
        }
    }

    #[test]
    fn both_forms_are_short() {
        let duration = Duration::from_millis(5_400_500);
        assert_eq!((in_seconds(duration).as_str(), readable(duration).as_str()), ("5400.5s", "1h30m0.5s"));
        assert_eq!(in_seconds(Duration::from_secs(900)), "900s");
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(512))]

        #[test]
        fn what_is_printed_parses_back(seconds in 0..999_999_u64, nanos in prop_oneof![Just(0), 0..1_000_000_000_u32]) {
            let duration = Duration::new(seconds, nanos);
            prop_assert_eq!(parse(&in_seconds(duration)), Ok(duration));
            prop_assert_eq!(parse(&readable(duration)), Ok(duration));
        }

        #[test]
        fn all_that_the_schema_admits_parses(text in "([0-9]{1,6}([.][0-9]{1,9})?[hms]){1,4}") {
            prop_assert!(parse(&text).is_ok());
        }

        #[test]
        fn a_foreign_character_is_refused(before in "[0-9hms.]{0,6}", foreign in "[^0-9hms.]", after in "[0-9hms.]{0,6}") {
            prop_assert_eq!(parse(&[before, foreign, after].concat()), Err(NotADuration));
        }
    }
}
