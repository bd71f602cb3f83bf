"""Checks on the scenario's keys that go past the paper."""

from bhcore.scenario import Scenario


def check_together(scenario: Scenario) -> None:
    """Refuse values that are each within their range, but do not fit together."""
    guard_s, slot_s, buffer_bits = scenario.guard_s, scenario.slot_s, scenario.buffer_bits
    if guard_s >= slot_s:
        raise ValueError(f"guard_s ({guard_s:g}) leaves none of slot_s ({slot_s:g})")
    if scenario.deadline_slots == 0:
        raise ValueError(
            f"deadline_s ({scenario.deadline_s:g}) is under slot_s ({slot_s:g}), "
            "so nothing could be sent"
        )
    if buffer_bits is not None and buffer_bits < scenario.packet_bits:
        raise ValueError(f"buffer_bits ({buffer_bits:g}) does not hold one packet")
    if scenario.range_km is not None and scenario.elevation_deg is None:
        raise ValueError("range_km needs elevation_deg as well")
