"""The words and tables of a reliability study."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from mems.analyses.base import Report
from mems.analyses.reliability.errors import error_table
from mems.report.digits import Rounded, half_width, rounded, rounded_error
from mems.report.tables import Cell, Table, table_of
from reliability.gaussian import index_of
from reliability.results import Level, Result

_NEAR_ONE = 1e-4  # closer to 1 than this, a probability is told by its complement, or it would round to certainty
_INDEX_ERROR = 0.001  # indices and importance factors are shown to three decimals


@dataclass(frozen=True)
class Question:
    """What a study asked: the event, and which of its level and its probability is the unknown."""

    response: str
    sign: str  # ≤ or >
    forward: bool  # whether the levels were given, and the probabilities computed

    @classmethod
    def of(cls, report: Report[Result]) -> "Question":
        keys = report.study["analysis"]
        return cls(keys.get("response") or "response", ">" if keys["tail"] == "ccdf" else "≤", bool(keys.get("levels")))

    def event(self, level: str) -> str:
        """Such as `F_min ≤ -5 µN`."""
        return f"{self.response} {self.sign} {level}"


def solved(result: Result) -> list[Level]:
    """The levels that have an answer, in rising order."""
    levels = [level for level in result.levels if level.level is not None and level.probability is not None]
    return sorted(levels, key=lambda level: level.level or 0.0)


def answer(report: Report[Result]) -> str | None:
    if not (levels := solved(report.result)):
        return None
    ends = _statement(report, levels[0])
    if len(levels) > 1:
        ends = f"Over {len(levels)} levels, {ends} and {_statement(report, levels[-1])}"
    return f"{ends} ({'; '.join(_errors(report, levels))})."


def computed(level: Level, value: float | None) -> Rounded | None:
    """A value of whichever of level and probability was computed, to the digits that its errors support."""
    return rounded(value, half_width(level.interval), level.discretization_error, level.theory_error)


def _data_ends(level: Level) -> tuple[Rounded | None, Rounded | None]:
    """The ends of the data interval, each to a tenth of its width, or to two digits if it is nearer to zero."""
    if not level.data_interval:
        return None, None
    low, high = level.data_interval
    return Rounded(low, min(abs(low), high - low) / 10), Rounded(high, min(abs(high), high - low) / 10)


def _statement(report: Report[Result], level: Level) -> str:
    question, z, p = Question.of(report), level.level or 0.0, level.probability or 0.0
    event = question.event(report.amount(question.response, z if question.forward else computed(level, z) or z, "g"))
    if p == 0 and level.interval and level.interval[1]:
        return f"P({event}) < {level.interval[1]:.2g}"
    if 0 < 1 - p < _NEAR_ONE:
        return f"P({event}) = 1 − {1 - p:.3g}"
    return f"P({event}) = {computed(level, p) if question.forward else f'{p:.4g}'}"


def _errors(report: Report[Result], levels: list[Level]) -> list[str]:
    """All errors belong to whichever of the level and the probability was computed."""
    question = Question.of(report)
    name, of = ("", "") if question.forward else (question.response, " of the level")
    widths = [2 * half for level in levels if (half := half_width(level.interval)) is not None]
    if not widths:
        parts = [f"{report.study['analysis']['method']} does not estimate its own error"]
    elif len(levels) == 1 and (interval := levels[0].interval):
        low, high = (Rounded(end, widths[0] / 2) for end in interval)
        parts = [f"95% interval{of} {low} to {report.amount(name, high)}"]
    else:
        parts = [f"95% intervals{of} up to {report.amount(name, max(widths), '.2g')} wide"]

    if len(levels) == 1 and levels[0].data_interval:
        low_end, high_end = _data_ends(levels[0])
        parts.append(f"the measurements allow {low_end} to {report.amount(name, high_end or 0.0)}")
    elif spans := [2 * half for level in levels if (half := half_width(level.data_interval)) is not None]:
        parts.append(f"the measurements allow ranges up to {report.amount(name, max(spans), '.2g')} wide")

    def size(errors: list[float]) -> str:
        if len(levels) == 1:
            return report.amount(name, errors[0], "+.2g")
        return f"up to {report.amount(name, max(map(abs, errors)), '.2g')}"

    if errors := [level.discretization_error for level in levels if level.discretization_error is not None]:
        parts.append(f"mesh error {size(errors)}{report.correction}")
    if errors := [level.theory_error for level in levels if level.theory_error is not None]:
        parts.append(f"3-D would differ by {size(errors)}")
    return parts


def tables(report: Report[Result]) -> Iterator[Table]:
    result, question = report.result, Question.of(report)
    heading = report.heading(question.response, "level")
    unknown = "probability" if question.forward else "level"
    rows: list[Mapping[str, Cell]] = []
    for level in result.levels:
        low, high = level.interval or (None, None)
        z, p = _pair(question, level)
        row: dict[str, Cell] = {"requested": level.requested, heading: z, "probability": p}
        row["beta"] = rounded(level.beta, _INDEX_ERROR, _index_error(question, level))
        row["generalized beta"] = rounded(level.generalized_beta, _INDEX_ERROR, _index_error(question, level))
        row |= {f"{unknown}, 95% low": computed(level, low), f"{unknown}, 95% high": computed(level, high)}
        if report.fits:
            row["data, low"], row["data, high"] = _data_ends(level)
        row["mesh error"] = rounded_error(level.discretization_error)
        rows.append(row | {"status": level.status, "theory error": rounded_error(level.theory_error)})
    yield table_of("levels", f"P({question.event('level')})", rows, brief=True, hidden=_repeated(result, rows))

    if levels := solved(result):
        rarest = max(levels, key=lambda level: abs(level.generalized_beta or 0.0))
        event = question.event(report.amount(question.response, rarest.level or 0.0))
        of = f"P({event})" if question.forward else f"the {heading} at probability {rarest.probability:.4g}"
        yield error_table(report, rarest, question.forward, of)
    if result.moments:
        columns = (report.heading(question.response, "mean"), report.heading(question.response, "std"))
        moments = [(rounded(result.moments.mean), rounded(result.moments.std))]
        yield Table("moments", f"Moments of {question.response}", columns, moments, brief=True)
    yield from _by_input(report, question, heading)


def _index_error(question: Question, level: Level) -> float | None:
    """What the interval of a computed probability makes of its index."""
    low, high = level.interval or (0.0, 1.0)
    return (index_of(low) - index_of(high)) / 2 if question.forward and 0 < low <= high < 1 else None


def _pair(question: Question, level: Level) -> tuple[Cell, Cell]:
    """The level and the probability, of which the one that was asked for is exact."""
    if question.forward:
        near_one = 0 < 1 - (level.probability or 0) < _NEAR_ONE
        return level.level, level.probability if near_one else computed(level, level.probability)
    return computed(level, level.level), level.probability


def _repeated(result: Result, rows: list[Mapping[str, Cell]]) -> list[str]:
    """The columns of the levels that would tell a reader nothing new."""
    hidden = []
    if len(solved(result)) == len(result.levels):  # a failed level is known only by what was requested
        hidden.append("requested")
    if all(str(row["beta"]) == str(row["generalized beta"]) for row in rows):  # as they are to first order
        hidden.append("generalized beta")
    ends = [heading for heading in rows[0] if ", 95% " in heading]
    if all(str(row[ends[0]]) == str(row[ends[1]]) for row in rows):  # narrower than the last digit shown
        hidden += ends
    if all(level.status == "ok" for level in result.levels):
        hidden.append("status")
    return hidden


def _by_input(report: Report[Result], question: Question, heading: str) -> Iterator[Table]:
    """Tables with a column for each input. Inputs may have any name, so their rows are not built by heading."""
    levels = report.result.levels
    points = [(level, rank, point) for level in levels for rank, point in enumerate(level.points or (), 1)]
    names = list(points[0][2]) if points else []
    rows = [(*_pair(question, level), rank, *(rounded(x.get(name)) for name in names)) for level, rank, x in points]
    columns = (heading, "probability", "rank", *map(report.heading, names))
    hidden = ["rank"] if all(rank == 1 for _, rank, _ in points) and "rank" not in names else []
    yield Table("points", "Most probable points, nearest first", columns, rows, hidden=hidden)

    ranked = [(level, level.importance) for level in levels if level.importance]
    names = list(ranked[0][1]) if ranked else []
    shares = [
        (*_pair(question, level), *(rounded(share.get(name), _INDEX_ERROR) for name in names))
        for level, share in ranked
    ]
    yield Table("importance", "Importance of each input", (heading, "probability", *names), shares)
