"""Path loss, fading, outage and the battery rules. Nothing here knows about scenarios or files."""
