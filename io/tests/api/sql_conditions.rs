//! The syntax of conditions, the exactness of their literals, and their errors.

use fastrand::Rng;
use rusqlite::Connection;
use twolayer::{Attribute, AttributeType, Column, TimeUnit, Value};
use twolayer_io::SqlCondition;

/// Returns the positions of the values of a column `name` that satisfy a condition.
fn matching(
    name: &str,
    kind: AttributeType,
    values: &[Value],
    condition: &str,
) -> Result<Vec<usize>, String> {
    let mut column = Column::new(kind.clone());
    values.iter().for_each(|&value| column.push(value).unwrap());
    let (attributes, ids) = ([Attribute::new(name, kind)], vec![u64::MAX; values.len()]);
    let condition = condition.parse::<SqlCondition>().and_then(|it| it.bind(&attributes));
    Ok(condition.map_err(|it| it.to_string())?.matching_rows(&ids, &attributes, &[column]).unwrap())
}

fn random_condition(random: &mut Rng, depth: u32) -> String {
    let mut pick = |items: &[&'static str]| *random.choice(items).unwrap();
    let (column, literals): (_, &[_]) = match pick(&["n", "x", "t"]) {
        "t" => ("t", &["''", "'a'", "'it''s'", "'b%'", "NULL"]),
        number => {
            (number, &["-1", "0", "2", "1.5", "-.5", "2e0", "15E-1", "1e30", "-1e30", "NULL"])
        }
    };
    let (a, b, not) = (pick(literals), pick(literals), pick(&["", "NOT ", "not "]));
    let operator = pick(&["=", "==", "<>", "!=", "<", "<=", ">", ">="]);
    let pattern = pick(&["'%'", "'_'", "'%s'", "'b!%' ESCAPE '!'", "'b\\%'"]);
    match random.u8(if depth == 0 { 0..6 } else { 0..14 }) {
        0 => format!("{column}{operator}{a}"),
        1 => format!("{a} {operator} \"{column}\""),
        2 => format!("{column} {not}BETWEEN {a} AND {b}"),
        3 => format!("{column} {not}in ({a}, {b})"),
        4 => format!("{column} IS {not}NULL"),
        5 => format!("t {not}LIKE {pattern}"),
        6..9 => format!("{not}({})", random_condition(random, depth - 1)),
        kind => {
            let [a, b] = [(); 2].map(|()| random_condition(random, depth - 1));
            format!("{not}{a} {} {b}", if kind % 2 == 0 { "AND" } else { "Or" })
        }
    }
}

#[test]
fn random_conditions_agree_with_sqlite() {
    let database = Connection::open_in_memory().unwrap();
    database.execute("CREATE TABLE rows (n INTEGER, x REAL, t TEXT)", ()).unwrap();
    let attributes =
        [("n", AttributeType::Int), ("x", AttributeType::Float), ("t", AttributeType::Text)]
            .map(|(name, kind)| Attribute::new(name, kind));
    let mut columns = attributes.each_ref().map(|it| Column::new(it.kind.clone()));
    let mut random = Rng::with_seed(1);
    for _ in 0..100 {
        let n = random
            .choice([None, Some(i64::MIN), Some(-1), Some(0), Some(1), Some(2), Some(i64::MAX)])
            .unwrap();
        let x = random
            .choice([None, Some(-0.5), Some(-0.0), Some(1.5), Some(2.0), Some(1e30)])
            .unwrap();
        let t = random
            .choice([None, Some(""), Some("a"), Some("it's"), Some("b%"), Some("b\\c")])
            .unwrap();
        database.execute("INSERT INTO rows VALUES (?, ?, ?)", (n, x, t)).unwrap();
        columns
            .iter_mut()
            .zip([n.into(), x.into(), t.into()])
            .for_each(|(column, value)| column.push(value).unwrap());
    }
    for _ in 0..2000 {
        let text = random_condition(&mut random, 4);
        let mut query =
            database.prepare(&format!("SELECT rowid - 1 FROM rows WHERE {text}")).unwrap();
        let expected =
            query.query_map((), |row| row.get::<_, u32>(0)).unwrap().map(|it| it.unwrap() as usize);
        let condition = text.parse::<SqlCondition>().unwrap().bind(&attributes).unwrap();
        let found = condition.matching_rows(&[0; 100], &attributes, &columns).unwrap();
        assert_eq!(found, Vec::from_iter(expected), "{text}");
    }
}

#[test]
fn decimals_and_ids_are_compared_exactly() {
    let prices = [-150, 149, 150, 151].map(Value::Decimal);
    let rows = |text| {
        matching("price", AttributeType::Decimal { precision: 5, scale: 2 }, &prices, text).unwrap()
    };
    assert_eq!(rows("price = 1.5"), [2]);
    assert_eq!(rows("price >= 1.5000000000000000000000000000000000000000001"), [3]);
    assert_eq!(rows("price < -1499e-3 OR price IN (0.0151e2, 1.495)"), [0, 3]);
    assert_eq!(rows("price BETWEEN -1e-9999 AND 1e9999"), [1, 2, 3]);
    assert_eq!(rows("id = 18446744073709551615 AND id > 18446744073709551614").len(), 4);
}

#[test]
fn times_are_in_utc_unless_they_say_otherwise() {
    let kind = AttributeType::Timestamp { unit: TimeUnit::Second, zone: Some("Asia/Tokyo".into()) };
    let times = [-1, 0, 3600, 86_400].map(Value::Timestamp);
    let rows = |text| matching("time", kind.clone(), &times, text).unwrap();
    assert_eq!(rows("time = '1970-01-01'"), [1]);
    assert_eq!(
        rows("time = '1970-01-01 01:00' or TIME = timestamp '1970-01-02t00:00:00z'"),
        [2, 3]
    );
    assert_eq!(rows("time IN ('1970-01-01T03:00:00+02:00', '1969-12-31T23:00-01')"), [1, 2]);
    assert_eq!(rows("time < '1969-12-31T23:59:59.5'"), [0]);
    let days =
        |text| matching("date", AttributeType::Date, &[0, 1].map(Value::Date), text).unwrap();
    assert_eq!(days("date = DATE '1970-01-02'"), [1]);
    assert_eq!(days("date >= '1970-01-01T00:00:01'"), [1]);
    assert_eq!(days("date = '1970-01-02T00:00:00' OR date = '1970-01-01T12:00:00'"), [1]);
}

#[test]
fn booleans_bytes_and_awkward_names() {
    let flags = [true.into(), false.into(), Value::Null];
    let rows = |name, text| matching(name, AttributeType::Bool, &flags, text).unwrap();
    assert_eq!(rows("order", "order"), [0]);
    assert_eq!(rows("user", "NOT user"), [1]);
    assert_eq!(rows("and", "\"and\" IS NOT TRUE"), [1, 2]);
    assert_eq!(rows("Is \"Open\"", "\"is \"\"open\"\"\" = false"), [1]);
    assert_eq!(rows("größe", "(größe IS FALSE) -- a remark"), [1]);
    let bytes = [Value::Bytes(&[0, 255]), Value::Bytes(&[])];
    assert_eq!(matching("b", AttributeType::Bytes, &bytes, "b = x'00fF'").unwrap(), [0]);
    assert_eq!(matching("t", AttributeType::Text, &["Éa".into()], "t ILIKE 'é%'").unwrap(), [0]);
}

#[test]
fn an_error_names_the_place_and_the_cause() {
    let error = |text: &str| matching("fare", AttributeType::Float, &[], text).unwrap_err();
    for (text, expected) in [
        ("", "ends where it needs the name of a column"),
        ("fare >", "ends where it needs a number"),
        ("fare > 1 fare", "has fare at character 10, where it needs AND, OR or the end"),
        ("fare + 1 > 2", "has + at character 6"),
        ("fare = \"ten\"", "text or a date in single quotes"),
        ("(fare > 1\nAND ;", "at character 5 of line 2"),
        ("fare > 2024-03-01", "a date or a time goes in single quotes"),
        ("left.fare > 1", "name a column without its side"),
        ("fare = 'ten", "cannot be read at character 8"),
        ("tip > 1", "no column \"tip\" for the condition; the columns are fare, id"),
        ("fare > '10'", "compare it with a number without quotes, not with '10'"),
        ("fare LIKE '1%'", "LIKE needs text"),
        ("fare", "needs a comparison"),
    ] {
        assert!(error(text).contains(expected), "{text}: {}", error(text));
    }
    for date in ["'2024-02-30'", "'01-02-03'", "'31/05/2024'", "20240531"] {
        let error =
            matching("day", AttributeType::Date, &[], &format!("day = {date}")).unwrap_err();
        assert!(error.contains("a date such as"), "{error}");
    }
}

#[test]
fn a_condition_is_refused_only_past_its_limits() {
    let rows = |text: &str| matching("n", AttributeType::Int, &[1.into()], text);
    let nested =
        |depth| format!("{}n = 1{}", "n = 2 OR n > 0 AND (".repeat(depth), ")".repeat(depth));
    assert_eq!(rows(&nested(SqlCondition::MAX_DEPTH)).unwrap(), [0]);
    assert!(rows(&nested(SqlCondition::MAX_DEPTH + 1)).unwrap_err().contains("more than 32 deep"));
    assert_eq!(rows(&format!("{}n = 1", "NOT NOT n = 2 OR ".repeat(20_000))).unwrap(), [0]);
    assert!(
        rows(&" ".repeat(SqlCondition::MAX_LENGTH + 1)).unwrap_err().contains("at most 1048576")
    );
}
