"""From audio to a verdict: the detector, the listener, and the read-back of a new take."""
