"""From what a user wrote to a checked case, and from that to a backend's problem."""
