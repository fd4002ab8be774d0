"""residents.json: the zones that an imported city keeps."""

from typing import Any

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.residents import Residents
from ndp_jax.formats.documents import CONVERTER, format_document, read_document, unless_damaged
from ndp_jax.formats.timetables import AGAIN

ZONES_FILE, ZONES_VERSION = "residents.json", 1


def _is_array(kind: Any) -> bool:
    return getattr(kind, "array_type", None) is np.ndarray


CONVERTER.register_unstructure_hook_func(_is_array, np.ndarray.tolist)
CONVERTER.register_structure_hook_func(
    _is_array, lambda values, kind: np.array(values, int if "int32" in kind.dtypes else float)
)


def format_residents(residents: Residents) -> str:
    return format_document(ZONES_VERSION, CONVERTER.unstructure(residents))


def read_residents(city: City) -> Residents | None:
    if not (city.folder and (path := city.folder / ZONES_FILE).exists()):
        return None
    with unless_damaged(path, f". {AGAIN}"):
        found = CONVERTER.structure(read_document(path, ZONES_VERSION), Residents)
        jobs = found.people if found.jobs is None else found.jobs
        by_zone = found.people, jobs, np.bincount(found.owners), *found.groups.values()
        sizes = {(len(found.ids),), (len(found.shapes),), *(x.shape for x in by_zone)}
        if len(sizes) > 1 or not by_zone[2].all() or found.points.shape != (len(found.owners), 2):
            raise ValueError("the lists do not fit each other")
        return found
