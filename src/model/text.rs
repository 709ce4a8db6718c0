//! Text for people: numbers in words, and what comes from outside made safe to show.

/// The most of the cloud's text that enters a condition or an Event, in bytes.
pub const LIMIT: usize = 1024;

/// One line of at most [`LIMIT`] bytes, with nothing in it that a terminal or a log would act on.
pub fn clean(text: &str) -> String {
    if text.len() <= LIMIT && text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return text.to_owned();
    }
    let mut line = String::with_capacity(text.len().min(LIMIT));
    line.extend(text.chars().take(LIMIT + 1).map(|c| if is_invisible(c) { ' ' } else { c }));
    if line.len() <= LIMIT {
        return line;
    }
    format!("{}…", &line[..line.floor_char_boundary(LIMIT - '…'.len_utf8())])
}

/// Control characters, line separators, and the marks that reverse the direction of text.
pub fn is_invisible(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// An error with all its causes, on one line.
pub fn with_causes(error: &dyn std::error::Error) -> String {
    let mut line = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        let cause = cause.to_string();
        if !line.contains(&cause) {
            line = format!("{line}: {cause}");
        }
    }
    clean(&line)
}

/// `1,542`.
pub fn thousands(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        high => format!("{},{:03}", thousands(high), number % 1000),
    }
}

/// `1 change`, `2 changes`.
pub fn count(number: impl TryInto<u64>, noun: &str) -> String {
    let number = number.try_into().unwrap_or(u64::MAX);
    format!("{} {noun}{}", thousands(number), if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_text_is_cut_between_characters() {
        assert_eq!(clean(&"я".repeat(51_200)), format!("{}…", "я".repeat(510)));
        assert_eq!(clean(&"a".repeat(1024)), "a".repeat(1024));
        assert_eq!(clean(&"a".repeat(1025)), format!("{}…", "a".repeat(1021)));
    }

    #[test]
    fn numbers_have_commas_and_nouns_their_plural() {
        assert_eq!([0, 1, 1_000_042].map(|number| count(number, "user")), ["0 users", "1 user", "1,000,042 users"]);
    }

    #[test]
    fn control_characters_become_spaces() {
        assert_eq!(clean("a\n\u{1b}[2Jb\u{202e}c"), "a  [2Jb c");
    }
}
