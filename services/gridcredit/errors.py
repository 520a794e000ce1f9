"""Errors that a user can act on. The command line prints them without a traceback."""


class GridcreditError(Exception):
    """A problem whose message names its place and its cause."""


class InputError(GridcreditError):
    """A file, an option or a setting that cannot be used as it is."""


class Unavailable(GridcreditError):
    """Kafka or Redis cannot do what was asked just now. Trying again later may work."""


class StateError(GridcreditError):
    """Kafka or Redis holds something that it would be unsafe to go on with."""
