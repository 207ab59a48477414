//! Wording the libraries' errors and messages for the command line, and choosing the exit status.

use std::fmt::{self, Display};
use std::io;

use twolayer_io::{Message, OptionName};

/// A mistake in the command line that the argument parser cannot detect. Its exit status is 2.
#[derive(Debug)]
pub struct Usage(pub String);

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

/// Returns the text of a message, with each option written as its flag.
pub fn with_flags(message: &Message) -> String {
    message.spelled(|option, value| with_value(&flag_of(option), value))
}

/// Returns the flag that sets an option.
pub fn flag_of(option: OptionName) -> String {
    let flag = match option {
        OptionName::Format => "--format",
        OptionName::Layer => "--layer",
        OptionName::Encoding => "--encoding",
        OptionName::Id => "--id",
        OptionName::ShapeColumn => "--geometry",
        OptionName::CoordinateColumns => "--columns",
        OptionName::LatLon => "--lat-lon",
        OptionName::DecimalComma => "--decimal-comma",
        OptionName::SkipInvalid => "--skip-invalid",
        OptionName::Keep => "--keep",
        OptionName::Attributes => "--attributes",
        OptionName::Crs => "--crs",
        OptionName::ToCrs => "--to-crs",
        OptionName::AssumeSameCrs => "--assume-same-crs",
        OptionName::NumberRows => "--number",
        OptionName::OutputColumns => "--with",
        OptionName::OutputFormat => "--output-format",
        OptionName::Metres => "--metres",
        OptionName::Predicate => "--predicate",
        OptionName::Distance => "--within-distance",
        OptionName::Nearest => "--nearest",
        OptionName::Ties => "--ties",
        OptionName::Strategy => "--strategy",
        OptionName::Where => "--where",
        OptionName::LeftWhere => "--left-where",
        OptionName::RightWhere => "--right-where",
        OptionName::How => "--how",
        OptionName::Per => "--per",
        OptionName::Aggregate => "--aggregate",
        other => return other.to_string(),
    };
    flag.to_owned()
}

/// Returns a flag, followed by its value if there is one.
pub fn with_value(flag: &str, value: Option<&str>) -> String {
    value.map_or(flag.to_owned(), |value| format!("{flag} {value}"))
}

/// Replaces an error of `twolayer-io` with one whose text names flags. Other errors are unchanged.
///
/// The result can be downcast to [`twolayer::Error`], [`io::Error`] or [`Usage`] if that is its
/// kind.
pub fn for_command_line(error: anyhow::Error) -> anyhow::Error {
    let error = match error.downcast::<twolayer_io::Error>() {
        Ok(error) => error,
        Err(other) => return other,
    };
    let text = with_flags(&error.message());
    match error {
        twolayer_io::Error::Index(error) => error.into(),
        twolayer_io::Error::Io { cause, .. } => io::Error::new(cause.kind(), text).into(),
        twolayer_io::Error::InvalidOption { .. } => Usage(text).into(),
        _ => anyhow::Error::msg(text),
    }
}

/// Returns the exit status for an error that [`for_command_line`] returned: 2 for bad usage, and 1
/// for anything else. A closed output pipe gives 0, because `| head` is a normal way to stop.
pub fn exit_status(error: &anyhow::Error) -> u8 {
    if error.downcast_ref::<io::Error>().is_some_and(|it| it.kind() == io::ErrorKind::BrokenPipe) {
        return 0;
    }
    let is_bad_option = matches!(error.downcast_ref(), Some(twolayer::Error::InvalidOption { .. }));
    if is_bad_option || error.is::<Usage>() { 2 } else { 1 }
}
