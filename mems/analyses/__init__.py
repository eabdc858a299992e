"""The kinds of `[analysis]`. Each is one file or folder with its keys, run, words, tables and plots: see `base`."""

# The one place where an analysis is registered. Only the kind in use is imported, which keeps the start of a run short.
KINDS = {
    "curve": "mems.analyses.curve:CurveAnalysis",
    "convergence": "mems.analyses.convergence.analysis:ConvergenceAnalysis",
    "sweep": "mems.analyses.sweep.analysis:SweepAnalysis",
    "reliability": "mems.analyses.reliability.analysis:ReliabilityAnalysis",
    "design": "mems.analyses.design.analysis:DesignAnalysis",
    "calibrate": "mems.analyses.calibrate.analysis:CalibrateAnalysis",
    "sensitivity": "mems.analyses.sensitivity.analysis:SensitivityAnalysis",
}
