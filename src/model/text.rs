//! Makes text from outside safe to show.

/// The most of the cloud's text that enters a condition or an Event, in bytes.
pub const LIMIT: usize = 1024;

/// One line of at most [`LIMIT`] bytes, with nothing in it that a terminal or a log would act on.
pub fn clean(text: &str) -> String {
    let line: String = text.chars().take(LIMIT + 1).map(|c| if is_invisible(c) { ' ' } else { c }).collect();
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
    fn control_characters_become_spaces() {
        assert_eq!(clean("a\n\u{1b}[2Jb\u{202e}c"), "a  [2Jb c");
    }
}
