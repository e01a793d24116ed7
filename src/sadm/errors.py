"""The exceptions. Every error that input can cause is an `Error`."""

from __future__ import annotations


class Error(Exception):
    """The job could not be done. The message says what, where and what to do."""


class InputError(Error):
    """The input cannot be opened or read."""


class FormatError(Error):
    """The input is not in the format it claims, or is too damaged to read."""


class NoMetadataError(Error):
    """The input is sound, but holds no ADM or S-ADM."""


class UsageError(Error, ValueError):
    """An argument is not one that the job can use."""


class LimitError(Error):
    """The input goes past one of `sadm.limits`."""


class ConformError(Error):
    """The input cannot be made to conform, or not with the options given."""


class OutputError(Error):
    """The output cannot be written. Nothing is left under its name."""


class MissingExtraError(Error, ImportError):
    """The feature needs an optional package."""
