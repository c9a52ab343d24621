//! Reads a diagram of arrows or a map back from its SVG, and checks that nothing collides.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::{Document, Node};

use crate::drawing::{Area, Drawing, Solids, rect, segments, text, view_box};
use crate::tools::Bench;

#[derive(Debug, PartialEq)]
pub struct Part {
    pub class: String,
    pub steps: Vec<u64>,
    pub actor: String,
    pub area: Area,
    pub text: String,
    pub title: String,
    /// The inks and outlines of its marks, moved to the corner of its area.
    pub marks: Vec<String>,
}

impl Part {
    pub fn top(&self) -> f32 {
        self.area.0[1]
    }

    pub fn centre(&self) -> f32 {
        (self.area.0[0] + self.area.0[2]) / 2.0
    }
}

#[derive(Debug, PartialEq)]
pub struct Line {
    pub from: u64,
    pub to: u64,
    pub actor: String,
    pub dashed: bool,
    pub is_bent: bool,
    pub starts_with_ring: bool,
    segments: Vec<Area>,
}

#[derive(Debug, PartialEq)]
pub struct Sheet {
    pub size: [f32; 2],
    pub parts: Vec<Part>,
    pub lines: Vec<Line>,
    /// Step numbers, times, pauses and the legend.
    pub margins: Vec<(Area, String)>,
    pub bands: Vec<Area>,
}

fn part(node: Node, what: &str) -> Part {
    let get = |name: &str| node.attribute(name).unwrap_or_default();
    let children = |name: &'static str| node.children().filter(move |it| it.has_tag_name(name));
    assert!(
        node.first_child().unwrap().has_tag_name("rect") && children("rect").count() == 1,
        "{what}"
    );
    let area = rect(node.first_child().unwrap());
    let (areas, words): (Vec<_>, Vec<_>) = children("text").map(text).unzip();
    for (at, own) in areas.iter().enumerate() {
        assert!(
            area.holds(*own) && !areas[..at].iter().any(|it| it.meets(*own)),
            "{what}: {words:?} spills"
        );
    }
    let steps = Some(get("data-steps")).filter(|it| !it.is_empty()).unwrap_or(get("data-step"));
    let outline = |path: Node| {
        let sizes = segments(path).into_iter().map(Area::size);
        format!("{} {:?}", path.attribute("class").unwrap(), Vec::from_iter(sizes))
    };
    Part {
        class: get("class").into(),
        steps: steps.split_whitespace().map(|step| step.parse().unwrap()).collect(),
        actor: get("data-actor").into(),
        area,
        text: words.join(" "),
        title: children("title").next().unwrap().text().unwrap_or_default().into(),
        marks: children("path").map(outline).collect(),
    }
}

fn line(node: Node) -> Line {
    let [from, to] =
        ["data-from", "data-to"].map(|name| node.attribute(name).unwrap().parse().unwrap());
    let segments = segments(node);
    Line {
        from,
        to,
        actor: node.attribute("data-actor").unwrap().into(),
        dashed: node.has_attribute("stroke-dasharray"),
        is_bent: segments.iter().any(|it| it.size()[1] > 0.0),
        starts_with_ring: node.has_attribute("marker-start"),
        segments,
    }
}

impl Sheet {
    /// Panics, naming `what`, if anything is drawn over something else or off the page.
    pub fn checked(svg: &str, what: &str) -> Sheet {
        let document = Document::parse(svg).unwrap_or_else(|error| panic!("{what}: {error}"));
        let root = document.root_element();
        let view = view_box(root);
        let of = |name: &'static str| root.children().filter(move |it| it.has_tag_name(name));
        let sheet = Sheet {
            size: view.size(),
            parts: of("g").map(|node| part(node, what)).collect(),
            lines: of("path")
                .filter(|it| it.attribute("class") == Some("cause"))
                .map(line)
                .collect(),
            margins: of("text").map(text).collect(),
            bands: of("rect")
                .filter(|it| it.attribute("class") == Some("i-band") && it.has_attribute("rx"))
                .map(rect)
                .collect(),
        };
        let flows = of("g").filter(|it| it.attribute("class") == Some("flow"));
        let routes =
            flows.map(|flow| segments(flow.children().find(|it| it.has_tag_name("path")).unwrap()));
        sheet.check_collisions(view, &routes.flatten().collect::<Vec<_>>(), what);
        sheet
    }

    fn check_collisions(&self, view: Area, routes: &[Area], what: &str) {
        let parts = self.parts.iter().map(|it| (it.area, (&it.title, !it.text.is_empty())));
        let all = parts.chain(self.margins.iter().map(|(area, text)| (*area, (text, true))));
        for (area, (title, _)) in all.clone() {
            assert!(view.holds(area), "{what}: {title} is off the page");
        }
        let solids = Solids::apart(all, what);
        // A late arrow runs down behind the labels. No other part of a line may touch words.
        let level =
            self.lines.iter().flat_map(|line| &line.segments).filter(|it| it.size()[1] == 0.0);
        for segment in level.chain(routes) {
            assert!(view.holds(*segment), "{what}: {segment:?} is off the page");
            assert_eq!(
                solids.meeting(*segment).find(|(_, (_, has_words))| *has_words),
                None,
                "{what}: crossed by {segment:?}"
            );
        }
    }

    /// Checks that this tells all that the boxes of the same story do, and in the same order for each actor.
    pub fn check_against(&self, boxes: &Drawing, what: &str) {
        let mut tops = BTreeMap::<(&str, u64), f32>::new();
        for part in &self.parts {
            part.steps
                .iter()
                .for_each(|step| _ = tops.entry((&part.class, *step)).or_insert(part.top()));
        }
        let mut lowest = BTreeMap::<&str, f32>::new();
        for label in boxes
            .boxes
            .iter()
            .filter(|label| label.class != "head" && !label.lines[0].ends_with(" times,"))
        {
            let top = tops.get(&(label.class.as_str(), label.step));
            let top = *top.unwrap_or_else(|| panic!("{what}: {label:?} is left out"));
            let before = lowest.insert(&label.actor, top).unwrap_or(0.0);
            assert!(before <= top, "{what}: {label:?} is drawn before what came earlier");
        }
        let drawn: BTreeSet<_> =
            self.lines.iter().map(|it| (it.from, it.to, &it.actor, it.dashed)).collect();
        let told: BTreeSet<_> =
            boxes.arrows.iter().map(|it| (it.from, it.to, &it.actor, it.dashed)).collect();
        let messages: BTreeSet<u64> = boxes
            .class("event")
            .filter(|it| !it.lines[0].starts_with(['+', '-', 'n']))
            .map(|it| it.step)
            .collect();
        let missing = told.difference(&drawn).find(|(_, to, ..)| messages.contains(to));
        assert_eq!(missing, None, "{what}: a message has no arrow");
    }

    /// Renders with these arguments, and checks the result.
    #[track_caller]
    pub fn of(bench: &Bench, arguments: &str) -> Sheet {
        Sheet::checked(&bench.ok(&format!("syndicate-render-msd -t svg {arguments}")), arguments)
    }

    pub fn class<'a>(&'a self, class: &'a str) -> impl Iterator<Item = &'a Part> {
        self.parts.iter().filter(move |part| part.class == class)
    }

    pub fn texts(&self, class: &str) -> Vec<String> {
        self.class(class).map(|part| part.text.clone()).filter(|text| !text.is_empty()).collect()
    }

    #[track_caller]
    pub fn saying<'a>(&'a self, class: &'a str, words: &str) -> &'a Part {
        let found = self.class(class).find(|part| part.text.contains(words));
        found.unwrap_or_else(|| panic!("no {class} says {words}: {:#?}", self.texts(class)))
    }

    /// The arrows that leave a row.
    pub fn lines_from(&self, row: &Part) -> Vec<&Line> {
        self.lines.iter().filter(|line| line.from == row.steps[0]).collect()
    }

    pub fn head_of(&self, line: &Line) -> &Part {
        self.class("event").find(|head| head.steps.contains(&line.to)).unwrap()
    }

    /// The heads from the left, without the ground's.
    pub fn lanes(&self) -> Vec<&str> {
        let mut heads: Vec<_> = self.class("head").filter(|head| head.text != "ground").collect();
        heads.sort_by(|a, b| a.area.0[0].total_cmp(&b.area.0[0]));
        heads.into_iter().map(|head| head.text.as_str()).collect()
    }

    pub fn has_margin(&self, words: &str) -> bool {
        self.margins.iter().any(|(_, text)| text.contains(words))
    }
}
