//! Finds what a text means in the registry: its datum, and the code of its system.
//!
//! A code is only a name for a definition. So a code that a text states is used unless the text's
//! own numbers contradict it, and a text with no code gets one only if it means the same.

use std::cmp::Reverse;

use crate::datum_match::{NAMED_ELLIPSOID_TOLERANCE, is_same_datum, shifts_agree};
use crate::definition::{DatumId, Definition, Method, Tolerance};
use crate::parse::{Parsed, parse};
use crate::registry::{DatumEntry, System};
use crate::spelling::{is_spelling_of, normalised};

/// Parses a CRS and completes it from the registry. Returns `None` if it says that it is unknown.
///
/// A code or an official name gets its definition, and a definition gets its registered datum. The search for a missing
/// code is slower, and is left to [`find_system`].
pub fn resolve(text: &str) -> Option<Parsed> {
    let mut crs = parse(text)?;
    if crs.code.is_none() && crs.name.is_empty() && crs.definition.is_none() {
        let is_called =
            |it: &System| it.names().next().is_some_and(|it| it.eq_ignore_ascii_case(&crs.text));
        let called = System::named(&crs.text).filter(is_called).min_by_key(|it| it.is_deprecated());
        crs.code = called.map(|system| system.code().to_owned());
    }
    if let Some(system) = crs.code.as_deref().and_then(System::find) {
        let registered = system.definition()?;
        if !crs.definition.as_ref().is_some_and(|own| contradicts(own, &registered)) {
            (crs.code, crs.definition) = (Some(system.code().to_owned()), Some(registered));
            return Some(crs);
        }
        crs.code = None;
    }
    if let (Some(key), Some(definition)) = (find_datum(&crs), &mut crs.definition) {
        definition.datum.id = DatumId::Registered(key);
    }
    Some(crs)
}

/// Returns whether a definition has been edited so that its code no longer describes it.
///
/// The datum's name, the axes and the variant of the method vary too much between writers to count.
fn contradicts(own: &Definition, registered: &Definition) -> bool {
    let mut own = own.clone();
    if let (Some(own), Some(registered)) = (&mut own.projection, &registered.projection) {
        // We cannot normalise a method that we do not know.
        if !own.others.is_empty() || matches!(registered.method, Method::Other(_)) {
            return false;
        }
        if matches!(own.method, Method::Other(_))
            || own.method.family() == registered.method.family()
        {
            own.method.clone_from(&registered.method);
        }
    }
    !own.has_numbers_of(registered, Tolerance::REVISION)
        || !own.datum.ellipsoid.is_within(Tolerance::REVISION.metres, registered.datum.ellipsoid)
}

/// Returns the key of the registered datum that a definition names.
fn find_datum(crs: &Parsed) -> Option<&'static str> {
    let definition = crs.definition.as_ref()?;
    let DatumId::Named(name) = &definition.datum.id else { return None };
    let has_numbers = |entry: &DatumEntry| {
        let (own, registered) = (&definition.datum, entry.datum());
        own.ellipsoid.is_within(NAMED_ELLIPSOID_TOLERANCE, registered.ellipsoid)
            && (own.prime_meridian - registered.prime_meridian).abs() < Tolerance::REVISION.degrees
    };
    // Several datums can share an informal name, so the one that lists it earliest is preferred.
    let named = DatumEntry::named(name).filter(|(_, entry)| has_numbers(entry));
    let best = named.min_by_key(|&(position, entry)| (entry.is_deprecated(), position));
    // A datum with an unusual name is recognised by the name of its geographic or projected system.
    best.map(|(_, entry)| entry.key()).or_else(|| {
        let geographic = System::named(&crs.base_name)
            .chain(System::named(name))
            .filter(|it| it.is_geographic());
        let projected = System::named(&crs.name).filter(|&it| fits_but_for_datum(it, definition));
        let entries = geographic.chain(projected).filter_map(|it| DatumEntry::find(it.datum_key()));
        let suits = |entry: &DatumEntry| shifts_agree(&entry.datum(), &definition.datum);
        entries.filter(has_numbers).find(suits).map(DatumEntry::key)
    })
}

/// Returns the registered system that means the same as a definition.
///
/// Several codes can mean the same. Then EPSG's codes come before Esri's, and the definition's name
/// and the order of its axes decide among them.
pub fn find_system(crs: &Parsed) -> Option<System> {
    let definition = crs.definition.as_ref()?;
    let DatumId::Registered(key) = definition.datum.id else { return None };
    let is_same = |system: &System| {
        system.definition().is_some_and(|it| {
            is_same_but_for_datum(&it, definition) && is_same_datum(&it.datum, &definition.datum)
        })
    };
    let is_candidate = |system: &System| system.is_geographic() == definition.projection.is_none();
    let same: Vec<System> = System::on_datum(key).filter(is_candidate).filter(is_same).collect();
    let is_epsg = |system: &System| system.code().starts_with("EPSG");
    // A PROJ string has no name, and does not keep the order of the axes, so nothing could decide.
    if crs.name.is_empty() && same.iter().filter(|it| is_epsg(it)).count() > 1 {
        return None;
    }
    let name = normalised(&crs.name);
    same.into_iter().min_by_key(|system| {
        let has_axes = system.definition().is_some_and(|it| it.axes == definition.axes);
        let is_named = [system.names().any(|it| it == crs.name), has_name(*system, &name)];
        (
            !is_epsg(system),
            Reverse(is_named),
            system.is_deprecated(),
            !has_axes,
            system.code().len(),
        )
    })
}

/// Returns whether the datum `key` is the only one on its ellipsoid that has a registered system with
/// a projected definition's numbers.
pub fn is_projection_of_one_datum(definition: &Definition, key: &str) -> bool {
    let has_system = |key: &str| System::on_datum(key).any(|it| fits_but_for_datum(it, definition));
    let is_rival = |entry: DatumEntry| {
        let ellipsoid = entry.datum().ellipsoid;
        entry.key() != key
            && ellipsoid.is_within(NAMED_ELLIPSOID_TOLERANCE, definition.datum.ellipsoid)
            && has_system(entry.key())
    };
    definition.projection.is_some() && has_system(key) && !DatumEntry::all().any(is_rival)
}

/// Returns whether two definitions give the same coordinates if their datums are the same.
pub fn is_same_but_for_datum(a: &Definition, b: &Definition) -> bool {
    a.axes.as_stored() == b.axes.as_stored() && a.has_numbers_of(b, Tolerance::ROUNDING)
}

fn fits_but_for_datum(system: System, definition: &Definition) -> bool {
    system.definition().is_some_and(|it| is_same_but_for_datum(&it, definition))
}

fn has_name(system: System, normalised_name: &str) -> bool {
    system.names().any(|name| is_spelling_of(name, normalised_name))
}
