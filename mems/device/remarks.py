"""What a device tells its user about a result."""

COARSE = (
    "The estimated error of the mesh is over a tenth of the largest force, too much for the estimate to be trusted. "
    "Use more elements, order = 2, or verification = 'controlled-corrected'."
)
SECOND_DIP = (
    "The force has a later minimum that is lower than the first. F_min, E2 and E3 refer to the first; see the curve."
)
SHARP = (
    "S_max does not converge: the stress is singular at a sharp corner, so it grows as the mesh is refined. "
    "Round the corners with a fillet to get a value that means something."
)
MONOTONE = (
    "The force never falls, so F_max and F_min are both the force where it rises least, and S_max is the largest "
    "stress up to there. For the stress at another travel, ask for fields."
)
SNAPS = "The device snaps under prescribed travel at some of the inputs visited: its force jumps."


def capped(cap: int) -> str:
    return (
        f"The mesh could not be refined to the tolerance within max_elements = {cap}, so the error is larger than "
        "asked for. Raise max_elements or the tolerance."
    )


def snaps(travel: float, before: float, after: float) -> str:
    return f"The device snaps at travel {travel:.4g}: the force jumps from {before:.4g} to {after:.4g}."
