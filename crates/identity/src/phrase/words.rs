//! Finds the words in a pasted phrase.

use unicode_normalization::{UnicodeNormalization, char::is_combining_mark};
use zeroize::Zeroizing;

use crate::text;

/// Puts text in the form of the word lists: NFKD and lower case.
pub(super) fn fold(pasted: &str) -> Zeroizing<String> {
    // Soft hyphens and joiners are invisible, and sit inside a word.
    let visible = |c: &char| !matches!(c, '\u{AD}' | '\u{200C}' | '\u{200D}' | '\u{2060}');
    text::collect_secret(pasted.nfkd().filter(visible).flat_map(char::to_lowercase))
}

/// The words of folded text. If each follows its own number, they come in the numbers' order.
pub(super) fn split(folded: &str) -> Vec<&str> {
    let mut words = Vec::new();
    let mut number = None;
    let mut rest = folded;
    while let Some(first) = rest.chars().next() {
        let length = if first.is_ascii_digit() {
            let digits = leading(rest, |c| c.is_ascii_digit());
            number = digits.parse::<usize>().ok();
            digits.len()
        } else if is_letter(first) {
            let word = leading_word(rest, first);
            words.push((number.take(), word));
            word.len()
        } else if first == '\u{1B}' {
            // A terminal's colour code runs to its first letter.
            rest.find(|c: char| c.is_ascii_alphabetic()).map_or(rest.len(), |end| end + 1)
        } else {
            first.len_utf8()
        };
        rest = &rest[length..];
    }

    let mut sorted = words.clone();
    sorted.sort_by_key(|(number, _)| *number);
    let numbered = sorted.iter().zip(1..).all(|((number, _), place)| *number == Some(place));
    if numbered { sorted } else { words }.into_iter().map(|(_, word)| word).collect()
}

fn leading_word(text: &str, first: char) -> &str {
    // A Chinese word is one character, and phrases are often written with no spaces.
    if is_han(first) {
        return &text[..first.len_utf8()];
    }
    // A digit inside a word is a typo ("z0ne"). One at its end numbers the next word.
    leading(text, |c| is_letter(c) || c.is_ascii_digit())
        .trim_end_matches(|c: char| c.is_ascii_digit())
}

fn leading(text: &str, belongs: impl Fn(char) -> bool) -> &str {
    &text[..text.find(|c| !belongs(c)).unwrap_or(text.len())]
}

/// The replacement character stands for a letter that was lost, and so is part of its word.
fn is_letter(c: char) -> bool {
    c.is_alphabetic() || is_combining_mark(c) || c == char::REPLACEMENT_CHARACTER
}

fn is_han(c: char) -> bool {
    ('\u{4E00}'..='\u{9FFF}').contains(&c)
}
