//! Keeps the text of ids such as `007` as a field of the index that is being built.

use std::collections::HashMap;

use twolayer::payload_of;

use crate::message::Message;
use crate::text::quoted;

/// What is known about the ids whose text says more than their number.
#[derive(Default)]
pub struct IdText {
    /// The name of the field, or `None` if the text has nowhere to go.
    pub field: Option<String>,
    /// Whether objects are added with their text. The first padded id turns this on.
    pub is_needed: bool,
    /// Whether any object has been added without its text.
    has_bare_objects: bool,
    /// The first padded id, and its text in quotes.
    example: Option<(u64, String)>,
    /// The text of each padded id whose object has not been added yet.
    waiting: HashMap<u64, String>,
}

impl IdText {
    /// Records a padded id.
    pub fn push(&mut self, id: u64, text: &str) {
        self.example.get_or_insert_with(|| (id, quoted(text.as_bytes())));
        if self.field.is_some() {
            self.is_needed = true;
            self.waiting.insert(id, text.to_owned());
        }
    }

    /// Returns the payload of each of the next objects, or none if the text is not needed.
    pub fn payloads(&mut self, mut ids: impl Iterator<Item = u64>) -> Vec<Vec<u8>> {
        if !self.is_needed {
            self.has_bare_objects |= ids.next().is_some();
            return Vec::new();
        }
        let texts = ids.map(|id| self.waiting.remove(&id).unwrap_or_else(|| id.to_string()));
        texts.map(|text| payload_of([Some(&*text)])).collect()
    }

    pub fn is_partial(&self) -> bool {
        self.is_needed && self.has_bare_objects
    }

    /// Returns a note that says what became of the text, if any id was padded.
    pub fn note(&self) -> Option<Message> {
        let (id, text) = self.example.as_ref()?;
        let fate = match &self.field {
            None => "its text is not stored".to_owned(),
            Some(field) if self.is_partial() => format!(
                "the text is kept as the field {field}, except in earlier batches, whose ids are plain numbers"
            ),
            Some(field) => format!("the text is kept as the field {field}"),
        };
        Some(format!("ids are numbers, so {text} is {id}; {fate}").into())
    }
}
