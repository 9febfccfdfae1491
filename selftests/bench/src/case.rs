// SPDX-License-Identifier: GPL-2.0

//! One thing to measure.

use crate::{
    meter::Meter,
    results::{Clock, Row, Unit},
    workloads::Scene,
};
use std::ops::Range;

/// How large the workloads are.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Size {
    /// Small enough for emulation.
    Default,
    Full,
}

impl Size {
    pub fn name(self) -> &'static str {
        match self {
            Self::Default => "default",
            Self::Full => "full",
        }
    }
}

/// Warms up and takes one sample. It runs in a process of its own, and cannot tell which side it is
/// on but through the meter.
pub type Sampler = Box<dyn Fn(&Meter) -> f64>;

pub enum Work {
    /// In a guest of `scripts/vm`. The function runs once, as root and without the module.
    Sampled(Box<dyn Fn() -> Sampler>),
    /// In User-Mode Linux. The case is the mean of these passes, numbered from 0.
    Replayed(Scene, Range<usize>),
}

pub struct Case {
    /// Words joined by dots. The first is the part's name.
    pub name: String,
    pub title: String,
    pub unit: Unit,
    /// Whether samples are taken as an ordinary user.
    pub unprivileged: bool,
    /// Whether a sample takes seconds.
    pub slow: bool,
    /// The module's parameters.
    pub params: String,
    pub work: Work,
}

impl Case {
    pub fn new<S: Fn(&Meter) -> f64 + 'static>(
        name: impl Into<String>,
        title: impl Into<String>,
        prepare: impl Fn() -> S + 'static,
    ) -> Self {
        let prepare = move || Box::new(prepare()) as Sampler;
        Self::of(name, title, Work::Sampled(Box::new(prepare)))
    }

    pub fn of(name: impl Into<String>, title: impl Into<String>, work: Work) -> Self {
        Self {
            name: name.into(),
            title: title.into(),
            unit: Unit::Nanoseconds,
            unprivileged: false,
            slow: false,
            params: String::new(),
            work,
        }
    }

    pub fn slow_if(self, slow: bool) -> Self {
        Self { slow, ..self }
    }

    pub fn in_unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    /// A count does not depend on the clock, so it is taken once.
    pub fn runs_on(&self, clock: Clock) -> bool {
        matches!(self.unit, Unit::Nanoseconds | Unit::Cycles) || clock == Clock::Instructions
    }

    pub fn default_rounds(&self, clock: Clock) -> usize {
        match clock {
            Clock::Instructions => 3,
            _ if self.slow => 4,
            _ => 6,
        }
    }

    pub fn replayed(&self) -> (Scene, Range<usize>) {
        match &self.work {
            Work::Replayed(scene, passes) => (*scene, passes.clone()),
            Work::Sampled(_) => panic!("{} is not a replay", self.name),
        }
    }

    /// A row that has no samples yet.
    pub fn row(&self) -> Row {
        Row::new(&self.name, &self.title, self.unit)
    }
}
