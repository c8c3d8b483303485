"""Pictures of runs and studies, drawn with matplotlib."""
