"""What the daemon knows of a place that data goes to after the store."""

from typing import Protocol


class Outlet(Protocol):
    """It works on a thread of its own, in real time, so that it can never slow acquisition."""

    @property
    def name(self) -> str: ...

    @property
    def pending(self) -> int:
        """How many changes of the store it has yet to send."""

    @property
    def behind_s(self) -> float:
        """For how long it has not been up to date."""

    @property
    def problem(self) -> str | None: ...

    def start(self) -> None: ...

    def stop(self) -> None:
        """Send what is left, if that can be done in a few seconds. It blocks."""
