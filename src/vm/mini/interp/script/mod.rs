//! The fast loop for scripts. It runs the usual cases of the decoded `Op`s, and stops before anything
//! else, with nothing changed, for `Run::step` to take over. So it never fails, and never collects.
//!
//! | Module | Job |
//! |---|---|
//! | `cursor` | Raw pointers to the running `Op` and to the frame's registers |
//! | `interpreter` | The loop's variables, and what all handlers use |
//! | `dispatch` | Which handler runs each `Op` |
//! | `operators`, `members`, `calls` | The handlers. All are inlined into one function |

mod calls;
mod cursor;
mod dispatch;
mod interpreter;
mod members;
mod operators;
