//! Running a script on a simulated disk, while tracking which states of the index the durability
//! guarantees allow.
//!
//! After each step, a [`Trial`] checks what a reader sees. It also records a [`CrashPoint`] for
//! each change to the disk, so that the tests can later cut the power there.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::sync::Arc;

use fastrand::Rng;

use super::script::ScriptStep;
use crate::storage::simulated::{Fault, Simulated, SimulatedDisk, SyncSite};
use crate::storage::{Access, Location};
use crate::wal::log_of;
use crate::{Attribute, AttributeType, Builder, Error, Index, Object, Rect, Result, Value, Writer};

/// The path of the index on the simulated disk.
pub(super) const INDEX_PATH: &str = "/a.tl";

/// The result of a check. An error describes the guarantee that was violated.
pub(super) type CheckResult<T = ()> = std::result::Result<T, String>;

/// An object's box, and the `Debug` text of the list of its values.
type Contents = (Rect, String);

/// What a reader gets when it opens the index.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum IndexState {
    /// There is no index file.
    Missing,
    /// The index opens, and contains these objects by id.
    Objects(Arc<BTreeMap<u64, Contents>>),
    /// Opening, verifying or reading the index fails.
    Unreadable,
}

impl IndexState {
    /// Opens and verifies the index on a copy of `disk`, and returns its state.
    pub(super) fn on(disk: &SimulatedDisk) -> Self {
        let opened = Index::at(&Simulated::new(disk.clone()).location(INDEX_PATH), None);
        Self::of(opened.and_then(|index| index.verify().map(|()| index)))
    }

    /// Returns the state that the result of opening an index represents.
    pub(super) fn of(opened: Result<Index>) -> Self {
        let objects = opened.and_then(|index| {
            let read = |object: Object<'_>| {
                let values = (0..index.attributes().len()).map(|number| object.attribute(number));
                let values: Vec<_> = values.collect::<Result<_>>()?;
                Ok((object.id(), (object.rect()?, format!("{values:?}"))))
            };
            let objects = index.iter().map(|object| read(object?));
            let objects: BTreeMap<u64, Contents> = objects.collect::<Result<_>>()?;
            assert_eq!(index.search(Rect::EVERYWHERE).count()?, objects.len() as u64);
            Ok(objects)
        });
        match objects {
            Ok(objects) => Self::Objects(objects.into()),
            Err(Error::Io { cause, .. }) if cause.kind() == ErrorKind::NotFound => Self::Missing,
            Err(_) => Self::Unreadable,
        }
    }

    pub(super) fn check_is_one_of(&self, allowed: &[Self]) -> CheckResult {
        if allowed.contains(self) { Ok(()) } else { Err(format!("{self:?} is not in {allowed:?}")) }
    }
}

/// The disk at one instant, and the states in which a power cut at that instant may leave the
/// index.
pub(super) struct CrashPoint {
    /// The step that was running.
    pub(super) step: ScriptStep,
    pub(super) disk: SimulatedDisk,
    pub(super) allowed_after_crash: Vec<IndexState>,
}

/// One run of a script on a simulated file system.
pub(super) struct Trial {
    pub(super) system: Simulated,
    pub(super) crash_points: Vec<CrashPoint>,
    /// The number of crash points before the step in which the injected fault occurred.
    points_before_fault: usize,
    location: Location,
    writer: Option<Writer>,
    /// The attributes that a build declares.
    attributes: Vec<Attribute>,
    /// Whether the current writer syncs each commit.
    syncs_commits: bool,
    /// What a reader sees now, if there is no power cut.
    visible: IndexState,
    /// The states that a power cut may leave now: the last durable state, and every state since.
    allowed_after_crash: Vec<IndexState>,
    /// Whether a writer failed to sync an index file that was built without syncing. Later syncs
    /// cannot repair that, so a power cut may damage the file until it is rebuilt.
    /// `docs/durability.md` lists this under "Limits".
    may_stay_damaged: bool,
    random: Rng,
}

/// How a step ended.
enum StepOutcome {
    /// The step took effect, and everything so far is on the disk.
    Durable,
    /// The step took effect, but a power cut may undo it.
    Applied,
    /// The step failed or was skipped, and readers see no change.
    NoEffect,
    /// The step failed, and may or may not have taken effect.
    Unknown,
}

impl Trial {
    /// Starts a trial on `disk`, which must have no unsynced changes. The sync at `omitted_sync`,
    /// if given, will do nothing.
    pub(super) fn on(disk: SimulatedDisk, omitted_sync: Option<SyncSite>) -> Self {
        let (visible, system) = (IndexState::on(&disk), Simulated::new(disk));
        system.state().omitted_sync = omitted_sync;
        Self {
            location: system.location(INDEX_PATH),
            system,
            crash_points: Vec::new(),
            points_before_fault: 0,
            writer: None,
            attributes: Vec::new(),
            syncs_commits: true,
            allowed_after_crash: vec![visible.clone()],
            may_stay_damaged: false,
            visible,
            random: Rng::with_seed(1),
        }
    }

    /// Runs the steps of `script`, and checks what a reader sees after each. Stops early after a
    /// permanent fault or a fault that kills the process.
    pub(super) fn run(&mut self, script: &[ScriptStep]) -> CheckResult {
        for &step in script {
            if self.system.state().fault.is_some() && self.fault().is_none() {
                self.points_before_fault = self.crash_points.len();
            }
            self.run_step(step).map_err(|violation| format!("{step:?}: {violation}"))?;
            if self.fault().is_some_and(|fault| fault != Fault::Once) {
                break;
            }
        }
        Ok(())
    }

    /// Returns the injected fault if it has already occurred.
    pub(super) fn fault(&self) -> Option<Fault> {
        let state = self.system.state();
        state.fault.filter(|&(first, _)| state.calls > first).map(|(_, fault)| fault)
    }

    /// Returns the crash points from the start of the step in which the fault occurred.
    pub(super) fn crash_points_since_fault(&self) -> &[CrashPoint] {
        &self.crash_points[self.points_before_fault..]
    }

    /// Simulates the death of the writer's process, and clears any injected fault. The writer is
    /// dropped while all its file-system calls fail, so it cannot sync.
    pub(super) fn kill(&mut self) {
        self.system.state().fault = Some((0, Fault::Killed));
        self.writer = None;
        self.system.state().fault = None;
    }

    /// Performs one step, checks its effect, and records its crash points.
    fn run_step(&mut self, step: ScriptStep) -> CheckResult {
        let (fault_was_earlier, mut expected) = (self.fault().is_some(), self.visible.clone());
        let outcome = match self.perform(step, &mut expected) {
            Ok(outcome) => outcome,
            Err(error) if self.fault().is_none() => return Err(error.to_string()),
            // A fault in an earlier step must not make this step fail, unless it disabled the
            // writer.
            Err(error) if fault_was_earlier && !matches!(error, Error::WriterDisabled { .. }) => {
                return Err(error.to_string());
            }
            Err(Error::CommitUnknown { .. }) => StepOutcome::Unknown,
            Err(_) if matches!(step, ScriptStep::Build | ScriptStep::BuildUnsynced) => {
                StepOutcome::Unknown
            }
            Err(error) => {
                self.may_stay_damaged |= self.allowed_after_crash.contains(&IndexState::Unreadable)
                    && matches!(error, Error::Io { action: "sync", .. });
                StepOutcome::NoEffect
            }
        };
        let (history, disk) = {
            let mut state = self.system.state();
            (std::mem::take(&mut state.history), state.disk.clone())
        };
        let before = std::mem::replace(&mut self.visible, IndexState::on(&disk));
        match outcome {
            StepOutcome::Durable | StepOutcome::Applied => {
                self.visible.check_is_one_of(&[expected.clone()])?
            }
            StepOutcome::NoEffect => self.visible.check_is_one_of(&[before])?,
            StepOutcome::Unknown => self.visible.check_is_one_of(&[before, expected.clone()])?,
        }

        // During the step, a power cut may leave an earlier state or the new one. After a durable
        // step, it may leave only the new state.
        if !matches!(outcome, StepOutcome::NoEffect) {
            self.allowed_after_crash.push(expected.clone());
        }
        let crash_point = |disk, allowed_after_crash: &[IndexState]| CrashPoint {
            step,
            disk,
            allowed_after_crash: allowed_after_crash.into(),
        };
        self.crash_points
            .extend(history.into_iter().map(|disk| crash_point(disk, &self.allowed_after_crash)));
        if let StepOutcome::Durable = outcome {
            self.may_stay_damaged &= !matches!(step, ScriptStep::Build | ScriptStep::BuildUnsynced);
            self.allowed_after_crash = vec![expected];
            self.allowed_after_crash
                .extend(self.may_stay_damaged.then_some(IndexState::Unreadable));
        }
        self.crash_points.push(crash_point(disk, &self.allowed_after_crash));
        Ok(())
    }

    /// Performs one step. `expected` starts as the current state, and is changed to what a reader
    /// should see if the step succeeds.
    fn perform(&mut self, step: ScriptStep, expected: &mut IndexState) -> Result<StepOutcome> {
        let has_log = self.system.state().disk.listing().contains(&"a.tl.wal");
        let has_index = matches!(expected, IndexState::Objects(_));
        match (step, &mut self.writer) {
            (ScriptStep::UseAttributes, _) => {
                let attributes = [("x", AttributeType::Float), ("label", AttributeType::Text)];
                self.attributes = attributes.map(|(name, kind)| Attribute::new(name, kind)).into();
                return Ok(StepOutcome::NoEffect);
            }
            (ScriptStep::Build | ScriptStep::BuildUnsynced, _) => {
                let sync = step == ScriptStep::Build;
                if !sync && !has_log {
                    self.allowed_after_crash.push(IndexState::Unreadable);
                }
                self.build(sync, expected)?;
                // A build that finds a log always syncs, even if it was asked not to.
                return Ok(if sync || has_log {
                    StepOutcome::Durable
                } else {
                    StepOutcome::Applied
                });
            }
            (ScriptStep::Open | ScriptStep::OpenUnsynced, _) if has_index => {
                self.syncs_commits = step == ScriptStep::Open;
                let options = Writer::options().sync(self.syncs_commits);
                self.writer = Some(Writer::at(&self.location, options)?);
            }
            (ScriptStep::Commit, Some(writer)) => {
                commit(writer, &mut self.random, expected)?;
                return Ok(if self.syncs_commits {
                    StepOutcome::Durable
                } else {
                    StepOutcome::Applied
                });
            }
            (ScriptStep::Sync, Some(writer)) => writer.sync()?,
            (ScriptStep::Compact, Some(writer)) => writer.compact()?,
            (ScriptStep::Close, writer @ Some(_)) => writer.take().map_or(Ok(()), Writer::close)?,
            (ScriptStep::Kill, _) => {
                self.without_faults(|trial| trial.kill());
                return Ok(StepOutcome::Applied);
            }
            (ScriptStep::TearLog | ScriptStep::CorruptLogHeader | ScriptStep::RemoveIndex, _)
                if has_log && has_index =>
            {
                self.without_faults(|trial| trial.damage_files(step, expected));
                return Ok(StepOutcome::Applied);
            }
            // An earlier fault has left no index, log or writer for this step to use.
            _ => return Ok(StepOutcome::NoEffect),
        }
        Ok(StepOutcome::Durable)
    }

    /// Builds an index of a few random objects, and sets `expected` to those objects.
    fn build(&mut self, sync: bool, expected: &mut IndexState) -> Result<()> {
        let objects: BTreeMap<_, _> = (0..6).map(|_| random_object(&mut self.random)).collect();
        let values = |rect| values_at(rect, self.attributes.len());
        let contents =
            objects.iter().map(|(&id, &rect)| (id, (rect, format!("{:?}", values(rect)))));
        *expected = IndexState::Objects(Arc::new(contents.collect()));
        let builder = Builder::at(&self.location, true)?.sync(sync);
        let mut builder = builder.attributes(self.attributes.clone())?;
        for (id, rect) in objects {
            builder.add_with_values(id, rect, &[], &values(rect))?;
        }
        builder.finish()
    }

    /// Performs one of the steps that damage the index's files from outside twolayer.
    fn damage_files(&mut self, step: ScriptStep, expected: &mut IndexState) {
        let log = log_of(&self.location).open(Access::Write).unwrap();
        if step == ScriptStep::RemoveIndex {
            *expected = IndexState::Missing;
            self.location.remove().unwrap();
        } else if step == ScriptStep::TearLog {
            log.write_at(log.len().unwrap(), &[7; 200]).unwrap();
        } else {
            *expected = IndexState::Unreadable;
            log.write_at(0, b"spoilt").unwrap();
        }
    }

    /// Runs `work` with fault injection suspended, and without counting its file-system calls.
    fn without_faults(&mut self, work: impl FnOnce(&mut Self)) {
        let (fault, calls) = {
            let mut state = self.system.state();
            (state.fault.take(), state.calls)
        };
        work(self);
        let mut state = self.system.state();
        (state.fault, state.calls) = (fault, calls);
    }
}

/// Commits a few random inserts and deletes, and applies the same changes to `expected`.
fn commit(writer: &mut Writer, random: &mut Rng, expected: &mut IndexState) -> Result<()> {
    let IndexState::Objects(objects) = expected else { unreachable!("a writer has an index") };
    let attributes = writer.attributes().len();
    let (objects, mut batch) = (Arc::make_mut(objects), writer.batch());
    let mut deletes_match_model = true;
    for is_insert in [false, true, true, false, true] {
        let (id, rect) = random_object(random);
        if is_insert {
            let values = values_at(rect, attributes);
            objects.insert(id, (rect, format!("{values:?}")));
            batch.insert_with_values(id, rect, &[], &values)?;
        } else {
            deletes_match_model &= batch.delete(id)? == objects.remove(&id).is_some();
        }
    }
    // A disabled writer may have an outdated id map, so its answers are checked only if the commit
    // succeeds.
    batch.commit().inspect(|()| assert!(deletes_match_model))
}

/// Returns the values of the object at `point`, for an index with this many attributes.
fn values_at(point: Rect, attributes: usize) -> Vec<Value<'static>> {
    let label = [None, Some(""), Some("taxi")][point.xmin() as usize % 3];
    [point.xmin().into(), label.into()][..attributes].to_vec()
}

/// Returns a random point. There are only 12 ids, so that inserts often replace objects and deletes
/// often find them.
fn random_object(random: &mut Rng) -> (u64, Rect) {
    (random.u64(..12), Rect::point(random.u16(..).into(), 0.0).unwrap())
}
