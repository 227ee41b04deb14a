//! Text from a file or a pipe, in the encodings that editors and shells write.

use zeroize::Zeroizing;

/// Decodes UTF-8 or UTF-16, without its byte-order mark. Legacy code pages are not guessed at.
pub(crate) fn decode(bytes: &[u8]) -> Option<Zeroizing<String>> {
    match bytes {
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes),
        // Unmarked UTF-16 shows by the zero half of its first character.
        [1..=0x7F, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0x7F, ..] => utf16(bytes, u16::from_be_bytes),
        _ => {
            let text = str::from_utf8(bytes).ok()?;
            Some(Zeroizing::new(text.trim_start_matches('\u{FEFF}').to_owned()))
        }
    }
}

/// Collects characters into a string of exactly their size, so that growing it leaves no copy.
pub(crate) fn collect_secret(chars: impl Iterator<Item = char> + Clone) -> Zeroizing<String> {
    let mut text = Zeroizing::new(String::with_capacity(chars.clone().map(char::len_utf8).sum()));
    text.extend(chars);
    text
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<Zeroizing<String>> {
    let (pairs, []) = bytes.as_chunks() else { return None };
    let chars = char::decode_utf16(pairs.iter().copied().map(unit));
    chars.clone().all(|c| c.is_ok()).then(|| collect_secret(chars.flatten()))
}
