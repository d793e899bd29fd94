"""Carries out one trial, with its collectors."""
