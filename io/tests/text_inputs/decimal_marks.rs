//! Ids whose point may separate thousands, in files whose decimal mark is a comma.

use crate::support::{Input, file};

fn with_ids(text: &str) -> Input {
    file("a.csv", text).with(|it| it.id = Some("k".into()))
}

#[test]
fn a_point_before_three_digits_is_refused_where_the_decimal_mark_is_a_comma() {
    for input in [
        with_ids("k;x;y\n12.000;1;2\n"),
        with_ids("k\tx\ty\n12.000\t1,5\t2\n"),
        with_ids("k,x,y\n12.000,1,2\n").with(|it| it.decimal_comma = true),
    ] {
        input.fails("line 2, column 1 (k): the point in \"12.000\" may mark thousands");
    }
}

#[test]
fn any_other_point_is_a_decimal_mark() {
    assert_eq!(with_ids("k;x;y\n1.0;1,5;2\n2.0000;1;2\n3.0e1;1;2\n").read().ids, [1, 2, 30]);
    for text in ["k,x,y\n12.000,1,2\n", "k;x;y\n12.000;1.5;2\n"] {
        assert_eq!(with_ids(text).read().ids, [12]);
    }
}
