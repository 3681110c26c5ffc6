"""The errors that users are meant to read. The command line prints them without a traceback and exits with 2."""


class RmpccError(Exception):
    """Something that the user can put right; the message says what."""


class InputError(RmpccError, ValueError):
    """Bad input. The message names the file, the place in it and the cause."""


class SetupError(RmpccError, RuntimeError):
    """The machine lacks something, or a build failed. The message says what to install or do."""


class NoPlan(RmpccError):
    """The planner found no way along the path. The message says where, why, and what would help."""


class RunFault(RmpccError):
    """A fault has ended a script's run, and the arm has been stopped. The message is the cause, as "kind: detail"."""
