"""What a calibration must say if the model rests on a simplified theory that nobody chose."""

import math
from collections.abc import Mapping
from dataclasses import replace

from reliability.calibration.observations import Observations
from reliability.calibration.result import CalibrationResult
from reliability.evaluation.evaluator import Evaluator


def with_theory_check(
    result: CalibrationResult, evaluator: Evaluator, observations: Observations, nominal: Mapping[str, float]
) -> CalibrationResult:
    """After one run of the full theory at the fitted values, in the table's first row. `evaluator` runs the model."""
    if result.status == "failed" or not evaluator.checks_theory:
        return result
    first_row = {name: float(x[0]) for name, x in observations.inputs.items()}
    fitted = {name: x for name, x in result.design.items() if x is not None}
    # The full theory gives responses and no curve. A device's first response is its largest force.
    response = observations.series[0].name if observations.travel is None else evaluator.model.responses[0]
    check = evaluator.theory_errors({**nominal, **first_row, **fitted}, [response])
    error = float(check.values[response][0])
    size = f" would move {response} by about {error:+.2g}, which" if math.isfinite(error) else ""
    note = (
        f"The fit takes a simplified theory to be exact. The full one{size} is not in the standard errors. Use the"
        " fitted values with the same theory, since they make up for its error; or name the theory to fit with."
    )
    return replace(
        result,
        status="doubtful" if check.doubts else result.status,
        warnings=(*check.doubts, *result.warnings, *check.warnings, note),
        check_evaluations=evaluator.check_evaluations,
    )
