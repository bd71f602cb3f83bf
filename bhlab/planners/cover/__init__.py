"""The fewest disks of one radius that cover the terminals, with a proved lower bound."""

from bhlab.planners.cover.driver import Cover, fewest_cover

__all__ = ["Cover", "fewest_cover"]
