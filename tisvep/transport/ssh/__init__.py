"""Frames over SSH."""
