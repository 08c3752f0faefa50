"""What every layer uses: errors, checks of arguments, words for messages, safe files."""
