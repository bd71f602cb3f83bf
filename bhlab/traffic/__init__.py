"""Traffic past the paper: bursts, traces, and a queue for each terminal that can lose packets."""
