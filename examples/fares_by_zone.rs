//! Stores trips with their fares, and finds the mean fare of the night trips in each zone.
//!
//! `cargo run --example fares_by_zone`

use twolayer::{
    Aggregate, Attribute, AttributeType, Builder, Comparison, Condition, Shape, Side, Source,
    Totals, Value,
};

fn main() -> twolayer::Result<()> {
    let attributes =
        [Attribute::new("fare", AttributeType::Float), Attribute::new("hour", AttributeType::Int)];
    let mut builder = Builder::in_memory("trips").attributes(attributes)?;
    let trips = [
        ((1.0, 1.0), 12.0, 23),
        ((2.0, 1.0), 18.0, 2),
        ((1.0, 2.0), 7.5, 14),
        ((7.0, 1.0), 9.0, 9),
    ];
    for (id, (pickup, fare, hour)) in (0..).zip(trips) {
        builder.add_with_values(id, pickup, &[], &[Value::Float(fare), Value::Int(hour)])?;
    }
    let trips = builder.into_index()?;

    let late = Condition::compare("hour", Comparison::GreaterOrEqual, 22);
    let night_trips = trips.select(&late.or(Condition::compare("hour", Comparison::Less, 6)))?;

    let zones = [
        Shape::from_wkt("POLYGON ((0 0, 5 0, 0 5, 0 0))")?,
        Shape::from_wkt("POLYGON ((6 0, 9 0, 9 4, 6 4, 6 0))")?,
    ];
    let (mean_fare, mut totals) = (Aggregate::Mean(Source::Stored("fare")), Totals::default());
    twolayer::join(&night_trips, &zones).aggregate(Side::Right, &[mean_fare], &mut totals)?;

    let mean_fares = &totals.columns(&[0, 1])?[0];
    for (zone, mean_fare) in (0..).zip(mean_fares.iter()) {
        println!("zone {zone}: {} night trips, mean fare {mean_fare:?}", totals.count(zone));
    }
    assert!(mean_fares.iter().eq([Value::Float(15.0), Value::Null]));
    Ok(())
}
