"""The errors of a probability or a level side by side: mesh, theory, method and data."""

from dataclasses import dataclass

from mems.analyses.base import Report
from mems.report.digits import half_width, rounded_error
from mems.report.tables import Footnote, Table
from reliability.results import Level, Result


@dataclass(frozen=True)
class ErrorSource:
    name: str
    low: float | None  # how far the true value may lie below the reported one (negative), if that is known
    high: float | None
    remedy: str

    @property
    def size(self) -> float:
        return max(abs(self.low or 0.0), abs(self.high or 0.0))


def error_table(report: Report[Result], level: Level, forward: bool, of: str) -> Table:
    """`of` names the computed quantity. The table has no rows unless there are two errors to compare."""
    sources = _sources(report, level, (level.probability if forward else level.level) or 0.0)
    known = [source for source in sources if source.low is not None]
    columns = ("source", "from", "to", "what would shrink it")
    if len(known) < 2 and not level.data_interval:
        return Table("errors", "", columns, [])
    rows = [(one.name, rounded_error(one.low), rounded_error(one.high), one.remedy) for one in sources]
    largest = max(known, key=lambda source: source.size)
    among = "" if len(known) == len(sources) else " that was estimated"
    verdict = Footnote("→", f"The largest error{among} is that of the {largest.name}. To shrink it: {largest.remedy}.")
    return Table("errors", f"Errors of {of}", columns, rows, brief=bool(level.data_interval), footnotes=(verdict,))


def _sources(report: Report[Result], level: Level, value: float) -> list[ErrorSource]:
    def signed(name: str, error: float, remedy: str) -> ErrorSource:
        return ErrorSource(name, min(error, 0.0), max(error, 0.0), remedy)

    def ranged(name: str, interval: tuple[float, float] | None, remedy: str) -> ErrorSource:
        if interval is None or half_width(interval) is None:
            return ErrorSource(name, None, None, remedy)
        return ErrorSource(name, interval[0] - value, interval[1] - value, remedy)

    sources = []
    if level.discretization_error is not None:
        name = "mesh, before its correction" if report.correction else "mesh"
        sources.append(signed(name, level.discretization_error, "a lower tolerance in [model]"))
    if level.theory_error is not None:
        sources.append(signed("theory", level.theory_error, 'theory = "3d" in [model]'))
    sources.append(ranged("method", level.interval, _method_remedy(report.result.method, level)))
    if report.fits:
        name = max(report.fits, key=lambda name: (level.importance or {}).get(name, 0.0))
        first = f", of {name} first" if level.importance and len(report.fits) > 1 else ""
        sources.append(ranged("data", level.data_interval, f"more measurements{first}; four times as many halve it"))
    return sources


def _method_remedy(method: str, level: Level) -> str:
    if not level.interval:
        return 'method = "auto", which estimates its error'
    if method in ("auto", "egra"):  # these stop at a set precision, however many runs they are allowed
        return 'method = "importance" with many samples, in [analysis]'
    return "more samples in [analysis]"
