"""How far a search may step, in a search for a most probable point and in a design alike."""

from dataclasses import dataclass

# On the agreement: a step's actual gain over the gain that the approximation promised.
POOR = 0.25
GOOD = 0.7
MISLEADING = -2.0  # the step lost twice what it was to gain
EXACT = 1e-3  # this close to 1, the approximation is the function itself
AT_THE_EDGE = 0.9  # of the radius: only a step that the region held back is a reason to widen it
LARGEST_RADIUS = 1e9  # keeps the radius finite on an unbounded problem
AFTER_REJECTION = 0.4  # of the step: under a half, since a step that fails has usually overshot by far


@dataclass
class TrustRegion:
    """The radius within which an approximation is believed."""

    radius: float

    def update(self, length: float, agreement: float) -> None:
        """Set the radius after a step of this length, whose actual gain was `agreement` times the promised one."""
        if agreement < POOR:
            self.radius = length / 2 if agreement > MISLEADING else length / 3
        elif agreement > GOOD and length > AT_THE_EDGE * self.radius:
            self.radius = min((5 if abs(agreement - 1) < EXACT else 2) * self.radius, LARGEST_RADIUS)
        else:  # drift toward the length of the steps that are being taken
            self.radius = min(self.radius, max(3 * length, self.radius / 2))

    def update_by_residual(self, length: float, left: float | None) -> None:
        """The same for a step that promised no gain, but to solve equations. It `left` this share of their residual.

        None stands for a step that was turned down. Such steps shorten by themselves near the solution, so the radius
        need not follow them.
        """
        if left is None:
            self.radius = AFTER_REJECTION * length
        elif left < 1 / 2:
            self.radius = max(self.radius, 2 * length)
        elif left > 1:
            self.radius = length
