"""Which of a script's declared numbers are inputs, and their defaults."""

from collections.abc import Mapping

from meshes.files.geo.script import PROBE, Script

_TRIALS = (1.00001, 2.0, 0.5)  # factors on one number; the large ones show defaults that follow from it in steps


def parameters(script: Script) -> dict[str, float]:
    """The declared numbers, but for those that follow from others, as they must go on doing, or cannot be set."""
    with script.run({}) as gmsh:
        numbers = [name for name in script.declared if len(gmsh.parser.getNumber(name)) == 1]
    probed = script.probed(numbers)

    def as_declared(values: Mapping[str, float]) -> dict[str, float]:
        """The script may go on to assign to them, and its geometry need not exist for these values."""
        with probed.run(values, strict=False) as gmsh:
            found = {name: gmsh.parser.getNumber(PROBE + name) for name in numbers}
        return {name: float(value[0]) for name, value in found.items() if len(value) == 1}

    defaults, no_inputs = as_declared({}) if numbers else {}, set()
    for name, value in defaults.items():
        for factor in _TRIALS if len(defaults) > 1 else _TRIALS[:1]:
            given = {name: value * factor or factor - 1}
            expected = defaults | given
            no_inputs |= {other for other, found in as_declared(given).items() if found != expected.get(other, found)}
    return {name: value for name, value in defaults.items() if name not in no_inputs}
