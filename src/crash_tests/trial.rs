//! Running a script on a simulated disk, and keeping account of what has been promised.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::sync::Arc;

use fastrand::Rng;

use super::script::Step;
use crate::storage::simulated::{Disk, Fault, Simulated, Site};
use crate::storage::{Access, Location};
use crate::wal::log_of;
use crate::{Builder, Error, Index, Rect, Result, Writer};

pub(super) const NAME: &str = "/a.tl";

/// A promise that was broken.
pub(super) type Verdict<T = ()> = std::result::Result<T, String>;

/// What a reader finds.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Found {
    Nothing,
    Objects(Arc<BTreeMap<u64, Rect>>),
    Unreadable,
}

impl Found {
    pub(super) fn on(disk: &Disk) -> Self {
        let opened = Index::at(&Simulated::new(disk.clone()).location(NAME), None);
        Self::of(opened.and_then(|index| index.verify().map(|()| index)))
    }

    pub(super) fn of(opened: Result<Index>) -> Self {
        let objects = opened.and_then(|index| {
            let objects =
                index.iter().map(|object| object.and_then(|it| Ok((it.id(), it.rect()?))));
            let objects: BTreeMap<u64, Rect> = objects.collect::<Result<_>>()?;
            assert_eq!(index.search(Rect::EVERYWHERE).count()?, objects.len() as u64);
            Ok(objects)
        });
        match objects {
            Ok(objects) => Self::Objects(objects.into()),
            Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::NotFound => Self::Nothing,
            Err(_) => Self::Unreadable,
        }
    }

    pub(super) fn is_among(&self, allowed: &[Self]) -> Verdict {
        if allowed.contains(self) { Ok(()) } else { Err(format!("{self:?} is not in {allowed:?}")) }
    }
}

/// The disk at some instant, and what a power cut may leave then.
pub(super) struct Moment {
    pub(super) step: Step,
    pub(super) disk: Disk,
    pub(super) may_leave: Vec<Found>,
}

pub(super) struct Trial {
    pub(super) system: Simulated,
    pub(super) moments: Vec<Moment>,
    /// How many of them came before the step in which the fault struck.
    unfaulted_moments: usize,
    location: Location,
    writer: Option<Writer>,
    syncs_commits: bool,
    seen: Found,
    /// What a power cut may leave now.
    may_leave: Vec<Found>,
    /// Whether the first sync of a file that came unsynced has failed. No later one makes up for it.
    is_unsyncable: bool,
    random: Rng,
}

/// How a step ended.
enum Outcome {
    /// It has taken effect, and all is on the disk.
    Durable,
    /// It has taken effect.
    Done,
    /// It has failed, and changed nothing.
    Undone,
    /// It has failed, and may have taken effect.
    Unknown,
}

impl Trial {
    /// Starts on a disk that is settled.
    pub(super) fn on(disk: Disk, omitted: Option<Site>) -> Self {
        let (seen, system) = (Found::on(&disk), Simulated::new(disk));
        system.state().omitted = omitted;
        Self {
            location: system.location(NAME),
            system,
            moments: Vec::new(),
            unfaulted_moments: 0,
            writer: None,
            syncs_commits: true,
            may_leave: vec![seen.clone()],
            is_unsyncable: false,
            seen,
            random: Rng::with_seed(1),
        }
    }

    /// Takes the steps, or those up to a lasting fault, and checks what a reader finds after each.
    pub(super) fn run(&mut self, script: &[Step]) -> Verdict {
        for &step in script {
            if self.system.state().fault.is_some() && self.fault().is_none() {
                self.unfaulted_moments = self.moments.len();
            }
            self.take(step).map_err(|broken| format!("{step:?}: {broken}"))?;
            if self.fault().is_some_and(|fault| fault != Fault::Once) {
                break;
            }
        }
        Ok(())
    }

    /// The fault, once it has struck.
    pub(super) fn fault(&self) -> Option<Fault> {
        let state = self.system.state();
        state.fault.filter(|&(first, _)| state.calls > first).map(|(_, fault)| fault)
    }

    pub(super) fn moments_since_fault(&self) -> &[Moment] {
        &self.moments[self.unfaulted_moments..]
    }

    /// Ends the writer's process, and any fault with it.
    pub(super) fn kill(&mut self) {
        self.system.state().fault = Some((0, Fault::Killed));
        self.writer = None;
        self.system.state().fault = None;
    }

    fn take(&mut self, step: Step) -> Verdict {
        let (had_struck, mut aim) = (self.fault().is_some(), self.seen.clone());
        let outcome = match self.attempt(step, &mut aim) {
            Ok(outcome) => outcome,
            Err(error) if self.fault().is_none() => return Err(error.to_string()),
            // A fault that has passed is no reason to fail, except for the writer that it disabled.
            Err(error) if had_struck && !matches!(error, Error::WriterDisabled { .. }) => {
                return Err(error.to_string());
            }
            Err(Error::CommitUnknown { .. }) => Outcome::Unknown,
            Err(_) if matches!(step, Step::Build | Step::BuildUnsynced) => Outcome::Unknown,
            Err(error) => {
                self.is_unsyncable |= self.may_leave.contains(&Found::Unreadable)
                    && matches!(error, Error::Io { action: "sync", .. });
                Outcome::Undone
            }
        };
        let (past, disk) = {
            let mut state = self.system.state();
            (std::mem::take(&mut state.past), state.disk.clone())
        };
        let before = std::mem::replace(&mut self.seen, Found::on(&disk));
        match outcome {
            Outcome::Durable | Outcome::Done => self.seen.is_among(&[aim.clone()])?,
            Outcome::Undone => self.seen.is_among(&[before])?,
            Outcome::Unknown => self.seen.is_among(&[before, aim.clone()])?,
        }

        if !matches!(outcome, Outcome::Undone) {
            self.may_leave.push(aim.clone());
        }
        let moment = |disk, may_leave: &[Found]| Moment { step, disk, may_leave: may_leave.into() };
        self.moments.extend(past.into_iter().map(|disk| moment(disk, &self.may_leave)));
        if let Outcome::Durable = outcome {
            self.is_unsyncable &= !matches!(step, Step::Build | Step::BuildUnsynced);
            self.may_leave = vec![aim];
            self.may_leave.extend(self.is_unsyncable.then_some(Found::Unreadable));
        }
        self.moments.push(moment(disk, &self.may_leave));
        Ok(())
    }

    /// Takes a step, after setting `aim` to what a reader should find if it works.
    fn attempt(&mut self, step: Step, aim: &mut Found) -> Result<Outcome> {
        let has_log = self.system.state().disk.listing().contains(&"a.tl.wal");
        let has_index = matches!(aim, Found::Objects(_));
        match (step, &mut self.writer) {
            (Step::Build | Step::BuildUnsynced, _) => {
                let sync = step == Step::Build;
                if !sync && !has_log {
                    self.may_leave.push(Found::Unreadable);
                }
                self.build(sync, aim)?;
                return Ok(if sync || has_log { Outcome::Durable } else { Outcome::Done });
            }
            (Step::Open | Step::OpenUnsynced, _) if has_index => {
                self.syncs_commits = step == Step::Open;
                let options = Writer::options().sync(self.syncs_commits);
                self.writer = Some(Writer::at(&self.location, options)?);
            }
            (Step::Commit, Some(writer)) => {
                commit(writer, &mut self.random, aim)?;
                return Ok(if self.syncs_commits { Outcome::Durable } else { Outcome::Done });
            }
            (Step::Sync, Some(writer)) => writer.sync()?,
            (Step::Compact, Some(writer)) => writer.compact()?,
            (Step::Close, writer @ Some(_)) => writer.take().map_or(Ok(()), Writer::close)?,
            (Step::Kill, _) => {
                self.unfaulted(|trial| trial.kill());
                return Ok(Outcome::Done);
            }
            (Step::TearLog | Step::SpoilLog | Step::RemoveIndex, _) if has_log && has_index => {
                self.unfaulted(|trial| trial.meddle(step, aim));
                return Ok(Outcome::Done);
            }
            // A fault has taken away what this step needs.
            _ => return Ok(Outcome::Undone),
        }
        Ok(Outcome::Durable)
    }

    fn build(&mut self, sync: bool, aim: &mut Found) -> Result<()> {
        let objects: BTreeMap<_, _> = (0..6).map(|_| any_object(&mut self.random)).collect();
        *aim = Found::Objects(objects.clone().into());
        let mut builder = Builder::at(&self.location, true)?.sync(sync);
        objects.into_iter().try_for_each(|(id, rect)| builder.add(id, rect))?;
        builder.finish()
    }

    /// Does what twolayer never would.
    fn meddle(&mut self, step: Step, aim: &mut Found) {
        let log = log_of(&self.location).open(Access::Write).unwrap();
        if step == Step::RemoveIndex {
            *aim = Found::Nothing;
            self.location.remove().unwrap();
        } else if step == Step::TearLog {
            log.write_at(log.len().unwrap(), &[7; 200]).unwrap();
        } else {
            *aim = Found::Unreadable;
            log.write_at(0, b"spoilt").unwrap();
        }
    }

    /// Runs `work` outside the count of calls.
    fn unfaulted(&mut self, work: impl FnOnce(&mut Self)) {
        let (fault, calls) = {
            let mut state = self.system.state();
            (state.fault.take(), state.calls)
        };
        work(self);
        let mut state = self.system.state();
        (state.fault, state.calls) = (fault, calls);
    }
}

fn commit(writer: &mut Writer, random: &mut Rng, aim: &mut Found) -> Result<()> {
    let Found::Objects(objects) = aim else { unreachable!("a writer has an index") };
    let (objects, mut batch) = (Arc::make_mut(objects), writer.batch());
    let mut agrees = true;
    for is_insert in [false, true, true, false, true] {
        let (id, rect) = any_object(random);
        if is_insert {
            objects.insert(id, rect);
            batch.insert(id, rect)?;
        } else {
            agrees &= batch.delete(id)? == objects.remove(&id).is_some();
        }
    }
    // A disabled writer may be out of date, but then it does not commit.
    batch.commit().inspect(|()| assert!(agrees))
}

fn any_object(random: &mut Rng) -> (u64, Rect) {
    (random.u64(..12), Rect::point(random.u16(..).into(), 0.0).unwrap())
}
