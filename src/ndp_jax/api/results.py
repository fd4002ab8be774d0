"""What `solve` and `sweep` return: their data, able to plot, save and load itself."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from ndp_jax.io import results as result_files
from ndp_jax.io.files import write_atomically, write_files
from ndp_jax.io.routes import format_routes
from ndp_jax.model.results import Design, TradeOff
from ndp_jax.model.service import Service
from ndp_jax.report.figures import to_png
from ndp_jax.report.front import draw_front
from ndp_jax.report.map import draw_map
from ndp_jax.report.page import design_page, front_page

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, kw_only=True)
class Result(Design):
    """A designed network, with its loads and buses and what it takes to repeat the run."""

    FILES: ClassVar = "result.json", "routes.txt", "routes.csv", "map.png", "report.html"

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw the map, on these Matplotlib axes or in a new figure."""
        return draw_map(self, axes)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the files that `ndp-jax solve` writes."""
        chosen = [route.headway for route in self.service.routes if "fleet" in self.rules]
        files: dict[str, str | bytes] = {
            "routes.txt": format_routes(self.title, self.routes, chosen),
            "result.json": result_files.format_design(self),
            "routes.csv": result_files.format_route_table(self),
        }
        # The network is safe on disk before any picture is drawn.
        write_files(Path(folder), files, overwrite=overwrite, also=self.FILES)
        write_atomically(Path(folder) / "report.html", design_page(self))
        write_atomically(Path(folder) / "map.png", to_png(self.plot()))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        """Read a result.json, or the folder that holds one."""
        return cls(**vars(result_files.read_design(Path(path))))


@dataclass(frozen=True, kw_only=True)
class Front(TradeOff):
    """The trade-off between passengers and the operator: `points`, and the `runs` behind them."""

    FILES: ClassVar = "front.json", "runs.csv", "front.png", "report.html"

    def plot(self, axes: "Axes | None" = None) -> "Figure":
        """Draw the front, on these Matplotlib axes or in a new figure."""
        return draw_front(self, axes)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Front":
        """Read a front.json, or the folder that holds one."""
        return cls(**vars(result_files.read_trade_off(Path(path))))

    def _write(self, folder: Path, services: dict[int, Service]) -> None:
        write_atomically(folder / "runs.csv", result_files.format_run_table(self))
        write_atomically(folder / "front.json", result_files.format_trade_off(self))
        write_atomically(folder / "report.html", front_page(self, services))
        write_atomically(folder / "front.png", to_png(self.plot()))
