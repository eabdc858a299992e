"""What the report could not afford: true probabilities, on meshes that control their own error."""

from matplotlib.figure import Figure

from mems.report.tables import Table
from mems.reproduce.distributions import cdfs, overlay, quantiles, reliability
from mems.reproduce.finding import Finding
from mems.reproduce.problem import LIMIT, PROBABILITIES
from mems.reproduce.study_cache import StudyCache


def true_cdf(cache: StudyCache) -> Finding:
    (first,) = cdfs(cache, []).values()
    cache.excuse([first])  # how far it is off is the very thing that is shown
    true = cache.one(reliability(None, method="auto", probabilities=PROBABILITIES))
    gaps = quantiles(true) - quantiles(first)
    columns = ("probability", "first order (µN)", "true (µN)", "95% from", "95% to", "mesh error, corrected for")
    rows = [
        (level.requested, before.level, level.level, *(level.interval or (None, None)), level.discretization_error)
        for before, level in zip(first.levels, true.levels, strict=True)
    ]
    return overlay(
        {"first order, as in the report": first, "true, with its 95% band": true},
        table=Table("true-cdf", "true-cdf", columns, rows),
        remark=f"The true quantiles lie {gaps.min():+.2f} to {gaps.max():+.2f} µN from the first-order ones. "
        f"They took {true.evaluations} evaluations.",
    )


def true_probability(cache: StudyCache) -> Finding:
    result = cache.one(reliability(None, method="auto", levels=[LIMIT], tail="ccdf"))
    (level,) = result.levels
    if level.probability is None:
        return Finding()
    low, high = level.interval

    def paint(figure: Figure) -> None:
        result.plot("limit-state", figure.subplots())

    remark = (
        f"The report's optimum fails with probability {level.probability:.4f} (95% interval {low:.4f} to {high:.4f}). "
        f"The limit state wraps around it, with {len(level.points)} most probable points; first order counts one."
    )
    values = {"failure probability": level.probability, "β": level.generalized_beta}
    return Finding(paint, values=values, remark=remark)
