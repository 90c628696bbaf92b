"""`daq safe`."""

from typing import TYPE_CHECKING

from daq.cli.options import ConfigOption, DataDirOption
from daq.errors import OperationError

if TYPE_CHECKING:
    from daq.acquisition.safe import Outcome
    from daq.config.trailer import Trailer


def safe(config: ConfigOption = None, data_dir: DataDirOption = None) -> None:
    """Set every controller to zero flow and park the valve, without the daemon."""
    import asyncio

    from daq.cli.standalone import refuse_beside_daemon
    from daq.config.load import load_trailer

    trailer = load_trailer(config).trailer
    refuse_beside_daemon(trailer, data_dir, "Stopping it leaves the trailer safe")
    outcomes = asyncio.run(_make_safe(trailer))
    for outcome in outcomes:
        if outcome.done:
            print(f"{outcome.instrument}: {outcome.message}")
    if failures := [f"{name}: {message}" for name, done, message in outcomes if not done]:
        raise OperationError("\n".join(failures))
    if not outcomes:
        print("There is no real controller or valve to make safe")


async def _make_safe(trailer: "Trailer") -> list["Outcome"]:
    from daq.acquisition.safe import make_safe
    from daq.cli.standalone import standalone_drivers

    async with standalone_drivers(trailer, trailer.instruments) as drivers:
        return await make_safe(trailer, drivers)
