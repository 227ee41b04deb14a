use bip39::{Language, Mnemonic};
use proptest::prelude::*;
use unicode_normalization::UnicodeNormalization;
use vouchdb_identity::{DEFAULT_PATH, Identity, KeyError, Phrase, PhraseError};

use crate::utf16;

const ENTROPY: &[u8; 16] = b"vouchdb's phrase";

fn sample(language: Language) -> Vec<&'static str> {
    Mnemonic::from_entropy_in(language, ENTROPY).unwrap().words().collect()
}

fn numbered(words: &[&str], order: impl Iterator<Item = usize>, separator: &str) -> String {
    order.map(|at| format!("{}.{separator}{}{separator}", at + 1, words[at])).collect()
}

#[test]
fn the_accounts_are_those_of_other_wallets() {
    let wallet = Identity::from_phrase(&("test ".repeat(11) + "junk")).unwrap();
    assert_eq!(wallet.address().to_string(), "0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266");
    let seed = wallet.phrase().unwrap().seed("");
    assert_eq!(Identity::from_seed(&seed, DEFAULT_PATH).unwrap().address(), wallet.address());
    let second = Identity::from_seed(&seed, "m/44'/60'/0'/0/1").unwrap();
    assert_eq!(second.address().to_string(), "0x70997970C51812dc3A010C7d01b50e0d17dc79C8");

    for path in ["", "44'/60'", "m/", "m/x", "m/2147483648", &("m".to_owned() + &"/0".repeat(256))]
    {
        assert_eq!(Identity::from_seed(&seed, path).unwrap_err(), KeyError::Path, "{path}");
    }
}

#[test]
fn a_generated_wallet_is_new_and_recoverable() {
    let wallet = Identity::generate().unwrap();
    let words = wallet.phrase().unwrap().expose_secret();
    assert_eq!(words.split(' ').count(), 12);
    assert_eq!(Identity::from_phrase(&words).unwrap().address(), wallet.address());
    assert_ne!(Identity::generate().unwrap().address(), wallet.address());
}

#[test]
fn every_language_is_read_as_people_paste_it() {
    assert_eq!(Language::ALL.len(), 10);
    for &language in Language::ALL {
        let words = sample(language);
        let plain = words.join(" ");
        let composed: String = plain.nfc().collect();
        let two_columns = (0..6).flat_map(|row| [row, row + 6]);
        for pasted in [
            plain.clone(),
            composed.clone(),
            composed.to_uppercase(),
            format!("\u{FEFF} “{plain}”.\r\n"),
            serde_json::to_string(&words).unwrap(),
            words.join("\r\n- "),
            words.join(","),
            format!("\u{1B}[1;32m{plain}\u{1B}[0m"),
            words.join("\u{3000}"),
            words.join("\u{A0}"),
            words.join("\u{200B}"),
            numbered(&words, 0..12, " "),
            numbered(&words, 0..12, ""),
            numbered(&words, two_columns, "\t"),
        ] {
            let phrase: Phrase = pasted.parse().unwrap_or_else(|error| panic!("{pasted}: {error}"));
            assert_eq!(*phrase.expose_secret(), composed, "{pasted}");
        }
    }
}

#[test]
fn every_listed_word_survives_folding() {
    for &language in Language::ALL {
        for first in (0..2048_u16).step_by(22) {
            // Entropy whose first 22 words are the next 22 of the list.
            let bit = |at: usize| (((first + at as u16 / 11) % 2048) >> (10 - at % 11)) as u8 & 1;
            let byte = |at: usize| (0..8).fold(0, |byte, b| byte << 1 | bit(at * 8 + b));
            let entropy: [u8; 32] = std::array::from_fn(byte);
            let text = Mnemonic::from_entropy_in(language, &entropy).unwrap().to_string();
            let text: String = text.nfc().collect();
            assert_eq!(*text.to_uppercase().parse::<Phrase>().unwrap().expose_secret(), text);
        }
    }
}

#[test]
fn chinese_needs_no_spaces() {
    let words = sample(Language::TraditionalChinese);
    assert_eq!(*words.concat().parse::<Phrase>().unwrap().expose_secret(), words.join(" "));
}

#[test]
fn files_may_be_utf16_but_a_code_page_is_not_guessed() {
    let text: String = sample(Language::French).join(" ").nfc().collect();
    let marked = format!("\u{FEFF}{text}");
    for unit in [u16::to_le_bytes, u16::to_be_bytes] {
        assert_eq!(*Phrase::from_bytes(&utf16(&marked, unit)).unwrap().expose_secret(), text);
        let english = sample(Language::English).join(" ");
        assert_eq!(*Phrase::from_bytes(&utf16(&english, unit)).unwrap().expose_secret(), english);
    }
    assert_eq!(Phrase::from_bytes(b"\xE9l\xE8ve"), Err(PhraseError::Encoding));
    assert_eq!(Phrase::from_bytes(b"\xFF\xFEa"), Err(PhraseError::Encoding));
}

#[test]
fn a_wrong_word_is_named_by_position_with_the_nearest() {
    for (list, language, typed, nearest) in [
        (Language::English, "English", "abandno", "abandon"),
        (Language::English, "English", "z0ne", "zone"),
        (Language::English, "English", "abst", "abstract"),
        (Language::Spanish, "Spanish", "abaco", "ábaco"),
    ] {
        let mut words = sample(list);
        words[4] = typed;
        let error = words.join(" ").parse::<Phrase>().unwrap_err();
        let expected = PhraseError::UnknownWord { position: 5, language, nearest: nearest.into() };
        assert_eq!(error, expected);
    }
    let joined = sample(Language::English).join(" ").replacen(' ', "", 1);
    assert!(matches!(joined.parse::<Phrase>(), Err(PhraseError::UnknownWord { position: 1, .. })));
}

#[test]
fn other_faults_are_told_apart() {
    let words = sample(Language::English);
    assert_eq!("".parse::<Phrase>(), Err(PhraseError::WordCount(0)));
    assert_eq!(words[..11].join(" ").parse::<Phrase>(), Err(PhraseError::WordCount(11)));
    assert_eq!("zoo ".repeat(100).parse::<Phrase>(), Err(PhraseError::WordCount(100)));
    assert_eq!("zoo ".repeat(12).parse::<Phrase>(), Err(PhraseError::Checksum));
    assert_eq!("zoo ".repeat(3000).parse::<Phrase>(), Err(PhraseError::TooLong));
}

proptest! {
    #![proptest_config(crate::seeded(128))]

    #[test]
    fn any_valid_phrase_gives_its_seed(entropy: [u8; 32], size in 4..=8_usize, list in 0..10_usize) {
        let expected = Mnemonic::from_entropy_in(Language::ALL[list], &entropy[..size * 4]).unwrap();
        let seed = expected.to_string().parse::<Phrase>().unwrap().seed("é");
        prop_assert_eq!(seed.expose_secret(), &expected.to_seed("é"));
    }

    #[test]
    fn noise_is_refused(text in "(\\PC{1,6} ){0,14}") {
        prop_assert!(text.parse::<Phrase>().is_err());
    }
}
