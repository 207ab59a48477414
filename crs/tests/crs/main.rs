//! Tests of the public API. `python/tests/test_crs_registry.py` also compares it with pyproj over
//! the whole registry.

mod damaged_text;
mod datum_shifts;
mod names;
mod projections;
mod sameness;
mod texts;
mod writing;
