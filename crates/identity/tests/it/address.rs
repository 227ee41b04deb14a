use proptest::prelude::*;
use vouchdb_identity::{Address, ParseAddressError};
use vouchdb_wire::{decode, encode};

const TEXT: &str = "0x58A57ed9d8d624cBD12e2C467D34787555bB1b25";

#[test]
fn one_letter_case_is_accepted_and_shown_with_its_checksum() {
    for text in [TEXT.to_owned(), TEXT.to_lowercase(), TEXT.to_uppercase()] {
        assert_eq!(text.parse::<Address>().unwrap().to_string(), TEXT);
    }
    assert_eq!(TEXT.parse::<Address>().unwrap().short(), "0x58A5…1b25");
}

#[test]
fn each_fault_is_named() {
    let refusal = |text: &str| text.parse::<Address>().unwrap_err();
    assert_eq!(refusal(&TEXT.replace("A5", "a5")), ParseAddressError::Checksum);
    assert_eq!(refusal(&TEXT[2..]), ParseAddressError::Prefix);
    assert_eq!(refusal(""), ParseAddressError::Prefix);
    assert_eq!(refusal(&TEXT[..41]), ParseAddressError::Length(39));
    assert_eq!(refusal(&TEXT.replace("A5", "é")), ParseAddressError::Digit(5));
}

#[test]
fn ids_ignore_the_checksum() {
    assert_eq!(Address::parse_any_case(&TEXT.replace("A5", "a5")), TEXT.parse().ok());
    assert_eq!(Address::parse_any_case(&TEXT[2..]), None);
    assert_eq!(Address::parse_any_case(&format!("{TEXT}00")), None);
}

#[test]
fn it_is_bytes_in_cbor_and_text_in_json() {
    let address: Address = TEXT.parse().unwrap();
    assert_eq!(encode(&address), [&[0x54], &address.as_bytes()[..]].concat());
    assert_eq!(decode(&encode(&address)), Ok(address));
    assert!(decode::<Address>(&[0x41, 0]).is_err());
    assert_eq!(serde_json::to_value(address).unwrap(), TEXT);
    assert_eq!(serde_json::from_value::<Address>(TEXT.into()).unwrap(), address);
}

proptest! {
    #![proptest_config(crate::seeded(256))]

    #[test]
    fn any_address_reads_back(bytes: [u8; 20]) {
        let address = Address::from_bytes(bytes);
        prop_assert_eq!(address.to_string().parse(), Ok(address));
        prop_assert_eq!(address.to_string().to_lowercase(), format!("0x{}", hex::encode(bytes)));
    }
}
