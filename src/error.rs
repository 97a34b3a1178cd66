//! The crate's error type, and the exit status for each kind of failure.

use std::fmt;

/// A result whose error is ready to show to the user.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a command, or an integrator, could not go on.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The user can mend it: a flag, a file, or a problem that the integrator cannot solve.
    Input(String),
    /// The input is sound, but the work failed: a full disk, a solve that did not converge.
    Failed(String),
    /// The run's time is up, or the user interrupted it.
    Stopped,
    /// The work would take the process past its memory budget.
    Memory(String),
}

impl Error {
    /// Bad input or a refusal. Say what is wrong, and what to do instead.
    pub fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    /// A failure that is not the input's fault.
    pub fn failed(message: impl Into<String>) -> Self {
        Self::Failed(message.into())
    }

    /// Puts the file, shape or layer that the error belongs to in front of its message.
    pub(crate) fn within(self, place: impl fmt::Display) -> Self {
        match self {
            Self::Input(message) => Self::Input(format!("{place}: {message}")),
            Self::Failed(message) => Self::Failed(format!("{place}: {message}")),
            Self::Memory(message) => Self::Memory(format!("{place}: {message}")),
            Self::Stopped => Self::Stopped,
        }
    }

    pub(crate) fn exit_status(&self) -> u8 {
        match self {
            Self::Input(_) | Self::Memory(_) => 2,
            Self::Failed(_) => 1,
            Self::Stopped => 130,
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Input(message) | Self::Failed(message) | Self::Memory(message) => {
                f.write_str(message)
            }
            Self::Stopped => f.write_str("interrupted"),
        }
    }
}

impl std::error::Error for Error {}
