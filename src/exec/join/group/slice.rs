//! The group strategy for an index and a slice. The groups are neighbours in the slice, and their
//! candidates come from the index.

use twolayer_format::Frame;

use super::sketches::{GroupSketches, MAX_GROUP_LEN};
use super::{GroupMatches, GroupPairs, GroupPass};
use crate::exec::join::occupancy::Occupancy;
use crate::exec::join::probe::probe_around;
use crate::exec::join::slice::{Slice, SliceGroup};
use crate::exec::range::{Candidate, find_candidates};
use crate::exec::stop::{Flow, Stop};
use crate::geometry::bbox::{EMPTY, union};

/// If a group has more candidates than this for each of its objects, a window query for each
/// object is faster. That happens where the slice is sparse, or has a few very long boxes.
const MAX_CANDIDATES_PER_OBJECT: usize = 8;
/// An [`Occupancy`] is made if the slice has this many objects for each box of the build side.
const MIN_OBJECTS_PER_MARKED_BOX: usize = 16;

/// Joins the build side with `slice`.
pub(in crate::exec::join) fn join_slice(groups: &GroupPass<'_>, slice: Slice<'_>) -> Flow {
    let pass = groups.pass;
    let order = slice.z_order(pass.level, |frame| occupancy(groups, frame, slice.len()))?;
    slice.for_each_group(&order, MAX_GROUP_LEN, pass.control, pass.share, &|group| {
        groups.task(None, |pairs| join_group(groups, group, pairs))
    })
}

/// Returns a bitmap of the places that the build side reaches, if a slice of this length repays it.
fn occupancy(groups: &GroupPass<'_>, frame: &Frame, slice_len: usize) -> Flow<Option<Occupancy>> {
    let (GroupPass { pass, test, .. }, build) = (groups, groups.pass.build);
    if test.is_on_sphere() || slice_len < MIN_OBJECTS_PER_MARKED_BOX * build.objects().max(128) {
        return Ok(None);
    }
    let boxes = build.boxes(0..build.objects()).map_err(Stop::in_segment(build))?;
    Ok(Occupancy::new(
        (0..boxes.len()).map(|home| frame.sketch(pass.reach(&boxes.get(home)))),
        slice_len,
    ))
}

fn join_group(groups: &GroupPass<'_>, group: SliceGroup, pairs: GroupPairs<'_, '_, '_>) -> Flow {
    let (pass, SliceGroup { positions, boxes }) = (groups.pass, &group);
    let bounds = boxes.iter().copied().fold(EMPTY, union);
    let (build, windows) = (std::slice::from_ref(pass.build), pass.windows_around(&bounds));
    let limit = MAX_CANDIDATES_PER_OBJECT * boxes.len();
    let Some(candidates) = find_candidates(pass.level, build, &windows, groups.test.boxes, limit)?
    else {
        let mut objects = boxes.iter().zip(positions);
        return objects.try_for_each(|(bbox, &at)| probe_around(bbox, at, pairs.undecided));
    };
    let mut sketches = None;
    for Candidate { object, operand } in candidates {
        let home = object.home as u32;
        match groups.match_whole(&bounds, &operand)? {
            Some(false) => {}
            Some(true) => {
                positions.iter().try_for_each(|&at| pairs.results.add_single(home, at))?
            }
            None => {
                let sketches = sketches
                    .get_or_insert_with(|| GroupSketches::of_boxes(pass.level, boxes, &bounds));
                let GroupMatches { results, undecided } = groups.match_each(sketches, &operand)?;
                results.try_for_each(|at| pairs.results.add_single(home, positions[at]))?;
                undecided.try_for_each(|at| pairs.undecided.add_single(home, positions[at]))?;
            }
        }
    }
    Ok(())
}
