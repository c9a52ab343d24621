//! Details of the chosen actor or edge, and the causes of the chosen step.

use eframe::egui::{Button, CollapsingHeader, Label, RichText, ScrollArea, Ui};
use syndicate_msd_render::Ink;
use syndicate_runtime::trace::{ActorPath, FieldState, Step};
use syndicate_runtime::{Escaped, Event, Symbol, Term};
use syndicate_tracer::{Reason, Store, explain_stored};

use super::palette::{Palette, amount, time};
use super::text::shorten;
use super::throttle::Throttle;
use super::{Choice, Focus};
use crate::model::{Model, Recent};

/// How many assertions, interests or facets are listed.
const LISTED: usize = 100;
/// The most lines of an explanation.
const CAUSES: usize = 40;

#[derive(Default)]
pub(super) struct Inspector {
    /// The lists of one actor as of one step. Printing a large set takes a while.
    lists: Option<(ActorPath, Option<Step>, [Listing; 3])>,
    throttle: Throttle,
    causes: Option<(Step, Vec<Reason>)>,
}

/// The first lines, and how many there are in all.
type Listing = (Vec<String>, usize);

fn code(text: &str) -> RichText {
    RichText::new(shorten(text, 400)).monospace()
}

fn section(ui: &mut Ui, title: &str, (lines, count): &Listing) {
    CollapsingHeader::new(format!("{title} ({count})")).id_salt(title).default_open(true).show(
        ui,
        |ui| {
            lines.iter().for_each(|line| _ = ui.add(Label::new(code(line)).wrap()));
            if *count > lines.len() {
                ui.weak(format!("and {} more", count - lines.len()));
            }
        },
    );
}

/// A list of steps to choose from, the latest first.
fn steps<T>(
    ui: &mut Ui,
    title: &str,
    recent: &Recent<T>,
    focus: &mut Focus,
    text: impl Fn(&T) -> String,
) {
    CollapsingHeader::new(title).default_open(true).show(ui, |ui| {
        ui.weak(if recent.0.is_empty() { "None." } else { "Click one to see why it happened." });
        for (step, item) in recent.0.iter().rev() {
            let text = code(&format!("{step} {}", text(item)));
            if ui.add(Button::selectable(focus.step == Some(*step), text).truncate()).clicked() {
                focus.step = Some(*step);
            }
        }
    });
}

fn events(ui: &mut Ui, title: &str, recent: &Recent<Event>, model: &Model, focus: &mut Focus) {
    steps(ui, title, recent, focus, |event| match event {
        Event::Message(body) => {
            model.cast.glossary().spell_out(body).unwrap_or_else(|| body.to_string())
        }
        Event::Patch(patch) => patch.to_string().replace('\n', "  "),
    });
}

impl Inspector {
    pub(super) fn show(&mut self, ui: &mut Ui, model: &Model, store: &Store, focus: &mut Focus) {
        ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
            let Some(choice) = focus.choice.clone() else { return };
            let title = match &choice {
                Choice::Actor(path) => model.cast.label(path),
                Choice::Edge(from, to) => {
                    format!("{} → {}", model.cast.label(from), model.cast.label(to))
                }
            };
            ui.add_space(4.0);
            ui.add(Label::new(RichText::new(shorten(&title, 200)).heading()).wrap());
            focus.step.into_iter().for_each(|step| self.causes(ui, store, step));
            match &choice {
                Choice::Actor(path) => self.actor(ui, model, path, focus),
                Choice::Edge(from, to) => match model.edge(from, to) {
                    Some(edge) => {
                        ui.label(format!(
                            "{} events a second",
                            amount(model.per_second(edge.events))
                        ));
                        events(ui, "What flowed", &edge.recent, model, focus);
                    }
                    None => _ = ui.weak("Nothing has flowed straight between these two lately."),
                },
            }
        });
    }

    fn causes(&mut self, ui: &mut Ui, store: &Store, step: Step) {
        self.causes.take_if(|(explained, _)| *explained != step);
        let (_, reasons) = self.causes.get_or_insert_with(|| {
            (step, explain_stored(store, None, step, false, CAUSES).unwrap_or_default())
        });
        CollapsingHeader::new(format!("Why step {step}")).id_salt("why").default_open(true).show(
            ui,
            |ui| {
                for reason in &*reasons {
                    ui.horizontal_top(|ui| {
                        ui.add_space(10.0 * reason.depth.min(8) as f32);
                        ui.vertical(|ui| {
                            ui.add(
                                Label::new(code(&format!("{} {}", reason.step, reason.text)))
                                    .wrap(),
                            );
                            reason.location.iter().for_each(|location| {
                                _ = ui.add(
                                    Label::new(RichText::new(location).weak().small()).truncate(),
                                )
                            });
                        });
                    });
                }
            },
        );
    }

    fn actor(&mut self, ui: &mut Ui, model: &Model, path: &ActorPath, focus: &mut Focus) {
        let place = model
            .cast
            .identity(path)
            .and_then(|identity| identity.location)
            .map(|at| format!(", spawned at {at}"));
        ui.add(
            Label::new(RichText::new(format!("{path}{}", place.unwrap_or_default())).weak()).wrap(),
        );
        let Some(actor) = model.actor(path) else {
            ui.weak("It is not alive at this moment.");
            return;
        };
        actor.crash.iter().for_each(|error| {
            _ = ui.colored_label(
                Palette::of(ui).stroke(Ink::Crash),
                format!("Crashed: {}", shorten(error, 600)),
            )
        });
        let busy = if model.timeless {
            String::new()
        } else {
            format!(", busy for {}", time(actor.busy_nanos as f64))
        };
        ui.label(format!("{} events{busy}", actor.event_count));
        if model.state.is_doubtful() {
            ui.weak("Records are missing, so this may be out of date.");
        }

        let resident = model.state.actor(path);
        let stale = self.lists.as_ref().is_some_and(|(_, step, _)| *step != model.step);
        if self.throttle.is_due(ui, stale)
            || self.lists.as_ref().is_none_or(|(listed, ..)| listed != path)
        {
            let terms = resident.map(|resident| resident.asserted().terms()).unwrap_or_default();
            let spell_out = |term: &Term| {
                let named = model.cast.glossary().spell_out(&term.pattern);
                named.filter(|_| term.except.is_empty()).unwrap_or_else(|| term.to_string())
            };
            let [assertions, interests] = [false, true].map(|interests| {
                let own = || {
                    terms
                        .iter()
                        .filter(|term| (term.pattern.label() == Some(Symbol::OBSERVE)) == interests)
                };
                (own().take(LISTED).map(spell_out).collect(), own().count())
            });
            let fields = resident.map(|resident| resident.fields()).unwrap_or_default();
            let field = |it: &FieldState| {
                format!("{} = {}", Escaped(&it.field.name), spell_out(&it.value.clone().into()))
            };
            let fields = (fields.iter().take(LISTED).map(field).collect(), fields.len());
            self.lists = Some((path.clone(), model.step, [assertions, interests, fields]));
        }
        if let Some((_, _, [assertions, interests, fields])) = &self.lists {
            if fields.1 > 0 {
                section(ui, "Fields", fields);
            }
            section(ui, "Assertions", assertions);
            section(ui, "Interests", interests);
        }
        let facets =
            resident.into_iter().flat_map(|resident| resident.facets()).take(LISTED).map(|facet| {
                let parent = facet.parent.map(|parent| format!(" in {parent}")).unwrap_or_default();
                format!(
                    "{}{parent}  {}",
                    facet.id,
                    facet.location.map(|at| at.to_string()).unwrap_or_default()
                )
            });
        section(
            ui,
            "Facets",
            &(facets.collect(), resident.map_or(0, |resident| resident.facets().len())),
        );
        if !actor.discards.0.is_empty() {
            steps(ui, "Thrown away", &actor.discards, focus, ToString::to_string);
        }
        events(ui, "Recent events", &actor.recent, model, focus);
    }
}
