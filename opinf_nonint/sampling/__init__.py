"""From a simulator to runs: signals, bursts, the run store and workers."""
