"""What fitted parameters bring to a model: their uncertainty and their shapes."""
