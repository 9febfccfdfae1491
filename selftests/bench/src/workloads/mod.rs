// SPDX-License-Identifier: GPL-2.0

//! What the cycles clock replays.

pub mod company;
pub mod programs;
mod synthetic;

use crate::{error::Result, uml::replay::Replay};
use company::Company;
use programs::Program;

/// More than a first-level cache holds. The second level turns over in some tens of lookups.
const DISTURBANCE: u64 = 64 << 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Workload {
    Hot(usize),
    Relative,
    Absolute,
    /// Among so many files, or all.
    Random(Option<usize>),
    Zipf,
    Once,
    UncachedHot,
    UncachedScan,
    Recorded(Program),
}

/// What one boot replays.
#[derive(Clone, Copy, PartialEq)]
pub struct Scene {
    pub workload: Workload,
    /// The bytes of other memory that are read before each lookup.
    pub disturb: u64,
    pub company: Option<Company>,
}

impl Workload {
    /// On one CPU.
    pub fn alone(self) -> Scene {
        Scene {
            workload: self,
            disturb: 0,
            company: None,
        }
    }

    pub fn disturbed(self) -> Scene {
        Scene {
            disturb: DISTURBANCE,
            ..self.alone()
        }
    }
}

/// Makes replays, and keeps what several of them need.
#[derive(Default)]
pub struct Maker {
    linux: Option<synthetic::Linux>,
    /// The latest, since a program's cases are neighbours.
    recording: Option<(Program, Replay)>,
}

impl Maker {
    fn linux(&mut self) -> Result<&synthetic::Linux> {
        if self.linux.is_none() {
            self.linux = Some(synthetic::Linux::read()?);
        }
        Ok(self.linux.as_ref().expect("just read"))
    }

    fn recorded(&mut self, program: Program) -> Result<Replay> {
        let replay = match self.recording.take() {
            Some((recorded, replay)) if recorded == program => replay,
            _ => program.record()?,
        };
        self.recording = Some((program, replay.clone()));
        Ok(replay)
    }

    /// The replay has one pass.
    pub fn make(&mut self, scene: Scene) -> Result<Replay> {
        let replay = match scene.workload {
            Workload::Hot(depth) => synthetic::hot(depth),
            Workload::UncachedHot => synthetic::uncached_hot(),
            Workload::Relative => self.linux()?.relative(),
            Workload::Absolute => self.linux()?.absolute(),
            Workload::Random(files) => self.linux()?.random(files),
            Workload::Zipf => self.linux()?.zipf(),
            Workload::Once => self.linux()?.once(),
            Workload::UncachedScan => self.linux()?.uncached(),
            Workload::Recorded(program) => self.recorded(program)?,
        };
        Ok(match scene.company {
            Some(company) => company.join(replay),
            None => replay,
        })
    }
}
