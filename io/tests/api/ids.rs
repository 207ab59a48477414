//! The spellings of a whole number that a named id column may use.

use twolayer_io::rules::{parse_id, whole_number_id};

#[test]
fn any_spelling_of_a_whole_number_is_an_id() {
    for (text, id) in [
        ("1.00000000000e+002", 100),
        ("100.000", 100),
        ("100.", 100),
        ("100,00", 100),
        (" \"+1E2\" ", 100),
        (".1e3", 100),
        ("10000e-2", 100),
        ("-0.0", 0),
        ("0e999999", 0),
        ("1.8446744073709551615e19", u64::MAX),
        ("18446744073709551615.000000000000000000000", u64::MAX),
    ] {
        assert_eq!(whole_number_id(text.as_bytes()), Ok(id), "{text}");
    }
    let refused = "|.|e5|1e|1.5|15e-1|-1|-1e2|1,000|1.000,0|1e20|18446744073709551616|1e2147483647|\
        1e-2147483648|inf|NaN|0x10|1 000|１|--0|1.0000000000000000000001";
    for text in refused.split('|') {
        assert!(whole_number_id(text.as_bytes()).is_err(), "{text}");
    }
    assert!(parse_id(b"1e2").is_err() && parse_id(b"100.000").is_err());
}

#[test]
fn moving_the_point_never_changes_an_id() {
    let mut random = fastrand::Rng::with_seed(14);
    for _ in 0..20_000 {
        let id = random.u64(..) >> random.u32(..64);
        let digits = format!("{id}{}", "0".repeat(random.usize(..5)));
        let point = random.usize(..=digits.len());
        let exponent = id.to_string().len() as i32 - point as i32;
        let mantissa = format!("{}.{}", &digits[..point], &digits[point..]);
        let text = format!("{mantissa}e{exponent:+04}");
        assert_eq!(whole_number_id(text.as_bytes()), Ok(id), "{text}");
        assert!(whole_number_id(format!("{mantissa}1e{exponent}").as_bytes()).is_err(), "{text}");
    }
}
