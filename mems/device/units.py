"""The labels of a device's inputs and responses. They convert nothing."""

from collections.abc import Mapping

from fem.responses import RESPONSES

MICROMETRES = {"length": "µm", "force": "µN", "stress": "MPa", "mass": "kg", "frequency": "Hz"}


def labels(kinds: Mapping[str, str], lengths: tuple[str, ...] = (), angles: tuple[str, ...] = ()) -> dict[str, str]:
    """By name, from those by kind. `lengths` and `angles` are the shape's own inputs."""
    length, force, mass = (kinds.get(kind, "") for kind in ("length", "force", "mass"))
    by_quantity = {
        "force": force,
        "travel": length,
        "stiffness": force and length and f"{force}/{length}",
        "stress": kinds.get("stress") or (force and length and f"{force}/{length}²"),
        "frequency": kinds.get("frequency", ""),
    }
    found = {
        **dict.fromkeys((*lengths, "dW", "thickness", "stroke"), length),
        **dict.fromkeys((*angles, "sidewall", "orientation"), "°" if kinds else ""),
        **dict.fromkeys(("Sr", "E", "C11", "C12", "C44"), by_quantity["stress"]),
        "shuttle_mass": mass,
        "density": mass and length and f"{mass}/{length}³",
        **{name: by_quantity[response.quantity] for name, response in RESPONSES.items()},
    }
    return {name: label for name, label in found.items() if label}
