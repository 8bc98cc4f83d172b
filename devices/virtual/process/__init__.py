"""The virtual lab behind real LSL outlets and a real serial port."""
