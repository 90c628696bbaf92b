"""Results go to standard output and messages to standard error. Users' text is never read as markup."""

from rich.console import Console

results = Console(markup=False, highlight=False, emoji=False)
messages = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)
