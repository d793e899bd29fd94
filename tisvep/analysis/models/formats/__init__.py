"""Other tools' files. Each reader drafts a model document of our own, which is checked like any other."""
