//! The system's window around the dashboard, and its screenshot.

use std::sync::mpsc::Sender;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use eframe::egui::{ColorImage, Context, Event, RawInput, Ui, ViewportBuilder, ViewportCommand};

use crate::session::Status;
use crate::ui::App;

const WAY_OUT: &str = "draw a file with syndicate-render-msd -o FILE, use --screenshot under xvfb-run, \
                       or set SYNDICATE_LIVE=HOST:PORT and --connect from another machine";

/// When the screenshot is due.
#[derive(Clone, Copy, Debug)]
pub(super) enum Wait {
    For(Duration),
    UntilTheEnd,
}

pub(super) struct Window {
    pub(super) app: App,
    pub(super) screenshot: Option<(Wait, Sender<Arc<ColorImage>>)>,
    pub(super) opened: Instant,

    /// Whether this frame is the one to be saved.
    pub(super) is_due: bool,
    /// Gets the reason, if the window closes on a source that failed.
    pub(super) failure: Sender<String>,
    /// Set if the selection turns out to be wrong while the window is open.
    pub(super) refusal: Arc<OnceLock<String>>,
}

impl Drop for Window {
    fn drop(&mut self) {
        if let Status::Failed(reason) = &self.app.feed().session().status {
            let _ = self.failure.send(reason.clone());
        }
    }
}

impl eframe::App for Window {
    /// Wherever the pointer happens to be, its tooltip does not belong in the picture.
    fn raw_input_hook(&mut self, _: &Context, input: &mut RawInput) {
        self.is_due = match self.screenshot {
            Some((Wait::For(time), _)) => self.opened.elapsed() >= time,
            Some((Wait::UntilTheEnd, _)) => self.app.is_at_rest(),
            None => false,
        };
        input.events.extend(self.is_due.then_some(Event::PointerGone));
    }

    fn ui(&mut self, ui: &mut Ui, _: &mut eframe::Frame) {
        self.app.show(ui);
        let context = ui.ctx().clone();
        if self.refusal.get().is_some() {
            context.send_viewport_cmd(ViewportCommand::Close);
        }
        if let Some((_, sender)) = self.screenshot.take_if(|_| self.is_due) {
            ui.ctx().request_screenshot(move |image| {
                let _ = sender.send(image);
                context.send_viewport_cmd(ViewportCommand::Close);
            });
            ui.ctx().request_repaint();
        } else if let Some((Wait::For(time), _)) = &self.screenshot {
            context.request_repaint_after(time.saturating_sub(self.opened.elapsed()));
        } else if self.screenshot.is_some() {
            context.request_repaint_after(Duration::from_millis(50));
        }
    }
}

pub(super) fn open_window(create: eframe::AppCreator<'_>) -> Result<()> {
    let viewport = ViewportBuilder::default()
        .with_inner_size([1280.0, 800.0])
        .with_min_inner_size([720.0, 420.0]);
    let options = eframe::NativeOptions { viewport, ..Default::default() };
    // The window libraries panic when a system library or an OpenGL configuration is missing.
    let opened = Arc::new(std::sync::atomic::AtomicBool::new(false));
    let (seen, report) = (opened.clone(), std::panic::take_hook());
    std::panic::set_hook(Box::new(move |panic| {
        if seen.load(std::sync::atomic::Ordering::Relaxed) {
            report(panic);
        }
    }));
    let create: eframe::AppCreator<'_> = Box::new(|creation| {
        opened.store(true, std::sync::atomic::Ordering::Relaxed);
        create(creation)
    });
    let cause = match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        eframe::run_native("syndicate-live", options, create)
    })) {
        Ok(Ok(())) => return Ok(()),
        Ok(Err(eframe::Error::WinitEventLoop(_))) => "there is no display".to_owned(),
        Ok(Err(error)) => format!("OpenGL is not available: {error}"),
        Err(panic) if opened.load(std::sync::atomic::Ordering::Relaxed) => {
            std::panic::resume_unwind(panic)
        }
        Err(panic) => panic
            .downcast_ref::<String>()
            .cloned()
            .unwrap_or_else(|| "a system library is missing".to_owned()),
    };
    Err(anyhow!("cannot open a window ({cause}); {WAY_OUT}"))
}
