//! A story as the source of a sequence diagram.

use syndicate_runtime::trace::Payload;
use syndicate_runtime::{Escaped, Event};
use syndicate_tracer_format::line::describe;

use crate::story::{Moment, Story, What};

#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Mermaid,
    PlantUml,
}

impl Dialect {
    pub fn draw(self, story: &Story) -> String {
        let mut lines = vec![self.pick("sequenceDiagram", "@startuml").to_owned()];
        for (at, lane) in story.lanes.iter().enumerate() {
            let blank = lane.label.trim().is_empty();
            let label =
                self.escape(&if blank { lane.path.to_string() } else { lane.label.clone() });
            lines.push(match self {
                Dialect::Mermaid => format!("participant a{at} as {label}"),
                Dialect::PlantUml => format!("participant \"{label}\" as a{at}"),
            });
        }
        let mut folds = story.folds.iter().peekable();
        for (at, moment) in story.moments.iter().enumerate() {
            if let Some(fold) = folds.peek().filter(|fold| fold.moments.start == at) {
                let varies = if fold.varies { ", with other numbers" } else { "" };
                let scattered = match (fold.scattered, fold.among_others) {
                    (_, true) => " here and among their like",
                    (true, _) => " here and later",
                    _ => "",
                };
                lines.push(format!("loop {} times{scattered}{varies}", fold.count));
            }
            self.moment(moment, &mut lines);
            if folds.next_if(|fold| fold.moments.end == at + 1).is_some() {
                lines.push("end".to_owned());
            }
        }
        lines.push(self.pick("", "@enduml\n").to_owned());
        lines.join("\n")
    }

    fn pick<'a>(self, mermaid: &'a str, plantuml: &'a str) -> &'a str {
        if self == Dialect::Mermaid { mermaid } else { plantuml }
    }

    fn moment(self, moment: &Moment, lines: &mut Vec<String>) {
        let Some(words) = words(&moment.what) else { return };
        let guess = if moment.guess { " (guess)" } else { "" };
        let (lane, text) = (moment.lane, self.escape(&format!("{} {words}{guess}", moment.step)));
        if moment.links.is_empty() {
            lines.push(format!("note over a{lane}: {text}"));
        }
        lines.extend(moment.links.iter().map(|link| {
            let arrow = if link.indirect { "-->>" } else { "->>" };
            format!("a{} {arrow} a{lane}: {text}", link.lane)
        }));
    }

    /// Whatever is not known to be harmless is written as a character code.
    fn escape(self, text: &str) -> String {
        let mut escaped = String::with_capacity(text.len());
        for c in text.chars() {
            let code = u32::from(c);
            match self {
                _ if c == '\n' => escaped.push_str(self.pick("<br/>", "\\n")),
                _ if c.is_ascii_alphanumeric() || " (),?".contains(c) => escaped.push(c),
                Dialect::Mermaid => escaped.push_str(&format!("#{code};")),
                // Older releases cut a code down to 16 bits.
                Dialect::PlantUml if code > 0xffff => escaped.push(c),
                Dialect::PlantUml => escaped.push_str(&format!("<U+{code:04X}>")),
            }
        }
        escaped
    }
}

fn words(what: &What) -> Option<String> {
    Some(match what {
        What::Birth => "starts".to_owned(),
        What::Action(Payload::Patch(patch)) | What::Event(Event::Patch(patch))
            if patch.is_empty() =>
        {
            "empty patch".to_owned()
        }
        What::Action(Payload::Message(body)) => format!("sends {body}"),
        What::Action(Payload::Patch(patch)) => format!("patches\n{patch}"),
        What::Action(action) => format!("requests {}", describe(action)),
        What::Event(Event::Message(body)) => format!("receives {body}"),
        What::Event(Event::Patch(patch)) => format!("learns\n{patch}"),
        What::Stage(text) => text.clone(),
        What::Stimulus(source) => format!("is woken by {source}"),
        What::Log(level, text) => format!("logs {}: {}", level.name(), Escaped(text)),
        What::Crash(crash) => format!("crashes: {}", Escaped(&crash.error)),
        What::Discard(discard) => discard.to_string(),
        What::Write(write) => write.to_string(),
        What::Work(work) => work.to_string(),
        What::Failure(work) => work.failure().to_string(),
        What::Gap(gap) => format!("gap: {gap}"),
        What::Unfinished => "this turn never ended".to_owned(),
        What::Exit => "exits".to_owned(),
        What::TurnBegin | What::TurnEnd | What::Removed => return None,
    })
}
