"""Talks to the running daemon, over the Unix socket in its data folder."""
