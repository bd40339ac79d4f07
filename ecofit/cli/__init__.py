"""The commands, one thin file each. Only this package prints."""
