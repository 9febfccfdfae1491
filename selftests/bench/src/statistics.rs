// SPDX-License-Identifier: GPL-2.0

//! Means and ratios, with 95% confidence intervals.

use std::fmt;

/// An estimate and its 95% confidence interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub estimate: f64,
    pub high: f64,
}

/// As in `0.52 (0.50–0.54)`, with the precision that is asked for.
impl fmt::Display for Interval {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (low, high, n) = (self.low, self.high, out.precision().unwrap_or(3));
        write!(out, "{:.n$} ({low:.n$}–{high:.n$})", self.estimate)
    }
}

impl Interval {
    pub fn around(estimate: f64, margin: f64) -> Self {
        Self {
            low: estimate - margin,
            estimate,
            high: estimate + margin,
        }
    }

    pub fn contains(self, value: f64) -> bool {
        (self.low..=self.high).contains(&value)
    }

    fn exp(self) -> Self {
        Self {
            low: self.low.exp(),
            estimate: self.estimate.exp(),
            high: self.high.exp(),
        }
    }
}

/// The 97.5th percentile of Student's t distribution.
fn student(freedom: usize) -> f64 {
    const SMALL: [f64; 7] = [12.706, 4.303, 3.182, 2.776, 2.571, 2.447, 2.365];
    SMALL.get(freedom - 1).copied().unwrap_or_else(|| {
        // The Cornish-Fisher expansion about the normal distribution, in powers of 1/freedom.
        let terms = [1.95996, 2.37227, 2.82250, 2.55585];
        let add = |sum, term| sum / freedom as f64 + term;
        terms.iter().rfold(0.0, add)
    })
}

/// The arithmetic mean, of two samples or more.
pub fn mean(samples: &[f64]) -> Option<Interval> {
    let freedom = samples.len().checked_sub(1).filter(|&n| n > 0)?;
    let count = samples.len() as f64;
    let estimate = samples.iter().sum::<f64>() / count;
    let squares: f64 = samples.iter().map(|x| (x - estimate).powi(2)).sum();
    let margin = student(freedom) * (squares / freedom as f64 / count).sqrt();
    estimate
        .is_finite()
        .then_some(Interval::around(estimate, margin))
}

/// The geometric mean, of two positive samples or more. Noise multiplies a time, so this suits costs.
pub fn geometric_mean(samples: &[f64]) -> Option<Interval> {
    let logarithms: Vec<_> = samples.iter().map(|sample| sample.ln()).collect();
    mean(&logarithms).map(Interval::exp)
}

/// The geometric mean of each round's ratio. What slows both samples of a round cancels.
pub fn ratio(numerators: &[f64], denominators: &[f64]) -> Option<Interval> {
    geometric_mean(&quotients(numerators, denominators)?)
}

/// Each round's ratio.
pub fn quotients(numerators: &[f64], denominators: &[f64]) -> Option<Vec<f64>> {
    let pairs = numerators.iter().zip(denominators);
    (numerators.len() == denominators.len()).then(|| pairs.map(|(n, d)| n / d).collect())
}

/// The geometric mean of positive samples, without their lowest and highest fifths, so that a few
/// disturbed rounds do not move it. The interval is Tukey and McLaughlin's.
pub fn trimmed(samples: &[f64]) -> Option<Interval> {
    let mut logarithms: Vec<_> = samples.iter().map(|sample| sample.ln()).collect();
    logarithms.sort_by(f64::total_cmp);
    let (count, cut) = (samples.len(), samples.len() / 5);
    let kept = &logarithms[cut..count - cut];
    let estimate = mean(kept)?.estimate;
    let (least, most) = (kept[0], kept[kept.len() - 1]);
    let clamped: Vec<_> = logarithms.iter().map(|x| x.clamp(least, most)).collect();
    let centre = mean(&clamped)?.estimate;
    let squares: f64 = clamped.iter().map(|x| (x - centre).powi(2)).sum();
    let freedom = kept.len() - 1;
    let margin = student(freedom) * (squares / (freedom * kept.len()) as f64).sqrt();
    Some(Interval::around(estimate, margin).exp())
}

/// That of each round's ratio.
pub fn trimmed_ratio(numerators: &[f64], denominators: &[f64]) -> Option<Interval> {
    trimmed(&quotients(numerators, denominators)?)
}

/// The middle one of `samples`, which is not empty.
pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    (samples[(samples.len() - 1) / 2] + samples[samples.len() / 2]) / 2.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_near(found: f64, wanted: f64) {
        assert!((found - wanted).abs() < 1e-3, "{found} is not {wanted}");
    }

    #[test]
    fn percentiles_agree_with_the_tables() {
        let wanted = [4.303, 2.306, 2.228, 2.042, 1.962];
        for (freedom, wanted) in [2, 8, 10, 30, 999].into_iter().zip(wanted) {
            assert_near(student(freedom), wanted);
        }
    }

    #[test]
    fn a_mean_worked_by_hand() {
        let mean = mean(&[1.0, 2.0, 3.0, 4.0, 5.0]).unwrap();
        assert_near(mean.estimate, 3.0);
        assert_near(mean.high, 3.0 + 2.776 * 0.5_f64.sqrt());
        assert_near(mean.low, 3.0 - 2.776 * 0.5_f64.sqrt());
    }

    #[test]
    fn drift_between_rounds_cancels() {
        let ratio = ratio(&[5.0, 50.0, 500.0], &[10.0, 100.0, 1000.0]).unwrap();
        assert_near(ratio.low, 0.5);
        assert_near(ratio.high, 0.5);
    }

    #[test]
    fn the_interval_holds_the_truth_19_times_in_20() {
        let mut random = harness::dice::Dice(1);
        let mut term = || random.below(1000) as f64 / 1e4;
        let mut noise = || (0..12).map(|_| term()).sum::<f64>().exp();
        let mut trial = || {
            let sides = [0.7, 1.0].map(|cost| [(); 4].map(|()| cost * noise()));
            ratio(&sides[0], &sides[1]).unwrap().contains(0.7)
        };
        let held = (0..10_000).filter(|_| trial()).count();
        assert!((9400..9600).contains(&held), "{held}");
    }

    #[test]
    fn a_trimmed_interval_holds_the_truth_despite_outliers() {
        let mut random = harness::dice::Dice(1);
        let mut noise = || {
            let usual: f64 = (0..12).map(|_| random.below(1000) as f64 / 1e5).sum();
            usual.exp() * if random.one_in(30) { 5.0 } else { 1.0 }
        };
        let mut trial = || {
            let sides = [0.7, 1.0].map(|cost| [(); 20].map(|()| cost * noise()));
            trimmed_ratio(&sides[0], &sides[1]).unwrap()
        };
        let trials: Vec<_> = (0..10_000).map(|_| trial()).collect();
        let held = trials.iter().filter(|ratio| ratio.contains(0.7)).count();
        assert!((9350..9650).contains(&held), "{held}");
        let widths = trials.iter().map(|ratio| ratio.high - ratio.low);
        assert!(median(widths.collect()) < 0.02);
    }

    #[test]
    fn too_little_gives_no_interval() {
        assert_eq!(mean(&[]), None);
        assert_eq!(mean(&[1.0]), None);
        assert_eq!(trimmed(&[]), None);
        assert_eq!(ratio(&[1.0, 2.0, 3.0], &[1.0, 2.0]), None);
        assert_eq!(ratio(&[1.0, 2.0], &[0.0, 2.0]), None);
    }

    #[test]
    fn medians() {
        assert_eq!(median(vec![9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(vec![9.0, 1.0, 2.0, 4.0]), 3.0);
    }
}
