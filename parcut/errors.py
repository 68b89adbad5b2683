"""The expected failures. In a parallel run each is raised on every rank at once."""


class ParcutError(Exception):
    """A failure whose message names the cause and the remedy."""

    exit_status = 1


class InputError(ParcutError):
    """The case, the options, the folder or the installation cannot be used."""

    exit_status = 2


class RunError(ParcutError):
    """The run started and could not go on."""
