//! The methods of [`Builder`] that declare attributes and add objects with their values.

use std::sync::Arc;

use crate::segment::{Schema, Tuples};
use crate::{Attribute, Builder, Column, Geometry, Result, Value};

impl Builder {
    /// Declares the attributes of the index: the typed columns in which it stores a value or a null
    /// for each object. [`Index::attributes`](crate::Index::attributes) returns them.
    ///
    /// Give the values with [`add_with_values`](Self::add_with_values) or
    /// [`add_all`](Self::add_all). An object that is added in any other way has only nulls.
    ///
    /// An index has at most 4,096 attributes, and they cannot be changed after it is built.
    ///
    /// # Errors
    /// [`InvalidColumn`](crate::Error::InvalidColumn) if there are too many attributes, two have
    /// the same name, a name is longer than 65,535 bytes, or a decimal has an invalid precision or
    /// scale. The same if objects have already been added with other attributes.
    ///
    /// ```
    /// use twolayer::{Attribute, AttributeType, Builder, Value};
    ///
    /// let mut builder = Builder::in_memory("trips").attributes([
    ///     Attribute::new("fare", AttributeType::Float),
    ///     Attribute::new("payment", AttributeType::Text),
    /// ])?;
    /// builder.add_with_values(1, (13.40, 52.52), &[], &[12.5.into(), "card".into()])?;
    /// builder.add_with_values(2, (13.38, 52.51), &[], &[7.0.into()])?;
    /// let trips = builder.into_index()?;
    ///
    /// let trip = trips.get(2)?.expect("the id was added");
    /// assert_eq!([trip.attribute(0)?, trip.attribute(1)?], [Value::Float(7.0), Value::Null]);
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn attributes(mut self, attributes: impl IntoIterator<Item = Attribute>) -> Result<Self> {
        let schema = Schema::new(attributes.into_iter().collect())?;
        self.segment_builder.objects.set_schema(&Arc::new(schema)).map(|()| self)
    }

    /// Adds an object as [`add_with`](Self::add_with) does, with values for its
    /// [attributes](Self::attributes), which has an example.
    ///
    /// The values are in the order of the attributes. If there are fewer, the rest are null.
    ///
    /// # Errors
    /// - Those of [`add_with`](Self::add_with).
    /// - [`InvalidColumn`](crate::Error::InvalidColumn) if a value does not [fit](Value::fits) its
    ///   attribute, or if the values take more than 1 GiB together.
    /// - [`InvalidOption`](crate::Error::InvalidOption) if there are more values than attributes.
    ///
    /// After an error the object has not been added, and the builder can still be used.
    pub fn add_with_values<'a>(
        &mut self,
        id: u64,
        geometry: impl Into<Geometry<'a>>,
        payload: &[u8],
        values: &[Value<'_>],
    ) -> Result<()> {
        let objects = &mut self.segment_builder.objects;
        let (bbox, [shape, payload]) = geometry.into().storable(payload)?;
        objects.schema().encode(values, &mut self.tuple)?;
        objects.push((id, bbox, [shape, payload, &self.tuple]))
    }

    /// Adds many objects, each given as an id, a geometry and a payload, with the values of their
    /// [attributes](Self::attributes) in columns. This is several times faster than calling
    /// [`add_with_values`](Self::add_with_values) for each.
    ///
    /// There must be one column for each attribute, in order, and with exactly its type. The first
    /// object takes the first row of each column, and so on. Any further rows are ignored.
    ///
    /// # Errors
    /// - Those of [`add_with`](Self::add_with).
    /// - [`InvalidColumn`](crate::Error::InvalidColumn) if a column has the wrong type or too few
    ///   rows, or if the values of one object take more than 1 GiB together.
    /// - [`InvalidOption`](crate::Error::InvalidOption) if the number of columns is wrong.
    ///
    /// After an error, every object that was taken from `objects` has been added, except the last.
    /// The builder can still be used.
    ///
    /// ```
    /// use twolayer::{Attribute, AttributeType, Builder, Column, Value, Values};
    ///
    /// let fare = Attribute::new("fare", AttributeType::Float);
    /// let fares = Column::from_parts(AttributeType::Float, Values::F64(vec![12.5, 7.0]), None)?;
    /// let points = [(1, (13.40, 52.52)), (2, (13.38, 52.51))];
    ///
    /// let mut builder = Builder::in_memory("trips").attributes([fare])?;
    /// builder.add_all(points.map(|(id, point)| (id, point.into(), &[][..])), &[fares])?;
    /// assert_eq!(builder.into_index()?.get(2)?.unwrap().attribute(0)?, Value::Float(7.0));
    /// # Ok::<(), twolayer::Error>(())
    /// ```
    pub fn add_all<'a>(
        &mut self,
        objects: impl IntoIterator<Item = (u64, Geometry<'a>, &'a [u8])>,
        columns: &[Column],
    ) -> Result<()> {
        let schema = Arc::clone(self.segment_builder.objects.schema());
        schema.check_columns(columns)?;
        let mut objects = objects.into_iter().peekable();
        if schema.is_empty() {
            return objects.try_for_each(|(id, it, payload)| self.add_with(id, it, payload));
        }
        let (mut tuples, mut row) = (Tuples::default(), 0);
        while objects.peek().is_some() {
            schema.encode_rows(columns, row, &mut tuples)?;
            for (tuple, (id, geometry, payload)) in tuples.iter().zip(&mut objects) {
                let (bbox, [shape, payload]) = geometry.storable(payload)?;
                self.segment_builder.objects.push((id, bbox, [shape, payload, tuple]))?;
                row += 1;
            }
        }
        Ok(())
    }
}
