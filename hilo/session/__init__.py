"""One session engine, driven alike by the lab, the simulator, resume and replay."""
