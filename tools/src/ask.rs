//! What `query` and `nearest` share: the things that they are asked about.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use twolayer::{Index, Shape};

use crate::args;
use crate::command::{Common, Usage};
use crate::input::{Form, InputOptions, Inputs, Refusal};

/// The flags are in the group `asked`, which the command makes.
#[derive(Args)]
#[group(skip)]
pub struct Asked {
    /// A box. With XMIN above XMAX it wraps across 180°. In a query, a side may be inf or -inf
    #[arg(long, group = "asked", value_name = "XMIN,YMIN,XMAX,YMAX")]
    #[arg(allow_hyphen_values = true, value_parser = args::window)]
    window: Option<Form>,

    /// A point
    #[arg(long, group = "asked", value_name = "X,Y")]
    #[arg(allow_hyphen_values = true, value_parser = args::point)]
    point: Option<Form>,

    /// Any shape, such as "POLYGON ((0 0, 4 0, 0 3, 0 0))"
    #[arg(long, group = "asked", value_name = "WKT", value_parser = Shape::from_wkt)]
    shape: Option<Shape>,

    /// Each box, point or shape of a file, or of - for standard input
    #[arg(long, group = "asked", value_name = "INPUT")]
    pub queries: Option<PathBuf>,

    /// Treat each stored shape as its bounding box
    #[arg(long)]
    pub boxes: bool,

    /// Ask even if --shape or --queries names another coordinate reference system
    #[arg(long)]
    assume_same_crs: bool,
}

impl Asked {
    pub fn check(&self, input: &InputOptions) -> Result<()> {
        let stray = self.queries.is_none() && *input != InputOptions::default();
        ensure!(!stray, Usage("the input flags describe --queries, which is not given".into()));
        Ok(())
    }

    /// What the command line itself gives, if anything.
    pub fn single(&self, index: &Index) -> Result<Option<Form>> {
        let form = self
            .window
            .clone()
            .or(self.point.clone())
            .or(self.shape.clone().map(|shape| Form::Shape(shape.into())));
        form.iter().try_for_each(|form| check_wrapping(form, index))?;
        let srid = self.shape.as_ref().and_then(Shape::srid).filter(|_| !self.assume_same_crs);
        if let (Some(ours), Some(theirs)) = (srid.map(|srid| format!("EPSG:{srid}")), index.crs()) {
            let advice = "if they agree, use --assume-same-crs";
            ensure!(
                crate::input::crs_agree(&ours, theirs),
                "--shape is in {ours}, but the index is in {theirs}; {advice}"
            );
        }
        Ok(form)
    }

    /// The ids and the forms of `--queries`. One that fails `check` is a bad row.
    pub fn read(
        &self,
        index: &Index,
        check: impl Fn(&Form) -> Result<(), String>,
        input: &InputOptions,
        common: &Common,
    ) -> Result<(Vec<u64>, Vec<Form>)> {
        let (mut ids, mut forms) = (Vec::new(), Vec::new());
        let mut inputs = Inputs::open(self.queries.as_slice(), input)?;
        inputs.shows_progress = !common.quiet;
        inputs.rules.wraps = index.is_geographic();
        inputs.rules.crs = index.crs().filter(|_| !self.assume_same_crs).map(str::to_owned);
        let mut report = inputs.with_any_ids(|inputs| {
            ids.clear();
            forms.clear();
            inputs.read(|item| {
                check(&item.form).map_err(Refusal::Row)?;
                ids.push(item.id);
                forms.push(item.form);
                Ok(())
            })
        })?;
        // Ids that are not numbers would be kept in an index, but are of no use here.
        report.fields.clear();
        report.lines().for_each(|line| common.note(line));
        Ok((ids, forms))
    }
}

/// Fails for a window that wraps, unless the index is geographic.
pub fn check_wrapping(form: &Form, index: &Index) -> Result<()> {
    if let &Form::Wrapping(window) = form {
        let [xmin, _, xmax, _]: [f64; 4] = window.into();
        let message = format!(
            "xmin ({xmin:?}) is greater than xmax ({xmax:?}); a window wraps across 180° only in an index \
             with a CRS of longitude and latitude, such as twolayer-build --crs EPSG:4326 gives"
        );
        ensure!(index.is_geographic(), Usage(message));
    }
    Ok(())
}
