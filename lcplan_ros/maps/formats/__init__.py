"""One reader per map format, each giving the lanes of a Road."""
