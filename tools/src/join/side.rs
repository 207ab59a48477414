//! One side of a join: an index, or an input that has been read.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use rayon::prelude::*;
use twolayer::{Builder, Error, Index, JoinSide, Rect};

use crate::command::{Common, Usage};
use crate::input::{Form, InputOptions, Inputs, Item, Keep, Refusal, RepeatedId};
use crate::scratch::Scratch;

pub enum Side {
    Index(Index),
    /// An input that has been given an index for as long as the command runs.
    Indexed {
        index: Index,
        name: String,
        folder: Scratch,
    },
    Boxes {
        ids: Vec<u64>,
        boxes: Vec<Rect>,
    },
}

/// What the join needs of an input.
pub struct Needs {
    /// Whether boxes and ids will not do, whatever the input holds.
    pub an_index: bool,
    pub boxes: bool,
    pub keep: Keep,
}

impl Side {
    /// `own` are the flags of this side alone.
    pub fn open(
        path: &PathBuf,
        own: InputOptions,
        shared: &InputOptions,
        needs: &Needs,
        common: &Common,
    ) -> Result<Self> {
        if let Some(index) = open_index(path)? {
            let message = format!("{}: an index takes no input flags", path.display());
            ensure!(own == InputOptions::default(), Usage(message));
            return Ok(Self::Index(index));
        }
        let options = own.or(shared);
        let mut inputs = Inputs::open(std::slice::from_ref(path), &options)?;
        inputs.shows_progress = !common.quiet;
        inputs.rules.keep = needs.keep.clone();
        let (side, report) = inputs.with_distinct_ids(|inputs| {
            let mut gathered = Gathered::default();
            let mut report = inputs.read(|item| gathered.take(item, needs))?;
            if !needs.an_index && gathered.draft.is_none() && report.crs.is_none() {
                refuse_repeats(&gathered.ids)?;
                return Ok((Self::Boxes { ids: gathered.ids, boxes: gathered.boxes }, report));
            }
            let (builder, folder) = gathered.into_draft()?;
            report.describe(builder, None).finish()?;
            let index = Index::open(index_in(&folder))?;
            // The mapping outlives the name, so a killed join leaves nothing. Windows refuses this.
            let _ = std::fs::remove_dir_all(folder.path());
            Ok((Self::Indexed { index, name: report.names.join(", "), folder }, report))
        })?;
        report.lines().for_each(|line| common.note(line));
        Ok(side)
    }

    pub fn index(&self) -> Option<&Index> {
        match self {
            Self::Index(index) | Self::Indexed { index, .. } => Some(index),
            Self::Boxes { .. } => None,
        }
    }

    /// The user's id for the one that the library gives.
    #[inline]
    pub fn id(&self, given: u64) -> u64 {
        if let Self::Boxes { ids, .. } = self { ids[given as usize] } else { given }
    }

    /// A message with the input's name in the place of its index's.
    pub fn rename(&self, message: String) -> String {
        let Self::Indexed { name, folder, .. } = self else { return message };
        message.replace(&*index_in(folder).to_string_lossy(), name)
    }
}

impl<'a> From<&'a Side> for JoinSide<'a> {
    fn from(side: &'a Side) -> Self {
        match side {
            Side::Index(index) | Side::Indexed { index, .. } => index.into(),
            Side::Boxes { boxes, .. } => boxes.into(),
        }
    }
}

/// The objects of an input: in lists until one turns up that is more than a box.
#[derive(Default)]
struct Gathered {
    ids: Vec<u64>,
    boxes: Vec<Rect>,
    draft: Option<(Builder, Scratch)>,
}

impl Gathered {
    #[inline]
    fn take(&mut self, Item { id, form, payload }: Item, needs: &Needs) -> Result<(), Refusal> {
        if let (Form::Window(rect), None, false) = (&form, &self.draft, needs.an_index) {
            self.boxes.push(rect.finite()?);
            self.ids.push(id);
            return Ok(());
        }
        let (builder, _) = match &mut self.draft {
            Some(draft) => draft,
            None => {
                let draft = std::mem::take(self).into_draft().map_err(Refusal::Other)?;
                self.draft.insert(draft)
            }
        };
        Ok(builder.add_with(id, form.geometry(needs.boxes)?, &payload)?)
    }

    fn into_draft(self) -> Result<(Builder, Scratch)> {
        if let Some(draft) = self.draft {
            return Ok(draft);
        }
        let folder = Scratch::folder().context("cannot create a temporary index; set TMPDIR")?;
        let mut builder = Builder::create(index_in(&folder))?.sync(false);
        self.ids.into_iter().zip(self.boxes).try_for_each(|(id, rect)| builder.add(id, rect))?;
        Ok((builder, folder))
    }
}

fn index_in(folder: &Scratch) -> PathBuf {
    folder.path().join("input.tl")
}

/// The index at `path`, or `None` for an input. A file that is named as an index must be one.
fn open_index(path: &Path) -> Result<Option<Index>> {
    let named = path.extension().is_some_and(|ending| ending == "tl");
    if !named && (path == Path::new("-") || !path.is_file()) {
        return Ok(None);
    }
    match Index::open(path) {
        Err(Error::NotAnIndex { .. } | Error::Io { .. }) if !named => Ok(None),
        opened => Ok(Some(opened?)),
    }
}

fn refuse_repeats(ids: &[u64]) -> Result<(), RepeatedId> {
    if ids.is_sorted_by(|earlier, later| earlier < later) {
        return Ok(());
    }
    let mut sorted = ids.to_vec();
    sorted.par_sort_unstable();
    sorted.windows(2).find(|two| two[0] == two[1]).map_or(Ok(()), |two| Err(RepeatedId(two[0])))
}
