"""A seeded table with a column of every type, random conditions on it, and DuckDB as their oracle."""

import datetime
import decimal
import math
import random

import duckdb
import pyarrow
import shapely

START = datetime.datetime(2024, 2, 28)
# The Arrow type of each column, and the few values that it takes, so that equality is often true.
COLUMNS = {
    "flag": (pyarrow.bool_(), [True, False]),
    "whole": (pyarrow.int64(), [-(2**53) - 1, -3, 0, 1, 2, 7, 2**53, 2**53 + 1]),
    "real": (pyarrow.float64(), [-math.inf, -1.5, -0.0, 0.1, 2.0, 1e300, math.nan]),
    "word": (pyarrow.string(), ["", "a", "A", "ab", "a%b", "a_b", "it's", "007", "é", "=1+1"]),
    "blob": (pyarrow.binary(), [b"", b"\0", b"\xff\x00"]),
    "date": (pyarrow.date32(), [START.date() + datetime.timedelta(days) for days in (-20_000, 0, 1, 2)]),
    "time": (pyarrow.timestamp("ms"), [START + datetime.timedelta(hours=it) for it in (0, 0.001, 24, 36)]),
    "moment": (pyarrow.timestamp("us", "UTC"), [START + datetime.timedelta(hours=it) for it in (0, 23, 48)]),
    "price": (pyarrow.decimal128(20, 2), list(map(decimal.Decimal, ["-0.01", "0", "1.50", "2", "1e17"]))),
}
TYPES = {
    "flag": "bool",
    "whole": "int",
    "real": "float",
    "word": "text",
    "blob": "bytes",
    "date": "date",
    "time": "timestamp(ms)",
    "moment": "timestamp(us, UTC)",
    "price": "decimal(20, 2)",
}
# The literals that a condition may compare each column with. Some lie between the column's values.
LITERALS = {
    "id": ["0", "40", "150.5", "10000"],
    "flag": ["TRUE", "false"],
    "whole": ["-3", "0", "1.5", "2", "9007199254740992", "9007199254740993"],
    "real": ["-1.5", "0", "0.1", "2", "1e300"],
    "word": ["''", "'a'", "'aa'", "'it''s'", "'é'", "'007'"],
    "date": ["'1970-01-01'", "'2024-02-28'", "'2024-02-29'"],
    "time": ["'2024-02-28'", "'2024-02-28T00:00:03.600'", "'2024-02-29 06:00:00'", "'2024-02-29'"],
    "moment": ["'2024-02-28'", "'2024-02-29T00:00:00+01:00'", "'2024-03-01T00:00:00Z'"],
    "price": ["-0.01", "0", "1.5", "1.505", "100000000000000000"],
}
PATTERNS = ["'a%'", "'%b'", "'_'", "'a_b'", "'%'", "''", "'%''%'"]


def typed_table(geometries, seed, first_id=0):
    """Return a table with the columns `id`, `COLUMNS` and `geometry`. A fifth of the values are null."""
    dice = random.Random(seed)
    columns = {
        name: pyarrow.array([None if dice.random() < 0.2 else dice.choice(values) for _ in geometries], kind)
        for name, (kind, values) in COLUMNS.items()
    }
    ids = pyarrow.array(range(first_id, first_id + len(geometries)), pyarrow.uint64())
    return pyarrow.table({"id": ids, **columns, "geometry": shapely.to_wkb(geometries)})


def random_condition(dice, depth=2):
    if depth and dice.random() < 0.7:
        first, second = (random_condition(dice, depth - 1) for _ in range(2))
        return dice.choice([f"({first} AND {second})", f"({first} or {second})", f"NOT ({first})"])
    name, negation = dice.choice(["id", *COLUMNS]), dice.choice(["", "NOT "])
    tests = [f"{name} IS {negation}NULL"]
    if name in LITERALS:
        a, b = dice.choices(LITERALS[name], k=2)
        tests += [f"{name} {operator} {a}" for operator in dice.sample(["=", "<>", "<", "<=", ">", ">="], 3)]
        tests += [f"{name} {negation}BETWEEN {a} AND {b}", f"{name} {negation}IN ({a}, {b})"]
    if name == "word":
        tests += [f"word {negation}LIKE {pattern}" for pattern in dice.sample(PATTERNS, 3)]
    return dice.choice(tests)


def database_of(**tables):
    """Return a DuckDB connection that has copies of some tables. It does not leave conditions to Arrow."""
    database = duckdb.connect()
    database.execute("SET TimeZone = 'UTC'")
    for name, table in tables.items():
        database.from_arrow(table).create(name)
    return database


def sorted_rows(table):
    """Return a table's rows in order, as text. That makes NaN equal to itself, and unequal to null."""
    return sorted(map(str, zip(*(column.to_pylist() for column in table.columns), strict=True)))
