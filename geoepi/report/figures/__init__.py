"""Still and animated figures for publication, drawn with matplotlib."""
