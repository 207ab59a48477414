//! Text for users that can refer to options without fixing how they are spelled.
//!
//! The same option is `--skip-invalid` on the command line, `skip_invalid=True` in Python and
//! `skip_invalid` in Rust. A [`Message`] therefore stores an [`OptionName`] between its pieces of
//! text, and each front end supplies the spelling.

use std::fmt::{self, Display};

/// An option that a [`Message`] can refer to. It displays as the option's name in Rust.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OptionName {
    /// [`ReadOptions::format`](crate::ReadOptions::format).
    Format,
    /// [`ReadOptions::layer`](crate::ReadOptions::layer).
    Layer,
    /// [`ReadOptions::encoding`](crate::ReadOptions::encoding).
    Encoding,
    /// [`ReadOptions::id`](crate::ReadOptions::id).
    Id,
    /// [`ReadOptions::geometry`](crate::ReadOptions::geometry), naming one column of shapes.
    ShapeColumn,
    /// [`ReadOptions::geometry`](crate::ReadOptions::geometry), naming columns of coordinates.
    CoordinateColumns,
    /// [`ReadOptions::geometry`](crate::ReadOptions::geometry), naming one column whose cells have
    /// a latitude and a longitude.
    LatLon,
    /// [`ReadOptions::decimal_comma`](crate::ReadOptions::decimal_comma).
    DecimalComma,
    /// [`ReadOptions::skip_invalid`](crate::ReadOptions::skip_invalid).
    SkipInvalid,
    /// [`Reader::keep`](crate::Reader::keep).
    Keep,
    /// [`Reader::attributes`](crate::Reader::attributes).
    Attributes,
    /// [`Reader::crs`](crate::Reader::crs).
    Crs,
    /// [`Reader::to_crs`](crate::Reader::to_crs).
    ToCrs,
    /// [`Reader::assume_same_crs`](crate::Reader::assume_same_crs).
    AssumeSameCrs,
    /// [`Reader::number_rows`](crate::Reader::number_rows).
    NumberRows,
    /// [`OutputOptions::columns`](crate::output::OutputOptions::columns).
    OutputColumns,
    /// [`OutputOptions::format`](crate::output::OutputOptions::format).
    OutputFormat,
    /// The `metres` method of a search or a join, such as [`twolayer::Join::metres`].
    Metres,
    /// [`JoinOptions::predicate`](crate::join::JoinOptions::predicate).
    Predicate,
    /// [`JoinOptions::distance`](crate::join::JoinOptions::distance).
    Distance,
    /// [`JoinOptions::nearest`](crate::join::JoinOptions::nearest).
    Nearest,
    /// [`JoinOptions::ties`](crate::join::JoinOptions::ties).
    Ties,
    /// [`JoinOptions::strategy`](crate::join::JoinOptions::strategy).
    Strategy,
    /// [`Scan::condition`](crate::join::Scan::condition).
    Where,
    /// [`JoinOptions::left_where`](crate::join::JoinOptions::left_where).
    LeftWhere,
    /// [`JoinOptions::right_where`](crate::join::JoinOptions::right_where).
    RightWhere,
    /// [`JoinOptions::how`](crate::join::JoinOptions::how).
    How,
    /// [`JoinOptions::per`](crate::join::JoinOptions::per).
    Per,
    /// [`JoinOptions::aggregates`](crate::join::JoinOptions::aggregates).
    Aggregate,
}

impl OptionName {
    /// Returns a mention of [`ToCrs`](Self::ToCrs), with `crs` as its value if that is a short name
    /// and not a whole definition.
    ///
    /// ```
    /// use twolayer_io::OptionName;
    ///
    /// assert_eq!(OptionName::to_crs("EPSG:2263").to_string(), "Reader::to_crs (EPSG:2263)");
    /// assert_eq!(OptionName::to_crs("+proj=utm +zone=33").to_string(), "Reader::to_crs");
    /// ```
    pub fn to_crs(crs: &str) -> Message {
        let is_code = |it: char| it.is_ascii_alphanumeric() || matches!(it, ':' | '_' | '+');
        match crs.len() <= 40 && crs.chars().all(is_code) {
            true => Message::example(Self::ToCrs, crs),
            false => Self::ToCrs.into(),
        }
    }
}

impl Display for OptionName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Format => "ReadOptions::format",
            Self::Layer => "ReadOptions::layer",
            Self::Encoding => "ReadOptions::encoding",
            Self::Id => "ReadOptions::id",
            Self::ShapeColumn => "GeometryColumns::Shape",
            Self::CoordinateColumns => "GeometryColumns::Point/Box",
            Self::LatLon => "GeometryColumns::LatLon",
            Self::DecimalComma => "ReadOptions::decimal_comma",
            Self::SkipInvalid => "ReadOptions::skip_invalid",
            Self::Keep => "Reader::keep",
            Self::Attributes => "Reader::attributes",
            Self::Crs => "Reader::crs",
            Self::ToCrs => "Reader::to_crs",
            Self::AssumeSameCrs => "Reader::assume_same_crs",
            Self::NumberRows => "Reader::number_rows",
            Self::OutputColumns => "OutputOptions::columns",
            Self::OutputFormat => "OutputOptions::format",
            Self::Metres => "metres(true)",
            Self::Predicate => "JoinOptions::predicate",
            Self::Distance => "JoinOptions::distance",
            Self::Nearest => "JoinOptions::nearest",
            Self::Ties => "JoinOptions::ties",
            Self::Strategy => "JoinOptions::strategy",
            Self::Where => "Scan::condition",
            Self::LeftWhere => "JoinOptions::left_where",
            Self::RightWhere => "JoinOptions::right_where",
            Self::How => "JoinOptions::how",
            Self::Per => "JoinOptions::per",
            Self::Aggregate => "JoinOptions::aggregates",
        })
    }
}

/// The text of an error, a warning or a line of a summary.
///
/// It displays with the Rust names of any options that it mentions. It may quote a file's content,
/// so pass it through [`printable`](crate::text::printable) before showing it on a terminal.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Message(Vec<Part>);

#[derive(Clone, Debug, PartialEq, Eq)]
enum Part {
    Text(String),
    /// An option, with an example of its value if the message gives one.
    Option(OptionName, Option<String>),
}

impl Message {
    /// Returns the text, with each option written as `spell` returns it.
    ///
    /// `spell` receives the option, and an example of its value if the message gives one. A list
    /// in such a value is separated by commas.
    ///
    /// ```
    /// # let folder = tempfile::tempdir()?;
    /// # let path = folder.path().join("points.csv");
    /// use twolayer_io::{OptionName, Reader};
    ///
    /// std::fs::write(&path, "x,y\n1,2\n1,north\n")?;
    /// let error = Reader::open(&path)?.for_each_batch(|_| Ok(())).unwrap_err();
    /// let text = error.message().spelled(|option, _value| match option {
    ///     OptionName::SkipInvalid => "--lenient".to_owned(),
    ///     other => other.to_string(),
    /// });
    /// assert!(text.ends_with("skip it with --lenient"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn spelled(&self, spell: impl Fn(OptionName, Option<&str>) -> String) -> String {
        let mut text = String::new();
        for part in &self.0 {
            match part {
                Part::Text(words) => text.push_str(words),
                Part::Option(option, value) => text.push_str(&spell(*option, value.as_deref())),
            }
        }
        text
    }

    /// Returns the options that the message mentions, in order.
    pub fn options(&self) -> impl Iterator<Item = OptionName> {
        self.0.iter().filter_map(|part| match part {
            Part::Option(option, _) => Some(*option),
            Part::Text(_) => None,
        })
    }

    /// Appends text, an option or another message.
    pub(crate) fn then(mut self, more: impl Into<Self>) -> Self {
        self.0.extend(more.into().0);
        self
    }

    /// Returns a mention of `option` with an example of its value.
    pub(crate) fn example(option: OptionName, value: impl Into<String>) -> Self {
        Self(vec![Part::Option(option, Some(value.into()))])
    }
}

/// Concatenates text, options and messages into a [`Message`].
macro_rules! message {
    ($($part:expr),+ $(,)?) => { $crate::message::Message::default()$(.then($part))+ };
}
pub(crate) use message;

impl From<String> for Message {
    fn from(text: String) -> Self {
        Self(vec![Part::Text(text)])
    }
}

impl From<&str> for Message {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<OptionName> for Message {
    fn from(option: OptionName) -> Self {
        Self(vec![Part::Option(option, None)])
    }
}

impl Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.spelled(|option, value| match value {
            Some(value) => format!("{option} ({value})"),
            None => option.to_string(),
        }))
    }
}
