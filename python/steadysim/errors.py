"""The exceptions and the warnings."""


class Error(RuntimeError):
    """The program could not do the work. The message is its own."""


class InputError(Error, ValueError):
    """The config, an argument or a data file must change."""


class DoubtWarning(UserWarning):
    """A reason not to trust an interval, a limit that came before the precision, or a sweep's point that failed."""


class ReadingNote(UserWarning):
    """How a data file was read, or what was left out of it."""
