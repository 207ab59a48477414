//! Deciding which members of a zip archive are layers, and which of them a name refers to.
//!
//! Archives mix data with documentation, so only the members that are most likely to be data count
//! as layers. Any other member can still be chosen by its name.

use std::collections::HashSet;
use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::layers::{choose_layer, listed};
use crate::formats::shapefile;
use crate::message::{OptionName, message};
use crate::options::Format;
use crate::unsupported::{SPREADSHEET, Unsupported};

/// The members by which the spreadsheets of Excel and LibreOffice are recognised.
const SPREADSHEET_PARTS: [&str; 3] =
    ["xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"];

/// A file in an archive.
pub struct Member {
    /// The member's position in the archive.
    pub number: usize,
    /// The member's path, with `/` between folders.
    pub name: String,
}

impl Member {
    fn file_name(&self) -> &str {
        self.name.rsplit('/').next().unwrap_or_default()
    }

    fn stem(&self) -> &str {
        self.file_name().rsplit_once('.').map_or(self.file_name(), |(stem, _)| stem)
    }

    /// Returns the path up to the extension.
    pub fn without_extension(&self) -> &str {
        &self.name[..self.name.len() - self.file_name().len() + self.stem().len()]
    }

    /// Returns the extension in lower case, or an empty string if there is none.
    pub fn extension(&self) -> String {
        extension(self.file_name())
    }

    /// Returns the extension, with the one before it if the member is compressed, as in `csv.gz`.
    pub fn suffix(&self) -> String {
        match self.extension() {
            last if last == "gz" => format!("{}.gz", extension(self.stem())),
            last => last,
        }
    }

    fn format(&self) -> Option<Format> {
        self.extension().parse().ok()
    }

    fn is_documentation(&self) -> bool {
        let name = self.file_name().to_ascii_lowercase();
        ["readme", "license", "licence"].iter().any(|word| name.starts_with(word))
    }

    fn is_text_table(&self) -> bool {
        self.extension() == "txt" && !self.is_documentation()
    }

    fn is_sidecar(&self) -> bool {
        let extension = self.extension();
        extension != "shp" && shapefile::EXTENSIONS.contains(&&*extension)
    }
}

/// Returns the part of a file's name after its last dot, if that is a plausible extension.
fn extension(file_name: &str) -> String {
    let is_plausible = |it: &&str| it.len() <= 16 && it.chars().all(char::is_alphanumeric);
    let extension = file_name.rsplit_once('.').map(|(_, it)| it).filter(is_plausible);
    extension.unwrap_or_default().to_ascii_lowercase()
}

/// The members of an archive, except folders and hidden files such as those that macOS adds.
pub struct Members {
    all: Vec<Member>,
    /// The positions in `all` of the members that count as layers, in ascending order.
    layers: Vec<usize>,
}

impl Members {
    /// Takes the names in the archive's order. `format` is the one that the caller gave.
    pub fn new(names: Vec<String>, format: Option<Format>) -> Result<Self> {
        if names.iter().any(|name| SPREADSHEET_PARTS.contains(&&**name)) {
            return Err(SPREADSHEET.error());
        }
        // Some Windows programs separate folders with backslashes.
        let member = |(number, name): (_, String)| Member { number, name: name.replace('\\', "/") };
        let mut all: Vec<Member> = names.into_iter().enumerate().map(member).collect();
        all.retain(|it| !it.file_name().is_empty() && !it.file_name().starts_with('.'));
        Ok(Self { layers: layers(&all, format), all })
    }

    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.all.iter()
    }

    /// Returns the archive's layer. It fails unless there is exactly one.
    pub fn only_layer(&self) -> Result<&Member> {
        if self.layers.is_empty() && !self.all.is_empty() {
            return Err(self.refusal().unwrap_or_else(|| {
                Error::schema(message![
                    "it has no layer of features, judging by the names; choose a member with ",
                    OptionName::Layer,
                    format!(": {}", self.listed()),
                ])
            }));
        }
        Ok(&self.all[self.layers[choose_layer(&self.layer_names(), None)?]])
    }

    /// Returns the error that names a member in a format that we do not read, if there is one.
    /// Vector data is named first, because the other members may be only its images.
    pub fn refusal(&self) -> Option<Error> {
        let formats = self.iter().filter_map(|it| Unsupported::by_extension(Path::new(&it.name)));
        formats.min_by_key(|format| !format.is_vector()).map(Unsupported::error)
    }

    /// Returns the layers if they may all be mere notes on another member, and otherwise nothing.
    pub fn possible_notes(&self) -> Vec<&Member> {
        let is_kmz = self.iter().any(|it| it.name.eq_ignore_ascii_case("doc.kml"));
        let may_be_note = |it: &&Member| {
            matches!(&*it.extension(), "txt" | "dat" | "tab")
                || (is_kmz && matches!(&*it.extension(), "csv" | "tsv" | "json"))
        };
        let layers = Vec::from_iter(self.layers.iter().map(|&at| &self.all[at]));
        if layers.iter().all(may_be_note) { layers } else { Vec::new() }
    }

    /// Returns the members that may be tables, but do not count as layers.
    pub fn tables_passed_over(&self) -> impl Iterator<Item = &Member> {
        let others =
            self.iter().enumerate().filter(|(at, _)| self.layers.binary_search(at).is_err());
        others.map(|(_, it)| it).filter(|it| it.format() == Some(Format::Csv) || it.is_text_table())
    }

    /// Returns the member that `wanted` names. If it has the form `member/layer`, for a GeoPackage
    /// or an archive inside this one, the inner layer's name is returned too.
    pub fn find<'a>(&self, wanted: &'a str) -> Result<(&Member, Option<&'a str>)> {
        if let Some(member) = self.named(wanted)? {
            return Ok((member, None));
        }
        for (at, _) in wanted.rmatch_indices('/') {
            if let Ok(Some(outer)) = self.named(&wanted[..at])
                && matches!(&*outer.extension(), "gpkg" | "zip")
            {
                return Ok((outer, Some(&wanted[at + 1..])));
            }
        }
        Err(Error::schema(format!("no layer is called {wanted}; there are {}", self.listed())))
    }

    /// Finds a member by its path or its file's name, with or without the extension.
    fn named(&self, wanted: &str) -> Result<Option<&Member>> {
        if let Ok(layer) = choose_layer(&self.layer_names(), Some(wanted)) {
            return Ok(Some(&self.all[self.layers[layer]]));
        }
        let exact = wanted.replace('\\', "/");
        let lower_case = exact.to_lowercase();
        let is_like = |name: &str| name.to_lowercase() == lower_case;
        let has_stem = |it: &Member| {
            let uncompressed = it.stem().rsplit_once('.').filter(|_| it.extension() == "gz");
            is_like(it.without_extension())
                || is_like(it.stem())
                || uncompressed.is_some_and(|(stem, _)| is_like(stem))
        };
        let tests: [&dyn Fn(&Member) -> bool; 5] = [
            &|it| it.name == exact,
            &|it| is_like(&it.name),
            &|it| is_like(it.file_name()),
            &|it| has_stem(it) && (it.format().is_some() || it.is_text_table()),
            &|it| has_stem(it) && !it.is_sidecar(),
        ];
        let mut matches =
            tests.iter().map(|test| Vec::from_iter(self.iter().filter(|it| test(it))));
        match &matches.find(|found| !found.is_empty()).unwrap_or_default()[..] {
            [] => Ok(None),
            [only] => Ok(Some(only)),
            several => Err(Error::schema(message![
                format!("{} members are called {wanted}; choose with ", several.len()),
                OptionName::Layer,
                format!(": {}", listed(several.iter().map(|it| &*it.name))),
            ])),
        }
    }

    /// Names each layer by its file's stem, or by its whole path if two stems are equal.
    fn layer_names(&self) -> Vec<&str> {
        let layers = self.layers.iter().map(|&at| &self.all[at]);
        let stems: HashSet<&str> = layers.clone().map(Member::stem).collect();
        layers
            .map(|it| if stems.len() == self.layers.len() { it.stem() } else { &it.name })
            .collect()
    }

    fn listed(&self) -> String {
        listed(self.iter().filter(|it| !it.is_sidecar()).map(|it| &*it.name))
    }
}

/// Returns the positions of the members that count as layers. They are those that pass the first of
/// several tests that any member passes.
fn layers(members: &[Member], given: Option<Format>) -> Vec<usize> {
    // A table or a JSON file that comes with a Shapefile or a GeoPackage is usually documentation.
    let has_gis_file = members.iter().any(|it| matches!(&*it.extension(), "shp" | "gpkg"));
    let is_overshadowed =
        |it: &Member| has_gis_file && matches!(&*it.extension(), "csv" | "tsv" | "json");
    let tests: [&dyn Fn(&Member) -> bool; 6] = [
        &|it| given.is_some() && it.format() == given,
        &|it| given == Some(Format::Csv) && it.is_text_table(),
        &|it| it.format().is_some() && !is_overshadowed(it),
        &Member::is_text_table,
        &|it| matches!(&*it.extension(), "gz" | "zip" | "psv" | "dat" | "tab" | "wkt"),
        &|_| members.len() == 1,
    ];
    let passing = |test: &&dyn Fn(&Member) -> bool| {
        Vec::from_iter((0..members.len()).filter(|&at| test(&members[at])))
    };
    tests.iter().map(passing).find(|found| !found.is_empty()).unwrap_or_default()
}
