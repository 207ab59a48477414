//! Reading an attribute, a field or the ids through one interface, as conditions and aggregates do.

use twolayer_format::{Attachment, values};

use super::{ReadResult, Segment};
use crate::Result;
use crate::attribute::{AttributeType, Column, Value};
use crate::condition::ColumnRef;

impl Segment {
    /// Returns the column with this name.
    pub(crate) fn find_column(&self, name: &str) -> Result<ColumnRef> {
        ColumnRef::find(name, self.attributes(), &self.metadata().fields)
    }

    pub(crate) fn column_type(&self, column: ColumnRef) -> &AttributeType {
        column.kind(self.attributes())
    }

    /// Returns the value of a column at `home`. A field is null if the object's payload is not a
    /// list of values.
    #[inline]
    pub(crate) fn value(&self, column: ColumnRef, home: usize) -> ReadResult<Value<'_>> {
        Ok(match column {
            ColumnRef::Attribute(number) => self.attribute(number).value(home)?,
            ColumnRef::Field(number) => {
                let values = values::parse(self.attached(Attachment::Payload, home)?);
                values.and_then(|values| *values.get(number)?).into()
            }
            ColumnRef::Id => Value::Decimal(self.id(home)?.into()),
        })
    }

    /// Returns the values of a column at these homes.
    pub(crate) fn gather(
        &self,
        column: ColumnRef,
        homes: impl Iterator<Item = usize> + Clone,
    ) -> ReadResult<Column> {
        if let ColumnRef::Attribute(number) = column {
            return self.attribute(number).gather(homes);
        }
        let mut values = Column::new(self.column_type(column).clone());
        for home in homes {
            values.push_fitting(self.value(column, home)?);
        }
        Ok(values)
    }
}
