"""The one simulator: arrivals, policies, the slot loop, and its measurements."""
