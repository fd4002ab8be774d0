"""residents.json: the zones that an imported city keeps."""

from dataclasses import fields
from typing import Any

import numpy as np

from ndp_jax.city.city import City
from ndp_jax.city.residents import Residents
from ndp_jax.errors import InputError
from ndp_jax.io.documents import format_document, read_document
from ndp_jax.io.timetables import AGAIN

ZONES_FILE, ZONES_VERSION = "residents.json", 1


def format_residents(residents: Residents) -> str:
    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(each) for key, each in value.items()}
        return value.tolist() if isinstance(value, np.ndarray) else value

    return format_document(
        ZONES_VERSION, {x.name: plain(getattr(residents, x.name)) for x in fields(residents)}
    )


def read_residents(city: City) -> Residents | None:
    if not (city.folder and (path := city.folder / ZONES_FILE).exists()):
        return None
    content = read_document(path, ZONES_VERSION)
    try:
        n, owners = len(content["ids"]), np.array(content["owners"], int)
        if len(np.unique(owners)) != n or owners.max() >= n or len(content["shapes"]) != n:
            raise ValueError
        return Residents(
            ids=content["ids"],
            shapes=content["shapes"],
            people=np.array(content["people"], float).reshape(n),
            jobs=content["jobs"] and np.array(content["jobs"], float).reshape(n),
            groups={name: np.array(x, float).reshape(n) for name, x in content["groups"].items()},
            points=np.array(content["points"], float).reshape(len(owners), 2),
            owners=owners,
        )
    except (AttributeError, LookupError, TypeError, ValueError):
        raise InputError(f"{path}: damaged. {AGAIN}") from None
