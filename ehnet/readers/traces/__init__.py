"""Reading a measured harvest: the file's format, its time and value columns, and the time that each row covers."""
