"""Output folders: safe file names, and saving that loses nothing when it fails."""
