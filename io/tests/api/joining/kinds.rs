//! Every kind of join, with conditions and aggregates, gives the rows that brute force does.

use twolayer_io::join::{Join, JoinKind, JoinOptions, Side};

use super::answers::{KINDS, SIZES, brute_force};
use super::data::{Data, FORMS, Form, Object, Row, cell, fare_of, name_of, options, rank_of, rows};
use crate::support::Folder;

/// A condition, and whether the object with an id satisfies it.
type Condition = (Option<&'static str>, fn(u64) -> bool);

const CONDITIONS: [Condition; 7] = [
    (None, |_| true),
    (None, |_| true),
    (Some("rank > -2"), |id| rank_of(id).is_some_and(|it| it > -2)),
    (Some("NOT fare BETWEEN 2 AND 6"), |id| {
        fare_of(id).is_some_and(|it| !(2.0..=6.0).contains(&it))
    }),
    (Some("RANK IS NULL OR name LIKE 'n1%'"), |id| {
        rank_of(id).is_none() || name_of(id).starts_with("n1")
    }),
    (Some("id >= 12 AND fare < 8"), |id| id >= 12 && fare_of(id).is_some_and(|it| it < 8.0)),
    (Some("rank = 99"), |_| false),
];

const RESULTS: [(JoinKind, Option<Side>); 6] = [
    (JoinKind::Inner, None),
    (JoinKind::Left, None),
    (JoinKind::Semi, None),
    (JoinKind::Anti, None),
    (JoinKind::Inner, Some(Side::Left)),
    (JoinKind::Inner, Some(Side::Right)),
];

const AGGREGATES: [&str; 7] =
    ["count", "count(fare)", "sum(rank)", "mean(fare)", "min(name)", "max(rank)", "sum(distance)"];

/// A random join, and the objects of each side that take part in it.
struct Case {
    options: JoinOptions,
    passing: [Vec<Object>; 2],
}

impl Case {
    fn new(
        random: &mut fastrand::Rng,
        data: [&Data; 2],
        conditions: [Condition; 2],
        (how, per): (JoinKind, Option<Side>),
        batch_rows: usize,
    ) -> Self {
        let mut options = options(batch_rows, KINDS[random.usize(..KINDS.len())]);
        (options.how, options.per, options.typed) = (how, per, random.bool());
        [options.left_where, options.right_where] = conditions.map(|it| it.0.map(str::to_owned));
        if random.bool() {
            options.columns = vec!["name".into(), "rank".into()];
        }
        if per.is_some() {
            let count = AGGREGATES.len() - usize::from(!has_distance(&options));
            options.aggregates = AGGREGATES[..count].iter().map(|it| it.parse().unwrap()).collect();
        }
        let passing = [0, 1].map(|side| {
            data[side].objects.iter().copied().filter(|it| conditions[side].1(it.0)).collect()
        });
        Self { options, passing }
    }

    /// Returns the rows that these ordered pairs give.
    fn expected(&self, pairs: &[(u64, u64, f64)]) -> Vec<Row> {
        let Self { options, passing } = self;
        let side = options.per.unwrap_or(Side::Left) as usize;
        let shown = |ids: &[Option<u64>]| {
            let names = ids.iter().map(|id| id.map(name_of));
            let ranks = ids.iter().map(|id| id.and_then(rank_of).map(cell));
            Vec::from_iter(names.chain(ranks).filter(|_| !options.columns.is_empty()))
        };
        let pair_row = |left: u64, right: Option<(u64, f64)>| {
            let mut row = vec![Some(cell(left)), right.map(|it| cell(it.0))];
            row.extend(has_distance(options).then(|| right.map(|it| cell(it.1))));
            [row, shown(&[Some(left), right.map(|it| it.0)])].concat()
        };
        let mut all = Vec::new();
        for &(id, _) in &passing[side] {
            let own = pairs.iter().filter(|pair| [pair.0, pair.1][side] == id);
            let matches = Vec::from_iter(own.map(|pair| ([pair.1, pair.0][side], pair.2)));
            let object = [vec![Some(cell(id))], shown(&[Some(id)])].concat();
            match (options.per, options.how) {
                (Some(_), _) => all.push([object, self.aggregates(&matches)].concat()),
                (_, JoinKind::Semi) => all.extend((!matches.is_empty()).then_some(object)),
                (_, JoinKind::Anti) => all.extend(matches.is_empty().then_some(object)),
                (_, JoinKind::Left) if matches.is_empty() => all.push(pair_row(id, None)),
                _ => all.extend(matches.iter().map(|&it| pair_row(id, Some(it)))),
            }
        }
        all.sort();
        all
    }

    /// Returns the [`AGGREGATES`] of some matches, each of which is an id and a distance.
    fn aggregates(&self, matches: &[(u64, f64)]) -> Row {
        let ranks = || matches.iter().filter_map(|it| rank_of(it.0));
        let fares = Vec::from_iter(matches.iter().filter_map(|it| fare_of(it.0)));
        let all = [
            Some(cell(matches.len())),
            Some(cell(fares.len())),
            ranks().reduce(|a, b| a + b).map(cell),
            fares.iter().copied().reduce(|a, b| a + b).map(|sum| cell(sum / fares.len() as f64)),
            matches.iter().map(|it| name_of(it.0)).min(),
            ranks().max().map(cell),
            matches.iter().map(|it| it.1).reduce(|a, b| a + b).map(cell),
        ];
        all[..self.options.aggregates.len()].to_vec()
    }

    /// Checks the rows of a join, their number, and the rows within a limit.
    #[track_caller]
    fn check(&self, expected: &[Row], name: &str, join: impl Fn(JoinOptions) -> Join<'static>) {
        let context = format!("{name} {:?}", self.options);
        let mut found = rows(&mut join(self.options.clone()));
        found.sort();
        assert_eq!(found, expected, "{context}");
        assert_eq!(join(self.options.clone()).count().unwrap(), found.len() as u64, "{context}");

        let mut limited = self.options.clone();
        limited.limit = Some(7);
        let some = rows(&mut join(limited));
        assert_eq!(some.len(), expected.len().min(7), "{context}");
        assert!(some.iter().all(|row| expected.contains(row)), "{context}");
    }
}

fn has_distance(options: &JoinOptions) -> bool {
    options.distance.is_some() || options.nearest.is_some()
}

fn all_forms() -> impl Iterator<Item = Form> {
    FORMS.into_iter().chain([Form::IndexWithLog])
}

fn any_condition(random: &mut fastrand::Rng) -> Condition {
    CONDITIONS[random.usize(..CONDITIONS.len())]
}

#[test]
fn each_kind_of_two_sides_agrees_with_brute_force() {
    let (folder, mut random, mut total) = (Folder::new(), fastrand::Rng::with_seed(16), 0);
    for (seed, (left, right, batch_rows)) in (0..).step_by(2).zip(SIZES) {
        let data =
            [(seed, left), (seed + 1, right)].map(|it| Data::new(&folder, it.0, it.1, false));
        let pairings = all_forms().flat_map(|left| all_forms().map(move |right| [left, right]));
        for (forms, result) in pairings.flat_map(|forms| RESULTS.map(|result| (forms, result))) {
            let conditions = [(); 2].map(|()| any_condition(&mut random));
            let case = Case::new(&mut random, data.each_ref(), conditions, result, batch_rows);
            let [left, right] = &case.passing;
            let expected = case.expected(&brute_force(left, right, &case.options));
            case.check(&expected, &format!("{forms:?}"), |options| {
                Join::new(data[0].input(forms[0]), data[1].input(forms[1]), options).unwrap()
            });
            total += expected.len();
        }
    }
    assert!(total > 5000, "{total}");
}

#[test]
fn each_kind_of_one_input_on_both_sides_agrees_with_brute_force() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(17));
    let data = Data::new(&folder, 1, 50, false);
    for (form, result) in
        all_forms().flat_map(|form| RESULTS.repeat(3).into_iter().map(move |it| (form, it)))
    {
        let conditions = [(); 2].map(|()| any_condition(&mut random));
        let case = Case::new(&mut random, [&data; 2], conditions, result, 15);
        let [left, right] = &case.passing;
        let expected = case.expected(&brute_force(left, right, &case.options));
        case.check(&expected, &format!("{form:?}"), |options| {
            Join::with_itself(data.input(form), options).unwrap()
        });
    }
}

#[test]
fn each_kind_of_self_join_agrees_with_brute_force() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(18));
    let data = Data::new(&folder, 1, 50, false);
    for (form, result) in
        all_forms().flat_map(|form| RESULTS.repeat(4).into_iter().map(move |it| (form, it)))
    {
        let [left, right] = [(); 2].map(|()| any_condition(&mut random));
        // The left condition applies to both objects, unless the right one has its own.
        let conditions = [left, if right.0.is_none() { (None, left.1) } else { right }];
        let case = Case::new(&mut random, [&data; 2], conditions, result, 15);
        let mut pairs = Vec::from_iter(case.passing[0].iter().flat_map(|&object| {
            let others = Vec::from_iter(case.passing[1].iter().copied().filter(|it| *it != object));
            brute_force(&[object], &others, &case.options)
        }));
        let has_one_condition = right.0.is_none() || right.0 == left.0;
        if result == RESULTS[0] && has_one_condition && case.options.nearest.is_none() {
            pairs.retain(|pair| pair.0 < pair.1);
        }
        case.check(&case.expected(&pairs), &format!("{form:?}"), |options| {
            Join::self_join(data.input(form), options).unwrap()
        });
    }
}

#[test]
fn a_nearest_join_that_indexes_only_some_right_rows_lists_them_all() {
    let (folder, mut random) = (Folder::new(), fastrand::Rng::with_seed(19));
    let data = [(1, 8), (2, 300)].map(|(seed, count)| Data::new(&folder, seed, count, false));
    for (condition, result) in
        CONDITIONS.into_iter().flat_map(|it| RESULTS.map(|result| (it, result)))
    {
        let mut case =
            Case::new(&mut random, data.each_ref(), [CONDITIONS[0], condition], result, 15);
        case.options.nearest = Some(2);
        let join = |options| Join::new(data[0].index.clone(), data[1].reader(), options).unwrap();
        let [left, right] = &case.passing;
        case.check(&case.expected(&brute_force(left, right, &case.options)), "", join);
        let plan = join(case.options.clone()).explain().unwrap();
        assert_eq!(plan.contains("only its nearest rows"), right.len() > 64, "{plan}");
    }
}

#[test]
fn objects_of_an_index_are_in_order_of_id_and_those_of_a_stream_in_its_own_order() {
    let folder = Folder::new();
    let (large, small) = (Data::new(&folder, 1, 200, false), Data::new(&folder, 2, 20, false));
    let ids = |form, side| {
        let options = options(15, |it| it.per = Some(side));
        let found = rows(&mut Join::new(large.input(form), small.reader(), options).unwrap());
        Vec::from_iter(found.iter().map(|row| row[0].as_ref().unwrap().parse::<u64>().unwrap()))
    };
    assert!(ids(Form::Files, Side::Left).into_iter().eq(large.objects.iter().map(|it| it.0)));
    assert!(ids(Form::Files, Side::Right).into_iter().eq((0..60).step_by(3)));
    assert!(ids(Form::IndexWithLog, Side::Left).into_iter().eq((0..600).step_by(3)));
}
