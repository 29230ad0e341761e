//! What a client tells the search about its kind of bug. The search itself knows nothing of what an action means.

use super::events::Path;
use crate::conditions::terms::Value;
use crate::falcon::graph::{Action, Graphs};

/// A kind of bug: one of the sinks is done to an object after one of the sources was.
pub(crate) trait Rules {
    fn sources(&self) -> &[Action];

    fn sinks(&self) -> &[Action];

    /// Whether the action is done to an object as a whole, and not to some of its bytes. Then the search keeps the
    /// offset of its pointer, and names it by the call that chose the object rather than by a wrapper's own statement.
    fn acts_on_whole_object(&self, action: Action) -> bool;

    /// Whether an action can be part of the bug if its pointer comes from `origin`, at this offset if that is kept.
    fn concerns(&self, origin: Value, offset: Option<i32>) -> bool;

    /// Whether something that no path condition says decides if this source takes place.
    fn is_out_of_view(&self, graphs: &Graphs, source: &Path) -> bool;
}
