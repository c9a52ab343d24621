//! How a trace names a step of another process.

use super::{Identity, Kind, Record, Step};
use crate::value::{ToValue, Value, View};

/// The label in the name of a broker's actor for one connection.
pub(crate) const BROKER_LINK: &str = "broker-link";

/// Alone, it is the source for a frame that names no cause.
pub(crate) const LABEL: &str = "frame";

impl Identity {
    /// Whether it is a broker's actor for one connection.
    #[doc(hidden)]
    pub fn is_a_broker_link(&self) -> bool {
        self.name.as_ref().and_then(Value::label).is_some_and(|it| it.as_str() == BROKER_LINK)
    }
}

impl Value {
    /// Whether it is the source of a turn that takes a broker's frame.
    #[doc(hidden)]
    pub fn is_a_frame(&self) -> bool {
        matches!(self.view(), View::Symbol(it) | View::Record(it, _) if it.as_str() == LABEL)
    }
}

/// The turn that sent a broker's frame. In the receiver's trace it is the source of a stimulus,
/// `frame("RUN", STEP)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RemoteStep {
    /// The id of its run, as in the header of that run's trace.
    pub run: u128,
    /// The step at which it began.
    pub step: Step,
}

impl Record {
    /// If this is the stimulus of a broker's frame: the turn that sent it, if that was recorded.
    #[doc(hidden)]
    #[inline]
    pub fn sending(&self) -> Option<RemoteStep> {
        if let Kind::Stimulus(source) = &self.kind { RemoteStep::named_by(source) } else { None }
    }
}

impl RemoteStep {
    fn named_by(source: &Value) -> Option<RemoteStep> {
        let View::Record(label, [run, step]) = source.view() else { return None };
        let (LABEL, View::String(run), View::Int(step)) = (label.as_str(), run.view(), step.view())
        else {
            return None;
        };
        let run = u128::from_str_radix(run, 16).ok().filter(|_| run.len() == 32)?;
        Some(RemoteStep { run, step: Step::new(step.try_into().ok()?) })
    }
}

impl ToValue for RemoteStep {
    fn to_value(&self) -> Value {
        Value::record(LABEL, [format!("{:032x}", self.run).to_value(), self.step.get().to_value()])
    }
}
