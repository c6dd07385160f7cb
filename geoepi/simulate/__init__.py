"""The one run loop and recorder, and the studies built on it."""
