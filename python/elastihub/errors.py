"""Exceptions by kind. Each has the message that the command line gives."""


class ElastihubError(Exception):
    """The base of the others. Alone it is a failed audit, a full disk or the like."""


class InputError(ElastihubError, ValueError):
    """A key, a value or a file is wrong."""


class InfeasibleError(ElastihubError):
    """No dispatch serves the loads, or a revenue or a design's limit cannot be had."""


class UnboundedError(ElastihubError):
    """The hub can earn without limit."""


class ElastihubWarning(UserWarning):
    """Something to know before trusting a result."""
