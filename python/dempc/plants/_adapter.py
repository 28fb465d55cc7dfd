"""What the plants that are configured by a map of names have in common."""

import warnings
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Self

from dempc._errors import Error
from dempc._plant import Plant

STALE_SAMPLES = 3


@contextmanager
def extra(name: str) -> Iterator[None]:
    """For the import of what an extra brings."""
    try:
        yield
    except ImportError as error:
        raise ImportError(f'this plant needs an extra: pip install "dempc[{name}]"') from error


class Adapter(Plant):
    """`inputs` maps the agent's names to the plant's, and `safe` some of the same names to values."""

    def __init__(
        self, inputs: Mapping[str, str], safe: Mapping[str, float] | None, stale_after: float | None = None
    ) -> None:
        self._targets = dict(inputs)
        self._safe = dict(safe or {})
        self._stale_after = stale_after
        self._troubles: dict[str, str] = {}
        if unknown := sorted(self._safe.keys() - self._targets.keys()):
            raise Error(f"`safe` names {', '.join(unknown)}, but the inputs are {', '.join(self._targets)}")
        if stale_after is not None and not stale_after > 0:
            raise Error(f"`stale_after` must be a positive number of seconds, not {stale_after}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def close(self) -> None:
        """Lets go of the plant."""

    @abstractmethod
    def _write(self, values: Mapping[str, float], *, lasting: bool) -> None:
        """By the plant's names. Only `lasting` values may wait for a connection, until newer ones come."""

    def apply(self, inputs: Mapping[str, float]) -> None:
        if unknown := sorted(inputs.keys() - self._targets.keys()):
            raise Error(
                f"`inputs` lacks {', '.join(unknown)}; it has {', '.join(self._targets) or 'nothing'}"
            )
        self._write({self._targets[name]: value for name, value in inputs.items()}, lasting=False)

    def on_silence(self) -> None:
        self._make_safe("")

    def on_stop(self) -> None:
        self._make_safe("")

    def on_silence_of(self, agent: str) -> None:
        self._make_safe(f"{agent}.")

    def on_stop_of(self, agent: str) -> None:
        self._make_safe(f"{agent}.")

    def _make_safe(self, prefix: str) -> None:
        values = {self._targets[name]: value for name, value in self._safe.items() if name.startswith(prefix)}
        self._write(values, lasting=True)

    def _is_fresh(self, age: float) -> bool:
        return age <= (self._stale_after or STALE_SAMPLES * self._dempc_sample_time)

    def _note(self, subject: str, trouble: str | None) -> None:
        """Warns when a trouble begins or changes. None ends it."""
        if trouble is None:
            self._troubles.pop(subject, None)
        elif self._troubles.get(subject) != trouble:
            self._troubles[subject] = trouble
            warnings.warn(f"{subject}: {trouble}", stacklevel=1)

    def _expect_realtime(self) -> None:
        is_rushed = self._dempc_sample_time > 0 and not self._dempc_realtime
        self._note(
            "the scenario", "equipment follows the clock, so write `realtime: true`" if is_rushed else None
        )
