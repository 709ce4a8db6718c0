//! YAML scalars by kubectl's rules (YAML 1.1), under which `no` is false and `012` is a number.

use std::fmt::Write;

use serde_json::Value as Json;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Null,
    Flag(bool),
    Number,
    Text,
    /// It has a tag that may change it, such as `!!binary`.
    Tagged,
}

/// What a scalar without quotes means.
pub fn meaning(plain: &str) -> Meaning {
    match plain {
        "" | "~" | "null" | "Null" | "NULL" => Meaning::Null,
        "y" | "Y" | "yes" | "Yes" | "YES" | "on" | "On" | "ON" | "true" | "True" | "TRUE" => Meaning::Flag(true),
        "n" | "N" | "no" | "No" | "NO" | "off" | "Off" | "OFF" | "false" | "False" | "FALSE" => Meaning::Flag(false),
        _ if is_number(plain) => Meaning::Number,
        _ => Meaning::Text,
    }
}

fn is_number(plain: &str) -> bool {
    if !plain.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '+' | '-' | '.')) {
        return false;
    }
    // After a leading dot, an underscore must stand between digits.
    let joins_digits =
        |(at, _)| [at - 1, at + 1].iter().all(|at| plain.as_bytes().get::<usize>(*at).is_some_and(u8::is_ascii_digit));
    if plain.starts_with('.') && !plain.match_indices('_').all(joins_digits) {
        return false;
    }
    let digits = plain.replace('_', "").to_ascii_lowercase();
    let unsigned = digits.strip_prefix(['+', '-']).unwrap_or(&digits);
    let has_radix =
        |(prefix, radix)| unsigned.strip_prefix(prefix).is_some_and(|n| u64::from_str_radix(n, radix).is_ok());
    matches!(unsigned, ".inf" | ".nan")
        || [("0x", 16), ("0o", 8), ("0b", 2)].into_iter().any(has_radix)
        || digits.parse().is_ok_and(f64::is_finite)
}

/// The value of a [`Meaning::Number`], if it is whole.
pub fn integer(plain: &str) -> Option<i64> {
    let digits = plain.replace('_', "").to_ascii_lowercase();
    let (sign, digits) = digits.strip_prefix('-').map_or((1, digits.trim_start_matches('+')), |digits| (-1, digits));
    let prefixed = [("0x", 16), ("0o", 8), ("0b", 2), ("0", 8), ("", 10)];
    let whole =
        prefixed.into_iter().find_map(|(prefix, radix)| i64::from_str_radix(digits.strip_prefix(prefix)?, radix).ok());
    // kubectl turns 1e3 and 5.0 into JSON integers.
    whole.or_else(|| digits.parse::<f64>().ok()?.to_string().parse().ok()).map(|number| sign * number)
}

/// A value as one line of YAML.
pub fn inline(json: &Json) -> String {
    match json {
        Json::String(text) => write(text),
        Json::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        Json::Object(members) => {
            let members = members.iter().map(|(key, json)| format!("{}: {}", write(key), inline(json)));
            format!("{{{}}}", members.collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    }
}

/// Text as a scalar that every YAML reader takes for that text, inside brackets too, and that is safe on a terminal.
pub fn write(text: &str) -> String {
    let is_word = text.starts_with(char::is_alphabetic)
        && !text.ends_with(' ')
        && text.chars().all(|c| (c.is_alphanumeric() || " -_.".contains(c)) && !is_unprintable(c))
        && meaning(&text.to_lowercase()) == Meaning::Text;
    if is_word || crate::model::duration::parse(text).is_ok() {
        return text.to_owned();
    }
    let mut quoted = String::from('"');
    for c in text.chars() {
        let _ = match (c, u32::from(c)) {
            ('"' | '\\', _) => write!(quoted, "\\{c}"),
            (_, code @ ..0x1_0000) if is_unprintable(c) => write!(quoted, "\\u{code:04X}"),
            (_, code) if is_unprintable(c) => write!(quoted, "\\U{code:08X}"),
            _ => write!(quoted, "{c}"),
        };
    }
    quoted + "\""
}

/// The same JSON, without the raw characters that a terminal would act on or a YAML parser refuse.
pub fn escape_json(json: &str) -> String {
    let mut escaped = String::with_capacity(json.len());
    for c in json.chars() {
        let _ = match u32::from(c) {
            code @ 0x7f..0x1_0000 if is_unprintable(c) => write!(escaped, "\\u{code:04x}"),
            _ => escaped.write_char(c),
        };
    }
    escaped
}

/// Controls, and whatever else could make two different names look the same.
fn is_unprintable(c: char) -> bool {
    c != '\'' && c.escape_debug().len() > 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_those_that_kubectl_finds() {
        for number in ["012", "09", "1e3", "0x1F", "0o17", "-0b11", "1_000", ".5", "5.", "+1", "-.inf"] {
            assert_eq!(meaning(number), Meaning::Number, "{number}");
        }
        for text in ["1e999", "0x", "1.2.3", "12:30", "2026-12-21", "30m", "-", "+inf", "nan", "yEs"] {
            assert_eq!(meaning(text), Meaning::Text, "{text}");
        }
    }

    #[test]
    fn a_whole_number_has_its_value_in_any_spelling() {
        let values = ["50", "0", "012", "09", "0x1F", "1_000", "-1", "+5", "1e3", "5.0"].map(integer);
        assert_eq!(values, [50, 0, 10, 9, 31, 1000, -1, 5, 1000, 5].map(Some));
        assert_eq!(["0.5", ".inf", "1e30"].map(integer), [None; 3]);
    }

    #[test]
    fn only_plain_words_go_without_quotes() {
        for (text, written) in [
            ("Domain Users", "Domain Users"),
            ("бухгалтерия", "бухгалтерия"),
            ("1h30m", "1h30m"),
            ("no", r#""no""#),
            ("12:30", r#""12:30""#),
            ("OU=A,DC=b", r#""OU=A,DC=b""#),
            ("it's \"a\\b\"", r#""it's \"a\\b\"""#),
            ("a\u{1b}[2J\u{a0}\u{e0001}", r#""a\u001B[2J\u00A0\U000E0001""#),
            ("", r#""""#),
        ] {
            assert_eq!(write(text), written);
        }
    }
}
