//! Tests of the library through its public API, with a module for each scenario.
//!
//! The modules form one test program, so that the generic code that they share is compiled once.

mod aggregates_match_brute_force;
mod choosing_a_tiling;
mod classes_on_a_four_by_four_grid;
mod common;
mod conditions_match_brute_force;
mod curve_types;
mod damaged_attributes;
mod damaged_files;
mod damaged_logs;
mod damaged_points;
mod describing_attributes;
mod distances_match_brute_force;
mod golden_features;
mod golden_files;
mod groups_match_pairs;
mod in_memory;
mod joins_match_brute_force;
mod known_hard_cases;
mod lists_of_regions;
mod on_the_earth;
mod publishing;
mod reading_objects;
mod shapes_match_an_oracle;
mod skipping_objects;
mod storing_attributes;
mod storing_points;
mod storing_shapes;
mod updates_match_a_map;
mod windows_match_brute_force;
mod writing;
