"""What is raised, and what is warned of."""


class InputError(ValueError):
    """Bad input, or a problem that the integrator cannot solve. The message names the key."""

    __module__ = "wobtrace"


class WobtraceWarning(UserWarning):
    """What the command line would warn of, such as an error goal that was not met."""

    __module__ = "wobtrace"
