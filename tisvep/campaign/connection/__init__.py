"""The controller's way to the agents, real or mock."""
