"""The errors a user can cause or cure. The command line prints them without a traceback."""


class BrwtipError(Exception):
    """A request that cannot be met; the message names the cause."""


class Note(UserWarning):
    """A request is met, but not quite as it may have been meant."""


class DamagedFileError(BrwtipError):
    """A file whose bytes are not the ones that were written."""
