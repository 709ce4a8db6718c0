//! Turns a file into text that the parser can take, or says how to save it.

use super::Refusal;
use crate::model::unicode::{self, Undecodable};

const BOM: char = '\u{feff}';

pub fn decode(bytes: Vec<u8>) -> Result<String, Refusal> {
    let text = unicode::decode(&bytes).map_err(|problem| match problem {
        Undecodable::Utf32 => Refusal::new(0, "it is in UTF-32; save it as UTF-8"),
        Undecodable::DamagedUtf16 => Refusal::new(0, "it starts as UTF-16 but is damaged; save it as UTF-8"),
        Undecodable::NotUtf8 { valid_up_to } => {
            let message = "not UTF-8, but perhaps Windows-1251 or another legacy code page; save the file as UTF-8, \
                           or convert it with `iconv -f windows-1251 -t utf-8`";
            Refusal::new(line_at(&bytes, valid_up_to), message)
        }
    })?;
    // The parser would take it for the end of the file.
    if let Some(at) = text.find('\0') {
        let message = "a NUL character: the file is binary, or mixes UTF-16 with UTF-8; save it as UTF-8";
        return Err(Refusal::new(line_at(text.as_bytes(), at), message));
    }
    if !text.contains(BOM) {
        return Ok(text);
    }
    // Files that were joined with `cat` keep their marks.
    Ok(text.split_inclusive('\n').map(|line| line.trim_start_matches(BOM)).collect())
}

fn line_at(bytes: &[u8], offset: usize) -> usize {
    bytes[..offset].split(|byte| *byte == b'\n').count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_unicode_form_gives_the_same_text() {
        let text = "a: кадры\n";
        for text_as_saved in [text.to_owned(), format!("{BOM}{text}")] {
            let little = text_as_saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big = text_as_saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [little, big, text_as_saved.into_bytes()] {
                assert_eq!(decode(bytes).as_deref(), Ok(text));
            }
        }
    }

    #[test]
    fn other_bytes_are_refused_by_name_and_line() {
        for (bytes, line, cause) in [
            (b"a: 1\nb: \xea\xe0\xe4\xf0\xfb\n".as_slice(), 2, "Windows-1251"),
            (b"\xff\xfe\0\0a\0\0\0", 0, "UTF-32"),
            (b"\xff\xfea\0b", 0, "damaged"),
            (b"a: 1\n\nb\0:\0", 3, "NUL"),
        ] {
            let refusal = decode(bytes.to_vec()).unwrap_err();
            assert!(refusal.line == line && refusal.message.contains(cause), "{refusal:?}");
        }
    }
}
