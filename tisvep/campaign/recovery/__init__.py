"""What a run has to undo, and undoing it."""
