"""The kinds of step that a trial is made of."""
