//! Reads a diagram of boxes back from its SVG, as a script would, and checks that nothing collides.

use std::fmt::Debug;

use roxmltree::{Document, Node};
use syndicate_msd_render::text_width;

use crate::tools::Bench;

/// Left, top, right and bottom. A line is an area without an inside.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Area(pub [f32; 4]);

impl Area {
    /// DejaVu Sans at 12 px reaches 10 px above its baseline and 3 px below.
    pub fn of_text([x, y]: [f32; 2], text: &str) -> Area {
        Area([x, y - 10.0, x + text_width(text), y + 3.0])
    }

    /// Touching edges do not count.
    pub fn meets(self, Area(b): Area) -> bool {
        let a = self.0;
        a[0] < b[2] && b[0] < a[2] && a[1] < b[3] && b[1] < a[3]
    }

    pub fn holds(self, Area(b): Area) -> bool {
        let a = self.0;
        a[0] <= b[0] && a[1] <= b[1] && b[2] <= a[2] && b[3] <= a[3]
    }

    pub fn size(self) -> [f32; 2] {
        [self.0[2] - self.0[0], self.0[3] - self.0[1]]
    }

    fn centre(self) -> f32 {
        (self.0[0] + self.0[2]) / 2.0
    }
}

#[derive(Debug, PartialEq)]
pub struct Label {
    pub class: String,
    pub step: u64,
    pub actor: String,
    pub area: Area,
    pub lines: Vec<String>,
}

#[derive(Debug, PartialEq)]
pub struct Cause {
    pub from: u64,
    pub to: u64,
    pub actor: String,
    pub dashed: bool,
    segments: Vec<Area>,
}

#[derive(Debug, PartialEq)]
pub struct Drawing {
    pub view: Area,
    pub boxes: Vec<Label>,
    pub arrows: Vec<Cause>,
    /// Step numbers, times and the legend.
    pub margins: Vec<(Area, String)>,
}

fn number(node: Node, name: &str) -> f32 {
    node.attribute(name).unwrap().parse().unwrap()
}

pub fn rect(node: Node) -> Area {
    let [x, y, width, height] = ["x", "y", "width", "height"].map(|name| number(node, name));
    Area([x, y, x + width, y + height])
}

pub fn text(node: Node) -> (Area, String) {
    let words = node.text().unwrap_or_default();
    (Area::of_text([number(node, "x"), number(node, "y")], words), words.to_owned())
}

pub fn segments(node: Node) -> Vec<Area> {
    let words = node.attribute("d").unwrap().split(['M', 'L', ' ']).skip(1);
    let all: Vec<f32> = words.map(|word| word.parse().unwrap()).collect();
    let span = |p: &[f32]| Area([p[0].min(p[2]), p[1].min(p[3]), p[0].max(p[2]), p[1].max(p[3])]);
    all.windows(4).step_by(2).map(span).collect()
}

pub fn view_box(root: Node) -> Area {
    let sides = root.attribute("viewBox").unwrap().split(' ').map(|n| n.parse().unwrap());
    Area(sides.collect::<Vec<f32>>().try_into().unwrap())
}

/// The things that nothing may be drawn over, from the top down.
pub struct Solids<T> {
    all: Vec<(Area, T)>,
    tallest: f32,
}

impl<T: Debug> Solids<T> {
    /// Panics, naming `what`, if two of them overlap.
    pub fn apart(all: impl Iterator<Item = (Area, T)>, what: &str) -> Solids<T> {
        let mut all = Vec::from_iter(all);
        all.sort_by(|a, b| a.0.0[1].total_cmp(&b.0.0[1]));
        let tallest = all.iter().map(|(area, _)| area.size()[1]).fold(0.0, f32::max);
        let solids = Solids { all, tallest };
        for (area, _) in &solids.all {
            let met = Vec::from_iter(solids.meeting(*area));
            assert!(met.len() <= 1, "{what}: overlap {met:?}");
        }
        solids
    }

    pub fn meeting(&self, area: Area) -> impl Iterator<Item = &(Area, T)> {
        let first = self.all.partition_point(|(other, _)| other.0[1] < area.0[1] - self.tallest);
        let near = self.all[first..].iter().take_while(move |(other, _)| other.0[1] <= area.0[3]);
        near.filter(move |(other, _)| other.meets(area))
    }
}

impl Drawing {
    /// Panics, naming `what`, if anything is drawn over something else or off the page.
    pub fn checked(svg: &str, what: &str) -> Drawing {
        let document = Document::parse(svg).unwrap_or_else(|error| panic!("{what}: {error}"));
        let root = document.root_element();
        let view = view_box(root);
        let (mut boxes, mut arrows, mut margins) = (Vec::new(), Vec::new(), Vec::new());
        let (mut lifelines, mut everything) = (Vec::new(), Vec::new());
        for node in root.children() {
            let get = |name: &str| node.attribute(name).unwrap_or_default().to_owned();
            let step = |name: &str| get(name).parse::<u64>().unwrap();
            let (class, actor) = (get("class"), get("data-actor"));
            match node.tag_name().name() {
                "g" => {
                    let area = rect(node.first_child().unwrap());
                    let texts = node.children().filter(|child| child.has_tag_name("text"));
                    let (areas, lines): (Vec<_>, Vec<_>) = texts.map(text).unzip();
                    assert!(areas.iter().all(|line| area.holds(*line)), "{what}: {lines:?} spills");
                    everything.push(area);
                    boxes.push(Label { class, step: step("data-step"), actor, area, lines });
                }
                "path" => {
                    let segments = segments(node);
                    everything.extend(&segments);
                    if class == "cause" {
                        let (from, to) = (step("data-from"), step("data-to"));
                        let dashed = node.has_attribute("stroke-dasharray");
                        arrows.push(Cause { from, to, actor, dashed, segments });
                    } else if class == "i-lifeline" || class == "i-dying" {
                        // The legend has a horizontal sample.
                        lifelines.extend(segments.iter().filter(|line| line.size()[0] == 0.0));
                    }
                }
                "rect" => everything.push(rect(node)),
                "text" => margins.push(text(node)),
                _ => {}
            }
        }
        everything.extend(margins.iter().map(|(area, _)| area));
        let outside = everything.iter().find(|area| !view.holds(**area));
        assert_eq!(outside, None, "{what}: outside {view:?}");
        assert!(!lifelines.is_empty(), "{what}: no lifelines");
        let drawing = Drawing { view, boxes, arrows, margins };
        drawing.check_collisions(&lifelines, what);
        drawing
    }

    fn check_collisions(&self, lifelines: &[Area], what: &str) {
        let boxes = self.boxes.iter().map(|label| (label.area, &label.lines[0]));
        let margins = self.margins.iter().map(|(area, text)| (*area, text));
        let solids = Solids::apart(boxes.chain(margins), what);
        for arrow in &self.arrows {
            let crossed = arrow.segments.iter().find_map(|segment| solids.meeting(*segment).next());
            assert_eq!(crossed, None, "{what}: crossed by {arrow:?}");
            let ends_at = |label: &Label| {
                let Area([left, y, right, _]) = *arrow.segments.last().unwrap();
                let Area(area) = label.area;
                (right == area[0] || left == area[2]) && area[1] < y && y < area[3]
            };
            let mut targets = self.boxes.iter().filter(|label| label.step == arrow.to);
            assert!(targets.any(ends_at), "{what}: {arrow:?} misses its box");
        }
        // A lane begins at the head that is next above it on the same vertical.
        for line in lifelines {
            let above = |label: &&Label| {
                label.class == "head"
                    && label.area.centre() == line.0[0]
                    && label.area.0[3] <= line.0[1]
            };
            let head = self.boxes.iter().rfind(above);
            let owner = &head.unwrap_or_else(|| panic!("{what}: {line:?} has no head")).actor;
            let covering =
                self.boxes.iter().find(|label| label.area.meets(*line) && label.actor != *owner);
            assert_eq!(covering, None, "{what}: covers the lifeline of {owner}");
        }
    }

    /// Renders with these arguments, and checks the result.
    #[track_caller]
    pub fn of(bench: &Bench, arguments: &str) -> Drawing {
        Drawing::checked(
            &bench.ok(&format!("syndicate-render-msd -t svg --style boxes {arguments}")),
            arguments,
        )
    }

    pub fn class<'a>(&'a self, class: &'a str) -> impl Iterator<Item = &'a Label> {
        self.boxes.iter().filter(move |label| label.class == class)
    }

    /// The names of the lanes, sorted, without the ground.
    pub fn lanes(&self) -> Vec<String> {
        let mut names: Vec<_> = self.class("head").map(|head| head.lines.concat()).collect();
        names.retain(|name| name != "ground");
        names.sort();
        names
    }

    pub fn name(&self, path: &str) -> String {
        self.class("head").find(|head| head.actor == path).unwrap().lines.concat()
    }

    /// Each box of a class, as `actor: text`.
    pub fn told(&self, class: &str) -> Vec<String> {
        self.class(class).map(|label| self.tell(label)).collect()
    }

    fn tell(&self, label: &Label) -> String {
        format!("{}: {}", self.name(&label.actor), label.lines.join(" "))
    }

    /// Each arrow to an event, as `actor -> actor: text`, or with `..>` if it is dashed.
    pub fn influences(&self) -> Vec<String> {
        let tell = |arrow: &Cause| {
            let event = self.class("event").find(|event| event.step == arrow.to)?;
            let shaft = if arrow.dashed { "..>" } else { "->" };
            Some(format!("{} {shaft} {}", self.name(&arrow.actor), self.tell(event)))
        };
        self.arrows.iter().filter_map(tell).collect()
    }
}
