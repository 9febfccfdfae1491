// SPDX-License-Identifier: GPL-2.0

//! Drawing line and bar charts.

use crate::{statistics::Interval, words::grouped};

const WIDTH: f64 = 720.0;
const TOP: f64 = 50.0;
/// The room below the plot, for its axis.
const FOOT: f64 = 56.0;
/// With more points than this, their labels would run together.
const MOST_TICKS: usize = 12;
/// Blue and orange stay apart for colour-blind readers.
const COLOURS: [&str; 2] = ["#0b62a4", "#c8560a"];
const INK: &str = "#24292f";
const GRID: &str = "#dfe3e8";

#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    /// From 0.
    Linear,
    Logarithmic,
}

/// Maps values to a range of pixels.
struct Axis {
    scale: Scale,
    ticks: Vec<f64>,
    pixels: [f64; 2],
}

impl Axis {
    /// An axis whose first and last ticks enclose `values`, which are positive.
    fn new(scale: Scale, values: impl Iterator<Item = f64>, pixels: [f64; 2]) -> Self {
        let (least, most) =
            values.fold((f64::MAX, 0.0), |(low, high), x| (x.min(low), x.max(high)));
        let ticks = match scale {
            Scale::Linear => {
                let unit = 10_f64.powf((most / 8.0).log10().floor());
                let mut steps = [1.0, 2.0, 5.0].into_iter().map(|n| n * unit);
                let step = steps.find(|step| most / step <= 8.0).unwrap_or(10.0 * unit);
                (0..=(most / step).ceil() as i32)
                    .map(|n| f64::from(n) * step)
                    .collect()
            }
            Scale::Logarithmic => {
                let first = least.log10().floor() as i32;
                let last = (most.log10().ceil() as i32).max(first + 1);
                (first..=last).map(|power| 10_f64.powi(power)).collect()
            }
        };
        Self {
            scale,
            ticks,
            pixels,
        }
    }

    fn at(&self, value: f64) -> f64 {
        let spread = |x: f64| {
            if self.scale == Scale::Linear {
                x
            } else {
                x.ln()
            }
        };
        let (low, high) = (
            spread(self.ticks[0]),
            spread(self.ticks[self.ticks.len() - 1]),
        );
        let share = ((spread(value) - low) / (high - low)).clamp(0.0, 1.0);
        self.pixels[0] + share * (self.pixels[1] - self.pixels[0])
    }
}

struct Canvas(String);

impl Canvas {
    fn new(title: &str, height: f64) -> Self {
        let mut canvas = Self(format!(
            "<svg xmlns='http://www.w3.org/2000/svg' width='{WIDTH}' height='{height}' \
             viewBox='0 0 {WIDTH} {height}' font-family='sans-serif' font-size='13'>\n\
             <title>{title}</title>\n<rect width='{WIDTH}' height='{height}' fill='white'/>\n"
        ));
        canvas.text(
            (16.0, 22.0),
            INK,
            "font-size='16' font-weight='bold'",
            title,
        );
        canvas
    }

    /// Writes with the middle of the letters at the height given.
    fn text(&mut self, (x, y): (f64, f64), colour: &str, style: &str, text: &str) {
        let (y, text) = (y + 4.5, text.replace('&', "&amp;").replace('<', "&lt;"));
        self.0 += &format!("<text x='{x:.1}' y='{y:.1}' fill='{colour}' {style}>{text}</text>\n");
    }

    fn stroke(&mut self, points: &[(f64, f64)], colour: &str, style: &str) {
        let points: Vec<_> = points
            .iter()
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        let points = points.join(" ");
        self.0 += &format!("<polyline points='{points}' fill='none' stroke='{colour}' {style}/>\n");
    }

    /// Labels `ticks` below the plot, and names the axis.
    fn foot(&mut self, axis: &Axis, bottom: f64, ticks: &[(f64, String)], name: &str) {
        for (tick, label) in ticks {
            self.stroke(&[(axis.at(*tick), TOP), (axis.at(*tick), bottom)], GRID, "");
            self.text(
                (axis.at(*tick), bottom + 15.0),
                INK,
                "text-anchor='middle'",
                label,
            );
        }
        let middle = (axis.pixels[0] + axis.pixels[1]) / 2.0;
        self.text((middle, bottom + 38.0), INK, "text-anchor='middle'", name);
    }

    fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}

pub struct Line {
    pub label: String,
    pub colour: usize,
    pub dashed: bool,
    pub points: Vec<(f64, Interval)>,
}

/// Moves labels, given from the top down, apart until none overlaps.
fn spaced(heights: impl Iterator<Item = f64>) -> Vec<f64> {
    let place = |last: &mut f64, height: f64| {
        *last = height.max(*last + 16.0);
        Some(*last)
    };
    heights.scan(f64::MIN, place).collect()
}

/// Each axis is a name and a scale. A line is labelled at its end, and its points show their intervals.
pub fn lines(title: &str, across: (&str, Scale), up: (&str, Scale), lines: &[Line]) -> String {
    let (left, right, bottom) = (104.0, WIDTH - 150.0, 344.0);
    let points = || lines.iter().flat_map(|line| &line.points);
    let x = Axis::new(across.1, points().map(|point| point.0), [left, right]);
    let y = Axis::new(
        up.1,
        points().flat_map(|point| [point.1.low, point.1.high]),
        [bottom, TOP],
    );
    let mut canvas = Canvas::new(title, bottom + FOOT);

    let mut ticks = Vec::from_iter(lines[0].points.iter().map(|point| point.0));
    if ticks.len() > MOST_TICKS {
        ticks.clone_from(&x.ticks);
    }
    let ticks = Vec::from_iter(ticks.into_iter().map(|x| (x, grouped(x as usize))));
    canvas.foot(&x, bottom, &ticks, across.0);
    for &tick in &y.ticks {
        canvas.stroke(&[(left, y.at(tick)), (right, y.at(tick))], GRID, "");
        canvas.text(
            (left - 8.0, y.at(tick)),
            INK,
            "text-anchor='end'",
            &grouped(tick as usize),
        );
    }
    let upright = "text-anchor='middle' transform='rotate(-90)'";
    canvas.text((-(TOP + bottom) / 2.0, 16.0), INK, upright, up.0);

    let mut ends = Vec::new();
    for line in lines {
        let colour = COLOURS[line.colour];
        let (dashes, fill) = if line.dashed {
            ("stroke-dasharray='6 4'", "white")
        } else {
            ("", colour)
        };
        let path: Vec<_> = line
            .points
            .iter()
            .map(|(at, cost)| (x.at(*at), y.at(cost.estimate)))
            .collect();
        canvas.stroke(&path, colour, &format!("stroke-width='2' {dashes}"));
        for (&(cx, cy), (_, cost)) in path.iter().zip(&line.points) {
            canvas.stroke(&[(cx, y.at(cost.low)), (cx, y.at(cost.high))], colour, "");
            canvas.0 += &format!(
                "<circle cx='{cx:.1}' cy='{cy:.1}' r='3.5' fill='{fill}' stroke='{colour}'/>\n"
            );
        }
        ends.push((path[path.len() - 1].1, colour, &line.label));
    }
    ends.sort_by(|a, b| a.0.total_cmp(&b.0));
    for (height, (_, colour, label)) in spaced(ends.iter().map(|end| end.0)).into_iter().zip(ends) {
        canvas.text((right + 12.0, height), colour, "", label);
    }
    canvas.finish()
}

/// Ratios, with their intervals and a rule at 1.
pub fn bars(title: &str, axis_name: &str, bars: &[(String, Interval)]) -> String {
    const PITCH: f64 = 24.0;
    let (left, bottom) = (300.0, TOP + PITCH * bars.len() as f64);
    let reach = bars.iter().map(|bar| bar.1.high).chain([1.1]);
    let x = Axis::new(Scale::Linear, reach, [left, WIDTH - 30.0]);
    let mut canvas = Canvas::new(title, bottom + FOOT);
    let ticks: Vec<_> = x
        .ticks
        .iter()
        .map(|&tick| (tick, format!("{tick:.1}")))
        .collect();
    canvas.foot(&x, bottom, &ticks, axis_name);
    for (index, (label, ratio)) in bars.iter().enumerate() {
        let y = TOP + PITCH * (index as f64 + 0.5);
        let colour = COLOURS[usize::from(ratio.low > 1.0)];
        canvas.text((left - 8.0, y), INK, "text-anchor='end'", label);
        canvas.stroke(
            &[(left, y), (x.at(ratio.estimate), y)],
            colour,
            "stroke-width='18'",
        );
        canvas.stroke(
            &[(x.at(ratio.low), y), (x.at(ratio.high), y)],
            INK,
            "stroke-width='1.5'",
        );
        canvas.text(
            (left + 6.0, y),
            "white",
            "",
            &format!("{:.2}", ratio.estimate),
        );
    }
    canvas.stroke(&[(x.at(1.0), TOP), (x.at(1.0), bottom)], INK, "");
    canvas.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_axis_starts_at_0_and_has_round_ticks() {
        let axis = Axis::new(Scale::Linear, [1900.0, 8300.0].into_iter(), [100.0, 0.0]);
        assert_eq!(axis.ticks, [0.0, 2000.0, 4000.0, 6000.0, 8000.0, 10_000.0]);
        assert_eq!([0.0, 2500.0].map(|value| axis.at(value)), [100.0, 75.0]);
    }

    #[test]
    fn a_logarithmic_axis_spans_whole_decades() {
        let axis = Axis::new(Scale::Logarithmic, [30.0, 700.0].into_iter(), [0.0, 100.0]);
        assert_eq!(axis.ticks, [10.0, 100.0, 1000.0]);
        assert_eq!(axis.at(100.0).round(), 50.0);
    }

    #[test]
    fn labels_do_not_overlap() {
        assert_eq!(
            spaced([10.0, 12.0, 13.0, 90.0].into_iter()),
            [10.0, 26.0, 42.0, 90.0]
        );
    }
}
