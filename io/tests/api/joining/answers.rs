//! Every pairing of sides gives the same pairs, however the rows fall into batches.

use twolayer::Predicate;
use twolayer_io::join::{Join, JoinOptions};
use twolayer_io::output::OutputFormat::{Csv, GeoJson};

use super::data::{Data, FORMS, Form, Object, options, pairs, written};
use crate::support::Folder;

/// The numbers of left and right objects, and the rows in a batch. The last makes a nearest join
/// stream its right side.
pub const SIZES: [(usize, usize, usize); 4] =
    [(60, 30, 15), (30, 60, 15), (20, 30, 500), (10, 200, 15)];

pub const KINDS: [fn(&mut JoinOptions); 6] = [
    |_| (),
    |it| it.distance = Some(2.0),
    |it| it.nearest = Some(1),
    |it| it.nearest = Some(3),
    |it| (it.nearest, it.ties) = (Some(2), true),
    |it| (it.nearest, it.distance) = (Some(3), Some(1.0)),
];

/// Returns the pairs of some boxes, with their distances.
pub fn brute_force(
    left: &[Object],
    right: &[Object],
    options: &JoinOptions,
) -> Vec<(u64, u64, f64)> {
    let gap = |a: [f64; 4], b: [f64; 4], axis: usize| {
        (a[axis] - b[axis + 2]).max(b[axis] - a[axis + 2]).max(0.0)
    };
    let distance = |a, b| (gap(a, b, 0).powi(2) + gap(a, b, 1).powi(2)).sqrt();
    let reach = options.distance.or(options.nearest.map(|_| f64::INFINITY)).unwrap_or(0.0);
    let mut pairs = Vec::new();
    for &(id, a) in left {
        let mut found = Vec::from_iter(right.iter().map(|it| (id, it.0, distance(a, it.1))));
        found.retain(|pair| pair.2 <= reach);
        found.sort_by(|a, b| a.2.total_cmp(&b.2).then(a.1.cmp(&b.1)));
        if let Some(k) = options.nearest.filter(|&k| k < found.len()) {
            let with_ties = found.partition_point(|pair| pair.2 <= found[k - 1].2);
            found.truncate(if options.ties { with_ties } else { k });
        }
        pairs.extend(found);
    }
    pairs.sort_by_key(|pair| pair.0);
    pairs
}

/// Calls `test` with data of each size, and with each pairing of forms.
fn for_each_case(has_triangles: bool, test: impl Fn([&Data; 2], [Form; 2], usize)) {
    let folder = Folder::new();
    for (seed, (left, right, batch_rows)) in (0..).step_by(2).zip(SIZES) {
        let left = Data::new(&folder, seed, left, has_triangles);
        let right = Data::new(&folder, seed + 1, right, has_triangles);
        for left_form in FORMS {
            FORMS.into_iter().for_each(|form| test([&left, &right], [left_form, form], batch_rows));
        }
    }
}

#[test]
fn pairs_and_the_order_of_neighbours_are_those_of_brute_force() {
    for_each_case(false, |[left, right], forms, batch_rows| {
        for kind in KINDS {
            let options = options(batch_rows, kind);
            let mut expected = brute_force(&left.objects, &right.objects, &options);
            let join = || Join::new(left.input(forms[0]), right.input(forms[1]), options.clone());
            let mut found = pairs(&mut join().unwrap());
            if options.nearest.is_none() {
                found.sort_by_key(|it| (it.0, it.1));
                expected.sort_by_key(|it| (it.0, it.1));
            }
            assert!(!expected.is_empty());
            assert_eq!(found, expected, "{forms:?} {options:?}");
            assert_eq!(join().unwrap().count().unwrap(), expected.len() as u64);
        }
    });
}

#[test]
fn columns_and_shapes_are_written_as_from_two_indexes() {
    let predicates = [Predicate::Within, Predicate::Touches, Predicate::Covers];
    let mut kinds = Vec::from(KINDS.map(|kind| options(0, kind)));
    kinds.extend(predicates.map(|predicate| options(0, |it| it.predicate = predicate)));
    for_each_case(true, |[left, right], forms, batch_rows| {
        for (number, mut options) in kinds.iter().cloned().enumerate() {
            options.columns = vec!["name".into(), "right.wkt".into()];
            options.batch_rows = batch_rows.try_into().ok();
            options.typed = (number + batch_rows) % 2 == 0;
            let format = if number % 3 == 0 { GeoJson } else { Csv };
            let [a, b] = [left, right].map(|data| data.index.clone());
            let expected = written(&mut Join::new(a, b, options.clone()).unwrap(), format);
            let join = Join::new(left.input(forms[0]), right.input(forms[1]), options.clone());
            assert_eq!(written(&mut join.unwrap(), format), expected, "{forms:?} {options:?}");
        }
    });
}

#[test]
fn one_input_is_joined_with_itself_with_or_without_each_object_s_own_pair() {
    let folder = Folder::new();
    let (data, options) = (Data::new(&folder, 1, 60, false), options(15, |_| ()));
    let sorted = |mut pairs: Vec<(u64, u64, f64)>| {
        pairs.sort_by_key(|it| (it.0, it.1));
        pairs
    };
    let all = sorted(brute_force(&data.objects, &data.objects, &options));
    let ascending = Vec::from_iter(all.iter().copied().filter(|pair| pair.0 < pair.1));
    for form in FORMS {
        let mut join = Join::with_itself(data.input(form), options.clone()).unwrap();
        assert_eq!(sorted(pairs(&mut join)), all);
        let mut join = Join::self_join(data.input(form), options.clone()).unwrap();
        assert_eq!(sorted(pairs(&mut join)), ascending);
    }
}

#[test]
fn the_smaller_input_is_indexed_even_if_its_size_is_not_known_in_advance() {
    let folder = Folder::new();
    let (large, small) = (Data::new(&folder, 1, 200, false), Data::new(&folder, 2, 5, false));
    for large_form in &FORMS[1..] {
        for small_form in &FORMS[1..] {
            let inputs = || (large.input(*large_form), small.input(*small_form));
            let explain =
                |left, right| Join::new(left, right, options(50, |_| ())).unwrap().explain();
            let (a, b) = inputs();
            assert!(explain(a, b).unwrap().contains(" batches; index the right side"));
            let (a, b) = inputs();
            assert!(
                explain(b, a).unwrap().contains("index the left side in memory; read the right")
            );
        }
    }
}
