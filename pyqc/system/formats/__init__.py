"""One reader a geometry format. Each turns lines into frames, which give a `Structure` when called."""
