"""What `solve` and `sweep` return: their data, able to plot, save and load itself."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from ndp_jax.city.network.service import LineService, Service
from ndp_jax.evaluation.networks.records import FrontRecord, ResultRecord
from ndp_jax.formats.outputs import Output
from ndp_jax.formats.routes import format_routes
from ndp_jax.report.figures import to_png
from ndp_jax.report.front import draw_front
from ndp_jax.report.map import draw_map
from ndp_jax.report.page import front_page, result_page
from ndp_jax.report.result_files import format_front, format_result, read_front, read_result
from ndp_jax.report.result_tables import format_route_table, format_run_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Result(ResultRecord):
    """A designed network, with its loads and buses and what it takes to repeat the run."""

    FILES: ClassVar = "result.json", "routes.txt", "routes.csv", "map.png", "report.html"

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw the map, on these Matplotlib axes or in a new figure."""
        return draw_map(self, axes)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the files that `ndp-jax solve` writes."""
        (output := Output(Path(folder), "result", overwrite)).check(self.FILES)
        self._write(output)

    def _write(self, output: Output) -> None:
        chosen = [route.headway for route in self.service.routes if isinstance(route, LineService)]
        files: dict[str, str | bytes] = {
            "routes.txt": format_routes(self.title, self.routes, chosen),
            "result.json": format_result(self),
            "routes.csv": format_route_table(self),
        }
        # The network is safe on disk before any picture is drawn.
        output.write(files, later=self.FILES)
        output.add({"report.html": result_page(self), "map.png": to_png(self.plot())})

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a result.json, or the folder that holds one."""
        return read_result(Path(path), cls)


@dataclass(frozen=True, kw_only=True)
class Front(FrontRecord):
    """The trade-off between passengers and the operator: `points`, and the `runs` behind them."""

    FILES: ClassVar = "front.json", "runs.csv", "front.png", "report.html"

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw the front, on these Matplotlib axes or in a new figure."""
        return draw_front(self, axes)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Front":
        """Read a front.json, or the folder that holds one."""
        return read_front(Path(path), cls)

    def _write(self, output: Output, services: dict[int, Service]) -> None:
        files = {"runs.csv": format_run_table(self), "front.json": format_front(self)}
        output.write(files, later=self.FILES)
        output.add({"report.html": front_page(self, services), "front.png": to_png(self.plot())})
