//! Describing how a join runs.

use std::ops::ControlFlow::Continue;

use twolayer::{Side, Tally};

use super::driver::Join;
use super::error::JoinError;
use super::kind::JoinKind;
use super::operand::Operand;
use super::options::JoinOptions;

impl Join<'_> {
    /// Returns some lines that say how the join runs and why. Their wording may change between
    /// releases. A join that needs exact geometry tests is run in full, to count those tests.
    ///
    /// # Errors
    /// Those listed for [`Join`].
    pub fn explain(&mut self) -> Result<String, JoinError> {
        let (mut lines, mut tally, mut steps) = (Vec::new(), None::<Tally>, 0);
        self.run(&mut |step| {
            let plan = step.join.explain()?;
            if plan.refines {
                *tally.get_or_insert_default() += step.join.tally()?;
            }
            lines.extend((steps == 0).then(|| plan.to_string()));
            steps += 1;
            Ok(Continue(()))
        })?;
        let is_per_right = self.options().per == Some(Side::Right);
        let inputs = self.operands.iter().zip(Side::BOTH.map(Side::name));
        let inputs = inputs.filter(|(operand, _)| operand.description().is_input());
        let inputs = Vec::from_iter(inputs.map(|(operand, side)| match (operand, steps) {
            (Operand::Neighbours(..), _) => {
                let again = if is_per_right { ", and then read it again" } else { "" };
                format!("read the {side} side in batches, and index only its nearest rows{again}")
            }
            (Operand::Indexed(_), _) => format!("index the {side} side in memory"),
            (Operand::Streamed(_), 1) => format!("read the {side} side in one batch"),
            (Operand::Streamed(_), _) => format!("read the {side} side in {steps} batches"),
        }));
        lines.extend((!inputs.is_empty()).then(|| format!("Inputs: {}", inputs.join("; "))));
        lines.extend(describe_rows(self.options()).map(|rows| format!("Rows: {rows}")));
        lines.extend(tally.map(|tally| tally.to_string()));
        Ok(lines.join("\n"))
    }
}

/// Says what the rows of the result are, unless they are the pairs.
fn describe_rows(options: &JoinOptions) -> Option<String> {
    let objects = match (options.per, options.how) {
        (Some(side), _) => format!("every {} object", side.name()),
        (None, JoinKind::Inner) => return None,
        (None, JoinKind::Left) => {
            return Some("the pairs, and each left object that is in none".to_owned());
        }
        (None, JoinKind::Semi) => "each left object that has a match".to_owned(),
        (None, JoinKind::Anti) => "each left object that has no match".to_owned(),
    };
    Some(format!("{objects}; the matches are counted inside the join, and no pairs are made"))
}
