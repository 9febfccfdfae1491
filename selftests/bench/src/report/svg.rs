// SPDX-License-Identifier: GPL-2.0

//! Drawing line and bar charts.

use crate::{statistics::Interval, words::grouped};
use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};
use std::{error::Error, ops::Range};

/// Blue and orange stay apart for colour-blind readers.
const COLOURS: [RGBColor; 2] = [RGBColor(11, 98, 164), RGBColor(200, 86, 10)];
const GRID: RGBColor = RGBColor(223, 227, 232);
const FONT: (&str, u32) = ("sans-serif", 16);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

#[derive(Clone, Copy)]
pub enum Scale {
    /// From 0.
    Linear,
    Logarithmic,
}

/// To plotters every axis is linear, since each kind of its own is another type.
impl Scale {
    fn place(self, value: f64) -> f64 {
        match self {
            Self::Linear => value.max(0.0),
            Self::Logarithmic => value.log10(),
        }
    }

    fn label(self, place: f64) -> String {
        match self {
            Self::Linear => grouped(place.round() as usize),
            Self::Logarithmic => grouped(10_usize.pow(place.round() as u32)),
        }
    }

    /// The places that enclose `values`, and how many ticks leave each a whole number.
    fn span(self, values: impl Iterator<Item = f64> + Clone) -> (Range<f64>, usize) {
        let places = values.map(|value| self.place(value));
        let most = places.clone().fold(1.0, f64::max);
        let span = match self {
            Self::Linear => 0.0..1.04 * most,
            Self::Logarithmic => places.fold(most - 1.0, f64::min).floor()..most.ceil(),
        };
        (span.clone(), 10.min((span.end - span.start) as usize + 1))
    }
}

pub struct Line {
    pub label: String,
    pub colour: usize,
    pub dashed: bool,
    pub points: Vec<(f64, Interval)>,
}

/// A title, the name and scale of the axes across and up, and the lines.
pub type Panel<'a> = (&'a str, [(&'a str, Scale); 2], Vec<Line>);

fn picture(height: usize, draw: impl FnOnce(&Area) -> Drawn) -> String {
    let mut text = String::new();
    let area = SVGBackend::with_string(&mut text, (720, height as u32)).into_drawing_area();
    area.fill(&WHITE).expect("a string has room");
    draw(&area).expect("a string has room");
    drop(area);
    text
}

/// `margins` are the pixels for labels on the left and on the right.
fn frame<'a, 'b>(
    area: &'a Area<'b>,
    title: &str,
    margins: [u32; 2],
) -> ChartBuilder<'a, 'static, SVGBackend<'b>> {
    let mut frame = ChartBuilder::on(area);
    frame.caption(title, (FONT.0, 20, FontStyle::Bold));
    frame.margin(12).margin_right(margins[1]);
    frame.x_label_area_size(48).y_label_area_size(margins[0]);
    frame
}

fn label(area: &Area, text: &str, colour: &RGBColor, side: HPos, (x, y): (i32, i32)) -> Drawn {
    let style = FONT
        .into_font()
        .color(colour)
        .pos(Pos::new(side, VPos::Center));
    Ok(area.draw_text(text, &style, (x, y - area.get_base_pixel().1))?)
}

fn panel(area: &Area, (title, [across, up], lines): &Panel) -> Drawn {
    let points = lines.iter().flat_map(|line| &line.points);
    let x = across.1.span(points.clone().map(|point| point.0));
    let y =
        up.1.span(points.flat_map(|point| [point.1.low, point.1.high]));
    let right = x.0.end;
    let mut chart = frame(area, title, [96, 150]).build_cartesian_2d(x.0, y.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.max_light_lines(0)
        .bold_line_style(GRID)
        .label_style(FONT);
    mesh.x_desc(across.0)
        .x_labels(x.1)
        .y_desc(up.0)
        .y_labels(y.1);
    mesh.x_label_formatter(&|&x| across.1.label(x))
        .y_label_formatter(&|&y| up.1.label(y))
        .draw()?;

    let at = |x, y| (across.1.place(x), up.1.place(y));
    let mut ends = Vec::new();
    for line in lines {
        let (colour, points) = (COLOURS[line.colour], line.points.iter());
        let path = Vec::from_iter(points.clone().map(|(x, y)| at(*x, y.estimate)));
        let mut style = colour.stroke_width(2);
        match line.dashed {
            true => chart.draw_series(DashedLineSeries::new(path.clone(), 6, 4, style))?,
            false => chart.draw_series(LineSeries::new(path.clone(), style))?,
        };
        let whiskers = points.map(|(x, y)| [at(*x, y.low), at(*x, y.high)]);
        chart.draw_series(whiskers.map(|ends| PathElement::new(ends, colour)))?;
        (style.filled, style.stroke_width) = (!line.dashed, 1);
        chart.draw_series(path.iter().map(|&point| Circle::new(point, 4, style)))?;
        ends.push((chart.backend_coord(&(right, path[path.len() - 1].1)), line));
    }
    // Each line is labelled at its end, and clear of the label above.
    ends.sort_by_key(|end| end.0);
    let mut height = 0;
    for ((x, y), line) in ends {
        height = y.max(height + 16);
        label(
            area,
            &line.label,
            &COLOURS[line.colour],
            HPos::Left,
            (x + 10, height),
        )?;
    }
    Ok(())
}

/// One below another. The points show their intervals.
pub fn lines(panels: &[Panel]) -> String {
    picture(400 * panels.len(), |area| {
        let areas = area.split_evenly((panels.len(), 1));
        areas
            .iter()
            .zip(panels)
            .try_for_each(|(area, one)| panel(area, one))
    })
}

/// Ratios, with their intervals and a rule at 1.
pub fn bars(title: &str, axis: &str, bars: &[(String, Interval)]) -> String {
    picture(110 + 24 * bars.len(), |area| {
        let most = bars.iter().map(|bar| bar.1.high).fold(1.1, f64::max);
        let rows = bars.len() as f64;
        let mut chart = frame(area, title, [290, 30]).build_cartesian_2d(0.0..most, -rows..0.0)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0)
            .bold_line_style(GRID)
            .label_style(FONT);
        mesh.x_desc(axis).y_labels(0).draw()?;
        for (index, (name, ratio)) in bars.iter().enumerate() {
            let (y, colour) = (-0.5 - index as f64, COLOURS[usize::from(ratio.low > 1.0)]);
            let corners = [(0.0, y - 0.38), (ratio.estimate, y + 0.38)];
            chart.draw_series([Rectangle::new(corners, colour.filled())])?;
            chart.draw_series([PathElement::new([(ratio.low, y), (ratio.high, y)], BLACK)])?;
            let ((x, y), figure) = (
                chart.backend_coord(&(0.0, y)),
                format!("{:.2}", ratio.estimate),
            );
            label(area, name, &BLACK, HPos::Right, (x - 8, y))?;
            label(area, &figure, &WHITE, HPos::Left, (x + 6, y))?;
        }
        chart.draw_series([PathElement::new([(1.0, -rows), (1.0, 0.0)], BLACK)])?;
        Ok(())
    })
}

#[test]
fn an_axis_starts_at_0_or_spans_whole_decades() {
    let span = |scale: Scale| scale.span([30.0, 700.0].into_iter());
    assert_eq!(span(Scale::Linear).0.start, 0.0);
    assert_eq!(span(Scale::Logarithmic), (1.0..3.0, 3));
}
