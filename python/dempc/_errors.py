class Error(Exception):
    """The base of this package's errors."""


class ProgramNotFoundError(Error):
    """The `dempc` program is not installed, or not where it was looked for."""


class ScenarioError(Error):
    """The program refused a scenario, a setting or a folder. The message names the place and the cause."""


class RunError(Error):
    """The program failed, or was interrupted."""
