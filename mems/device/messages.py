"""The warnings of a device. Those that an analysis can meet at many points hold no figure, so it says each once."""

COARSE = (
    "The estimated error of the mesh is over a tenth of the largest force, too much for the estimate to be trusted. "
    "Use more elements, order = 2, or verification = 'controlled-corrected'."
)
SHARP = (
    "S_max does not converge: the stress is singular at a sharp corner, so it grows as the mesh is refined. "
    "Round the corners with a fillet to get a value that means something."
)
MONOTONE = (
    "The force never falls, so F_max and F_min are both the force where it rises least, and S_max is the largest "
    "stress up to there. For the force, stiffness and stress at a working travel, give the input `stroke`."
)
SNAPS = "The device snaps under prescribed travel at some of the inputs visited: its force jumps."
LATCHES = (
    "The force stays positive on the way out, but after a snap it turns negative on the way back. So the device can "
    "latch if it is pushed past the snap, although F_min, E2 and E3 describe it as not bistable. See force_back."
)
UNSETTLED = (
    "The path changes its course from one mesh to the next, so the landmarks may belong to the wrong branch. The "
    "device is near a change in how it snaps. Try a smaller tolerance."
)
STALLED = (
    "Refining the mesh stopped reducing the error before it met the tolerance, so the error is larger than asked for. "
    "A snap near one of the travels can cause that, and so can rounding. Raise the tolerance."
)
CREASED = (
    "A sharp corner is compressed so far that the material would crease if the mesh there were refined any more, so "
    "the error is larger than asked for. Round the corners, or raise the tolerance."
)
UPRIGHT = "The input sidewall has no effect in a plane theory. Set theory = '3d' to include it."

PLANE_STRAIN = (
    "Plane strain puts a force off by over 1% of the largest, against three dimensions: see the theory error. "
    "Set theory = '3d' for the real film, or 'plane-strain' to accept this."
)
LEAVES_PLANE = (
    "The real body would leave its plane: the film is so thin that it buckles up or down. The numbers and their theory "
    "errors are those of a body held flat. Set theory = '3d' to follow it."
)
DIFFERS = "Plane strain and three dimensions differ on whether the device is bistable. Set theory = '3d'."


def unchecked(why: str) -> str:
    return f"The error of plane strain went unchecked, since {why}. Name a theory to accept it without a check."


def capped(cap: int) -> str:
    return (
        f"The mesh could not be refined to the tolerance within max_elements = {cap}, so the error is larger than "
        "asked for. Raise max_elements or the tolerance."
    )


def gave_up(travel: float | None = None) -> str:
    how_far = "as far as the path could be followed" if travel is None else f"up to travel {travel:.4g}"
    return (
        f"No second stable position was found {how_far}, but the body is still bent or compressed there, so one "
        "further on is not ruled out."
    )


def snaps(travel: float, before: float, after: float) -> str:
    return f"The device snaps at travel {travel:.4g}: the force jumps from {before:.4g} to {after:.4g}."


def snaps_back(travel: float, before: float, after: float) -> str:
    return f"On the way back it snaps at travel {travel:.4g}, from {before:.4g} to {after:.4g}."
