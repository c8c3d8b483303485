"""Path loss, fading, outage, reception and batteries. Nothing here knows about plans, scenarios or files."""
