//! Writes the options that a message mentions as the Python caller would give them.

use twolayer_io::join::Side;
use twolayer_io::{Message, OptionName};

use crate::error::{Outcome, invalid};

/// The kind of function that the user called. Advice must name only what that function offers.
#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    /// `build` or `insert`, which have a keyword for every option.
    Build,
    /// A query or a join of an index, which cannot name columns of coordinates.
    Query,
    /// `sjoin` or `sjoin_nearest`, whose frames have their own methods for CRSs.
    Frames,
    /// A function of `twolayer.dask`, which cannot skip rows or measure in metres.
    Dask,
    /// `twolayer.join`, and the side that the message is about, if it is about one.
    Join(Option<Side>),
}

impl Caller {
    pub fn named(name: &str) -> Outcome<Self> {
        Ok(match name {
            "build" => Self::Build,
            "query" => Self::Query,
            "frames" => Self::Frames,
            "dask" => Self::Dask,
            "left" => Self::Join(Some(Side::Left)),
            "right" => Self::Join(Some(Side::Right)),
            other => return Err(invalid(format!("there is no caller called {other}"))),
        })
    }

    pub fn spell(self, message: &Message) -> String {
        message.spelled(|option, example| {
            let value = match example {
                Some(list) if list.contains(',') => {
                    format!("{:?}", Vec::from_iter(list.split(',')))
                }
                Some(value) => format!("{value:?}"),
                None => String::new(),
            };
            match (self, option) {
                (Self::Frames, OptionName::Crs) => format!(".set_crs({value})"),
                (Self::Frames, OptionName::ToCrs) => format!(".to_crs({value})"),
                (Self::Frames, OptionName::CoordinateColumns) => "points_from_xy".to_owned(),
                (Self::Query, OptionName::CoordinateColumns) => match example {
                    Some(_) => format!("only the columns {value}"),
                    None => "tuples and arrays".to_owned(),
                },
                (Self::Query, OptionName::ShapeColumn) if example.is_some() => {
                    format!("only the column {value}")
                }
                (Self::Dask, OptionName::Metres) => {
                    "a projected CRS, by to_crs= in build".to_owned()
                }
                (Self::Join(side), _) if is_for_one_side(option, side) => {
                    let keyword = keyword(option).unwrap_or_default().replace("ids=", "id=");
                    format!("{}_{keyword}{value}", side.unwrap_or(Side::Left).name())
                }
                _ => {
                    keyword(option).map_or_else(|| option.to_string(), |it| format!("{it}{value}"))
                }
            }
        })
    }
}

/// Returns the text of a message, with each option that it mentions written as a keyword of `build`.
pub fn spelled(message: &Message) -> String {
    Caller::Build.spell(message)
}

/// Returns whether `twolayer.join` spells an option with the name of a side, as in `left_id`.
fn is_for_one_side(option: OptionName, side: Option<Side>) -> bool {
    use OptionName::{CoordinateColumns, Crs, Encoding, Format, Id, LatLon, Layer, ShapeColumn};
    matches!(option, Format | Layer | Encoding | Id | ShapeColumn | CoordinateColumns | LatLon)
        || (option == Crs && side.is_some())
}

fn keyword(option: OptionName) -> Option<&'static str> {
    Some(match option {
        OptionName::Format => "format=",
        OptionName::Layer => "layer=",
        OptionName::Encoding => "encoding=",
        OptionName::Id => "ids=",
        OptionName::ShapeColumn | OptionName::CoordinateColumns => "geometry=",
        OptionName::LatLon => "lat_lon=",
        OptionName::SkipInvalid => "skip_invalid=True",
        OptionName::Keep => "keep=",
        OptionName::Attributes => "attributes=",
        OptionName::Crs => "crs=",
        OptionName::ToCrs => "to_crs=",
        OptionName::AssumeSameCrs => "assume_same_crs=True",
        OptionName::Metres => "metres=True",
        OptionName::Predicate => "a predicate",
        OptionName::Distance => "distance=",
        OptionName::Nearest => "nearest=",
        OptionName::Ties => "ties=True",
        OptionName::LeftWhere => "left_where=",
        OptionName::RightWhere => "right_where=",
        OptionName::How => "how=",
        OptionName::Per => "per=",
        OptionName::Aggregate => "aggregate=",
        OptionName::OutputColumns => "columns=",
        OptionName::OutputFormat => "format=",
        OptionName::DecimalComma => "twolayer-build --decimal-comma",
        _ => return None,
    })
}
