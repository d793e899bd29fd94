"""What samples say without a fitted family: summaries, survival, trends and tests."""
