"""What all drivers share: readings, links, settings and the contracts they fulfil."""
